// SPDX-License-Identifier: GPL-2.0-only
/*
 * nandbed's raw chip as an MTD device, for Linux 6.0 and later.
 *
 * The host serves the chip as a disk, on which the address of a request says what the chip is to
 * do: see docs/raw.md. This module links the kernel, so it is a program of its own, under the GPL.
 */
#include <asm/byteorder.h>
#include <linux/blkdev.h>
#include <linux/module.h>
#include <linux/mtd/mtd.h>
#include <linux/slab.h>

/* An address is window << WINDOW_SHIFT | offset. */
enum window { DESCRIPTION = 1, PAGES, PAGES_WITHOUT_ECC, SPARES, ERASE, BAD_MARKS };
#define WINDOW_SHIFT 48
/* The disk's sector. Every request is a multiple of it. */
#define UNIT 4096
/* The buffer is physically in one piece, so that no request is split in the middle of a page. */
#define BUFFER_ORDER 7
#define BUFFER_SIZE (PAGE_SIZE << BUFFER_ORDER)
#define UNCORRECTABLE 0xff

struct description {
	char magic[8];
	__le32 page_size, spare_size, pages_per_block, blocks;
	__le32 ecc_strength, ecc_step, free_spare_offset, free_spare_length;
	__le32 stride;
};

/* Follows the spare area of each page that is read. */
struct corrected_bits {
	u8 worst_sector;
	__le16 total;
} __packed;

static char *device = "/dev/vda";
module_param(device, charp, 0444);
MODULE_PARM_DESC(device, "the disk that nandbed serves");

static struct mtd_info chip;
static struct file *disk;
/* The bytes from one page to the next, on the disk and in the buffer. */
static u32 stride;
static u32 free_spare_offset;
/* A byte for each block. */
static u8 *is_bad;
static DEFINE_MUTEX(buffer_lock);
static u8 *buffer;

/* Moves the start of the buffer to or from the disk. */
static int transfer(blk_opf_t op, enum window window, u64 offset, u32 length)
{
	struct bio_vec vec;
	struct bio bio;
	int err;

	bio_init(&bio, I_BDEV(disk->f_mapping->host), &vec, 1, op);
	bio.bi_iter.bi_sector = ((u64)window << WINDOW_SHIFT | offset) >> SECTOR_SHIFT;
	__bio_add_page(&bio, virt_to_page(buffer), length, 0);
	err = submit_bio_wait(&bio);
	bio_uninit(&bio);
	return err ? -EIO : 0;
}

/* How far a read or a write has got. */
struct cursor {
	u64 page;
	/* Where it starts in that page's data, and in the spare bytes that its mode reaches. */
	u32 column, spare_column;
	size_t data_done, spare_done;
};

static struct cursor cursor_at(loff_t at, struct mtd_oob_ops *ops)
{
	return (struct cursor){
		.page = mtd_div_by_ws(at, &chip),
		.column = ops->len ? mtd_mod_by_ws(at, &chip) : 0,
		.spare_column = ops->ooboffs,
	};
}

static enum window window_for(struct mtd_oob_ops *ops)
{
	if (!ops->len)
		return SPARES;
	return ops->mode == MTD_OPS_RAW ? PAGES_WITHOUT_ECC : PAGES;
}

/* How many pages the rest of an operation touches, up to a bufferful. */
static u32 next_batch(struct mtd_oob_ops *ops, struct cursor *at)
{
	size_t data = ops->len - at->data_done, spare = ops->ooblen - at->spare_done;
	size_t data_pages = data ? DIV_ROUND_UP(at->column + data, chip.writesize) : 0;
	size_t spare_pages = 0;

	if (spare)
		spare_pages = DIV_ROUND_UP(at->spare_column + spare, mtd_oobavail(&chip, ops));
	return min_t(size_t, max(data_pages, spare_pages), BUFFER_SIZE / stride);
}

