/* calls FILE STEP...: makes the system calls that a shell cannot, for tests/syscalls.rs.
 * Each step that writes puts "new\n" at the start of FILE; those that copy take it from `source`. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

static char text[] = "new\n";
enum { LEN = sizeof text - 1, WHOLE = 65536 };

static const char *path;
static int file, other;

static int source(void) { return open("source", O_RDONLY); }

static int holds_text(int fd) {
  char got[LEN];
  return pread(fd, got, LEN, 0) == LEN && !memcmp(got, text, LEN);
}

static char *mapping(void) {
  static char *start;
  if (!start) start = mmap(0, WHOLE, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  return start;
}

/* Takes one step, and says whether it worked. */
static int take(const char *step) {
  struct iovec vector = {text, LEN};
  struct stat status;
  off64_t zero = 0;
  int ends[2];
#define STEP(name, works) \
  if (!strcmp(step, name)) return works;
  STEP("o_sync", (file = open(path, O_RDWR | O_SYNC)) >= 0)
  STEP("o_dsync", (file = open(path, O_RDWR | O_DSYNC)) >= 0)
  STEP("unlink", !unlink(path))

  STEP("write", pwrite(file, text, LEN, 0) == LEN)
  STEP("rwf_sync", pwritev2(file, &vector, 1, 0, RWF_SYNC) == LEN)
  STEP("rwf_dsync", pwritev2(file, &vector, 1, 0, RWF_DSYNC) == LEN)
  STEP("copy_file_range", copy_file_range(source(), 0, file, 0, LEN, 0) == LEN)
  STEP("sendfile", sendfile(file, source(), 0, LEN) == LEN)
  STEP("splice", !pipe(ends) && write(ends[1], text, LEN) == LEN && splice(ends[0], 0, file, 0, LEN, 0) == LEN)
  STEP("fallocate", !fallocate(file, 0, 0, WHOLE))
  STEP("ftruncate", !ftruncate(file, WHOLE))
  STEP("store", memcpy(mapping(), text, LEN) != 0)

  STEP("sync", (sync(), 1))
  STEP("syncfs", !syncfs(file))
  STEP("msync", !msync(mapping(), LEN, MS_SYNC))
  STEP("fsync_other", !fsync(other))
  STEP("sync_file_range", !sync_file_range(file, 0, 0, SYNC_FILE_RANGE_WRITE | SYNC_FILE_RANGE_WAIT_AFTER))

  STEP("fadvise", !posix_fadvise(file, 0, WHOLE, POSIX_FADV_WILLNEED))
  STEP("readahead", !readahead(file, 0, WHOLE))
  STEP("madvise", !madvise(mapping(), WHOLE, MADV_WILLNEED))

  STEP("expect_read", holds_text(other))
  STEP("expect_copy", (ends[0] = open("copy", O_RDWR | O_CREAT, 0600),
                       copy_file_range(other, &zero, ends[0], 0, LEN, 0) == LEN && holds_text(ends[0])))
  STEP("expect_seek", lseek(other, 0, SEEK_DATA) == 0 && lseek(other, 0, SEEK_HOLE) == 4096 &&
                          lseek(other, 4096, SEEK_DATA) < 0)
  STEP("expect_blocks", !fstat(other, &status) && status.st_blocks > 0)

  STEP("sleep", !usleep(500000))
  STEP("say", write(1, "done\n", 5) == 5)
  return 0;
}

int main(int count, char **words) {
  path = words[1];
  file = open(path, O_RDWR);
  /* Opened first, because opening a file makes the kernel write its mappings back. */
  other = open(path, O_RDONLY);
  for (int index = 2; index < count; index++) {
    if (!take(words[index])) {
      perror(words[index]);
      return 1;
    }
  }
  return 0;
}
