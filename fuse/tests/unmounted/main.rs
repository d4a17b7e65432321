//! Tests of the filesystem that need no mount.

mod copying;
mod damage;
mod memory;
mod model;
mod power_cuts;
mod semantics;
mod traffic;
mod workload;

use std::ffi::OsStr;

use nandbed_fuse::{Filesystem, Ino, Kind, Node};

use crate::memory::Memory;

type Fs = Filesystem<Memory>;

const PAGE: usize = 4096;

fn formatted(size: usize) -> Fs {
    Filesystem::format(Memory::holding(vec![0xA5; size])).unwrap()
}

/// Opens the filesystem again after a power cut that keeps nothing but what was synced.
fn after_power_cut(fs: &Fs) -> Fs {
    Filesystem::open(Memory::holding(fs.volume().synced_bytes())).unwrap()
}

fn name(name: &str) -> &OsStr {
    OsStr::new(name)
}

fn make(fs: &mut Fs, directory: Ino, entry: &str, kind: Kind) -> Ino {
    fs.create(directory, name(entry), Node::new(kind, 0o750)).unwrap().ino
}

/// Makes a file in the root.
fn put(fs: &mut Fs, entry: &str, data: &[u8]) -> Ino {
    let ino = make(fs, Ino::ROOT, entry, Kind::File);
    assert_eq!(fs.write(ino, 0, data).unwrap(), data.len());
    ino
}

fn find(fs: &Fs, path: &str) -> Ino {
    path.split('/').fold(Ino::ROOT, |directory, part| fs.lookup(directory, name(part)).unwrap().ino)
}

fn get(fs: &mut Fs, path: &str) -> Vec<u8> {
    let ino = find(fs, path);
    model::read_whole(fs, ino).unwrap()
}
