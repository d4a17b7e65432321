//! Particular promises: what a sync covers, full and failing volumes, and limits.

use std::time::{Duration, UNIX_EPOCH};

use nandbed_fuse::{Call, Changes, Error, Filesystem, Ino, Kind, Node, Rename, SyncKind};

use crate::memory::Memory;
use crate::{Fs, PAGE, after_power_cut, find, formatted, get, make, name, put};

const ROOT: Ino = Ino::ROOT;

fn fill(fs: &mut Fs, ino: Ino) -> u64 {
    let mut size = 0;
    loop {
        match fs.write(ino, size, &[7; 16 * PAGE]) {
            Ok(len) => size += len as u64,
            Err(Error::NoSpace) => return size,
            Err(error) => panic!("{error}"),
        }
    }
}

#[test]
fn fsync_commits_every_name_but_only_its_own_file() {
    let mut fs = formatted(1 << 20);
    put(&mut fs, "unsynced", b"lost");
    let synced = put(&mut fs, "synced", b"kept");
    assert_eq!(after_power_cut(&fs).list(ROOT, 0).unwrap().count(), 0);
    fs.fsync(synced, SyncKind::All).unwrap();
    let mut fs = after_power_cut(&fs);
    assert_eq!((get(&mut fs, "synced"), get(&mut fs, "unsynced")), (b"kept".into(), vec![]));
}

#[test]
fn cutting_a_file_short_and_appending_spoils_nothing_until_it_is_synced() {
    let mut fs = formatted(1 << 20);
    let ino = put(&mut fs, "log", b"first second");
    fs.fsync(ino, SyncKind::All).unwrap();
    fs.truncate(ino, 6).unwrap();
    fs.volume_mut().cut_at_random(0, 1.0);
    (6..30).for_each(|at| assert_eq!(fs.write(ino, at, b"x").unwrap(), 1));
    for bytes in fs.into_volume().cuts {
        let mut fs = Filesystem::open(Memory::holding(bytes)).unwrap();
        assert_eq!(get(&mut fs, "log"), b"first second");
    }
}

#[test]
fn files_get_exactly_the_free_space_that_was_promised() {
    let mut fs = formatted(7 << 20);
    for _ in 0..3 {
        let ino = put(&mut fs, "all", b"");
        let free = fs.usage().free_bytes;
        assert!(free > 6600 << 10, "{free}");
        assert_eq!((fill(&mut fs, ino), fs.usage().free_bytes), (free, 0));
        fs.fsync(ino, SyncKind::All).unwrap();
        fs.unlink(ROOT, name("all")).unwrap();
    }
}

#[test]
fn a_filesystem_full_of_names_can_be_emptied_and_filled_with_data() {
    let mut fs = formatted(1 << 20);
    let empty = fs.usage();
    let mut create = |n: &u32| fs.create(ROOT, name(&n.to_string()), Node::new(Kind::File, 0));
    let count = (0..).take_while(|n| create(n).is_ok()).count();
    assert!(count > 3000, "{count}");
    fs.commit(Call::Timer).unwrap();
    let mut fs = after_power_cut(&fs);
    (0..count).for_each(|n| fs.unlink(ROOT, name(&n.to_string())).unwrap());
    assert_eq!(fs.usage(), empty);
    let ino = put(&mut fs, "data", b"");
    assert_eq!(fill(&mut fs, ino), empty.free_bytes);
    fs.commit(Call::Timer).unwrap();
    assert_eq!(after_power_cut(&fs).check().unwrap().used_bytes, empty.free_bytes);
}

#[test]
fn preallocated_space_can_be_written_in_any_order_on_a_full_filesystem() {
    let mut fs = formatted(4 << 20);
    let (kept, rest) = (put(&mut fs, "kept", b""), put(&mut fs, "rest", b""));
    fs.allocate(kept, 0..3 << 20, false).unwrap();
    fill(&mut fs, rest);
    assert!(get(&mut fs, "kept") == vec![0; 3 << 20]);
    for at in (0..3 << 20).step_by(2 * PAGE) {
        assert_eq!(fs.write(kept, at, b"x").unwrap(), 1);
        fs.fsync(kept, SyncKind::Data).unwrap();
    }
    let kept = get(&mut after_power_cut(&fs), "kept");
    assert!(kept.iter().enumerate().all(|(at, &byte)| (byte != 0) == (at % (2 * PAGE) == 0)));
}

#[test]
fn recovery_frees_files_that_were_open_but_had_no_name() {
    let mut fs = formatted(1 << 20);
    let empty = fs.usage();
    let ino = put(&mut fs, "open", &[1; 50 * PAGE]);
    fs.open_file(ino).unwrap();
    fs.unlink(ROOT, name("open")).unwrap();
    fs.commit(Call::Timer).unwrap();
    assert_eq!(fs.usage().free_bytes, empty.free_bytes - 50 * PAGE as u64);
    assert_eq!(after_power_cut(&fs).usage(), empty);
    fs.release_all();
    assert_eq!(fs.usage(), empty);
}

