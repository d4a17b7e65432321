//! What an image's device holds, so that a guest reuses a filesystem and never formats over data.

use std::path::Path;

use super::role::Role;
use crate::error::Result;
use crate::ftl::Device;
use crate::nand::Image;

/// Every signature lies within the device's first bytes.
const START_BYTES: usize = 4096;
const SIGNATURES: [(Role, usize, &[u8]); 3] = [
    (Role::F2fs, 1024, &0xf2f5_2010_u32.to_le_bytes()),
    (Role::Swap, 4086, b"SWAPSPACE2"),
    (Role::Ext4, 1080, &0xef53_u16.to_le_bytes()),
];

/// What a device holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Contents {
    /// Zeros, from end to end.
    Blank,
    Formatted(Role),
    /// Data of any other kind.
    Other,
}

impl Contents {
    /// Looks into `image` without changing it.
    pub fn of(image: &Path) -> Result<Contents> {
        let device = Device::<Image>::open_private(image)?;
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