/* Copies one page between the caller's buffers and its slot in ours, and moves on to the next. */
static void copy_page_part(struct mtd_oob_ops *ops, struct cursor *at, u8 *slot, bool to_slot)
{
	size_t spare_room = mtd_oobavail(&chip, ops) - at->spare_column;
	size_t data_len = min_t(size_t, ops->len - at->data_done, chip.writesize - at->column);
	size_t spare_len = min(ops->ooblen - at->spare_done, spare_room);
	u8 *data = slot + at->column, *spare = slot + chip.writesize + at->spare_column;

	if (ops->mode == MTD_OPS_AUTO_OOB)
		spare += free_spare_offset;
	if (to_slot) {
		memset(slot + data_len, 0xff, chip.writesize + chip.oobsize - data_len);
		memcpy(data, ops->datbuf + at->data_done, data_len);
		memcpy(spare, ops->oobbuf + at->spare_done, spare_len);
	} else {
		memcpy(ops->datbuf + at->data_done, data, data_len);
		memcpy(ops->oobbuf + at->spare_done, spare, spare_len);
	}
	*at = (struct cursor){
		.page = at->page + 1,
		.data_done = at->data_done + data_len,
		.spare_done = at->spare_done + spare_len,
	};
}

/* Counts a page's bit errors, and returns those of its worst sector. */
static u8 count_errors(u8 *slot)
{
	struct corrected_bits *bits = (void *)(slot + chip.writesize + chip.oobsize);

	if (bits->worst_sector == UNCORRECTABLE)
		chip.ecc_stats.failed++;
	else
		chip.ecc_stats.corrected += le16_to_cpu(bits->total);
	return bits->worst_sector;
}

static bool starts_past_spare(struct mtd_oob_ops *ops)
{
	return ops->ooblen && ops->ooboffs >= mtd_oobavail(&chip, ops);
}

static int chip_read(struct mtd_info *mtd, loff_t from, struct mtd_oob_ops *ops)
{
	struct cursor at = cursor_at(from, ops);
	u32 count, i;
	u8 worst = 0;
	int err = 0;

	if (starts_past_spare(ops))
		return -EINVAL;
	mutex_lock(&buffer_lock);
	while (!err && (count = next_batch(ops, &at))) {
		err = transfer(REQ_OP_READ, window_for(ops), at.page * stride, count * stride);
		for (i = 0; !err && i < count; i++) {
			copy_page_part(ops, &at, buffer + i * stride, false);
			worst = max_t(u8, worst, count_errors(buffer + i * stride));
		}
	}
	mutex_unlock(&buffer_lock);
	ops->retlen = at.data_done;
	ops->oobretlen = at.spare_done;
	if (err)
		return err;
	return worst == UNCORRECTABLE ? -EBADMSG : worst;
}

static int chip_write(struct mtd_info *mtd, loff_t to, struct mtd_oob_ops *ops)
{
	struct cursor at = cursor_at(to, ops);
	u32 count, i;
	int err = 0;

	if (at.column || mtd_mod_by_ws(ops->len, mtd) || starts_past_spare(ops))
		return -EINVAL;
	mutex_lock(&buffer_lock);
	while (!err && (count = next_batch(ops, &at))) {
		u64 offset = at.page * stride;

		for (i = 0; i < count; i++)
			copy_page_part(ops, &at, buffer + i * stride, true);
		err = transfer(REQ_OP_WRITE, window_for(ops), offset, count * stride);
		if (!err) {
			ops->retlen = at.data_done;
			ops->oobretlen = at.spare_done;
		}
	}
	mutex_unlock(&buffer_lock);
	return err;
}

/* Erases or marks a block. The data of the write means nothing. */
static int block_command(enum window window, u32 block)
{
	int err;

	mutex_lock(&buffer_lock);
	err = transfer(REQ_OP_WRITE, window, (u64)block * UNIT, UNIT);
	mutex_unlock(&buffer_lock);
	return err;
}

static int chip_erase(struct mtd_info *mtd, struct erase_info *erase)
{
	u64 at;

	if (mtd_mod_by_eb(erase->addr, mtd) || mtd_mod_by_eb(erase->len, mtd))
		return -EINVAL;
	for (at = erase->addr; at < erase->addr + erase->len; at += mtd->erasesize) {
		u32 block = mtd_div_by_eb(at, mtd);

		/* Linux's own NAND drivers never erase a bad block either. */
		if (is_bad[block] || block_command(ERASE, block)) {
			erase->fail_addr = at;
			return -EIO;
		}
	}
	return 0;
}

static int chip_is_bad(struct mtd_info *mtd, loff_t at)
{
	return is_bad[mtd_div_by_eb(at, mtd)];
}

static int chip_mark_bad(struct mtd_info *mtd, loff_t at)
{
	u32 block = mtd_div_by_eb(at, mtd);

	is_bad[block] = true;
	return block_command(BAD_MARKS, block);
}

