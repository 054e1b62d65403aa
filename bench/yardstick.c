/* The yardstick: the least that turns MDP packets into books. It checks nothing, and writes no output.
 *
 * It drops duplicates by number, reads templates 32 and 46, and applies their entries to arrays.
 * The packets are already in memory, and only the incremental feed's are given to it.
 */
#include <stdint.h>
#include <string.h>

enum { AHEAD = 8, DEPTH = 10, IMPLIED_DEPTH = 2, NEW = 0, CHANGE, DELETE, DELETE_THRU, DELETE_FROM, OVERLAY };

typedef struct { int64_t price; int32_t size, orders; } Level;
typedef struct { Level sides[4][DEPTH]; } Book;
typedef struct { int32_t security_id; uint32_t book; } Slot;
typedef struct { const uint8_t *data; uint64_t length; } Packet;

#define LOAD(type, at) ({ type value; memcpy(&value, (at), sizeof value); value; })

/* `slots` and `books` must be zeroed, and book 0 is never used. Returns the number of entries applied. */
__attribute__((noinline))
uint64_t apply_packets(const Packet *packets, uint64_t count, Slot *slots, uint32_t mask, Book *books) {
    uint32_t last_seq = 0, book_count = 0;
    uint64_t entries = 0;
    for (const Packet *packet = packets; packet != packets + count; packet++) {
        /* The caller leaves room for this to look past the end. */
        __builtin_prefetch(packet[AHEAD].data);
        __builtin_prefetch(packet[AHEAD].data + 64);
        uint32_t seq = LOAD(uint32_t, packet->data);
        if (seq <= last_seq) continue;
        last_seq = seq;
        const uint8_t *end = packet->data + packet->length;
        for (const uint8_t *at = packet->data + 12; at < end; at += LOAD(uint16_t, at)) {
            uint16_t template_id = LOAD(uint16_t, at + 4);
            if (template_id != 46 && template_id != 32) continue;
            const uint8_t *group = at + 10 + LOAD(uint16_t, at + 2), *entry = group + 3;
            uint32_t stride = LOAD(uint16_t, group);
            entries += group[2];
            for (uint32_t left = group[2]; left; left--, entry += stride) {
                int32_t security_id = LOAD(int32_t, entry + 12);
                uint32_t index = (uint32_t)security_id * 0x9E3779B1u >> 8 & mask;
                while (slots[index].security_id != security_id) {
                    if (!slots[index].book) slots[index] = (Slot){security_id, ++book_count};
                    else index = (index + 1) & mask;
                }
                /* The entry types are '0' and '1', and 'E' and 'F' for implied. */
                uint32_t type = entry[26], side = type < 'E' ? type - '0' : type - 'E' + 2;
                uint32_t depth = side < 2 ? DEPTH : IMPLIED_DEPTH, row = entry[24] - 1u;
                Level *rows = books[slots[index].book].sides[side];
                Level level = {LOAD(int64_t, entry), LOAD(int32_t, entry + 8), LOAD(int32_t, entry + 20)};
                switch (entry[25]) {
                case NEW:
                    for (uint32_t moved = depth - 1; moved > row; moved--) rows[moved] = rows[moved - 1];
                    /* fall through */
                case CHANGE:
                case OVERLAY:
                    rows[row] = level;
                    break;
                case DELETE:
                    for (; row + 1 < depth; row++) rows[row] = rows[row + 1];
                    rows[row] = (Level){0};
                    break;
                case DELETE_THRU:
                    memset(rows, 0, depth * sizeof(Level));
                    break;
                case DELETE_FROM:
                    memmove(rows, rows + row + 1, (depth - row - 1) * sizeof(Level));
                    memset(rows + depth - row - 1, 0, (row + 1) * sizeof(Level));
                }
            }
        }
    }
    return entries;
}

/* Callgrind does not see a call that comes straight from ctypes. */
uint64_t run(const Packet *packets, uint64_t count, Slot *slots, uint32_t mask, Book *books) {
    volatile uint64_t entries = apply_packets(packets, count, slots, mask, books);
    return entries;
}
