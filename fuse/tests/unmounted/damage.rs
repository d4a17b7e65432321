//! Reading what is stored: version 1 for ever, and damaged volumes without a panic.
//!
//! The offsets here are those of `docs/filesystem-format.md`.

use std::ffi::OsString;
use std::time::{Duration, UNIX_EPOCH};

use nandbed_fuse::{Call, Error, Filesystem, Ino, Kind};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::memory::Memory;
use crate::model::Model;
use crate::{Fs, PAGE, after_power_cut, find, get};

/// Its checkpoint is one page, and its log is three commits of one page each. Between them they
/// hold every kind of record.
const VERSION_1: &[u8] = include_bytes!("../data/version-1.fs");
const SUPERBLOCKS: [usize; 2] = [0, 4 * PAGE];
const LOG: [usize; 3] = [8 * PAGE, 9 * PAGE, 10 * PAGE];

fn open(bytes: &[u8]) -> Result<Fs, Error> {
    Filesystem::open(Memory::holding(bytes.into()))
}

fn field(bytes: &[u8], at: usize) -> usize {
    u32::from_le_bytes(*bytes[at..].first_chunk().unwrap()) as usize
}

/// Where the checkpoint's records are, then those of each commit, and how long they are.
fn records() -> Vec<(usize, usize)> {
    let checkpoint = (field(VERSION_1, 36) * PAGE + 4, field(VERSION_1, 40));
    [checkpoint].into_iter().chain(LOG.map(|at| (at + 28, field(VERSION_1, at + 20)))).collect()
}

/// Makes every checksum fit, so that damage reaches the code behind them.
fn reseal(bytes: &mut [u8]) {
    let mut set_crc = |at: usize, (start, len): (usize, usize)| {
        let crc = crc32fast::hash(&bytes[start..][..len]);
        bytes[at..][..4].copy_from_slice(&crc.to_le_bytes());
    };
    for at in SUPERBLOCKS {
        set_crc(at + 48, records()[0]);
        set_crc(at + 508, (at, 508));
    }
    for (at, &commit) in LOG.into_iter().zip(&records()[1..]) {
        set_crc(at + 24, commit);
        set_crc(at + PAGE - 4, (at, PAGE - 4));
    }
}

fn with_flips(places: &[usize]) -> Vec<u8> {
    let mut bytes = VERSION_1.to_vec();
    places.iter().for_each(|&at| bytes[at] ^= 2);
    bytes
}

#[test]
fn version_1_reads_whole() {
    let mut fs = open(VERSION_1).unwrap();
    let names = |directory| -> Vec<OsString> {
        fs.list(directory, 0).unwrap().map(|entry| entry.name.into()).collect()
    };
    assert_eq!(names(Ino::ROOT), ["folder", "sparse", "link", "left", "right", "twin"]);
    assert_eq!(names(find(&fs, "folder")), ["pipe", "text"]);
    assert_eq!(fs.read_link(find(&fs, "link")).unwrap(), "folder/text");
    assert_eq!(fs.stat(find(&fs, "folder/pipe")).unwrap().kind, Kind::Fifo);
    let text = fs.stat(find(&fs, "folder/text")).unwrap();
    assert_eq!((text.permissions, text.uid, text.gid, text.links), (0o640, 1000, 100, 2));
    assert_eq!(text.modified, UNIX_EPOCH + Duration::new(1_000_000_000, 5));
    assert_eq!(get(&mut fs, "twin"), b"Hello, flash\n");
    assert_eq!((get(&mut fs, "left"), get(&mut fs, "right")), (b"R".into(), b"L".into()));
    let sparse = [[1; PAGE], [0; PAGE], [1; PAGE], [0; PAGE], [0; PAGE]].concat();
    assert!(get(&mut fs, "sparse") == sparse);
    let summary = fs.check().unwrap();
    assert_eq!((summary.files, summary.directories, summary.used_bytes), (6, 2, 6 * PAGE as u64));
}

#[test]
fn either_superblock_is_enough() {
    let whole = Model::of(&mut open(VERSION_1).unwrap()).unwrap();
    for at in SUPERBLOCKS {
        assert!(Model::of(&mut open(&with_flips(&[at + 20])).unwrap()).unwrap() == whole);
    }
}

#[test]
fn damage_is_refused_with_its_cause() {
    let mut newer = with_flips(&SUPERBLOCKS.map(|at| at + 8));
    reseal(&mut newer);
    for (bytes, cause) in [
        (vec![0; 1 << 20], "holds no nandbed filesystem"),
        (vec![], "has 0 bytes"),
        (VERSION_1[..VERSION_1.len() - PAGE].into(), "the filesystem needs 163840"),
        (newer, "format version 3"),
        (with_flips(&SUPERBLOCKS.map(|at| at + 20)), "neither superblock"),
        (with_flips(&[records()[0].0 + 30]), "the checkpoint fails its checksum"),
        (with_flips(&[LOG[1] + 100]), "page 1 of the log is lost"),
    ] {
        let error = open(&bytes).err().expect(cause);
        assert!(error.is_damage() && error.to_string().contains(cause), "{error}");
    }
}

/// Uses and then deletes everything below a directory.
fn exercise(fs: &mut Fs, directory: Ino) {
    let entries: Vec<_> = fs.list(directory, 0).unwrap().map(|e| e.name.to_owned()).collect();
    for name in entries {
        let stat = fs.lookup(directory, &name).unwrap();
        if stat.kind == Kind::Directory {
            exercise(fs, stat.ino);
            fs.remove_directory(directory, &name).unwrap();
            continue;
        }
        if stat.kind == Kind::File {
            fs.read(stat.ino, stat.size / 2, &mut [0; 3 * PAGE]).unwrap();
            let written = fs.write(stat.ino, stat.size + 1, b"more");
            assert!(matches!(written, Ok(_) | Err(Error::NoSpace | Error::FileTooLarge)));
        }
        fs.unlink(directory, &name).unwrap();
    }
}

#[test]
fn mutated_metadata_is_refused_or_works() {
    let headers = LOG.map(|at| (at, 28));
    let places = [&records()[..], &headers, &[(0, 52)]].concat();
    let (mut refused, mut accepted) = (0, 0);
    for seed in 0..20_000 {
        let (mut random, mut bytes) = (ChaCha8Rng::seed_from_u64(seed), VERSION_1.to_vec());
        for _ in 0..random.random_range(1..4) {
            let &(start, len) = places.choose(&mut random).unwrap();
            let [at, from] = [(); 2].map(|()| start + random.random_range(0..len));
            match random.random_range(0..4) {
                0 => bytes[at] ^= 1 << random.random_range(0..8),
                1 => bytes[at] = random.random_range(0..12),
                2 => bytes[at..][..random.random_range(1..9)].fill(0xFF),
                _ => bytes.copy_within(from..from + random.random_range(1..40), at),
            }
        }
        bytes.copy_within(..PAGE, SUPERBLOCKS[1]);
        reseal(&mut bytes);
        match open(&bytes) {
            Err(error) => {
                assert!(error.is_damage(), "seed {seed}: {error}");
                refused += 1;
            }
            Ok(mut fs) => {
                fs.check().unwrap_or_else(|error| panic!("seed {seed}: {error}"));
                exercise(&mut fs, Ino::ROOT);
                fs.commit(Call::Timer).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
                assert_eq!(after_power_cut(&fs).check().unwrap().files, 0, "seed {seed}");
                accepted += 1;
            }
        }
    }
    assert!(refused > 2000 && accepted > 2000, "{refused} refused, {accepted} accepted");
}
