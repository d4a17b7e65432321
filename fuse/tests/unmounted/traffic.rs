//! What the volume sees: few requests, the same ones every time, and whose they are.

use std::path::Path;

use nandbed_fuse::{Call, Ino, Kind, Owner, Rename, Span, SyncKind};

use crate::memory::Event;
use crate::workload::Workload;
use crate::{Fs, PAGE, formatted, make, name, put};

const ROOT: Ino = Ino::ROOT;

fn events_of<T>(fs: &mut Fs, call: impl FnOnce(&mut Fs) -> T) -> Vec<Event> {
    let before = fs.volume().events.len();
    call(fs);
    fs.volume().events[before..].to_vec()
}

fn bytes(spans: &[Span]) -> u64 {
    spans.iter().map(|span| span.len).sum()
}

#[test]
fn an_overwrite_is_one_request_and_its_fdatasync_writes_no_metadata() {
    let mut fs = formatted(1 << 20);
    let ino = put(&mut fs, "file", &[1; 8 * PAGE]);
    let owner = Owner::File(ino.0);
    fs.commit(Call::Timer).unwrap();
    let events = events_of(&mut fs, |fs| fs.write(ino, 4000, &[2; 200]).unwrap());
    assert_eq!(events[0], Event::Begin(Call::Write(owner, 200)));
    assert!(matches!(&events[1..], [Event::Write(_, spans)] if bytes(spans) == 200), "{events:?}");
    let events = events_of(&mut fs, |fs| fs.fsync(ino, SyncKind::Data).unwrap());
    assert_eq!(events, [Event::Begin(Call::Sync(owner)), Event::Sync(owner)]);
}

#[test]
fn a_commit_is_one_page_between_two_syncs_and_an_idle_one_is_a_sync() {
    let mut fs = formatted(1 << 20);
    put(&mut fs, "file", &[1; 100 * PAGE]);
    let events = events_of(&mut fs, |fs| fs.commit(Call::Timer).unwrap());
    let [_, Event::SyncAll, Event::Write(Owner::Metadata, spans), Event::Sync(_)] = &events[..]
    else {
        panic!("{events:?}");
    };
    assert_eq!(bytes(spans), PAGE as u64);
    let events = events_of(&mut fs, |fs| fs.commit(Call::Timer).unwrap());
    assert_eq!(events, [Event::Begin(Call::Timer), Event::SyncAll]);
}

#[test]
fn a_read_is_announced_with_its_clipped_length_even_if_it_needs_no_request() {
    let mut fs = formatted(1 << 20);
    let ino = put(&mut fs, "hole", b"");
    assert_eq!(events_of(&mut fs, |fs| fs.truncate(ino, 10).unwrap()), []);
    let events = events_of(&mut fs, |fs| fs.read(ino, 4, &mut [0; 100]).unwrap());
    assert_eq!(events, [Event::Begin(Call::Read(Owner::File(ino.0), 6))]);
}

#[test]
fn deleted_data_is_discarded_at_once_unless_a_power_cut_could_bring_it_back() {
    let mut fs = formatted(1 << 20);
    let synced = put(&mut fs, "synced", &[1; PAGE]);
    fs.fsync(synced, SyncKind::All).unwrap();
    put(&mut fs, "temporary", &[1; PAGE]);
    let events = events_of(&mut fs, |fs| fs.unlink(ROOT, name("temporary")).unwrap());
    assert!(matches!(events[..], [Event::Begin(Call::Other), Event::Discard(_)]), "{events:?}");
    assert_eq!(events_of(&mut fs, |fs| fs.unlink(ROOT, name("synced")).unwrap()), []);
    let events = events_of(&mut fs, |fs| fs.fsync(ROOT, SyncKind::All).unwrap());
    assert!(matches!(events[..], [.., Event::Sync(_), Event::Discard(_)]), "{events:?}");
}

#[test]
fn the_same_calls_make_the_same_requests() {
    let run = || {
        let mut fs = formatted(256 << 10);
        let mut workload = Workload::resume(&mut fs, 1);
        (0..3000).for_each(|_| drop(workload.step(&mut fs)));
        fs.into_volume().events
    };
    assert!(run() == run());
}

#[test]
fn the_volume_always_has_a_files_latest_path() {
    let mut fs = formatted(1 << 20);
    let outer = make(&mut fs, ROOT, "outer", Kind::Directory);
    let inner = make(&mut fs, outer, "inner", Kind::Directory);
    let file = make(&mut fs, inner, "file", Kind::File);
    let is_known_as = |fs: &Fs, ino: Ino, path| fs.volume().names[&ino.0] == Path::new(path);
    fs.write(file, 0, b"x").unwrap();
    assert!(is_known_as(&fs, file, "outer/inner/file"));
    fs.rename((ROOT, name("outer")), (ROOT, name("moved")), Rename::Replace).unwrap();
    assert!(is_known_as(&fs, file, "moved/inner/file"));
    fs.link(file, ROOT, name("link")).unwrap();
    fs.unlink(inner, name("file")).unwrap();
    assert!(is_known_as(&fs, file, "link"));

    let scratch = make(&mut fs, inner, "scratch", Kind::File);
    fs.open_file(scratch).unwrap();
    fs.unlink(inner, name("scratch")).unwrap();
    fs.write(scratch, 0, b"x").unwrap();
    assert!(is_known_as(&fs, scratch, "moved/inner/scratch"));
}
