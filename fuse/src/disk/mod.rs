//! How metadata is stored: superblocks, checkpoints and the log.
//!
//! These modules move bytes. When each is written, and what is synced in between, is decided in
//! `fs/commit.rs`. `docs/filesystem-format.md` has the layout.

pub mod checkpoint;
mod log;
mod superblock;

use std::io;

pub use self::log::Log;
pub use self::superblock::{Layout, Superblock};
use crate::page::{PAGE_LEN, Pages, push_span};
use crate::{Owner, Volume};

/// The most pages in one request for metadata.
const PAGES_PER_REQUEST: usize = 256;

fn read_page(volume: &mut impl Volume, page: u32) -> io::Result<[u8; PAGE_LEN]> {
    let mut bytes = [0; PAGE_LEN];
    volume.read(Owner::Metadata, &[Pages::one(page).span()], &mut bytes)?;
    Ok(bytes)
}

/// Writes one page of `bytes` to each of `pages`.
fn write_pages(volume: &mut impl Volume, pages: &[u32], bytes: &[u8]) -> io::Result<()> {
    let requests = pages.chunks(PAGES_PER_REQUEST).zip(bytes.chunks(PAGES_PER_REQUEST * PAGE_LEN));
    for (pages, bytes) in requests {
        let mut spans = Vec::new();
        pages.iter().for_each(|&page| push_span(&mut spans, Pages::one(page).span()));
        volume.write(Owner::Metadata, &spans, bytes)?;
    }
    Ok(())
}

/// Takes little-endian fields from the front of stored bytes. `None` means that they ran out.
pub struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    pub fn bytes(&mut self, len: usize) -> Option<&'a [u8]> {
        self.0.split_off(..len)
    }

    fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.bytes(N)?.try_into().ok()
    }

    pub fn u8(&mut self) -> Option<u8> {
        self.array().map(u8::from_le_bytes)
    }

    pub fn u16(&mut self) -> Option<u16> {
        self.array().map(u16::from_le_bytes)
    }

    pub fn u32(&mut self) -> Option<u32> {
        self.array().map(u32::from_le_bytes)
    }

    pub fn u64(&mut self) -> Option<u64> {
        self.array().map(u64::from_le_bytes)
    }
}

/// Ends `block` with the CRC of the rest of it.
fn seal(block: &mut [u8]) {
    let (body, crc) = block.split_at_mut(block.len() - 4);
    crc.copy_from_slice(&crc32fast::hash(body).to_le_bytes());
}

/// The contents of a block that `seal` made, unless it has changed since.
fn unseal(block: &[u8]) -> Option<Reader<'_>> {
    let (body, crc) = block.split_last_chunk()?;
    (crc32fast::hash(body) == u32::from_le_bytes(*crc)).then_some(Reader(body))
}
