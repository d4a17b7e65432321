/*
 * nandbed.h: nandbed's raw NAND chip, for a program that `nandbed run --ftl raw` or
 * `nandbed crashtest --ftl raw` has started. C99 or C++, with nothing to link.
 * SPDX-License-Identifier: MIT OR Apache-2.0
 *
 * Pages are numbered through the whole chip. A column is a byte of a page, and those from
 * `page_size` on are its spare area. Every failure is negative. A call that breaks a rule of the
 * chip does not return: the program exits, and nandbed names the rule.
 *
 * Any number of threads and processes may use the chip, each through a `struct nandbed` of its own.
 */
#ifndef NANDBED_H
#define NANDBED_H

#include <errno.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

enum {
    NANDBED_FAILED = -1,        /* The program or erase failed, as on a worn block. */
    NANDBED_UNCORRECTABLE = -2, /* The page is beyond the ECC. The buffer holds it as it was read. */
    NANDBED_INVALID = -3,       /* There is no such page, column or block. */
    NANDBED_NO_CHIP = -4        /* nandbed did not start this program with --ftl raw, or has ended. */
};

struct nandbed {
    uint32_t page_size, spare_size, pages_per_block, blocks;
    /* The ECC corrects `ecc_bits` in each `ecc_step` bytes. */
    uint32_t ecc_bits, ecc_step;
    /* Private. */
    int socket_;
    uint32_t stride_;
    unsigned char *message_;
};

/* Connects to the chip, and fills in its geometry. */
static inline int nandbed_open(struct nandbed *chip);

/* Reads part of one page. Returns the number of bits that the ECC corrected in the page. */
static inline int nandbed_read(struct nandbed *chip, uint32_t page, uint32_t column, void *buffer,
                               size_t length);

/* Programs part of one page. Between erases its data takes one program, and so does its spare area. */
static inline int nandbed_program(struct nandbed *chip, uint32_t page, uint32_t column,
                                  const void *buffer, size_t length);

static inline int nandbed_erase(struct nandbed *chip, uint32_t block);

/* Returns 1 if the block is bad, from the factory or by a mark, and 0 if it is good. */
static inline int nandbed_is_bad(struct nandbed *chip, uint32_t block);

static inline int nandbed_mark_bad(struct nandbed *chip, uint32_t block);

/* Frees what `nandbed_open` took. A program that is about to exit need not call it. */
static inline void nandbed_close(struct nandbed *chip);

/* The rest is private: NBD on the socket $NANDBED_SOCKET, with an address window for each command. */

enum { NANDBED_READ_ = 0, NANDBED_WRITE_ = 1 };
enum { NANDBED_GEOMETRY_ = 1, NANDBED_PAGE_ = 2, NANDBED_SPARE_ = 4, NANDBED_ERASE_ = 5, NANDBED_BAD_ = 6 };
/* A message is a request's or a reply's head, which ends where its data begins. */
enum { NANDBED_DATA_AT_ = 28, NANDBED_REPLY_AT_ = 12, NANDBED_UNIT_ = 4096 };

static inline void nandbed_put_(unsigned char *at, uint64_t value, int bytes) {
    for (; bytes > 0; value >>= 8)
        at[--bytes] = (unsigned char)value;
}

static inline uint32_t nandbed_word_(const unsigned char *at) {
    return (uint32_t)at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
}

/* Sends or receives from `least` to `most` bytes, and returns how many. */
static inline ssize_t nandbed_move_(struct nandbed *chip, int sends, unsigned char *bytes,
                                    size_t least, size_t most) {
    size_t done = 0;
    while (done < least) {
        ssize_t moved = sends ? send(chip->socket_, bytes + done, most - done, MSG_NOSIGNAL)
                              : recv(chip->socket_, bytes + done, most - done, 0);
        if (moved > 0)
            done += (size_t)moved;
        else if (moved == 0 || errno != EINTR)
            return NANDBED_NO_CHIP;
    }
    return (ssize_t)done;
}

static inline int nandbed_request_(struct nandbed *chip, int kind, int window, uint64_t offset,
                                   uint32_t length) {
    enum { HALTED = 1, REPLY = NANDBED_DATA_AT_ - NANDBED_REPLY_AT_ };
    size_t out = NANDBED_DATA_AT_ + (kind == NANDBED_WRITE_ ? length : 0);
    size_t in = REPLY + (kind == NANDBED_READ_ ? length : 0), rest;
    unsigned char *message = chip->message_, *reply;
    ssize_t received;

    if (!message)
        return NANDBED_NO_CHIP;
    nandbed_put_(message, 0x25609513, 4);
    nandbed_put_(message + 4, (uint64_t)kind, 4);
    nandbed_put_(message + 8, 0, 8);
    nandbed_put_(message + 16, (uint64_t)window << 48 | offset, 8);
    nandbed_put_(message + 24, length, 4);
    reply = message + NANDBED_REPLY_AT_;
    if (nandbed_move_(chip, 1, message, out, out) < 0 ||
        (received = nandbed_move_(chip, 0, reply, REPLY, in)) < 0)
        return NANDBED_NO_CHIP;
    if (reply[7] == HALTED) {
        fflush(NULL);
        _exit(1);
    }
    if (reply[7])
        return NANDBED_FAILED;
    rest = in - (size_t)received;
    return nandbed_move_(chip, 0, reply + received, rest, rest) < 0 ? NANDBED_NO_CHIP : 0;
}

