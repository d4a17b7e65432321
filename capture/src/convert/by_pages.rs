//! Writes the formats that count in pages and have no volumes: `pages` and `oracle-general`.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::os::unix::fs::FileExt;

use rustc_hash::FxHashMap;

use super::exporter::{Exporter, Losses, note};
use crate::limits::PAGE_LIMIT;
use crate::oracle::{RECORD_BYTES, Record};
use crate::paging::Paging;
use crate::{Error, FileId, Op, Place, Request, Source};

/// Each volume gets this many bits of page numbers: 64 TiB of 4 KiB pages, and room for 2^17 volumes.
const VOLUME_BITS: u32 = 34;

/// The longest discard, in pages: the `pages` format needs a line for each.
const MAX_DISCARD_PAGES: u64 = 1 << 24;

/// Lays volumes side by side in one space of page numbers.
#[derive(Default)]
struct JoinedVolumes {
    has_volumes: bool,
    has_high_pages: bool,
}

impl JoinedVolumes {
    fn number(&mut self, volume: FileId, page: u64) -> Result<u64, Error> {
        self.has_volumes |= volume.0 > 0;
        self.has_high_pages |= page >> VOLUME_BITS > 0;
        if self.has_volumes && self.has_high_pages {
            let cause = "this format has no volumes, and these are too large to lay side by side";
            return Err(Error::Usage(format!("{cause}; pick one with --volume")));
        }
        Ok(u64::from(volume.0) << VOLUME_BITS | page)
    }

    fn loss(&self) -> Option<String> {
        self.has_volumes.then(|| {
            format!(
                "The format has no volumes, so the pages of volume n start at n × 2^{VOLUME_BITS}."
            )
        })
    }
}

fn page_size_loss(paging: &Paging) -> String {
    format!("Requests were split into pages of {} bytes.", paging.page_bytes())
}

pub(super) struct Pages<W> {
    out: W,
    paging: Paging,
    space: JoinedVolumes,
    has_split: bool,
    losses: Losses,
}

impl<W: Write> Pages<W> {
    pub fn new(out: W, paging: Paging, timed: bool) -> Pages<W> {
        let losses = timed.then(|| "The format has no times.".to_owned()).into_iter().collect();
        Pages { out, paging, space: JoinedVolumes::default(), has_split: false, losses }
    }
}

fn page_line(out: &mut impl Write, letter: char, page: u64, eighths: u8) -> Result<(), Error> {
    if page >= PAGE_LIMIT {
        return Err(Error::Usage(format!("page {page} passes the pages format's limit of 2^51")));
    }
    match eighths {
        0xff => writeln!(out, "{letter} {page}"),
        _ => writeln!(out, "{letter} {page} {eighths:#04x}"),
    }
    .map_err(Error::Write)
}

