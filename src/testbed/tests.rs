//! The testbed against a literal model of the buffer's rules, and against a plain array of bytes.

use std::collections::{BTreeMap, BTreeSet};

use nandbed_capture::{ByteRange, FileId, Header, Op, Place, Request, SyncScope};
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::Testbed;
use crate::buffer::{Dirtying, Discard, FetchOnWrite, Payload, WriteBack};
use crate::config::{Capacity, Config, DeviceSettings, RunSettings};
use crate::ftl::{Device, Start};
use crate::nand::Store;
use crate::policy::Registry;

/// The part of the device that the requests fall in.
const SPAN: u64 = 96 << 10;

fn any_config(random: &mut ChaCha8Rng) -> Config {
    let (chip, page_size) =
        *[("k9f1208", 512), ("k9f1208", 4096), ("mt29f2g08", 4096), ("mt29f2g08", 16384)]
            .choose(random)
            .unwrap();
    let settings = RunSettings {
        frames: [0, 1, 2, 7, 500].choose(random).copied(),
        page_size: Some(page_size),
        write_back: [WriteBack::Subpage, WriteBack::Page].choose(random).copied(),
        dirty: [Dirtying::Range, Dirtying::Content].choose(random).copied(),
        fetch_on_write: [FetchOnWrite::Partial, FetchOnWrite::Always].choose(random).copied(),
        discard: Some(Discard::On),
        ignore_sync: Some(random.random_ratio(1, 5)),
        // Large enough never to collect, so that every flash read is a fetch.
        device: DeviceSettings {
            chip: Some(chip.into()),
            capacity: Some(Capacity::Bytes(32 << 20)),
            ..Default::default()
        },
        ..RunSettings::default()
    };
    settings
        .resolve(
            settings.device.resolve(None, Start::Fresh, &Registry::default()).unwrap(),
            &Registry::default(),
            None,
        )
        .unwrap()
}

fn any_ranges(random: &mut ChaCha8Rng) -> Vec<ByteRange> {
    let grain = *[1, 512, 4096].choose(random).unwrap();
    let mut at = random.random_range(0..SPAN / 2) / grain * grain;
    let mut next = |_| {
        let (gap, len) = (
            random.random_range(0..3000) / grain * grain,
            random.random_range(1..9000u64).div_ceil(grain) * grain,
        );
        at += gap + len;
        ByteRange { offset: at - len, len }
    };
    let mut ranges: Vec<_> = (0..3).map(&mut next).collect();
    ranges.truncate(random.random_range(1..=3));
    ranges.shuffle(random);
    ranges
}

fn bytes_of(ranges: &[ByteRange]) -> impl Iterator<Item = u64> {
    ranges.iter().flat_map(|range| range.offset..range.end())
}

#[derive(Debug, Default, PartialEq)]
struct Counts {
    refs: u64,
    misses: u64,
    writebacks: u64,
    dirty_subpages: u64,
    reads: u64,
    programs: u64,
}

#[derive(Default)]
struct Page {
    number: u64,
    dirty: BTreeSet<u64>,
    writers: BTreeSet<FileId>,
}

/// An LRU buffer, written for clarity alone. Subpages are numbered across the whole device.
struct Model {
    config: Config,
    bytes: Vec<u8>,
    /// Oldest first.
    pages: Vec<Page>,
    mapped: BTreeSet<u64>,
    counts: Counts,
}

impl Model {
    fn sizes(&self) -> (u64, u64) {
        (self.config.buffer.page_size.into(), self.config.device.chip.page_size.into())
    }

    fn subpages(&self, page: u64) -> std::ops::Range<u64> {
        let count = self.sizes().0 / self.sizes().1;
        page * count..(page + 1) * count
    }

    fn write_back(&mut self, page: &mut Page) {
        let dirty = std::mem::take(&mut page.dirty);
        if !dirty.is_empty() {
            self.counts.writebacks += 1;
            self.counts.dirty_subpages += dirty.len() as u64;
            let programmed = if self.config.buffer.write_back == WriteBack::Page {
                self.subpages(page.number).collect()
            } else {
                dirty
            };
            self.counts.programs += programmed.len() as u64;
            self.mapped.extend(programmed);
        }
    }

    fn access(&mut self, file: FileId, ranges: &[ByteRange], data: Option<&[u8]>) {
        let (modes, (page_size, subpage_size)) = (self.config.buffer, self.sizes());
        let mut by_page = BTreeMap::<u64, Vec<(u64, usize)>>::new();
        bytes_of(ranges)
            .zip(0..)
            .for_each(|byte| by_page.entry(byte.0 / page_size).or_default().push(byte));
        for (number, bytes) in by_page {
            self.counts.refs += 1;
            let resident = self.pages.iter().position(|page| page.number == number);
            let mut page =
                resident.map_or(Page { number, ..Page::default() }, |at| self.pages.remove(at));
            if resident.is_none() {
                self.counts.misses += 1;
                if modes.frames > 0 && self.pages.len() == modes.frames {
                    let mut victim = self.pages.remove(0);
                    self.write_back(&mut victim);
                }
                let covers = data.is_some() && bytes.len() as u64 == page_size;
                if !(covers
                    && modes.fetch_on_write == FetchOnWrite::Partial
                    && modes.dirty == Dirtying::Range)
                {
                    self.counts.reads += self.mapped.range(self.subpages(number)).count() as u64;
                }
            }
            if let Some(data) = data {
                page.writers.retain(|_| !page.dirty.is_empty());
                page.writers.insert(file);
                for (byte, at) in bytes {
                    let changed =
                        std::mem::replace(&mut self.bytes[byte as usize], data[at]) != data[at];
                    if modes.dirty == Dirtying::Range
                        || changed
                        || !self.mapped.contains(&(byte / subpage_size))
                    {
                        page.dirty.insert(byte / subpage_size);
                    }
                }
            }
            if modes.frames == 0 { self.write_back(&mut page) } else { self.pages.push(page) }
        }
    }

