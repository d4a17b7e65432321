//! Addresses on the chip.

/// An erase block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Block(pub u32);

impl Block {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A physical page, numbered through the whole chip.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Page(pub u32);

impl Page {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The shape of a chip, and the arithmetic between its pages and blocks.
#[derive(Clone, Copy, Debug)]
pub struct Geometry {
    pub page_size: usize,
    /// A page with its spare area.
    pub raw_size: usize,
    pub pages_per_block: u32,
    pub blocks: u32,
    /// 2^64 / `pages_per_block`, rounded up: multiplying by it is much quicker than dividing.
    reciprocal: u64,
}

impl Geometry {
    pub fn new(page_size: u32, spare_size: u32, pages_per_block: u32, blocks: u32) -> Geometry {
        let (page_size, raw_size) = (page_size as usize, (page_size + spare_size) as usize);
        let reciprocal = u64::MAX / u64::from(pages_per_block) + 1;
        Geometry { page_size, raw_size, pages_per_block, blocks, reciprocal }
    }

    pub fn pages(&self) -> usize {
        self.blocks as usize * self.pages_per_block as usize
    }

    pub fn all_blocks(&self) -> impl Iterator<Item = Block> + use<> {
        (0..self.blocks).map(Block)
    }

    pub fn pages_of(&self, block: Block) -> impl Iterator<Item = Page> + use<> {
        let first = self.page(block, 0).0;
        (first..first + self.pages_per_block).map(Page)
    }

    #[inline]
    pub fn page(&self, block: Block, offset: u32) -> Page {
        Page(block.0 * self.pages_per_block + offset)
    }

    /// The quotient and remainder of `number` by the pages in a block.
    #[inline]
    pub fn divide(&self, number: u32) -> (u32, u32) {
        let quotient = ((u128::from(self.reciprocal) * u128::from(number)) >> 64) as u32;
        (quotient, number - quotient * self.pages_per_block)
    }

    #[inline]
    pub fn block_of(&self, page: Page) -> Block {
        Block(self.divide(page.0).0)
    }

    #[inline]
    pub fn offset_of(&self, page: Page) -> u32 {
        self.divide(page.0).1
    }

    /// The page as a message names it.
    pub fn describe(&self, page: Page) -> String {
        format!("block {} page {}", self.block_of(page).0, self.offset_of(page))
    }
}
