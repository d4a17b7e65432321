//! `dftl`: page mapping with the map on flash and a cache of its entries (Gupta et al. 2009).
//!
//! A miss reads the entry's map page. Evicting a dirty entry rewrites its map page, with all that
//! page's dirty entries. When collection moves pages, cached entries become dirty, and the others'
//! map pages are rewritten once each. The map pages are real, but since a replay has no data to read
//! them from, addresses are taken from [`Flash`].

use std::collections::BTreeSet;

use super::Error;
use super::flash::{Flash, Logical, Run};
use super::map_cache::MapCache;
use super::page::PageFtl;
use super::recovery::Survey;
use crate::nand::Store;

/// An entry on flash is a physical page number; in the cache it has its logical one too.
pub const FLASH_ENTRY_BYTES: u32 = 4;
pub const CACHE_ENTRY_BYTES: u64 = 8;

pub struct Dftl {
    pages: PageFtl,
    cache: MapCache,
    /// Map pages that lack a change which the cache does not hold.
    outdated: BTreeSet<u32>,
    /// One map page's bytes, if the store holds any.
    buffer: Vec<u8>,
}

impl Dftl {
    pub fn new<S: Store>(flash: &mut Flash<S>, survey: &Survey, cache_bytes: u64) -> Dftl {
        let page_size = flash.geometry().page_size;
        let capacity = (cache_bytes / CACHE_ENTRY_BYTES) as usize;
        let map_pages = flash.logical_pages() - flash.host_pages;
        Dftl {
            pages: PageFtl::new(flash, survey, "greedy", None),
            cache: MapCache::new(capacity, page_size as u32 / FLASH_ENTRY_BYTES, map_pages),
            outdated: BTreeSet::new(),
            buffer: vec![0; if S::HOLDS_DATA { page_size } else { 0 }],
        }
    }

    /// Brings the entry of `logical` into the cache. Only the reading is done at once.
    pub fn look_up<S: Store>(
        &mut self,
        flash: &mut Flash<S>,
        logical: Logical,
    ) -> Result<(), Error> {
        if !self.cache.touch(logical) {
            flash.read(map_page(flash, self.cache.page_of(logical)), &mut self.buffer)?;
            self.outdated.extend(self.cache.insert(logical));
        }
        Ok(())
    }

    /// As [`look_up`](Dftl::look_up), but an evicted entry is written back at once. Any later, and
    /// its map page could take the coming change to flash for free.
    fn look_up_to_change<S: Store>(
        &mut self,
        flash: &mut Flash<S>,
        logical: Logical,
    ) -> Result<(), Error> {
        self.look_up(flash, logical)?;
        self.update_map(flash)
    }

    pub fn write<S: Store>(&mut self, flash: &mut Flash<S>, mut run: Run) -> Result<(), Error> {
        while run.count > 0 {
            self.look_up_to_change(flash, run.first)?;
            self.pages.write(flash, Run { count: 1, ..run })?;
            self.cache.dirty(run.first);
            self.update_map(flash)?;
            run = run.after(1, flash.geometry().page_size);
        }
        Ok(())
    }

    pub fn discard<S: Store>(
        &mut self,
        flash: &mut Flash<S>,
        logical: Logical,
    ) -> Result<(), Error> {
        if flash.is_mapped(logical) {
            self.look_up_to_change(flash, logical)?;
            self.pages.discard(flash, logical);
            self.cache.dirty(logical);
        }
        self.update_map(flash)
    }

    /// Writes past the cache. [`update_map`](Dftl::update_map) must follow.
    pub fn preload<S: Store>(&mut self, flash: &mut Flash<S>, run: Run) -> Result<(), Error> {
        let last = Logical(run.first.0 + run.count - 1);
        self.outdated.extend(self.cache.page_of(run.first)..=self.cache.page_of(last));
        self.pages.write(flash, run)
    }

    /// Rewrites the map pages that a power cut left behind the data pages' spare areas.
    pub fn recover<S: Store>(&mut self, flash: &mut Flash<S>) -> Result<(), Error> {
        self.outdated = self.differing_pages(flash)?;
        self.pages.make_room(flash)?;
        self.update_map(flash)
    }

    /// Writes back every dirty entry.
    pub fn flush<S: Store>(&mut self, flash: &mut Flash<S>) -> Result<(), Error> {
        // Writing may collect, which dirties more.
        loop {
            self.note_moves();
            self.outdated.extend(self.cache.dirty_pages());
            if self.outdated.is_empty() {
                return Ok(());
            }
            self.update_map(flash)?;
        }
    }

    /// Rewrites the outdated map pages.
    pub fn update_map<S: Store>(&mut self, flash: &mut Flash<S>) -> Result<(), Error> {
        self.note_moves();
        while let Some(&index) = self.outdated.first() {
            let first = map_page(flash, index);
            // Collection comes first, as it may change the entries about to be written.
            self.pages.prepare(flash, first)?;
            self.note_moves();
            flash.read(first, &mut self.buffer)?;
            render(flash, index, &mut self.buffer);
            self.pages.write(flash, Run { first, count: 1, data: &self.buffer })?;
            self.cache.clean(index);
            self.outdated.remove(&index);
            self.note_moves();
        }
        Ok(())
    }

    /// Whether each map page is right, or has a dirty entry in the cache that will make it so.
    #[cfg(test)]
    pub fn is_map_current<S: Store>(&self, flash: &Flash<S>) -> bool {
        self.differing_pages(flash).unwrap().is_subset(&self.cache.dirty_pages().collect())
    }

    /// The map pages whose bytes on flash are not the map.
    pub fn differing_pages<S: Store>(&self, flash: &Flash<S>) -> Result<BTreeSet<u32>, Error> {
        let mut current = self.buffer.clone();
        let mut differing = BTreeSet::new();
        for index in 0..flash.logical_pages() - flash.host_pages {
            let stored = flash.peek(map_page(flash, index))?;
            render(flash, index, &mut current);
            differing.extend((stored != current).then_some(index));
        }
        Ok(differing)
    }

    fn note_moves(&mut self) {
        for logical in self.pages.moved.drain(..) {
            if !self.cache.dirty(logical) {
                self.outdated.insert(self.cache.page_of(logical));
            }
        }
    }
}

fn map_page<S>(flash: &Flash<S>, index: u32) -> Logical {
    Logical(flash.host_pages + index)
}

/// Fills `bytes` with a map page: each entry is the physical page plus one, or 0.
fn render<S: Store>(flash: &Flash<S>, index: u32, bytes: &mut [u8]) {
    let entries = bytes.as_chunks_mut().0;
    let first = index * entries.len() as u32;
    for (entry, logical) in entries.iter_mut().zip(first..) {
        let page = (logical < flash.host_pages).then(|| flash.locate(Logical(logical))).flatten();
        *entry = page.map_or(0, |page| page.0 + 1).to_le_bytes();
    }
}
