//! Translates a request's place into bytes, or into pages of a chosen size.

use std::ops::Range;

use crate::limits::{check_page_size, checked_range};
use crate::{ByteRange, Error, Header, Op, Place};

/// The size of a page when nothing says otherwise.
const DEFAULT_PAGE_BYTES: u32 = 4096;

pub(crate) struct Paging {
    /// The size of the pages wanted.
    page_bytes: u64,
    /// The size of the trace's own pages.
    trace_page_bytes: u64,
    ranges: Vec<ByteRange>,
}

impl Paging {
    /// Pages of `page_size`, or else of the trace's own size.
    pub fn new(header: &Header, page_size: Option<u32>) -> Result<Paging, Error> {
        let page_size = page_size.or(header.page_size).unwrap_or(DEFAULT_PAGE_BYTES);
        check_page_size(page_size).map_err(Error::Usage)?;
        let trace_page_bytes = header.page_size.unwrap_or(page_size).into();
        Ok(Paging { page_bytes: page_size.into(), trace_page_bytes, ranges: Vec::new() })
    }

    pub fn page_bytes(&self) -> u64 {
        self.page_bytes
    }

    /// How many bytes `place` covers.
    pub fn bytes(&self, place: &Place) -> u64 {
        match place {
            Place::Page { eighths, .. } => {
                u64::from(eighths.count_ones()) * self.trace_page_bytes / 8
            }
            Place::Bytes(range) => range.len,
            Place::Scattered(ranges) => {
                ranges.iter().fold(0, |sum, range| range.len.saturating_add(sum))
            }
        }
    }

    /// Where `place` starts and ends, taking a page as whole.
    pub fn span(&self, place: &Place) -> Range<u128> {
        let ranges = match place {
            &Place::Page { number, .. } => {
                let size = u128::from(self.trace_page_bytes);
                return u128::from(number) * size..(u128::from(number) + 1) * size;
            }
            Place::Bytes(range) => std::slice::from_ref(range),
            Place::Scattered(ranges) => ranges,
        };
        let (first, last) = (ranges.first(), ranges.last());
        first.map_or(0, |range| range.offset.into())..last.map_or(0, |range| range.end().into())
    }

    /// The bytes of `place`, ascending, with neighbours joined and nothing empty.
    pub fn ranges(&mut self, place: &Place) -> Result<&[ByteRange], Error> {
        self.ranges.clear();
        match place {
            &Place::Page { number, eighths } => {
                let size = self.trace_page_bytes;
                let page =
                    checked_range(Op::Read, number.saturating_mul(size), size).map_err(|_| {
                        Error::Usage(format!(
                            "page {number} is too high to have an address in bytes"
                        ))
                    })?;
                let covered = (0..8).filter(|eighth| eighths >> eighth & 1 == 1);
                let range =
                    |eighth| ByteRange { offset: page.offset + eighth * size / 8, len: size / 8 };
                self.ranges.extend(covered.map(range));
            }
            Place::Bytes(range) => self.ranges.push(*range),
            Place::Scattered(ranges) => self.ranges.extend(ranges),
        }
        self.ranges.retain(|range| range.len > 0);
        self.ranges.sort_unstable_by_key(|range| range.offset);
        self.ranges.dedup_by(|next, last| {
            let joins = next.offset <= last.end();
            if joins {
                last.len = last.end().max(next.end()) - last.offset;
            }
            joins
        });
        Ok(&self.ranges)
    }

    /// Visits each page that `place` touches, ascending, with the eighths of it that it touches.
    #[inline]
    pub fn touched(
        &mut self,
        place: &Place,
        mut visit: impl FnMut(u64, u8) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let size = self.page_bytes;
        if let &Place::Page { number, eighths } = place
            && size == self.trace_page_bytes
        {
            return visit(number, eighths);
        }
        let mut pending: Option<(u64, u8)> = None;
        for &range in self.ranges(place)? {
            for page in range.offset / size..range.end().div_ceil(size) {
                let (earlier, finished) = match pending {
                    Some((same, eighths)) if same == page => (eighths, None),
                    finished => (0, finished),
                };
                finished.map_or(Ok(()), |(page, eighths)| visit(page, eighths))?;
                pending = Some((page, earlier | eighths_touched(range, page, size)));
            }
        }
        pending.map_or(Ok(()), |(page, eighths)| visit(page, eighths))
    }

    /// The pages that `place` covers wholly, which are those that a discard drops.
    pub fn covered(&mut self, place: &Place) -> Result<Vec<Range<u64>>, Error> {
        let size = self.page_bytes;
        let whole = |range: &ByteRange| range.offset.div_ceil(size)..range.end() / size;
        Ok(self.ranges(place)?.iter().map(whole).filter(|pages| !pages.is_empty()).collect())
    }
}

/// Which eighths of `page` the range overlaps. It must overlap one.
fn eighths_touched(range: ByteRange, page: u64, page_bytes: u64) -> u8 {
    let first = range.offset.saturating_sub(page * page_bytes);
    let last = (range.end() - 1 - page * page_bytes).min(page_bytes - 1);
    (0xff << (8 * first / page_bytes)) & (0xff >> (7 - 8 * last / page_bytes))
}
