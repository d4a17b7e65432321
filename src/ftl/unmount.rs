//! What a clean unmount leaves in the image: the few things that the flash cannot tell.

use super::address::Logical;
use super::flash::Flash;
use super::spare::PageState;
use crate::nand::{Block, Image};

/// The state at a clean unmount.
pub struct UnmountNote {
    pub is_read_only: bool,
    /// A CRC of the mapped pages' tags. Without it, damage to a page would go unseen, and the mount
    /// would map an older copy.
    pub digest: u32,
    /// A bit for each logical page. One that is on flash but not mapped was discarded.
    mapped: Vec<u8>,
    /// A bit for each block that must be erased before it is programmed, whatever it looks like.
    sealed: Vec<u8>,
}

fn pack(count: u32, bit: impl Fn(u32) -> bool) -> Vec<u8> {
    let mut bytes = vec![0; count.div_ceil(8) as usize];
    (0..count).for_each(|index| bytes[index as usize / 8] |= u8::from(bit(index)) << (index % 8));
    bytes
}

fn is_set(bytes: &[u8], index: u32) -> bool {
    bytes[index as usize / 8] >> (index % 8) & 1 == 1
}

/// The CRC of the number and sequence of each mapped page.
pub fn digest(flash: &Flash<Image>) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    let pages = (0..flash.logical_pages()).filter_map(|logical| flash.locate(Logical(logical)));
    for page in pages {
        let Ok(PageState::Valid(tag)) = flash.io.examine(&flash.chip, page) else { continue };
        hasher.update(&tag.number.to_le_bytes());
        hasher.update(&tag.sequence.to_le_bytes());
    }
    hasher.finalize()
}

impl UnmountNote {
    pub fn of(flash: &Flash<Image>, is_read_only: bool) -> UnmountNote {
        let is_sealed = |block| !flash.chip.is_bad(block) && flash.room(block) == 0;
        UnmountNote {
            is_read_only,
            digest: digest(flash),
            mapped: pack(flash.logical_pages(), |page| flash.is_mapped(Logical(page))),
            sealed: pack(flash.geometry().blocks, |block| is_sealed(Block(block))),
        }
    }

    pub fn encode(&self) -> Vec<u8> {
        [&[self.is_read_only.into()][..], &self.digest.to_le_bytes(), &self.mapped, &self.sealed]
            .concat()
    }

    /// `None` if the bytes are not a note on this flash.
    pub fn decode(bytes: &[u8], flash: &Flash<Image>) -> Option<UnmountNote> {
        let (&flags, bytes) = bytes.split_first()?;
        let (digest, bytes) = bytes.split_first_chunk()?;
        let (mapped, sealed) = bytes.split_at_checked(flash.logical_pages().div_ceil(8) as usize)?;
        (sealed.len() == flash.geometry().blocks.div_ceil(8) as usize).then(|| UnmountNote {
            is_read_only: flags & 1 == 1,
            digest: u32::from_le_bytes(*digest),
            mapped: mapped.to_vec(),
            sealed: sealed.to_vec(),
        })
    }

    pub fn is_mapped(&self, logical: Logical) -> bool {
        is_set(&self.mapped, logical.0)
    }

    pub fn is_sealed(&self, block: Block) -> bool {
        is_set(&self.sealed, block.0)
    }
}