impl<W: Write> Exporter for Pages<W> {
    fn add(&mut self, request: &Request, volume: FileId, source: &dyn Source) -> Result<(), Error> {
        let Pages { out, paging, space, losses, .. } = self;
        let size = paging.page_bytes();
        let (letter, is_write) = match request.op {
            Op::Read => ('R', false),
            Op::Write => ('W', true),
            Op::Discard => {
                let covered = paging.covered(&request.place)?;
                let pages: u64 = covered.iter().map(|pages| pages.end - pages.start).sum();
                if pages > MAX_DISCARD_PAGES {
                    let cause =
                        format!("a discard of {pages} pages is too long for the pages format");
                    return Err(Error::Usage(format!("{cause}; convert to csv instead")));
                }
                if pages * size < paging.bytes(&request.place) {
                    note(losses, "Discards of part of a page were left out.");
                }
                let mut pages = covered.into_iter().flatten();
                return pages
                    .try_for_each(|page| page_line(out, 'D', space.number(volume, page)?, 0xff));
            }
            _ => return writeln!(out, "S").map_err(Error::Write),
        };
        self.has_split |= !is_same_page(&request.place, source, size);
        let mut bytes_written = 0;
        paging.touched(&request.place, |page, eighths| {
            let eighths = if is_write { eighths } else { 0xff };
            bytes_written += u64::from(eighths.count_ones()) * size / 8;
            page_line(out, letter, space.number(volume, page)?, eighths)
        })?;
        if bytes_written > paging.bytes(&request.place) {
            note(
                losses,
                "Reads were widened to whole pages, and writes to whole eighths of a page.",
            );
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Losses, Error> {
        self.out.flush().map_err(Error::Write)?;
        self.losses.extend(self.space.loss());
        self.losses.extend(self.has_split.then(|| page_size_loss(&self.paging)));
        Ok(self.losses)
    }
}

fn is_same_page(place: &Place, source: &dyn Source, page_bytes: u64) -> bool {
    let is_same_size = source.header().page_size.is_none_or(|own| u64::from(own) == page_bytes);
    is_same_size && matches!(place, Place::Page { .. })
}

/// Each record says where its page comes next, which libCacheSim's Belady relies on. So the
/// records go to a temporary file, and a backward pass fills that in.
pub(super) struct Oracle<W> {
    out: W,
    spool: BufWriter<File>,
    records: u64,
    paging: Paging,
    space: JoinedVolumes,
    has_split: bool,
    losses: Losses,
}

impl<W: Write> Oracle<W> {
    pub fn new(out: W, paging: Paging) -> Result<Oracle<W>, Error> {
        let spool = BufWriter::new(tempfile::tempfile().map_err(Error::Write)?);
        let (space, losses) = Default::default();
        Ok(Oracle { out, spool, records: 0, paging, space, has_split: false, losses })
    }

    fn link_and_copy(&mut self) -> io::Result<()> {
        const BLOCK_RECORDS: u64 = 8192;
        self.spool.flush()?;
        let spool = self.spool.get_mut();
        let mut next_positions = FxHashMap::default();
        for block in (0..self.records.div_ceil(BLOCK_RECORDS)).rev() {
            let first = block * BLOCK_RECORDS;
            let mut records =
                vec![[0; RECORD_BYTES]; (self.records - first).min(BLOCK_RECORDS) as usize];
            spool.read_exact_at(records.as_flattened_mut(), first * RECORD_BYTES as u64)?;
            for (index, bytes) in records.iter_mut().enumerate().rev() {
                let record = Record::from_bytes(bytes);
                let next = next_positions.insert(record.id, first as i64 + index as i64 + 1);
                *bytes = Record { next: next.unwrap_or(-1), ..record }.to_bytes();
            }
            spool.write_all_at(records.as_flattened(), first * RECORD_BYTES as u64)?;
        }
        spool.rewind()?;
        io::copy(spool, &mut self.out)?;
        self.out.flush()
    }
}

impl<W: Write> Exporter for Oracle<W> {
    fn add(&mut self, request: &Request, volume: FileId, source: &dyn Source) -> Result<(), Error> {
        match request.op {
            Op::Read => {}
            Op::Write => note(&mut self.losses, "The format has no writes, so they became reads."),
            _ => {
                note(
                    &mut self.losses,
                    "The format has no syncs or discards, so they were left out.",
                );
                return Ok(());
            }
        }
        if !request.time_ns.is_multiple_of(1_000_000_000) {
            note(&mut self.losses, "Times were rounded down to whole seconds.");
        }
        let seconds = u32::try_from(request.time_ns / 1_000_000_000).unwrap_or(u32::MAX);
        let size = self.paging.page_bytes();
        self.has_split |= !is_same_page(&request.place, source, size);
        self.paging.touched(&request.place, |page, _| {
            let record = Record {
                seconds,
                id: self.space.number(volume, page)?,
                size: size as u32,
                next: -1,
            };
            self.records += 1;
            self.spool.write_all(&record.to_bytes()).map_err(Error::Write)
        })
    }

    fn finish(mut self) -> Result<Losses, Error> {
        self.link_and_copy().map_err(Error::Write)?;
        self.losses.extend(self.space.loss());
        self.losses.extend(self.has_split.then(|| page_size_loss(&self.paging)));
        Ok(self.losses)
    }
}
