//! A volume in memory that is as treacherous as the trait allows, and that holds the filesystem to
//! its side of the contract.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::path::{Path, PathBuf};

use nandbed_fuse::{Call, Owner, Span, Volume};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const SECTOR: usize = 512;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Event {
    Begin(Call),
    Read(Owner, Vec<Span>),
    Write(Owner, Vec<Span>),
    Sync(Owner),
    SyncAll,
    Discard(Span),
}

/// All that a sector has held, and how much of that a power cut can bring back.
struct History {
    versions: Vec<[u8; SECTOR]>,
    oldest_possible: usize,
}

#[derive(Default)]
pub struct Memory {
    bytes: Vec<u8>,
    histories: BTreeMap<usize, History>,
    /// Who wrote which version of which sector.
    unsynced: Vec<(Owner, usize, usize)>,
    late_syncs: Vec<Option<Owner>>,
    cutter: Option<(ChaCha8Rng, f64)>,
    /// What power cuts would have left, from `cut_at_random` on.
    pub cuts: Vec<Vec<u8>>,
    pub events: Vec<Event>,
    pub names: BTreeMap<u64, PathBuf>,
    pub read_only: bool,
    /// Pages that cannot be read or written.
    pub bad_pages: BTreeSet<u64>,
    /// Syncs wait for the end of the call, so they still make data durable but order nothing.
    pub without_barriers: bool,
}

impl Memory {
    pub fn holding(bytes: Vec<u8>) -> Self {
        Self { bytes, ..Self::default() }
    }

    /// From now on, adds to `cuts` with this chance after each write and discard.
    pub fn cut_at_random(&mut self, seed: u64, chance: f64) {
        self.cutter = Some((ChaCha8Rng::seed_from_u64(seed), chance));
    }

    pub fn synced_bytes(&self) -> Vec<u8> {
        self.choose_versions(|history| history.oldest_possible)
    }

    pub fn changed_anything(&self) -> bool {
        self.events.iter().any(|event| matches!(event, Event::Write(..) | Event::Discard(_)))
    }

    fn choose_versions(&self, mut choose: impl FnMut(&History) -> usize) -> Vec<u8> {
        let mut bytes = self.bytes.clone();
        for (sector, history) in &self.histories {
            bytes[sector * SECTOR..][..SECTOR].copy_from_slice(&history.versions[choose(history)]);
        }
        bytes
    }

    fn perhaps_cut(&mut self) {
        let Some((mut random, chance)) = self.cutter.take() else { return };
        if random.random_bool(chance) {
            // Cuts that keep nearly everything are the ones that let a whole commit through.
            let keep = [0.0, 0.5, 0.95, 1.0][random.random_range(0..4)];
            let bytes = self.choose_versions(|history| match random.random_bool(keep) {
                true => history.versions.len() - 1,
                false => random.random_range(history.oldest_possible..history.versions.len()),
            });
            self.cuts.push(bytes);
        }
        self.cutter = Some((random, chance));
    }

    fn admit(&self, owner: Owner, spans: &[Span], len: usize) -> io::Result<()> {
        assert!(!self.events.is_empty(), "a request came before any call began");
        assert!(len > 0 && spans.iter().map(|span| span.len).sum::<u64>() == len as u64);
        if let Owner::File(ino) = owner {
            assert!(self.names.contains_key(&ino), "file {ino} has no name");
        }
        let pages = |span: &Span| span.offset / 4096..(span.offset + span.len).div_ceil(4096);
        let mut seen = BTreeSet::new();
        assert!(spans.iter().flat_map(pages).all(|page| seen.insert(page)), "spans overlap");
        if seen.is_disjoint(&self.bad_pages) { Ok(()) } else { Err(io::Error::other("bad page")) }
    }

    /// Changes bytes, and returns the sectors and versions that this made.
    fn store(&mut self, offset: usize, data: &[u8]) -> Vec<(usize, usize)> {
        let sectors = offset / SECTOR..(offset + data.len()).div_ceil(SECTOR);
        let now = |bytes: &[u8], sector| bytes.as_chunks::<SECTOR>().0[sector];
        for sector in sectors.clone() {
            let first = || History { versions: vec![now(&self.bytes, sector)], oldest_possible: 0 };
            self.histories.entry(sector).or_insert_with(first);
        }
        self.bytes[offset..][..data.len()].copy_from_slice(data);
        let add = |(&sector, history): (&usize, &mut History)| {
            history.versions.push(now(&self.bytes, sector));
            (sector, history.versions.len() - 1)
        };
        self.histories.range_mut(sectors).map(add).collect()
    }

    fn settle(&mut self, only: Option<Owner>) {
        self.unsynced.retain(|&(owner, sector, version)| {
            let covered = owner == Owner::Metadata || only.is_none_or(|only| only == owner);
            if covered {
                let oldest = &mut self.histories.get_mut(&sector).unwrap().oldest_possible;
                *oldest = version.max(*oldest);
            }
            !covered
        });
    }

    fn flush(&mut self, only: Option<Owner>) -> io::Result<()> {
        self.events.push(only.map_or(Event::SyncAll, Event::Sync));
        if self.without_barriers {
            self.late_syncs.push(only)
        } else {
            self.settle(only)
        }
        Ok(())
    }
}

impl Volume for Memory {
    fn size(&self) -> u64 {
        self.bytes.len() as u64
    }

    fn begin(&mut self, call: Call) {
        self.events.push(Event::Begin(call));
        std::mem::take(&mut self.late_syncs).into_iter().for_each(|only| self.settle(only));
    }

    fn read(&mut self, owner: Owner, spans: &[Span], mut out: &mut [u8]) -> io::Result<()> {
        self.admit(owner, spans, out.len())?;
        self.events.push(Event::Read(owner, spans.into()));
        for span in spans {
            let part = out.split_off_mut(..span.len as usize).unwrap();
            part.copy_from_slice(&self.bytes[span.offset as usize..][..part.len()]);
        }
        Ok(())
    }

    fn write(&mut self, owner: Owner, spans: &[Span], mut data: &[u8]) -> io::Result<()> {
        assert!(!self.read_only, "a write to a read-only volume");
        self.admit(owner, spans, data.len())?;
        self.events.push(Event::Write(owner, spans.into()));
        for span in spans {
            let part = data.split_off(..span.len as usize).unwrap();
            let made = self.store(span.offset as usize, part);
            self.unsynced.extend(made.iter().map(|&(sector, version)| (owner, sector, version)));
        }
        self.perhaps_cut();
        Ok(())
    }

    fn sync(&mut self, owner: Owner) -> io::Result<()> {
        self.flush(Some(owner))
    }

    fn sync_all(&mut self) -> io::Result<()> {
        self.flush(None)
    }

    fn discard(&mut self, span: Span) -> io::Result<()> {
        assert!(!self.read_only, "a discard on a read-only volume");
        self.events.push(Event::Discard(span));
        for (sector, _) in self.store(span.offset as usize, &vec![0xDD; span.len as usize]) {
            self.histories.get_mut(&sector).unwrap().oldest_possible = 0;
        }
        let bytes = span.offset..span.offset + span.len;
        self.unsynced.retain(|&(_, sector, _)| !bytes.contains(&((sector * SECTOR) as u64)));
        self.perhaps_cut();
        Ok(())
    }

    fn name(&mut self, inode: u64, path: &Path) {
        self.names.insert(inode, path.into());
    }

    fn is_read_only(&self) -> bool {
        self.read_only
    }
}
