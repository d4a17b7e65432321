//! `dftl`: page mapping with the map on flash and a cache of its entries (Gupta et al. 2009).
//!
//! A miss reads the entry's map page. Evicting a dirty entry rewrites its map page, with all that
//! page's dirty entries. When collection moves pages, cached entries become dirty, and the others'
//! map pages are rewritten once each. The map pages are real, but since a replay has no data to read
//! them from, addresses are taken from [`Flash`].

use std::collections::BTreeSet;

use super::collectors::Greedy;
use super::map_cache::MapCache;
use super::mapping::{PageFtl, spare_needed};
use crate::ftl::Error;
use crate::ftl::address::{Logical, PageRun};
use crate::ftl::entry::FtlEntry;
use crate::ftl::flash::Flash;
use crate::ftl::interface::Ftl;
use crate::ftl::survey::Survey;
use crate::nand::{Cause, Store};
use crate::spec::{Parameter, Range};

/// An entry on flash is a physical page number; in the cache it has its logical one too.
const FLASH_ENTRY_BYTES: u32 = 4;
const CACHE_ENTRY_BYTES: u64 = 8;

const PARAMETERS: &[Parameter] = &[Parameter::new(
    "cache",
    "64K",
    Range::Size(CACHE_ENTRY_BYTES, 8 << 30),
    "the memory for cached map entries, at 8 bytes each",
)];

pub fn entry<S: Store>() -> FtlEntry<S> {
    FtlEntry {
        name: "dftl",
        parameters: PARAMETERS,
        spare_blocks: |_| spare_needed(2),
        map_entry_bytes: Some(FLASH_ENTRY_BYTES),
        maps_blocks: false,
        warning: |_, _| None,
        build: Some(|spec, flash, survey| Box::new(Dftl::new(flash, survey, spec.whole("cache")))),
    }
}

#[derive(Clone)]
struct Dftl {
    pages: PageFtl<Greedy>,
    cache: MapCache,
    /// Map pages that lack a change which the cache does not hold.
    outdated: BTreeSet<u32>,
    /// One map page's bytes, if the store holds any.
    buffer: Vec<u8>,
}

impl Dftl {
    fn new<S: Store>(flash: &mut Flash<S>, survey: &Survey, cache_bytes: u64) -> Dftl {
        let page_size = flash.geometry().page_size;
        let capacity = (cache_bytes / CACHE_ENTRY_BYTES) as usize;
        let map_pages = flash.logical_pages() - flash.host_pages;
        let collector = Greedy::new(flash.geometry());
        Dftl {
            pages: PageFtl::new(flash, survey, collector, 1, None),
            cache: MapCache::new(capacity, page_size as u32 / FLASH_ENTRY_BYTES, map_pages),
            outdated: BTreeSet::new(),
            buffer: vec![0; if S::HOLDS_DATA { page_size } else { 0 }],
        }
    }

    /// Looks up an entry that is about to change. An evicted entry is written back first: written
    /// afterwards, its map page might carry the change too, and DFTL would look too cheap.
    fn look_up_to_change<S: Store>(
        &mut self,
        flash: &mut Flash<S>,
        logical: Logical,
    ) -> Result<(), Error> {
        self.look_up(flash, logical)?;
        self.update_map(flash)
    }

    /// Dirties the entries of the pages that collection has moved.
    fn record_moves(&mut self) {
        for logical in self.pages.moved.drain(..) {
            if !self.cache.dirty(logical) {
                self.outdated.insert(self.cache.page_of(logical));
            }
        }
    }
}

impl<S: Store> Ftl<S> for Dftl {
    /// Brings the entry of `logical` into the cache. An evicted one waits for `update_map`.
    fn look_up(&mut self, flash: &mut Flash<S>, logical: Logical) -> Result<(), Error> {
        if !self.cache.touch(logical) {
            flash.read(
                map_page(flash, self.cache.page_of(logical)),
                &mut self.buffer,
                Cause::Map,
            )?;
            self.outdated.extend(self.cache.insert(logical));
        }
        Ok(())
    }

    fn write(&mut self, flash: &mut Flash<S>, mut run: PageRun) -> Result<(), Error> {
        while run.count > 0 {
            self.look_up_to_change(flash, run.first)?;
            self.pages.write(flash, PageRun { count: 1, ..run })?;
            self.cache.dirty(run.first);
            self.update_map(flash)?;
            run = run.after(1, flash.geometry().page_size);
        }
        Ok(())
    }

    fn discard(&mut self, flash: &mut Flash<S>, logical: Logical) -> Result<(), Error> {
        if flash.is_mapped(logical) {
            self.look_up_to_change(flash, logical)?;
            self.pages.discard(flash, logical)?;
            self.cache.dirty(logical);
        }
        self.update_map(flash)
    }

    fn preload(&mut self, flash: &mut Flash<S>, run: PageRun) -> Result<(), Error> {
        let last = Logical(run.first.0 + run.count - 1);
        self.outdated.extend(self.cache.page_of(run.first)..=self.cache.page_of(last));
        self.pages.write(flash, run)
    }

    fn boxed_clone(&self) -> Box<dyn Ftl<S>> {
        Box::new(self.clone())
    }

    /// Also rewrites the map pages whose changes were lost with the cache.
    fn recover(&mut self, flash: &mut Flash<S>) -> Result<(), Error> {
        self.outdated = stale_map_pages(flash)?;
        self.pages.recover(flash)?;
        self.update_map(flash)
    }

    /// Writes back every dirty entry.
    fn flush(&mut self, flash: &mut Flash<S>) -> Result<(), Error> {
        // Writing may collect, which dirties more.
        loop {
            self.record_moves();
            self.outdated.extend(self.cache.dirty_pages());
            if self.outdated.is_empty() {
                return Ok(());
            }
            self.update_map(flash)?;
        }
    }

    /// Rewrites the outdated map pages.
    fn update_map(&mut self, flash: &mut Flash<S>) -> Result<(), Error> {
        self.record_moves();
        while let Some(&index) = self.outdated.first() {
            let first = map_page(flash, index);
            // Collection comes first, as it may change the entries about to be written.
            self.pages.prepare(flash, first)?;
            self.record_moves();
            flash.read(first, &mut self.buffer, Cause::Map)?;
            render(flash, index, &mut self.buffer);
            self.pages.write(flash, PageRun { first, count: 1, data: &self.buffer })?;
            self.cache.clean(index);
            self.outdated.remove(&index);
            self.record_moves();
        }
        Ok(())
    }

    /// Whether each map page is right, or has a dirty entry in the cache that will make it so.
    #[cfg(test)]
    fn is_map_current(&self, flash: &Flash<S>) -> bool {
        stale_map_pages(flash).unwrap().is_subset(&self.cache.dirty_pages().collect())
    }
}

/// The map pages whose bytes on flash differ from the map.
pub fn stale_map_pages<S: Store>(flash: &Flash<S>) -> Result<BTreeSet<u32>, Error> {
    let mut current = vec![0; flash.geometry().page_size];
    let mut stale = BTreeSet::new();
    for index in 0..flash.logical_pages() - flash.host_pages {
        render(flash, index, &mut current);
        stale.extend((flash.peek(map_page(flash, index))? != current).then_some(index));
    }
    Ok(stale)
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
