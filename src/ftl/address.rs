//! Addresses as the host sees them.

/// A logical page: one as the host numbers it. DFTL's map pages follow the host's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Logical(pub u32);

impl Logical {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A logical block: as many consecutive logical pages as fill an erase block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Region(pub u32);

/// Consecutive logical pages to be written.
#[derive(Clone, Copy)]
pub struct PageRun<'a> {
    pub first: Logical,
    pub count: u32,
    /// Their bytes, if the store holds any.
    pub data: &'a [u8],
}

impl<'a> PageRun<'a> {
    /// The run without its first `pages`.
    #[inline]
    pub fn after(self, pages: u32, page_size: usize) -> PageRun<'a> {
        let data = self.data.get(pages as usize * page_size..).unwrap_or_default();
        PageRun { first: Logical(self.first.0 + pages), count: self.count - pages, data }
    }
}

/// The positions of the set bits, ascending.
#[inline]
pub fn bits(mut mask: u64) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let bit = (mask != 0).then(|| mask.trailing_zeros())?;
        mask &= mask - 1;
        Some(bit)
    })
}