    fn sync(&mut self, file: Option<FileId>) {
        let mut pages = std::mem::take(&mut self.pages);
        let covers = |writers: &BTreeSet<_>, file| {
            writers.len() > 1 || writers.contains(&file) || writers.contains(&FileId::METADATA)
        };
        pages
            .iter_mut()
            .filter(|page| file.is_none_or(|file| covers(&page.writers, file)))
            .for_each(|page| self.write_back(page));
        self.pages = pages;
    }

    fn discard(&mut self, range: ByteRange) {
        let (page_size, subpage_size) = self.sizes();
        let covered = |size: u64| range.offset.div_ceil(size)..range.end() / size;
        self.pages.retain(|page| !covered(page_size).contains(&page.number));
        for subpage in covered(subpage_size) {
            self.mapped.remove(&subpage);
            self.bytes[(subpage * subpage_size) as usize..][..subpage_size as usize].fill(0);
        }
    }
}

fn testbed<S: Store>(config: &Config, device: Device<S>) -> Testbed<S> {
    let header = Header { recording: Some(serde_json::Value::Null), ..Header::default() };
    Testbed::new(config.clone(), device, config.policy_maker(), &header, None)
}

fn trial(seed: u64) {
    let random = &mut ChaCha8Rng::seed_from_u64(seed);
    let config = any_config(random);
    let mut live = testbed(&config, Device::create(None, &config.device).unwrap());
    let mut replay = testbed(&config, Device::simulated(&config.device).unwrap());
    let mut model = Model {
        config,
        bytes: vec![0; SPAN as usize],
        pages: Vec::new(),
        mapped: BTreeSet::new(),
        counts: Counts::default(),
    };
    for step in 0..=120 {
        let (file, ranges) = (FileId(random.random_range(0..4)), any_ranges(random));
        let place = if let [range] = ranges[..] {
            Place::Bytes(range)
        } else {
            Place::Scattered(ranges.clone().into())
        };
        let mut request = Request { file, ..Request::new(Op::Read, place) };
        let old: Vec<u8> = bytes_of(&ranges).map(|byte| model.bytes[byte as usize]).collect();
        let mut data = old.clone();
        match random.random_range(0..10) {
            _ if step == 120 => {
                request = Request::new(Op::End, Place::NOWHERE);
                model.sync(None);
            }
            0 => {
                let (scope, covered) = *[
                    (SyncScope::File, Some(file)),
                    (SyncScope::All, None),
                    (SyncScope::Timer, None),
                ]
                .choose(random)
                .unwrap();
                (request.op, request.place) = (Op::Sync(scope), Place::NOWHERE);
                if scope == SyncScope::Timer || !model.config.ignore_sync {
                    model.sync(covered);
                }
            }
            1 => {
                (request.op, request.place) = (Op::Discard, Place::Bytes(ranges[0]));
                model.discard(ranges[0]);
            }
            2..6 => {
                (0..random.random_range(0..5))
                    .for_each(|_| data[random.random_range(0..old.len())] ^= 0x55);
                request.op = Op::Write;
                request.changed =
                    Some(Box::new(live.buffer.changes(&request.place, &data).unwrap()));
                model.access(file, &ranges, Some(&data));
            }
            _ => {
                data.fill(0xee);
                model.access(file, &ranges, None);
            }
        }
        let mut payload =
            if request.op == Op::Read { Payload::Into(&mut data) } else { Payload::From(&data) };
        live.apply(&request, &mut payload).unwrap();
        replay.apply(&request, &mut Payload::None).unwrap();
        assert!(
            request.op != Op::Read || data == old,
            "seed {seed}: step {step} read the wrong bytes"
        );
    }
    let report = live.report(|file| file.0.to_string());
    assert_eq!(report, replay.report(|file| file.0.to_string()), "seed {seed}");
    let (buffer, flash) = (report.buffer, report.flash);
    let counts = Counts {
        refs: buffer.refs,
        misses: buffer.misses,
        writebacks: buffer.writebacks,
        dirty_subpages: buffer.dirty_subpages,
        reads: flash.reads,
        programs: flash.programs,
    };
    assert_eq!(counts, model.counts, "seed {seed}");
    assert_eq!(
        report.files.iter().map(|file| file.host_programs).sum::<u64>(),
        flash.host_programs,
        "seed {seed}"
    );
}

#[test]
fn every_mode_keeps_the_data_and_counts_as_the_rules_say_live_and_in_replay() {
    (0..150).for_each(trial);
}
