//! Which logical flash pages a tape writes.

use super::survey::LEAST_WRITES;
use crate::buffer::Tape;

#[derive(Clone, Copy, Default)]
pub struct WrittenPages {
    /// How many distinct ones.
    pub count: u64,
    /// Whether its later pages are met apart from all earlier ones, and in a quarter of all stores
    /// or more. A longer trace would then reach many more.
    pub is_still_scattering: bool,
}

impl WrittenPages {
    pub fn of(tape: &Tape) -> WrittenPages {
        let end = tape.stores().map(|pages| pages.end as usize).max().unwrap_or(0);
        // Page p is at p + 1, so that each has two neighbours.
        let mut is_written = vec![false; end + 2];
        // For each store that met a page, how many came before it and whether it lay apart.
        let (mut pages, mut meetings) = (0, Vec::new());
        for (index, stored) in tape.stores().enumerate() {
            let around = &mut is_written[stored.start as usize..stored.end as usize + 2];
            let is_apart = !around.contains(&true);
            let own = &mut around[1..=stored.len()];
            let new = own.iter().filter(|is_written| !**is_written).count() as u64;
            own.fill(true);
            pages += new;
            meetings.extend((new > 0).then_some((index, is_apart)));
        }
        let later = &meetings[meetings.len() / 2..];
        let stores = later.first().zip(later.last()).map_or(0, |(first, last)| last.0 - first.0);
        let apart = later.iter().filter(|(_, is_apart)| *is_apart).count();
        WrittenPages {
            count: pages,
            is_still_scattering: apart as u64 >= LEAST_WRITES && 4 * apart > stores,
        }
    }
}
