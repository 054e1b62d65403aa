/* Callgrind is many times quicker over the parts that it need not count. */
#include <valgrind/callgrind.h>

void begin_count(void) { CALLGRIND_START_INSTRUMENTATION; }

void end_count(void) {
    CALLGRIND_DUMP_STATS;
    CALLGRIND_STOP_INSTRUMENTATION;
}