#[test]
fn a_read_only_volume_is_read_and_never_changed() {
    let mut fs = formatted(1 << 20);
    let ino = put(&mut fs, "kept", b"data");
    fs.commit(Call::Timer).unwrap();
    let mut volume = Memory::holding(fs.volume().synced_bytes());
    volume.read_only = true;
    let mut fs = Filesystem::open(volume).unwrap();
    let refusals = [
        fs.write(ino, 0, b"x").map(drop),
        fs.truncate(ino, 0),
        fs.unlink(ROOT, name("kept")),
        fs.create(ROOT, name("new"), Node::new(Kind::File, 0)).map(drop),
        fs.set_attributes(ino, Changes::default()).map(drop),
    ];
    assert_eq!(refusals.map(|result| result.unwrap_err().errno()), [libc::EROFS; 5]);
    assert_eq!(get(&mut fs, "kept"), b"data");
    fs.commit(Call::Housekeeping).unwrap();
}

#[test]
fn a_failed_write_changes_nothing_and_a_failed_commit_stops_all_changes() {
    let mut fs = formatted(1 << 20);
    let ino = put(&mut fs, "file", b"data");
    let before = fs.check().unwrap();
    fs.volume_mut().bad_pages = (0..256).collect();
    assert_eq!(fs.write(ino, 2, &[1; 3 * PAGE]).unwrap_err().errno(), libc::EIO);
    assert_eq!(fs.check().unwrap_err().to_string(), "cannot read \"file\": bad page");
    assert_eq!(fs.fsync(ino, SyncKind::All).unwrap_err().errno(), libc::EIO);
    fs.volume_mut().bad_pages.clear();
    assert_eq!((fs.check().unwrap(), get(&mut fs, "file")), (before, b"data".into()));
    assert_eq!(fs.write(ino, 0, b"x").unwrap_err().errno(), libc::EROFS);
    assert!(fs.fsync(ino, SyncKind::All).is_err(), "a second try must not claim success");
}

#[test]
fn formatting_again_brings_nothing_back_and_discards_nothing() {
    let mut fs = formatted(1 << 20);
    put(&mut fs, "old", b"data");
    fs.commit(Call::Timer).unwrap();
    let fs = Filesystem::format(Memory::holding(fs.volume().synced_bytes())).unwrap();
    assert!(!format!("{:?}", fs.volume().events).contains("Discard"));
    assert_eq!(after_power_cut(&fs).list(ROOT, 0).unwrap().count(), 0);
}

#[test]
fn the_largest_file_can_be_sparse_and_no_file_is_larger() {
    let (mut fs, largest) = (formatted(1 << 20), (1 << 44) - PAGE as u64);
    let ino = put(&mut fs, "vast", b"start");
    assert_eq!(fs.write(ino, largest - 3, b"ending").unwrap(), 3);
    assert!(matches!(fs.write(ino, largest, b"x"), Err(Error::FileTooLarge)));
    assert!(matches!(fs.truncate(ino, u64::MAX), Err(Error::FileTooLarge)));
    assert!(matches!(fs.allocate(ino, 0..largest, false), Err(Error::NoSpace)));
    fs.commit(Call::Timer).unwrap();
    let mut fs = after_power_cut(&fs);
    let mut end = [1; 8];
    assert_eq!((fs.read(ino, largest - 4, &mut end).unwrap(), &end[..4]), (4, &b"\0end"[..]));
    assert_eq!(fs.read(ino, u64::MAX, &mut end).unwrap(), 0);
    assert_eq!(fs.next_hole(ino, 1).unwrap(), PAGE as u64);
    assert_eq!(fs.next_data(ino, PAGE as u64).unwrap(), largest - PAGE as u64);
    assert_eq!(fs.next_hole(ino, largest - 1).unwrap(), largest);
}

#[test]
fn impossible_names_are_refused() {
    let mut fs = formatted(1 << 20);
    put(&mut fs, "file", b"");
    for bad in ["", ".", "..", "a/b", "a\0b", &"n".repeat(256)] {
        assert!(fs.create(ROOT, name(bad), Node::new(Kind::File, 0)).is_err(), "{bad:?}");
        assert!(fs.rename((ROOT, name("file")), (ROOT, name(bad)), Rename::Replace).is_err());
    }
    for bad in ["", "a\0b", &"t".repeat(4096)] {
        assert!(fs.create(ROOT, name("link"), Node::symlink(bad)).is_err(), "{bad:?}");
    }
    assert_eq!(fs.usage().inodes, 2);
}

#[test]
fn recovery_restores_every_attribute_from_the_log_and_from_a_checkpoint() {
    let mut fs = formatted(1 << 20);
    let directory = make(&mut fs, ROOT, "directory", Kind::Directory);
    let file = put(&mut fs, "file", b"data");
    let changes = Changes {
        permissions: Some(0o4711),
        uid: Some(12),
        gid: Some(34),
        accessed: Some(UNIX_EPOCH - Duration::new(1 << 33, 5)),
        modified: Some(UNIX_EPOCH + Duration::new(1 << 40, 999_999_999)),
    };
    fs.set_attributes(file, changes).unwrap();
    fs.rename((ROOT, name("file")), (directory, name("moved")), Rename::Replace).unwrap();
    // More commits than the log has pages.
    for _ in 0..12 {
        fs.set_attributes(ROOT, Changes::default()).unwrap();
        fs.commit(Call::Timer).unwrap();
        let recovered = after_power_cut(&fs);
        assert_eq!(find(&recovered, "directory/moved"), file);
        for ino in [ROOT, directory, file] {
            assert_eq!(recovered.stat(ino).unwrap(), fs.stat(ino).unwrap());
        }
    }
}
