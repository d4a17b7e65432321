//! The log: the commits since the last checkpoint, each in whole pages of its own.
//!
//! Every page of a commit carries the same header, which describes the whole commit. So a commit
//! counts only if all of its pages arrived, and leftovers of an earlier attempt cannot complete it.

use std::io;

use super::Superblock;
use super::bytes::{seal, unseal};
use super::requests::{read_page, write_pages};
use crate::Volume;
use crate::error::{Error, Result};
use crate::page::{PAGE_LEN, Pages};

const HEADER_LEN: usize = 28;
const BYTES_PER_PAGE: usize = PAGE_LEN - HEADER_LEN - 4;
/// How many pages past the first unreadable one are searched for later commits.
const LOOK_AHEAD: u32 = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
struct Header {
    epoch: u64,
    /// The place in the log of the commit's first page.
    start: u32,
    len: u32,
    crc: u32,
}

pub struct Log {
    id: u64,
    epoch: u64,
    area: Pages,
    used: u32,
}

impl Log {
    /// The log that follows a checkpoint, before anything is read from it or added to it.
    pub fn after(superblock: &Superblock) -> Self {
        Self { id: superblock.id, epoch: superblock.epoch, area: superblock.layout.log(), used: 0 }
    }

    pub fn used(&self) -> Pages {
        Pages { first: self.area.first, count: self.used }
    }

    /// Whether a commit of `len` bytes fits.
    pub fn has_room_for(&self, len: usize) -> bool {
        len.div_ceil(BYTES_PER_PAGE) <= (self.area.count - self.used) as usize
    }

    pub fn append(&mut self, volume: &mut impl Volume, records: &[u8]) -> io::Result<()> {
        let header = [
            &self.id.to_le_bytes()[..],
            &self.epoch.to_le_bytes(),
            &self.used.to_le_bytes(),
            &(records.len() as u32).to_le_bytes(),
            &crc32fast::hash(records).to_le_bytes(),
        ]
        .concat();
        let count = records.len().div_ceil(BYTES_PER_PAGE);
        let mut bytes = vec![0; count * PAGE_LEN];
        for (page, part) in bytes.chunks_mut(PAGE_LEN).zip(records.chunks(BYTES_PER_PAGE)) {
            page[..HEADER_LEN].copy_from_slice(&header);
            page[HEADER_LEN..][..part.len()].copy_from_slice(part);
            seal(page);
        }
        let pages: Vec<u32> = (self.used().end()..).take(count).collect();
        write_pages(volume, &pages, &bytes)?;
        self.used += count as u32;
        Ok(())
    }

    /// The records of the next commit, or `None` at the end of the log.
    pub fn read_commit(&mut self, volume: &mut impl Volume) -> Result<Option<Vec<u8>>> {
        let (mut records, mut first) = (Vec::new(), None);
        for index in self.used..self.area.count {
            let page = read_page(volume, self.area.first + index)?;
            let Some((header, part)) = self.parse(&page) else { break };
            if header.epoch > self.epoch {
                return Err(Error::damaged("the log is newer than the superblock"));
            }
            if header.start != self.used || header != *first.get_or_insert(header) {
                break;
            }
            records.extend(part);
            if records.len() >= header.len as usize {
                records.truncate(header.len as usize);
                if crc32fast::hash(&records) != header.crc {
                    return Err(Error::damaged("a commit in the log fails its checksum"));
                }
                self.used = index + 1;
                return Ok(Some(records));
            }
        }
        self.check_end(volume, self.used + (records.len() / BYTES_PER_PAGE) as u32)?;
        Ok(None)
    }

    /// Fails if the log goes on past the unreadable page at `gap`. A commit starts only when the one
    /// before is durable, so a later commit shows that the page was damaged, not torn by a power
    /// cut. To end the log there would silently drop synced changes.
    fn check_end(&self, volume: &mut impl Volume, gap: u32) -> Result<()> {
        for index in (gap..self.area.count).take(LOOK_AHEAD as usize) {
            let page = read_page(volume, self.area.first + index)?;
            let is_later = |header: Header| header.start > self.used || header.epoch > self.epoch;
            if self.parse(&page).is_some_and(|(header, _)| is_later(header)) {
                return Err(Error::damaged(format!("page {gap} of the log is lost")));
            }
        }
        Ok(())
    }

    /// The header and the records' bytes, unless the page is torn or left from an earlier log.
    fn parse<'a>(&self, page: &'a [u8]) -> Option<(Header, &'a [u8])> {
        let mut input = unseal(page)?;
        let (id, epoch) = (input.u64()?, input.u64()?);
        let header = Header { epoch, start: input.u32()?, len: input.u32()?, crc: input.u32()? };
        (id == self.id && epoch >= self.epoch).then_some((header, input.0))
    }
}
