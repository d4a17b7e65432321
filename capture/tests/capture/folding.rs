//! A recording that folds its calls reads back as it was written.

use nandbed_capture::{CallKind, ChangedSectors, FileId, Op, Place, Request, Writer};
use tempfile::NamedTempFile;

use crate::common::{drain, read, read_with, source};
use crate::native::recording_header;

/// Calls and their processes. Each is followed by a read or write that can stand for it, except
/// that half of them differ from it in one way. The fixture holds `calls(200)`.
fn calls(count: u64) -> Vec<(Request, String)> {
    let call = |i: u64| {
        let (kind, op) =
            [(CallKind::Read, Op::Read), (CallKind::Write, Op::Write)][(i % 3 % 2) as usize];
        let (time_ns, file) = (1000 * i, FileId(i as u32 % 5));
        let mut call =
            Request { time_ns, file, ..Request::new(Op::Call(kind), Place::bytes(0, 100)) };
        let changed = ChangedSectors::from_bits(vec![i as u8 % 2], 1).filter(|_| op == Op::Write);
        let place = Place::bytes(512 * i, 100);
        let first =
            Request { time_ns, op, place, file, chained: true, changed: changed.map(Box::new) };
        match i % 10 {
            0 => call.time_ns += 1,
            1 => call.file = FileId(9),
            2 => call.place = Place::bytes(0, 101),
            3 => call.op = Op::Call(CallKind::Other),
            4 => call.chained = true,
            _ => {}
        }
        let second = i.is_multiple_of(7).then(|| first.clone());
        [call, first]
            .into_iter()
            .chain(second)
            .map(move |it| (it, format!("process {}", i / 4 % 3)))
    };
    (0..count).flat_map(call).collect()
}

fn folded(calls: &[(Request, String)]) -> Vec<u8> {
    let file = NamedTempFile::new().unwrap();
    let mut writer =
        Writer::of_calls(Box::new(file.reopen().unwrap()), &recording_header()).unwrap();
    for (request, process) in calls {
        writer.set_process(process);
        writer.write(request).unwrap();
    }
    writer.finish().unwrap();
    std::fs::read(file.path()).unwrap()
}

#[test]
fn every_call_and_process_reads_back() {
    let fixture = include_bytes!("../data/recording-folded-v1.nbt").to_vec();
    for (bytes, count) in [(folded(&calls(20_000)), 20_000), (fixture, 200)] {
        let trace = read(bytes).unwrap();
        assert!(trace.requests.into_iter().zip(trace.processes).eq(calls(count)));
    }
}

#[test]
fn a_reader_that_asks_gets_one_request_for_each_call_that_folds() {
    let calls = calls(20_000);
    let mut source = source(folded(&calls));
    source.keep_calls_folded();
    let requests = drain(source.as_mut()).unwrap().requests;
    let is_folded = |it: &&Request| !it.chained && matches!(it.op, Op::Read | Op::Write);
    let folded = requests.iter().filter(is_folded).count();
    assert_eq!(requests.len() + folded, calls.len());
    // A call that ends a chunk stays as it is.
    assert!((9900..=10_000).contains(&folded), "{folded}");
}

#[test]
fn salvage_gives_a_true_prefix() {
    let mut calls = calls(2000);
    calls[0].0 = Request::new(Op::Reset, Place::NOWHERE);
    let bytes = folded(&calls);
    let trace = read_with(&bytes[..bytes.len() / 2], |options| options.salvage = true).unwrap();
    let (end, saved) = trace.requests.split_last().unwrap();
    assert!(end.op == Op::End && saved.len() > 100);
    assert!(saved.iter().eq(calls[..saved.len()].iter().map(|(request, _)| request)));
}

#[test]
fn a_read_outside_any_call_is_refused_since_it_would_read_back_with_one() {
    let mut writer = Writer::of_calls(Box::new(std::io::sink()), &recording_header()).unwrap();
    let error = writer.write(&Request::new(Op::Read, Place::bytes(0, 1))).unwrap_err();
    assert!(error.to_string().contains("must belong to a call"));
}
