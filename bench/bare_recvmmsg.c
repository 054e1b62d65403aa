/* The baseline: read every queued packet and do nothing with it. */
#define _GNU_SOURCE
#include <sys/socket.h>

enum { BATCH = 64, PACKET_BYTES = 2048 + 64 };

long drain(const int *sockets, int count) {
    static char buffers[BATCH][PACKET_BYTES];
    struct iovec vectors[BATCH];
    struct mmsghdr headers[BATCH] = {0};
    for (int i = 0; i < BATCH; i++) {
        vectors[i] = (struct iovec){buffers[i], PACKET_BYTES};
        headers[i].msg_hdr.msg_iov = &vectors[i];
        headers[i].msg_hdr.msg_iovlen = 1;
    }
    long total = 0, before;
    do {
        before = total;
        for (int i = 0; i < count; i++) {
            int received = recvmmsg(sockets[i], headers, BATCH, MSG_DONTWAIT, 0);
            total += received > 0 ? received : 0;
        }
    } while (total > before);
    return total;
}
