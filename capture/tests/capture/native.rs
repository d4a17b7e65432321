//! The native format keeps everything, and never passes damage on.

use nandbed_capture::{
    ByteRange, CallKind, ChangedSectors, FileId, Header, Op, Place, Request, SyncScope, Writer,
};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::common::{native, read, read_with, refusal};

pub fn recording_header() -> Header {
    Header { page_size: None, timed: true, recording: Some(serde_json::json!({"chip": "slc-4k"})) }
}

/// A recording with every kind of request. The version 1 fixture holds `recording(400)`.
pub fn recording(calls: u64) -> Vec<Request> {
    let mut requests = vec![
        Request::new(Op::Write, Place::bytes(0, 8192)),
        Request::new(Op::Sync(SyncScope::Forced), Place::NOWHERE),
        Request::new(Op::Reset, Place::NOWHERE),
    ];
    for i in 0..calls {
        let range = |offset| ByteRange { offset, len: 1024 };
        let scattered = Place::Scattered([range(8192 * (i + 1)), range(0)].into());
        let (call, op, place) = match i % 8 {
            0 => (CallKind::Read, Op::Read, Place::bytes(4096 * i + 7, 100)),
            1 | 2 => (CallKind::Write, Op::Write, scattered),
            3 => (CallKind::Sync, Op::Sync(SyncScope::File), Place::NOWHERE),
            4 => (CallKind::Other, Op::Discard, Place::bytes(4096 * i, 8192)),
            5 => (CallKind::Other, Op::Sync(SyncScope::Timer), Place::NOWHERE),
            6 => (CallKind::Sync, Op::Sync(SyncScope::All), Place::NOWHERE),
            _ => (CallKind::Read, Op::Read, Place::Page { number: i, eighths: 0x3c }),
        };
        let changed = ChangedSectors::from_bits(vec![i as u8 & 0xf], 4).filter(|_| op == Op::Write);
        let (time_ns, file) = (1000 * i - i % 7, FileId(i as u32 % 3));
        requests.push(Request {
            time_ns,
            file,
            ..Request::new(Op::Call(call), Place::bytes(0, i))
        });
        let changed = changed.map(Box::new);
        requests.push(Request { time_ns, op, place, file, chained: true, changed });
    }
    requests.push(Request { time_ns: 1000 * calls, ..Request::new(Op::End, Place::NOWHERE) });
    requests
}

#[test]
fn a_recording_reads_back_as_written() {
    let names = [(1, "old"), (2, "données\n"), (1, "new")];
    let trace = read(native(&recording_header(), &names, &recording(20_000))).unwrap();
    assert_eq!((trace.format, trace.header), ("native", recording_header()));
    assert!(trace.requests == recording(20_000));
    assert_eq!(trace.names.into_values().collect::<Vec<_>>(), ["new", "données\n"]);
}

#[test]
fn numbers_of_every_width_and_stride_read_back() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for bits in 1..=64 {
        let (base, stride) = (random.random::<u64>(), random.random_range(1..5u64).pow(3));
        let mut number =
            || base.wrapping_add((random.random::<u64>() >> (64 - bits)).wrapping_mul(stride));
        let requests: Vec<_> = (0..700)
            .map(|i| Request {
                time_ns: number(),
                ..Request::new(
                    [Op::Read, Op::Write][i % 2],
                    Place::Page { number: number(), eighths: (i % 255) as u8 + 1 },
                )
            })
            .collect();
        assert!(read(native(&Header::default(), &[], &requests)).unwrap().requests == requests);
    }
}

#[test]
fn a_recording_without_requests_is_valid() {
    assert_eq!(read(native(&recording_header(), &[], &[])).unwrap().requests, []);
}

