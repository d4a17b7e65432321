/*
 * A data logger on littlefs, on nandbed's raw chip. `build` compiles it; docs/raw.md runs it.
 *
 *   logger write N    appends N samples, and prints the number of each once it is safe
 *   logger check      after a power cut: every printed sample is there, and writing can go on
 */
#include "lfs.h"
#include "nandbed.h"

/* The log rotates through two files of so many samples. */
enum { SAMPLES_A_FILE = 64, SAMPLE_WORDS = 25 };
typedef uint32_t sample[SAMPLE_WORDS];

enum { METADATA_PAGES = 16 };

static struct nandbed chip;
static uint32_t first_block;
static lfs_t lfs;

/* The block device. littlefs answers LFS_ERR_CORRUPT by moving to another block. */

static uint32_t page_at(lfs_block_t block, lfs_off_t offset) {
    return (first_block + block) * chip.pages_per_block + offset / chip.page_size;
}

static int is_bad(lfs_block_t block) { return nandbed_is_bad(&chip, first_block + block) != 0; }

static int flash_read(const struct lfs_config *config, lfs_block_t block, lfs_off_t offset,
                      void *buffer, lfs_size_t size) {
    for (lfs_size_t done = 0; done < size; done += config->read_size)
        if (nandbed_read(&chip, page_at(block, offset + done), 0, (char *)buffer + done,
                         config->read_size) < 0)
            return LFS_ERR_CORRUPT;
    return 0;
}

static int flash_program(const struct lfs_config *config, lfs_block_t block, lfs_off_t offset,
                         const void *buffer, lfs_size_t size) {
    for (lfs_size_t done = 0; done < size; done += config->prog_size)
        if (nandbed_program(&chip, page_at(block, offset + done), 0, (const char *)buffer + done,
                            config->prog_size) < 0)
            return LFS_ERR_CORRUPT;
    return 0;
}

static int flash_erase(const struct lfs_config *config, lfs_block_t block) {
    (void)config;
    return is_bad(block) || nandbed_erase(&chip, first_block + block) < 0 ? LFS_ERR_CORRUPT : 0;
}

static int flash_sync(const struct lfs_config *config) {
    (void)config;
    return 0;
}

static struct lfs_config describe_chip(void) {
    /* littlefs cannot move its first two blocks, so they must be good. */
    while (first_block + 2 < chip.blocks && (is_bad(0) || is_bad(1)))
        first_block++;
    return (struct lfs_config){
        .read = flash_read,
        .prog = flash_program,
        .erase = flash_erase,
        .sync = flash_sync,
        /* A page takes one program, so littlefs must work in whole pages. */
        .read_size = chip.page_size,
        .prog_size = chip.page_size,
        .cache_size = chip.page_size,
        .block_size = chip.page_size * chip.pages_per_block,
        .block_count = chip.blocks - first_block,
        /* Every look-up reads a whole metadata log, so a short one saves many reads. */
        .metadata_max = METADATA_PAGES * chip.page_size,
        .block_cycles = 100,
        .lookahead_size = 128,
    };
}

/* The application. */

static int must(int result, const char *action) {
    if (result < 0) {
        fprintf(stderr, "logger: cannot %s: error %d\n", action, result);
        exit(1);
    }
    return result;
}

static void measure(uint32_t number, sample out) {
    for (uint32_t word = 0; word < SAMPLE_WORDS; word++)
        out[word] = number + word * 0x9e3779b9u;
}

/* Verifies a file of the log, which must follow sample `last` unless that is 0. Returns its last. */
static uint32_t read_file(const char *name, uint32_t last) {
    lfs_file_t file;
    sample found, expected;
    int result = lfs_file_open(&lfs, &file, name, LFS_O_RDONLY);

    if (result == LFS_ERR_NOENT)
        return last;
    must(result, "open the log");
    while ((result = must(lfs_file_read(&lfs, &file, found, sizeof found), "read the log"))) {
        last = last ? last + 1 : found[0];
        measure(last, expected);
        if (result != sizeof found || memcmp(found, expected, sizeof found))
            must(LFS_ERR_CORRUPT, "make sense of the log");
    }
    must(lfs_file_close(&lfs, &file), "close the log");
    return last;
}

static uint32_t last_sample(void) { return read_file("log", read_file("log.old", 0)); }

static void append(uint32_t number) {
    struct lfs_info log;
    lfs_file_t file;
    sample taken;

    if (lfs_stat(&lfs, "log", &log) == 0 && log.size >= SAMPLES_A_FILE * sizeof taken)
        must(lfs_rename(&lfs, "log", "log.old"), "rotate the log");
    measure(number, taken);
    must(lfs_file_open(&lfs, &file, "log", LFS_O_WRONLY | LFS_O_CREAT | LFS_O_APPEND), "open the log");
    must(lfs_file_write(&lfs, &file, taken, sizeof taken), "write the log");
    must(lfs_file_close(&lfs, &file), "close the log");
}

static void write_samples(uint32_t count) {
    for (uint32_t number = last_sample() + 1; count > 0; count--, number++) {
        append(number);
        printf("%u\n", number);
        fflush(stdout);
    }
}

static int check(void) {
    const char *path = getenv("NANDBED_OUTPUT");
    FILE *printed = path ? fopen(path, "r") : NULL;
    uint32_t promised = 0, last = last_sample();

    while (printed && fscanf(printed, "%u", &promised) == 1) {}
    if (last < promised) {
        fprintf(stderr, "logger: sample %u was printed, but the log ends at %u\n", promised, last);
        return 1;
    }
    /* Some damage shows only when it is written over, so go on until all the metadata has been. */
    for (uint32_t added = 0; added < 2 * METADATA_PAGES; added++)
        append(++last);
    return last_sample() != last;
}

int main(int count, char **words) {
    int writes = count == 3 && !strcmp(words[1], "write");
    struct lfs_config config;

    if (!writes && !(count == 2 && !strcmp(words[1], "check"))) {
        fputs("usage: logger write N | logger check\n", stderr);
        return 2;
    }
    must(nandbed_open(&chip), "open the chip (start this with `nandbed run --ftl raw`)");
    config = describe_chip();
    /* A cut may fall in the first format. If one loses a later filesystem, the check finds no log. */
    if (lfs_mount(&lfs, &config) < 0) {
        must(lfs_format(&lfs, &config), "format");
        must(lfs_mount(&lfs, &config), "mount");
    }
    if (!writes)
        return check();
    write_samples((uint32_t)atol(words[2]));
    return 0;
}
