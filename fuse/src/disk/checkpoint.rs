//! A checkpoint: all metadata, in a chain of pages taken from the same pool as file data.

use std::io;

use super::requests::{read_page, write_pages};
use crate::Volume;
use crate::error::{Error, Result};
use crate::page::{PAGE_LEN, Pages};
use crate::space::Space;

/// Each page starts with the number of the next.
const LINK_LEN: usize = 4;
pub const BYTES_PER_PAGE: usize = PAGE_LEN - LINK_LEN;

/// Where a checkpoint is, and how to verify it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Checkpoint {
    pub first_page: u32,
    pub len: u64,
    pub crc: u32,
}

impl Checkpoint {
    /// Writes `records` over `pages`, which are just enough for them.
    pub fn write(volume: &mut impl Volume, pages: &[u32], records: &[u8]) -> io::Result<Self> {
        let mut bytes = Vec::with_capacity(pages.len() * PAGE_LEN);
        for (index, part) in records.chunks(BYTES_PER_PAGE).enumerate() {
            bytes.extend(pages.get(index + 1).unwrap_or(&0).to_le_bytes());
            bytes.extend(part);
        }
        bytes.resize(pages.len() * PAGE_LEN, 0);
        write_pages(volume, pages, &bytes)?;
        Ok(Self { first_page: pages[0], len: records.len() as u64, crc: crc32fast::hash(records) })
    }

    /// Returns its records and its pages, which it claims from `space`.
    pub fn read(self, volume: &mut impl Volume, space: &mut Space) -> Result<(Vec<u8>, Vec<u32>)> {
        let (mut records, mut pages, mut next) = (Vec::new(), Vec::new(), self.first_page);
        while (records.len() as u64) < self.len {
            if next == u32::MAX || !space.claim(Pages::one(next)) {
                return Err(Error::damaged("the checkpoint's chain of pages is broken"));
            }
            pages.push(next);
            let [a, b, c, d, part @ ..] = read_page(volume, next)?;
            next = u32::from_le_bytes([a, b, c, d]);
            records.extend(part);
        }
        records.truncate(self.len as usize);
        if crc32fast::hash(&records) != self.crc {
            return Err(Error::damaged("the checkpoint fails its checksum"));
        }
        Ok((records, pages))
    }
}
