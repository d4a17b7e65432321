/* Times a raw chip's operations, and a bare exchange of as many bytes between two processes. */
#include <sys/wait.h>
#include <time.h>

#include "nandbed.h"

enum { BLOCKS = 256, REQUEST = 28, REPLY = 16 + 4096 };

static unsigned char bytes[REPLY];

/* The microseconds since the last call, for each of `count` operations. */
static double lap(uint32_t count) {
    static double last;
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    double before = last;
    last = (double)now.tv_sec * 1e6 + (double)now.tv_nsec / 1e3;
    return (last - before) / count;
}

static void must(int is_done) {
    if (!is_done)
        exit(1);
}

static double bare_exchange(uint32_t count) {
    int ends[2];
    must(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0);
    if (fork() == 0) {
        close(ends[0]);
        while (recv(ends[1], bytes, REQUEST, MSG_WAITALL) == REQUEST)
            must(send(ends[1], bytes, REPLY, 0) == REPLY);
        _exit(0);
    }
    lap(1);
    for (uint32_t done = 0; done < count; done++)
        must(send(ends[0], bytes, REQUEST, 0) > 0 && recv(ends[0], bytes, REPLY, MSG_WAITALL) > 0);
    double each = lap(count);
    close(ends[0]);
    wait(NULL);
    return each;
}

int main(void) {
    struct nandbed chip;
    must(nandbed_open(&chip) == 0);
    uint32_t pages = BLOCKS * chip.pages_per_block;

    lap(1);
    for (uint32_t page = 0; page < pages; page++)
        must(nandbed_program(&chip, page, 0, bytes, chip.page_size) == 0);
    double program = lap(pages);
    for (uint32_t page = 0; page < pages; page++)
        must(nandbed_read(&chip, page, 0, bytes, chip.page_size) == 0);
    double read = lap(pages);
    for (uint32_t done = 0; done < pages; done++)
        must(nandbed_erase(&chip, done % BLOCKS) == 0);
    double erase = lap(pages);
    printf("%f %f %f %f\n", read, program, erase, bare_exchange(pages));
}
