//! Cuts a request into its references, one for each buffer page that it touches.

use std::ops::Range;

use nandbed_capture::{ByteRange, ChangedSectors, Place, SECTOR_BYTES};

use crate::error::{Error, Result};

/// What one reference covers of its page.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Touch {
    /// The subpages that it overlaps.
    pub overlapped: u64,
    /// Those of them whose bytes it changes, or may change.
    pub changed: u64,
    /// Whether it covers every byte.
    pub whole: bool,
}

/// The part of one range of a request that lies in one page.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Piece {
    pub page: u64,
    start: u32,
    len: u32,
    /// Where its bytes begin in the request's data.
    data_at: usize,
    /// Where its sectors begin in the request's [`ChangedSectors`].
    sector_at: usize,
}

impl Piece {
    /// Its bytes in the page.
    pub fn in_page(&self) -> Range<usize> {
        self.start as usize..(self.start + self.len) as usize
    }

    /// Its bytes in the request's data.
    pub fn in_data(&self) -> Range<usize> {
        self.data_at..self.data_at + self.len as usize
    }

    /// Its bytes in the page, cut at the edges of sectors.
    pub fn sectors(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let (bytes, size) = (self.in_page(), SECTOR_BYTES as usize);
        (bytes.start / size..bytes.end.div_ceil(size))
            .map(move |sector| bytes.start.max(sector * size)..bytes.end.min((sector + 1) * size))
    }
}

/// The sizes of pages and subpages, which are powers of two.
#[derive(Clone, Copy)]
pub struct Sizes {
    page_bits: u32,
    subpage_bits: u32,
    /// The size of the trace's [`Place::Page`].
    trace_page_size: u64,
}

impl Sizes {
    /// The subpages that `bytes` of a page overlap. The range must not be empty.
    #[inline]
    fn overlap(self, bytes: Range<usize>) -> u64 {
        let (first, last) =
            (bytes.start >> self.subpage_bits, (bytes.end - 1) >> self.subpage_bits);
        (u64::MAX << first) & (u64::MAX >> (63 - last))
    }

    /// Calls `visit` with each range of bytes in `place`. A page number may use all 64 bits, so
    /// byte offsets need 128.
    #[inline]
    pub fn ranges(
        self,
        place: &Place,
        mut visit: impl FnMut(Range<u128>) -> Result<()>,
    ) -> Result<()> {
        let widen = |range: &ByteRange| u128::from(range.offset)..u128::from(range.end());
        match place {
            Place::Bytes(range) => visit(widen(range)),
            Place::Scattered(ranges) => ranges.iter().map(widen).try_for_each(visit),
            &Place::Page { number, eighths } => {
                let size = u128::from(self.trace_page_size);
                let edge = |eighth: u32| u128::from(number) * size + u128::from(eighth) * size / 8;
                let mut rest = u32::from(eighths);
                while rest != 0 {
                    let first = rest.trailing_zeros();
                    let end = first + (rest >> first).trailing_ones();
                    visit(edge(first)..edge(end))?;
                    rest &= u32::MAX << end;
                }
                Ok(())
            }
        }
    }

    /// The one reference that the `pieces` of one page make.
    #[inline]
    pub fn touch(self, pieces: &[Piece], changed: Option<&ChangedSectors>) -> Touch {
        let overlapped = pieces.iter().fold(0, |mask, piece| mask | self.overlap(piece.in_page()));
        let changed_in = |piece: &Piece, changed: &ChangedSectors| {
            let sectors = piece.sectors().zip(piece.sector_at..).filter(|(_, at)| changed.get(*at));
            sectors.fold(0, |mask, (bytes, _)| mask | self.overlap(bytes))
        };
        Touch {
            overlapped,
            changed: changed.map_or(overlapped, |changed| {
                pieces.iter().fold(0, |mask, piece| mask | changed_in(piece, changed))
            }),
            whole: pieces.iter().map(|piece| piece.len).sum::<u32>() == 1 << self.page_bits,
        }
    }
}

/// What one end of a request leaves of its page.
#[derive(Clone, Copy)]
struct Edge {
    subpages: u64,
    leaves_every_byte: bool,
}

impl Edge {
    /// The reference to the part of a page from `self` to `end`.
    #[inline(always)]
    fn up_to(self, end: Edge) -> Touch {
        let overlapped = self.subpages & end.subpages;
        let whole = self.leaves_every_byte & end.leaves_every_byte;
        Touch { overlapped, changed: overlapped, whole }
    }
}