/* Called at each open, since between two the host may have put in another chip. */
static int read_bad_marks(struct mtd_info *mtd)
{
	u32 blocks = mtd_div_by_eb(mtd->size, mtd), block;
	int err = 0;

	mutex_lock(&buffer_lock);
	mtd->ecc_stats.badblocks = 0;
	for (block = 0; block < blocks; block++) {
		if (block % UNIT == 0)
			err = transfer(REQ_OP_READ, BAD_MARKS, block, UNIT);
		if (err)
			break;
		is_bad[block] = buffer[block % UNIT];
		mtd->ecc_stats.badblocks += is_bad[block];
	}
	mutex_unlock(&buffer_lock);
	return err;
}

static int free_region(struct mtd_info *mtd, int section, struct mtd_oob_region *region)
{
	*region = (struct mtd_oob_region){ free_spare_offset, mtd->oobavail };
	return section ? -ERANGE : 0;
}

static int ecc_region(struct mtd_info *mtd, int section, struct mtd_oob_region *region)
{
	u32 start = free_spare_offset + mtd->oobavail;

	*region = (struct mtd_oob_region){ start, mtd->oobsize - start };
	return section ? -ERANGE : 0;
}

static const struct mtd_ooblayout_ops spare_layout = { .ecc = ecc_region, .free = free_region };

static void describe_chip(const struct description *given)
{
	u32 page_size = le32_to_cpu(given->page_size), strength = le32_to_cpu(given->ecc_strength);
	u32 block_size = page_size * le32_to_cpu(given->pages_per_block);

	chip = (struct mtd_info){
		.name = "nandbed",
		.owner = THIS_MODULE,
		/* Even for an MLC chip, which UBI and JFFS2 would refuse. */
		.type = MTD_NANDFLASH,
		.flags = MTD_CAP_NANDFLASH,
		.size = (u64)block_size * le32_to_cpu(given->blocks),
		.erasesize = block_size,
		.writesize = page_size,
		.writebufsize = page_size,
		.oobsize = le32_to_cpu(given->spare_size),
		.oobavail = le32_to_cpu(given->free_spare_length),
		.ecc_strength = strength,
		.ecc_step_size = le32_to_cpu(given->ecc_step),
		/* From this many corrected bits on, UBI scrubs a block. Linux's NAND core sets the same. */
		.bitflip_threshold = DIV_ROUND_UP(strength * 3, 4),
		._read_oob = chip_read,
		._write_oob = chip_write,
		._erase = chip_erase,
		._block_isbad = chip_is_bad,
		._block_markbad = chip_mark_bad,
		._get_device = read_bad_marks,
	};
	mtd_set_ooblayout(&chip, &spare_layout);
	free_spare_offset = le32_to_cpu(given->free_spare_offset);
	stride = le32_to_cpu(given->stride);
}

static int register_chip(void)
{
	struct description *description;

	buffer = (u8 *)__get_free_pages(GFP_KERNEL | __GFP_COMP, BUFFER_ORDER);
	if (!buffer)
		return -ENOMEM;
	description = (void *)buffer;
	if (!S_ISBLK(file_inode(disk)->i_mode) || transfer(REQ_OP_READ, DESCRIPTION, 0, UNIT) ||
	    memcmp(description->magic, "NANDBED1", sizeof(description->magic)))
		return -ENODEV;
	describe_chip(description);
	is_bad = kvzalloc(mtd_div_by_eb(chip.size, &chip), GFP_KERNEL);
	if (!is_bad)
		return -ENOMEM;
	return read_bad_marks(&chip) ?: mtd_device_register(&chip, NULL, 0);
}

static void release(void)
{
	kvfree(is_bad);
	free_pages((unsigned long)buffer, BUFFER_ORDER);
	filp_close(disk, NULL);
}

static int __init start(void)
{
	int err;

	disk = filp_open(device, O_RDWR | O_EXCL | O_LARGEFILE, 0);
	if (IS_ERR(disk))
		return PTR_ERR(disk);
	err = register_chip();
	if (err)
		release();
	return err;
}

static void __exit stop(void)
{
	mtd_device_unregister(&chip);
	release();
}

module_init(start);
module_exit(stop);
MODULE_DESCRIPTION("nandbed's raw chip as an MTD device");
MODULE_LICENSE("GPL");