static inline int nandbed_connect_(struct nandbed *chip) {
    /* Fixed newstyle and no zeros; then the export whose name is empty. */
    unsigned char choice[] = "\0\0\0\3IHAVEOPT\0\0\0\1\0\0\0\0", answer[18];
    const char *path = getenv("NANDBED_SOCKET");
    struct sockaddr_un address;

    if (!path || strlen(path) >= sizeof address.sun_path)
        return 0;
    memset(&address, 0, sizeof address);
    address.sun_family = AF_UNIX;
    memcpy(address.sun_path, path, strlen(path));
    chip->socket_ = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    return connect(chip->socket_, (struct sockaddr *)&address, sizeof address) == 0 &&
           nandbed_move_(chip, 0, answer, 18, 18) > 0 &&
           nandbed_move_(chip, 1, choice, sizeof choice - 1, sizeof choice - 1) > 0 &&
           nandbed_move_(chip, 0, answer, 10, 10) > 0 && answer[1] == 7; /* Seven windows. */
}

static inline int nandbed_allocate_(struct nandbed *chip, uint32_t data_bytes) {
    free(chip->message_);
    chip->message_ = (unsigned char *)calloc(1, NANDBED_DATA_AT_ + (size_t)data_bytes);
    return chip->message_ != NULL;
}

static inline int nandbed_holds_(const struct nandbed *chip, uint32_t page, uint32_t column,
                                 size_t length) {
    uint32_t columns = chip->page_size + chip->spare_size;
    return page < chip->blocks * chip->pages_per_block && column < columns && length > 0 &&
           length <= columns - column;
}

static inline int nandbed_open(struct nandbed *chip) {
    memset(chip, 0, sizeof *chip);
    chip->socket_ = -1;
    if (nandbed_connect_(chip) && nandbed_allocate_(chip, NANDBED_UNIT_) &&
        nandbed_request_(chip, NANDBED_READ_, NANDBED_GEOMETRY_, 0, NANDBED_UNIT_) == 0) {
        const unsigned char *words = chip->message_ + NANDBED_DATA_AT_ + 8;
        chip->page_size = nandbed_word_(words);
        chip->spare_size = nandbed_word_(words + 4);
        chip->pages_per_block = nandbed_word_(words + 8);
        chip->blocks = nandbed_word_(words + 12);
        chip->ecc_bits = nandbed_word_(words + 16);
        chip->ecc_step = nandbed_word_(words + 20);
        chip->stride_ = nandbed_word_(words + 32);
        if (nandbed_allocate_(chip, chip->stride_))
            return 0;
    }
    nandbed_close(chip);
    return NANDBED_NO_CHIP;
}

static inline void nandbed_close(struct nandbed *chip) {
    if (chip->socket_ >= 0)
        close(chip->socket_);
    free(chip->message_);
    chip->socket_ = -1;
    chip->message_ = NULL;
}

static inline int nandbed_read(struct nandbed *chip, uint32_t page, uint32_t column, void *buffer,
                               size_t length) {
    uint64_t offset = (uint64_t)page * chip->stride_;
    const unsigned char *status;
    int result;

    if (!nandbed_holds_(chip, page, column, length))
        return NANDBED_INVALID;
    result = nandbed_request_(chip, NANDBED_READ_, NANDBED_PAGE_, offset, chip->stride_);
    if (result < 0)
        return result;
    memcpy(buffer, chip->message_ + NANDBED_DATA_AT_ + column, length);
    status = chip->message_ + NANDBED_DATA_AT_ + chip->page_size + chip->spare_size;
    return status[0] == 0xff ? (int)NANDBED_UNCORRECTABLE : status[1] | status[2] << 8;
}

static inline int nandbed_program(struct nandbed *chip, uint32_t page, uint32_t column,
                                  const void *buffer, size_t length) {
    int window = column < chip->page_size ? NANDBED_PAGE_ : NANDBED_SPARE_;

    if (!nandbed_holds_(chip, page, column, length))
        return NANDBED_INVALID;
    if (!chip->message_)
        return NANDBED_NO_CHIP;
    memset(chip->message_ + NANDBED_DATA_AT_, 0xff, chip->stride_);
    memcpy(chip->message_ + NANDBED_DATA_AT_ + column, buffer, length);
    return nandbed_request_(chip, NANDBED_WRITE_, window, (uint64_t)page * chip->stride_,
                            chip->stride_);
}

static inline int nandbed_change_block_(struct nandbed *chip, int window, uint32_t block) {
    if (block >= chip->blocks)
        return NANDBED_INVALID;
    return nandbed_request_(chip, NANDBED_WRITE_, window, (uint64_t)block * NANDBED_UNIT_,
                            NANDBED_UNIT_);
}

static inline int nandbed_erase(struct nandbed *chip, uint32_t block) {
    return nandbed_change_block_(chip, NANDBED_ERASE_, block);
}

static inline int nandbed_mark_bad(struct nandbed *chip, uint32_t block) {
    return nandbed_change_block_(chip, NANDBED_BAD_, block);
}

static inline int nandbed_is_bad(struct nandbed *chip, uint32_t block) {
    int result;

    if (block >= chip->blocks)
        return NANDBED_INVALID;
    result = nandbed_request_(chip, NANDBED_READ_, NANDBED_BAD_, block, 1);
    return result < 0 ? result : chip->message_[NANDBED_DATA_AT_];
}

#endif
