//! Rebuilds the map from the spare areas, for any FTL. It only reads.
//!
//! Each logical page is mapped to its highest sequence number that passes the CRC. After a power cut
//! nothing is trusted to be erased, so every block is sealed, and a copy that was under way is
//! undone or finished: otherwise each cut would cost a free block, until there were none.

use std::collections::BTreeMap;

use super::Error;
use super::address::{Logical, Region};
use super::flash::Flash;
use super::spare::{PageKind, PageState, Tag};
use super::survey::{Survey, UsedBlock};
use super::unmount::{self, UnmountNote};
use crate::nand::{Block, Image, Page, Store};

struct Scan<'a> {
    flash: &'a mut Flash<Image>,
    note: Option<&'a UnmountNote>,
    /// The highest sequence number so far of each logical page.
    sequences: Vec<u64>,
    /// Where there are several pages with that number, all of them.
    copies: BTreeMap<Logical, Vec<Page>>,
}

/// Fills in an empty `flash` from its chip. `note` is there if the last unmount was clean.
pub fn scan(
    flash: &mut Flash<Image>,
    note: Option<&UnmountNote>,
    survey: &mut Survey,
) -> Result<(), Error> {
    let blocks: Vec<Block> = flash.good_blocks().collect();
    flash.io.inherit(flash.geometry().blocks);
    let sequences = vec![0; flash.logical_pages() as usize];
    let mut scan = Scan { flash, note, sequences, copies: BTreeMap::new() };
    for block in blocks {
        survey.used.extend(scan.block(block)?);
    }
    survey.used.sort_by_key(|used| used.newest);
    match note {
        None => survey.used.iter().rev().for_each(|used| scan.empty_if_copied(used.block)),
        Some(note) if note.digest == unmount::digest(flash) => {}
        Some(_) => {
            let what = "pages that it held at its last unmount are missing or corrupt";
            return Err(flash.chip.store.damaged(what.into()).into());
        }
    }
    Ok(())
}

impl Scan<'_> {
    fn block(&mut self, block: Block) -> Result<Option<UsedBlock>, Error> {
        let geometry = *self.flash.geometry();
        let (mut fill, mut newest) = (0, 0);
        let (mut region, mut is_in_place) = (None, true);
        for (page, offset) in geometry.pages_of(block).zip(0..) {
            let state = self.flash.io.examine(&self.flash.chip, page)?;
            if state != PageState::Erased {
                fill = offset + 1;
            }
            let PageState::Valid(tag) = state else { continue };
            self.page(page, tag)?;
            if let PageKind::Collected(stream) = tag.kind {
                self.flash.set_stream(block, stream);
            }
            newest = tag.sequence.max(newest);
            let (home, place) = geometry.divide(tag.number);
            is_in_place &= place == offset && *region.get_or_insert(Region(home)) == Region(home);
        }
        if self.note.is_none_or(|note| note.is_sealed(block)) {
            fill = geometry.pages_per_block;
        }
        self.flash.adopt(block, fill);
        self.flash.sequence = self.flash.sequence.max(newest + 1);
        Ok((fill > 0).then_some(UsedBlock {
            block,
            newest,
            region: region.filter(|_| is_in_place),
        }))
    }

    fn page(&mut self, page: Page, tag: Tag) -> Result<(), Error> {
        let logical = Logical(tag.number);
        let Some(highest) = self.sequences.get_mut(logical.index()) else {
            let what = format!("{} is not of this device", self.flash.geometry().describe(page));
            return Err(self.flash.chip.store.damaged(what).into());
        };
        if tag.sequence < *highest || self.note.is_some_and(|note| !note.is_mapped(logical)) {
            return Ok(());
        }
        if let Some(twin) = self.flash.locate(logical).filter(|_| tag.sequence == *highest) {
            self.copies.entry(logical).or_insert_with(|| vec![twin]).push(page);
            // A merge made the copy, which is the one to keep.
            if tag.kind == PageKind::Log {
                return Ok(());
            }
        } else {
            self.copies.remove(&logical);
        }
        *highest = tag.sequence;
        self.flash.remap(logical, page);
        Ok(())
    }

    /// If every valid page of `block` has a copy in another block that is still in use, maps the
    /// copies, so that `block` can be erased.
    fn empty_if_copied(&mut self, block: Block) {
        let elsewhere = |page: &&Page| {
            let other = self.flash.geometry().block_of(**page);
            other != block && self.flash.valid(other) > 0
        };
        let copy =
            |(_, logical)| Some((logical, *self.copies.get(&logical)?.iter().find(elsewhere)?));
        let moves: Option<Vec<_>> = self.flash.contents(block).map(copy).collect();
        moves.into_iter().flatten().for_each(|(logical, page)| self.flash.remap(logical, page));
    }
}
