//! Finds the sectors that a write changes. A recording stores them, for `--dirty content`.

use nandbed_capture::{ChangedSectors, Place};

use super::ids::PageAddress;
use super::pool::Pool;
use crate::error::Result;
use crate::nand::Store;

impl<S: Store> Pool<S> {
    /// The sectors that writing `data` over `place` would change. Asking changes no counter,
    /// policy or cache.
    pub fn changes(&mut self, place: &Place, data: &[u8]) -> Result<ChangedSectors> {
        let mut changed = ChangedSectors::default();
        let size = self.shape.subpage_size();
        let mut stored = Vec::new();
        self.shape.cut(place, &mut self.pieces)?;
        for piece in &self.pieces {
            let address = PageAddress { volume: 0, number: piece.page };
            let subpages = piece.in_page().start / size..piece.in_page().end.div_ceil(size);
            stored.clear();
            if let Some(frame) = self.frames.find(address) {
                let of_page = self.frames.data(frame).chunks(size).skip(subpages.start);
                stored.extend(of_page.take(subpages.len()).map(|old| Some(old.into())));
            } else {
                let home = self.layout.home(address)?;
                stored.extend(subpages.clone().map(|at| self.device.peek(home + at as u32).ok()));
            }
            let mut new = &data[piece.in_data()];
            for bytes in piece.sectors() {
                let (sector, rest) = new.split_at(bytes.len());
                // What cannot be read counts as changed.
                let old = stored[bytes.start / size - subpages.start].as_ref();
                changed.push(old.is_none_or(|old| !old[bytes.start % size..].starts_with(sector)));
                new = rest;
            }
        }
        Ok(changed)
    }
}
