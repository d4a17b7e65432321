//! Tests of whole devices, and the small chips and workloads that they share.

mod costs;
mod data;
mod images;
mod power_cuts;
mod spare;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::{Device, DeviceConfig, DieLayout, Error, Start, parse};
use crate::nand::{ChipSpec, Faults, Image, Store};

const PAGE: usize = 512;

const FTLS: [&str; 11] = [
    "page",
    "page:gc=cost-benefit",
    "page:gc=fifo",
    "page:wear-gap=1",
    "page:gc=cost-benefit:streams=4",
    "page:wear-gap=1:streams=2",
    "log-block:logs=3",
    "log-block:victim=cost-benefit",
    "fast:logs=4",
    "dftl:cache=64",
    "dftl",
];

/// A fresh device of 512-byte pages, with a quarter of its blocks spare.
fn small(ftl: &str, blocks: u32, pages_per_block: u32) -> DeviceConfig {
    let chip = ChipSpec::load("k9f1208").unwrap();
    DeviceConfig {
        chip: ChipSpec { blocks, pages_per_block, any_program_order: false, ..chip },
        faults: Faults::default(),
        ftl: parse(ftl).unwrap(),
        over_provision: 0.25,
        start: Start::Fresh,
        fill: 1.0,
        dies: DieLayout::ONE,
    }
}

/// `config` with no more good spare blocks than its FTL insists on, and `more`.
fn tight(mut config: DeviceConfig, more: u32) -> DeviceConfig {
    let spare = config.spare_needed() + config.faults.bad_blocks + more;
    config.over_provision = f64::from(spare) / f64::from(config.chip.blocks);
    config
}

/// The bytes of one version of a page. Version 0 is zeros.
fn content(page: u32, version: u32) -> Vec<u8> {
    let page = if version == 0 { 0 } else { page };
    [version, page, version.wrapping_mul(0x9E37_79B9), page ^ version]
        .map(u32::to_le_bytes)
        .as_flattened()
        .repeat(PAGE / 16)
}

/// The version that `bytes` are of `page`. Anything else is wrong data.
fn version_in(bytes: &[u8], page: u32) -> u32 {
    let version = u32::from_le_bytes(*bytes.first_chunk().unwrap());
    assert!(bytes == content(page, version), "page {page} holds bytes never written to it");
    version
}

fn versions(device: &Device<Image>) -> Vec<u32> {
    let version = |page| version_in(&device.peek(page).unwrap(), page);
    (0..device.flash.host_pages).map(version).collect()
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Verb {
    Read,
    Write,
    Discard,
}

/// One call of a device. A write stores `version` in each of its pages.
#[derive(Clone, Copy, Debug)]
struct Call {
    verb: Verb,
    first: u32,
    mask: u64,
    version: u32,
}

impl Call {
    /// A mix of scattered, hot and sequential calls.
    fn random(random: &mut ChaCha8Rng, config: &DeviceConfig) -> Call {
        let (pages, block) = (config.host_pages(), config.chip.pages_per_block);
        let (first, longest) = match random.random_range(0..5) {
            0 => (random.random_range(0..pages / block) * block, 2 * block),
            1 | 2 => (random.random_range(0..pages / 8), 2),
            _ => (random.random_range(0..pages), 4),
        };
        let all = u64::MAX >> (64 - random.random_range(1..=longest.min(64).min(pages - first)));
        let (verb, mask) = match random.random_range(0..10) {
            0 => (Verb::Discard, all),
            1 | 2 => (Verb::Read, all),
            3 => (Verb::Write, all & random.random::<u64>()),
            _ => (Verb::Write, all),
        };
        Call { verb, first, mask, version: random.random_range(1..=u32::MAX) }
    }

    fn pages(self) -> impl Iterator<Item = u32> {
        (0..64).filter(move |bit| self.mask >> bit & 1 == 1).map(move |bit| self.first + bit)
    }

    /// Makes the call, and gives the versions that it read.
    fn make<S: Store>(self, device: &mut Device<S>) -> Result<Vec<u32>, Error> {
        let span = 64 - self.mask.leading_zeros();
        let pages = self.first..self.first + if S::HOLDS_DATA { span } else { 0 };
        let mut bytes =
            pages.clone().map(|page| content(page, self.version)).collect::<Vec<_>>().concat();
        match self.verb {
            Verb::Discard => device.discard(self.first, span)?,
            Verb::Write => device.store(self.first, self.mask, &bytes)?,
            Verb::Read => {
                device.fetch(self.first, self.mask, &mut bytes)?;
                let read = bytes.chunks(PAGE).zip(pages);
                return Ok(read.map(|(bytes, page)| version_in(bytes, page)).collect());
            }
        }
        Ok(Vec::new())
    }

    /// Makes the call, and holds it to `model`, which has each page's version. A change that fails
    /// may have reached any of its pages.
    fn check(self, device: &mut Device<Image>, model: &mut [u32]) -> Result<(), Error> {
        let result = self.make(device);
        let new = if self.verb == Verb::Write { self.version } else { 0 };
        for (index, page) in self.pages().enumerate() {
            let expected = &mut model[page as usize];
            match (&result, self.verb) {
                (Ok(read), Verb::Read) => assert_eq!(read[index], *expected, "page {page}"),
                (Err(_), Verb::Read) => {}
                (Ok(_), _) => *expected = new,
                (Err(_), _) => {
                    let found = versions(device)[page as usize];
                    assert!(found == *expected || found == new, "page {page}");
                    *expected = found;
                }
            }
        }
        result.map(drop)
    }
}