/// How a trace's places fall on the buffer's pages.
pub struct Shape {
    pub sizes: Sizes,
    /// The subpages that each set of a page's eighths overlaps.
    by_eighths: [u64; 256],
}

impl Shape {
    pub fn new(page_size: u32, subpage_size: u32, trace_page_size: Option<u32>) -> Shape {
        let sizes = Sizes {
            page_bits: page_size.ilog2(),
            subpage_bits: subpage_size.ilog2(),
            trace_page_size: trace_page_size.unwrap_or(page_size).into(),
        };
        let eighth = page_size as usize / 8;
        let by_eighths = std::array::from_fn(|eighths| {
            let overlap = |i: usize| sizes.overlap(i * eighth..(i + 1) * eighth);
            (0..8).filter(|i| eighths >> i & 1 == 1).fold(0, |mask, i| mask | overlap(i))
        });
        Shape { sizes, by_eighths }
    }

    #[inline]
    pub fn page_size(&self) -> usize {
        1 << self.sizes.page_bits
    }

    #[inline]
    pub fn subpage_size(&self) -> usize {
        1 << self.sizes.subpage_bits
    }

    #[inline]
    pub fn subpages(&self) -> u32 {
        1 << (self.sizes.page_bits - self.sizes.subpage_bits)
    }

    /// The mask of a whole page.
    #[inline]
    pub fn all(&self) -> u64 {
        self.by_eighths[0xff]
    }

    /// How many bytes `place` covers.
    #[inline]
    pub fn bytes(&self, place: &Place) -> u64 {
        match place {
            Place::Page { eighths: 0xff, .. } => self.sizes.trace_page_size,
            Place::Page { eighths, .. } => {
                u64::from(eighths.count_ones()) * self.sizes.trace_page_size / 8
            }
            Place::Bytes(range) => range.len,
            Place::Scattered(ranges) => ranges.iter().map(|range| range.len).sum(),
        }
    }

    /// Whether a page of the trace is a page of the buffer.
    #[inline]
    pub fn has_the_traces_page_size(&self) -> bool {
        self.sizes.trace_page_size == self.page_size() as u64
    }

    /// The reference to some eighths of a buffer page.
    #[inline]
    pub fn touch_eighths(&self, eighths: u8) -> Touch {
        let overlapped = self.by_eighths[usize::from(eighths)];
        Touch { overlapped, changed: overlapped, whole: eighths == 0xff }
    }

    /// Whether `place` is one range, or one page of the buffer's own size.
    #[inline(always)]
    pub fn needs_no_cutting(&self, place: &Place) -> bool {
        match place {
            Place::Page { .. } => self.has_the_traces_page_size(),
            Place::Bytes(_) => true,
            Place::Scattered(_) => false,
        }
    }

    /// Each page of `place`, which is not empty and needs no cutting, with the reference to it.
    #[inline(always)]
    pub fn walk(&self, place: &Place) -> impl Iterator<Item = (u64, Touch)> + use<> {
        let [(mut page, start), (last, end)] = self.ends(place);
        let (open, mut start) =
            (Edge { subpages: self.all(), leaves_every_byte: true }, Some(start));
        std::iter::from_fn(move || {
            let reference = (page, start?.up_to(if page == last { end } else { open }));
            (start, page) = ((page != last).then_some(open), page.wrapping_add(1));
            Some(reference)
        })
    }

    /// The first and the last page of such a place, each with that end of it.
    #[inline(always)]
    fn ends(&self, place: &Place) -> [(u64, Edge); 2] {
        match *place {
            Place::Page { number, eighths } => {
                let Touch { overlapped, whole, .. } = self.touch_eighths(eighths);
                [(number, Edge { subpages: overlapped, leaves_every_byte: whole }); 2]
            }
            Place::Bytes(range) => {
                let Sizes { page_bits, subpage_bits, .. } = self.sizes;
                let (first, last) = (range.offset, range.offset + (range.len - 1));
                let last_in_page = self.page_size() as u64 - 1;
                let (start, end) = (first & last_in_page, last & last_in_page);
                let from_start = u64::MAX << (start >> subpage_bits);
                let to_end = u64::MAX >> (63 - (end >> subpage_bits));
                [
                    (
                        first >> page_bits,
                        Edge { subpages: from_start, leaves_every_byte: start == 0 },
                    ),
                    (
                        last >> page_bits,
                        Edge { subpages: to_end, leaves_every_byte: end == last_in_page },
                    ),
                ]
            }
            Place::Scattered(_) => unreachable!("it needs cutting"),
        }
    }