#[test]
fn every_cut_and_every_flipped_byte_is_refused() {
    let whole = native(&recording_header(), &[(1, "a")], &recording(40));
    for at in 0..whole.len() {
        refusal(read(&whole[..at]));
        let mut flipped = whole.clone();
        flipped[at] ^= 1 << (at % 8);
        refusal(read(flipped));
    }
    assert!(refusal(read([&whole[..], &whole].concat())).contains("data follows its end"));
}

#[test]
fn salvage_gives_a_true_prefix_that_ends_like_a_recording() {
    let requests = recording(1000);
    let whole = native(&recording_header(), &[], &requests);
    let mut flipped = whole.clone();
    flipped[whole.len() / 2] ^= 16;
    for damaged in [&whole[..whole.len() / 2], &flipped, &whole[..whole.len() - 1]] {
        assert!(refusal(read(damaged)).contains("--salvage"));
        let trace = read_with(damaged, |options| options.salvage = true).unwrap();
        let (end, kept) = trace.requests.split_last().unwrap();
        assert!(kept.len() > requests.len() / 4 && requests.starts_with(kept));
        assert_eq!((end.op, kept.iter().any(|request| request.op == Op::End)), (Op::End, false));
        assert!(trace.warnings[0].contains("only the part before that was used"));
    }
    let message = refusal(read_with(&whole[..120], |options| options.salvage = true));
    assert!(message.contains("nothing can be salvaged"), "{message}");
}

#[test]
fn a_newer_version_is_named() {
    let mut bytes = native(&Header::default(), &[], &[]);
    bytes[8] = 3;
    assert!(refusal(read(bytes)).contains("needs a newer nandbed"));
}

#[test]
fn the_writer_refuses_what_no_reader_would_take() {
    let mut writer = Writer::new(Box::new(std::io::sink()), &Header::default()).unwrap();
    for (op, place) in [
        (Op::Reset, Place::NOWHERE),
        (Op::Write, Place::bytes(0, 5 << 30)),
        (Op::Discard, Place::bytes(u64::MAX, 2)),
        (Op::Read, Place::Page { number: 1, eighths: 0 }),
    ] {
        assert!(writer.write(&Request::new(op, place)).is_err());
    }
    writer.write(&Request::new(Op::Discard, Place::bytes(0, 1 << 50))).unwrap();
}

#[test]
fn version_1_files_still_read_whole() {
    let trace = read(include_bytes!("../data/recording-v1.nbt")).unwrap();
    assert_eq!(
        (trace.header, &trace.names[&FileId(1)]),
        (recording_header(), &"log.db".to_owned())
    );
    assert!(trace.requests == recording(400));

    let trace = read(include_bytes!("../data/pages-v1.nbt")).unwrap();
    assert_eq!(trace.header, Header { page_size: Some(2048), ..Header::default() });
    let request =
        |i: u64| Request::new([Op::Read, Op::Write][i as usize % 2], Place::page(i % 4 * 1001));
    assert!(trace.requests.into_iter().eq((0..3000).map(request)));
}

#[test]
fn skipping_changed_sectors_changes_nothing_else() {
    // The few scattered writes lie behind the changes of earlier batches, or begin a new chunk's.
    let write = |i: u64| {
        let range = |offset| ByteRange { offset, len: 512 * (1 + i % 200) };
        let is_scattered = i.is_multiple_of(2500);
        let place = if is_scattered {
            Place::Scattered([range(i << 20)].into())
        } else {
            Place::Bytes(range(0))
        };
        let sectors = 1 + i as usize % 200;
        let changed = ChangedSectors::from_bits(vec![1; sectors.div_ceil(8)], sectors);
        Request { changed: changed.map(Box::new), ..Request::new(Op::Write, place) }
    };
    let mut requests = recording(400);
    requests.splice(0..0, (0..50_000).map(write));
    let mut source = crate::common::source(native(&recording_header(), &[], &requests));
    source.skip_changed_sectors();
    assert!(requests.iter_mut().filter_map(|request| request.changed.take()).count() > 0);
    assert!(crate::common::drain(source.as_mut()).unwrap().requests == requests);
}
