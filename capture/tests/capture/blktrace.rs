//! blktrace's binary output.

use std::fs;

use nandbed_capture::{ReadOptions, open};

use crate::common::{Trace, described, drain, read, read_with, refusal};
use crate::tracers::{BLKPARSE, assert_warns, written};

const QUEUED_WRITE: u64 = 0x0012_0001;
const ISSUED_WRITE: u64 = 0x0042_0007;
const REQUEUED_WRITE: u64 = 0x0022_0006;
const PROCESS_NOTE: u64 = 0x0400_0000;

/// A record of device 179,0 and process 9. A write is of one sector, numbered as its time is.
#[derive(Clone, Copy, Default)]
pub struct Record {
    sequence: u64,
    time: u64,
    action: u64,
    cpu: u64,
    payload: &'static [u8],
}

impl Record {
    fn bytes(self, version: u64, is_big_endian: bool) -> Vec<u8> {
        let Record { sequence, time, action, cpu, payload } = self;
        let start = [(0x6561_7400 | version, 4), (sequence, 4), (time, 8), (time, 8), (512, 4)];
        let middle = if version == 8 { [(9, 4), (action, 8)] } else { [(action, 4), (9, 4)] };
        let end = [(179 << 20, 4), (cpu, 4), (0, 2), (payload.len() as u64, 2)];
        let field = |(value, len): (u64, usize)| match is_big_endian {
            true => value.to_be_bytes()[8 - len..].to_vec(),
            false => value.to_le_bytes()[..len].to_vec(),
        };
        let fields = start.into_iter().chain(middle).chain(end).flat_map(field);
        let padding = vec![0; if version == 8 { 12 } else { 0 }];
        fields.chain(padding).chain(payload.iter().copied()).collect()
    }
}

pub fn file(records: &[Record]) -> Vec<u8> {
    records.iter().flat_map(|record| record.bytes(7, false)).collect()
}

pub fn write(cpu: u64, sequence: u64, time: u64) -> Record {
    Record { sequence, time, action: QUEUED_WRITE, cpu, payload: &[] }
}

pub fn note(time: u64, payload: &'static [u8]) -> Record {
    Record { time, action: PROCESS_NOTE, payload, ..Record::default() }
}

fn times(trace: &Trace) -> Vec<u64> {
    trace.requests.iter().map(|request| request.time_ns).collect()
}

#[test]
fn a_real_trace_reads_as_blkparse_prints_it() {
    let text = read(BLKPARSE).unwrap();
    let raw = &include_bytes!("../data/ext4.blktrace.gz")[..];
    for bytes in [raw, include_bytes!("../data/ext4.blkparse-dump.gz")] {
        assert_eq!(Trace { format: "blkparse", ..read(bytes).unwrap() }, text);
    }
}

#[test]
fn both_versions_are_read_in_both_byte_orders() {
    let forced_in_cgroup = QUEUED_WRITE | 1 << 31 | 1 << 8;
    let pass_through = QUEUED_WRITE | 1 << 25;
    let records = [
        Record { action: PROCESS_NOTE | 1 << 8, ..note(0, b"12345678my logger\0old") },
        Record { action: forced_in_cgroup, payload: b"12345678", ..write(0, 1, 2) },
        Record { action: pass_through, payload: b"\x12\0", ..write(0, 2, 3) },
    ];
    for (version, is_big_endian) in [(7, false), (7, true), (8, false), (8, true)] {
        let trace = read(records.map(|it| it.bytes(version, is_big_endian)).concat()).unwrap();
        assert_eq!(described(&trace), ["0 179,0 Write 1024+512", "0 179,0 Sync(All)"]);
        assert_eq!((written(&trace), trace.format), ([("my logger", 512)].into(), "blktrace"));
    }
    assert!(refusal(read(write(0, 1, 1).bytes(6, false))).contains("version 6"));
}

#[test]
fn the_files_of_all_cpus_are_one_trace_by_any_of_its_names() {
    let folder = tempfile::tempdir().unwrap();
    for (name, records) in [
        ("sda.blktrace.0", &[][..]),
        ("sda.blktrace.1", &[write(1, 1, 1), write(1, 2, 4)]),
        ("sda.blktrace.10", &[write(10, 1, 2), write(10, 2, 3)]),
        ("sdb.blktrace.2", &[write(2, 1, 5)]),
    ] {
        fs::write(folder.path().join(name), file(records)).unwrap();
    }
    for name in ["sda", "sda.blktrace.0", "sda.blktrace.10"] {
        let mut source = open(&folder.path().join(name), &ReadOptions::default()).unwrap();
        let trace = drain(source.as_mut()).unwrap();
        assert_eq!(times(&trace), [0, 1, 2, 3]);
        assert_warns(&trace, "all 3 were read");
    }
}

#[test]
fn a_pipes_bursts_are_sorted_and_a_reused_pid_gets_its_new_name() {
    let records =
        [note(5, b"new"), write(1, 1, 6), note(1, b"old"), write(0, 1, 2), write(0, 2, 7)];
    let trace = read(file(&records)).unwrap();
    assert_eq!(times(&trace), [0, 4, 5]);
    assert_eq!(trace.processes, ["old", "new", "new"]);
}

#[test]
fn without_queue_events_each_issued_request_counts_once() {
    let actions = [ISSUED_WRITE, REQUEUED_WRITE, ISSUED_WRITE];
    let records: Vec<_> =
        (1..).zip(actions).map(|(n, action)| Record { action, ..write(0, n, 1) }).collect();
    let trace = read(file(&records)).unwrap();
    assert_eq!(trace.requests.len(), 1);
    assert_warns(&trace, "no Q");
}

#[test]
fn a_gap_gets_a_warning_and_a_cut_file_needs_salvage() {
    let whole = file(&[write(0, 1, 1), write(0, 5, 2), write(0, 6, 3)]);
    assert_warns(&read(&whole).unwrap(), "lost 3 events");
    let cut = &whole[..whole.len() - 1];
    assert!(refusal(read(cut)).contains("cut short after 2 records"));
    assert_eq!(times(&read_with(cut, |options| options.salvage = true).unwrap()), [0, 1]);
}