    /// The first page of `place`, or 0 where that takes work: a guess to prefetch by.
    #[inline]
    pub fn guess_page(&self, place: &Place) -> u64 {
        match *place {
            Place::Page { number, .. } => number,
            Place::Bytes(range) => range.offset >> self.sizes.page_bits,
            Place::Scattered(_) => 0,
        }
    }

    /// Replaces `pieces` with those of `place`, in the order of its data.
    #[inline]
    pub fn cut(&self, place: &Place, pieces: &mut Vec<Piece>) -> Result<()> {
        pieces.clear();
        let (mut data_at, mut sector_at) = (0, 0);
        self.sizes.ranges(place, |mut bytes| {
            while !bytes.is_empty() {
                let page = u64::try_from(bytes.start >> self.sizes.page_bits).map_err(|_| {
                    Error::bad_input(
                        "a page number is too large for pages smaller than the trace's own",
                    )
                })?;
                let start = bytes.start as usize & (self.page_size() - 1);
                let len =
                    (bytes.end - bytes.start).min((self.page_size() - start) as u128) as usize;
                pieces.push(Piece {
                    page,
                    start: start as u32,
                    len: len as u32,
                    data_at,
                    sector_at,
                });
                data_at += len;
                sector_at +=
                    (start + len).div_ceil(SECTOR_BYTES as usize) - start / SECTOR_BYTES as usize;
                bytes.start += len as u128;
            }
            Ok(())
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn touches(
        shape: &Shape,
        place: &Place,
        changed: Option<&ChangedSectors>,
    ) -> Vec<(u64, u64, bool)> {
        let mut pieces = Vec::new();
        shape.cut(place, &mut pieces).unwrap();
        let of_page = |pieces: &[Piece]| {
            let touch = shape.sizes.touch(pieces, changed);
            (pieces[0].page, touch.changed, touch.whole)
        };
        pieces.chunk_by(|a, b| a.page == b.page).map(of_page).collect()
    }

    #[test]
    fn an_unaligned_range_touches_every_page_that_it_overlaps() {
        let found = touches(&Shape::new(4096, 512, None), &Place::bytes(4000, 4300), None);
        assert_eq!(found, [(0, 0x80, false), (1, 0xff, true), (2, 0x01, false)]);
    }

    #[test]
    fn the_shortcut_for_pages_agrees_with_cutting_their_bytes() {
        for (page_size, subpage_size) in [(512, 512), (4096, 512), (4096, 2048), (32768, 512)] {
            let shape = Shape::new(page_size, subpage_size, None);
            for eighths in 1..=0xff {
                let place = Place::Page { number: u64::MAX, eighths };
                let touch = shape.touch_eighths(eighths);
                assert_eq!(touches(&shape, &place, None), [(u64::MAX, touch.changed, touch.whole)]);
                assert_eq!(Vec::from_iter(shape.walk(&place)), [(u64::MAX, touch)]);
            }
        }
    }

    #[test]
    fn the_shortcut_for_ranges_agrees_with_cutting_their_bytes() {
        let shape = Shape::new(4096, 512, None);
        let edges = [0, 1, 511, 512, 4095, 4096, 4097, 8192, 20_000];
        for (start, end) in edges.iter().flat_map(|start| edges.map(|end| (*start, end))) {
            for base in [0, u64::MAX - 20_000].into_iter().filter(|_| start < end) {
                let range = ByteRange { offset: base + start, len: end - start };
                let walked =
                    shape.walk(&Place::Bytes(range)).map(|(page, t)| (page, t.changed, t.whole));
                let cut = touches(&shape, &Place::Bytes(range), None);
                assert_eq!(walked.collect::<Vec<_>>(), cut);
            }
        }
    }

    #[test]
    fn pages_of_another_size_keep_their_bytes() {
        let place = Place::Page { number: 3, eighths: 0xf1 };
        let found = touches(&Shape::new(2048, 512, Some(4096)), &place, None);
        assert_eq!(found, [(6, 0x1, false), (7, 0xf, true)]);
    }

    #[test]
    fn changed_sectors_are_followed_across_ranges_and_pages() {
        let ranges = [(3900, 800), (5120, 1024)].map(|(offset, len)| ByteRange { offset, len });
        let changed = ChangedSectors::from_bits(vec![0b10100], 5).unwrap();
        let found =
            touches(&Shape::new(4096, 512, None), &Place::Scattered(ranges.into()), Some(&changed));
        assert_eq!(found, [(0, 0, false), (1, 0b1010, false)]);
    }
}
