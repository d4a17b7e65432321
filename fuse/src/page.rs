//! The unit in which the volume is divided among files and metadata.

use std::ops::Range;

use crate::Span;

/// Bytes in a page.
pub const PAGE: u64 = 4096;
pub const PAGE_LEN: usize = PAGE as usize;

/// Consecutive pages of the volume. Pages of a file are a plain `Range<u32>`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pages {
    pub first: u32,
    pub count: u32,
}

impl Pages {
    pub fn one(first: u32) -> Self {
        Self { first, count: 1 }
    }

    pub fn end(self) -> u32 {
        self.first + self.count
    }

    pub fn range(self) -> Range<u32> {
        self.first..self.end()
    }

    pub fn span(self) -> Span {
        Span { offset: start_of(self.first), len: start_of(self.count) }
    }
}

impl From<Range<u32>> for Pages {
    fn from(range: Range<u32>) -> Self {
        Self { first: range.start, count: range.end - range.start }
    }
}

/// The first byte of a page.
pub fn start_of(page: u32) -> u64 {
    u64::from(page) * PAGE
}

/// The page that holds a byte, which must lie within the largest possible file.
pub fn page_of(byte: u64) -> u32 {
    (byte / PAGE) as u32
}

/// How many pages `bytes` fill or start to fill.
pub fn pages_for(bytes: u64) -> u32 {
    bytes.div_ceil(PAGE) as u32
}

/// The pages that a range of bytes touches.
pub fn pages_under(bytes: &Range<u64>) -> Range<u32> {
    page_of(bytes.start)..pages_for(bytes.end)
}

/// Adds `span` to `spans`, as part of the last one if it continues it.
pub fn push_span(spans: &mut Vec<Span>, span: Span) {
    match spans.last_mut() {
        Some(last) if last.offset + last.len == span.offset => last.len += span.len,
        _ => spans.push(span),
    }
}
