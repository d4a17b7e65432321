/*
 * Firmware that makes the calls in its arguments, and prints a line for each:
 *
 *   erase BLOCK | mark BLOCK | bad BLOCK | program PAGE COLUMN LENGTH BYTE     the result
 *   read PAGE COLUMN LENGTH       the result, then the first and last bytes in hex
 */
#include "nandbed.h"

static char **word;

static uint32_t number(void) { return (uint32_t)strtoul(*word++, NULL, 0); }

int main(int count, char **words) {
    static unsigned char bytes[1 << 17];
    struct nandbed chip;

    if (count < 1 || nandbed_open(&chip) < 0)
        return 9;
    for (word = words + 1; *word; fflush(stdout)) {
        const char *call = *word++;
        uint32_t address = number();
        if (!strcmp(call, "erase")) {
            printf("%d\n", nandbed_erase(&chip, address));
        } else if (!strcmp(call, "mark")) {
            printf("%d\n", nandbed_mark_bad(&chip, address));
        } else if (!strcmp(call, "bad")) {
            printf("%d\n", nandbed_is_bad(&chip, address));
        } else if (!strcmp(call, "program")) {
            uint32_t column = number(), length = number();
            memset(bytes, (int)number(), length);
            printf("%d\n", nandbed_program(&chip, address, column, bytes, length));
        } else {
            uint32_t column = number(), length = number();
            int result = nandbed_read(&chip, address, column, bytes, length);
            printf("%d %02x %02x\n", result, bytes[0], bytes[length - 1]);
        }
    }
    nandbed_close(&chip);
    return 0;
}
