//! What an image's device holds, so that a guest reuses a filesystem and never formats over data.

use std::path::Path;

use super::role::Role;
use crate::error::Result;
use crate::ftl::Device;
use crate::nand::{Area, Command, ERASED, Ecc, Image};

/// On a disk, every signature lies within the device's first bytes.
const START_BYTES: usize = 4096;
const SIGNATURES: [(Role, usize, &[u8]); 3] = [
    (Role::F2fs, 1024, &0xf2f5_2010_u32.to_le_bytes()),
    (Role::Swap, 4086, b"SWAPSPACE2"),
    (Role::Ext4, 1080, &0xef53_u16.to_le_bytes()),
];

/// On a raw chip, these start a block.
const UBI_MAGIC: &[u8] = b"UBI#";
/// JFFS2's magic number, and then the type of a clean marker, a name or an inode.
const JFFS2_NODES: [&[u8]; 3] = [b"\x85\x19\x03\x20", b"\x85\x19\x01\xe0", b"\x85\x19\x02\xe0"];

/// What a device holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Contents {
    /// Zeros from end to end, or an erased chip.
    Blank,
    Formatted(Role),
    /// Data of any other kind.
    Other,
}

impl Contents {
    /// Looks into `image` without changing it.
    pub fn of(image: &Path) -> Result<Contents> {
        let mut device = Device::<Image>::open_private(image)?;
        match device.config().is_raw() {
            true => Contents::of_chip(&mut device),
            false => Contents::of_disk(&device),
        }
    }

    /// A power cut may have damaged any one block, so the first with a signature decides.
    fn of_chip(device: &mut Device<Image>) -> Result<Contents> {
        let chip = &device.config().chip;
        let (geometry, free_spare) = (chip.geometry(), Ecc::of(chip).free_spare);
        let (mut raw, mut contents) = (vec![0; geometry.raw_size], Contents::Blank);
        for block in geometry.all_blocks() {
            if device.is_bad(block) {
                continue;
            }
            for (offset, page) in geometry.pages_of(block).enumerate() {
                device.operate(Command::Read(page, Area::Page), &mut raw)?;
                // In a block that it has only erased, JFFS2 leaves a marker in the spare area.
                let marker = &raw[geometry.page_size + free_spare.start as usize..];
                if offset == 0 && raw.starts_with(UBI_MAGIC) {
                    return Ok(Contents::Formatted(Role::Ubifs));
                }
                if offset == 0
                    && JFFS2_NODES
                        .iter()
                        .any(|node| raw.starts_with(node) || marker.starts_with(node))
                {
                    return Ok(Contents::Formatted(Role::Jffs2));
                }
                if raw.iter().any(|&byte| byte != ERASED) {
                    contents = Contents::Other;
                    break;
                }
            }
        }
        Ok(contents)
    }

    fn of_disk(device: &Device<Image>) -> Result<Contents> {
        let page_size = device.config().chip.page_size as usize;
        let pages = device.config().logical_pages().unwrap_or(0) as u32;

        let mut start = vec![0; START_BYTES.next_multiple_of(page_size)];
        for (page, bytes) in (0..pages).zip(start.chunks_mut(page_size)) {
            bytes.copy_from_slice(&device.peek(page)?);
        }
        let signed =
            SIGNATURES.iter().find(|(_, offset, magic)| start[*offset..].starts_with(magic));
        if let Some(&(role, ..)) = signed {
            return Ok(Contents::Formatted(role));
        }

        for page in (0..pages).filter(|&page| device.mapped(page, 1) != 0) {
            if device.peek(page)?.iter().any(|&byte| byte != 0) {
                return Ok(Contents::Other);
            }
        }
        Ok(Contents::Blank)
    }
}
