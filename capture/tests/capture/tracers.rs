//! The text of Linux's block tracers, with its odd rows.
//!
//! The `ext4.*` files are one run in a guest of Linux 6.1, seen by all the tools at once. The
//! guest's device counted 32 requests, 16,384 bytes read, 585,728 written and 2 discards.

use std::collections::BTreeMap;

use nandbed_capture::{Op, Place, Target, convert};

use crate::common::{
    Trace, described, drain, file_with, read, read_from_pipe, read_with, refusal, source,
};

pub const FTRACE: &[u8] = include_bytes!("../data/ext4.ftrace.gz");
pub const BLKPARSE: &[u8] = include_bytes!("../data/ext4.blkparse.gz");

pub const OLD_AND_NEW_KERNELS: &str = "# tracer: nop\n\
    mmcqd/0-61 [000] 1.000000: block_rq_issue: 179,0 WS 0 () 8 + 8 [mmcqd/0]\n\
    smartd-9 [000] d... 1.000001: block_rq_issue: 179,0 R 512 (85 08 0e 00) 0 + 0 [smartd]\n\
    a-1 [000] d... 1.000002: block_rq_issue: 179,0 FWS 0 () 18446744073709551615 + 0 [a]\n\
    <...>-7 (    7) [001] ..... 1.000003: block_rq_issue: 179,0 WFSU 512 () 1 + 1 be,0,4 [a [b] c]\n\
    a-1 [000] ..... 1.000004: block_rq_issue: 0,0 N 0 () 0 + 0 none,0,0 [a]\n\
    1.5: x-2 [000] ..... 1.000005: block_rq_issue: 179,0 DE 1024 () 2 + 2 0x2,0,4 [1.5: x]\n\
    a-1 [000] ..... 1.000006: sched_switch: prev_comm=a prev_pid=1 ==> next_comm=b\n\
    a-1 [000] ..... 1.000007: <stack trace>\n => block_rq_issue\n\
    a-1 [000] ..... 1.000008: block_rq_issue: 179,0 ZA 512 () 3 + 1 be,0,4 [block_writer]\n";

pub const BIOSNOOP: &str = "\
TIME(s)     COMM           PID     DISK      T SECTOR     BYTES  P QUE(ms) LAT(ms)
0.000000    Web Content 2  71      mmcblk0   W 16         4096   R    0.10    0.52
0.000001    ?              0       <unknown> R 0          8      ?    0.00    0.30
0.000002    jbd2/mmcblk0p2 90      mmcblk0   W 0          0      ?    0.00    0.30
0.000003    dd             5       mmcblk0   R 24         1048576S    0.00 1200.30
Possibly lost 7 samples
^C";

/// The bytes that each process wrote.
pub fn written(trace: &Trace) -> BTreeMap<&str, u64> {
    let mut bytes = BTreeMap::new();
    for (request, process) in trace.requests.iter().zip(&trace.processes) {
        if let (Op::Write, Place::Bytes(range)) = (request.op, &request.place) {
            *bytes.entry(process.as_str()).or_default() += range.len;
        }
    }
    bytes
}

/// Lines of ftrace, a microsecond apart, from each event's text.
fn ftrace(events: &[&str]) -> String {
    let line = |(at, event)| format!("  task-1 [000] ..... 9.{at:06}: block_{event}\n");
    events.iter().enumerate().map(line).collect()
}

#[track_caller]
pub fn assert_warns(trace: &Trace, words: &str) {
    assert!(trace.warnings.iter().any(|it| it.contains(words)), "{words}: {:?}", trace.warnings);
}

#[test]
fn every_tool_shows_what_the_device_counted() {
    let perf = include_bytes!("../data/ext4.perf.gz");
    let trace_cmd = include_bytes!("../data/ext4.trace-cmd.gz");
    // blkparse counts requests before the kernel merges them.
    for (bytes, format, requests) in [
        (FTRACE, "ftrace", 32),
        (trace_cmd, "ftrace", 32),
        (perf, "perf-script", 32),
        (BLKPARSE, "blkparse", 54),
    ] {
        let trace = read(bytes).unwrap();
        let count = |op| trace.requests.iter().filter(|request| request.op == op).count();
        assert_eq!((trace.format, &trace.warnings[..]), (format, &[][..]));
        assert_eq!([Op::Read, Op::Write, Op::Discard].map(count), [4, requests - 4, 2]);
        assert_eq!(written(&trace).values().sum::<u64>(), 585_728);
        assert_eq!(written(&trace)["my [d]d 1"], 131_072);
        assert!(trace.provenance.has_passed_cache && trace.header.timed);
    }
}

#[test]
fn a_request_belongs_to_the_process_that_queued_it_and_not_to_the_thread_that_issued_it() {
    assert_eq!(written(&read(FTRACE).unwrap()), written(&read(BLKPARSE).unwrap()));
}

#[test]
fn old_and_new_kernels_are_read_alike() {
    let trace = read(OLD_AND_NEW_KERNELS).unwrap();
    let expected = [
        "0 179,0 Write 4096+4096",
        "2000 179,0 Sync(All)",
        "3000 179,0 Write 512+512",
        "3000 179,0 Sync(All)",
        "5000 179,0 Discard 1024+1024",
        "8000 179,0 Write 1536+512",
    ];
    assert_eq!((described(&trace), &trace.warnings), (expected.map(String::from).into(), &vec![]));
    assert_eq!(trace.processes, ["mmcqd/0", "a", "a [b] c", "a [b] c", "1.5: x", "block_writer"]);
}

#[test]
fn every_layout_of_a_line_gives_its_time() {
    for (format, start, gap) in [
        ("ftrace", "  dd-5     0d..1. {}us+: block_rq_issue: 8,0 W 512 ()", 1000),
        ("ftrace", "  dd-5     0d..1. {}us : block_rq_issue: 8,0 W 512 ()", 1000),
        ("ftrace", "a:  dd-5 [000]  7.00000000{}: block_rq_issue:       8,0 W 512 ()", 1),
        ("ftrace", "  dd-5 [000] d... 7.00000{}:   8,0    D   W", 1000),
        ("perf-script", " d d 5/5 [000] 7.00000{}:   1 block:block_rq_issue: 8,0 W 512 ()", 1000),
        // Without a time, or with a clock that only counts.
        ("perf-script", " dd 5 [00{}] block:block_rq_issue: 8,0 W 512 ()", 0),
        ("ftrace", "  dd-5 [000] ..... 90000{}: block_rq_issue: 8,0 W 512 ()", 0),
    ] {
        let frame = "\tffffffff8153 blk_mq_start_request+0x93 ([kernel.kallsyms])\n";
        let text = ["1", "2"].map(|at| start.replace("{}", at) + " 0 + 1 [dd]\n" + frame).concat();
        let trace = read(text).unwrap();
        let times: Vec<_> = trace.requests.iter().map(|request| request.time_ns).collect();
        assert_eq!((trace.format, times, trace.header.timed), (format, vec![0, gap], gap > 0));
        assert_eq!(trace.warnings.len(), usize::from(gap == 0), "{start}");
    }
}

#[test]
fn a_requeued_request_counts_once() {
    let (issue, requeue) = ("rq_issue: 8,0 W 0 () 8 + 8 [a]", "rq_requeue: 8,0 W () 8 + 8 [0]");
    let complete = "rq_complete: 8,0 W () 8 + 8 [0]";
    let flush = "rq_issue: 8,0 FF 0 () 0 + 0 [a]";
    for (events, requests) in [
        (&[issue, requeue, issue, requeue, issue, complete][..], 1),
        (&[issue, requeue, issue, issue], 2),
        (&[issue, complete, requeue, issue], 2),
        (&[requeue, issue], 1),
        (&[issue, "rq_requeue: 8,16 W () 8 + 8 [0]", issue], 2),
        (&[issue, "rq_requeue: 8,0 W () 12 + 4 [0]", "rq_issue: 8,0 W 0 () 12 + 4 [a]"], 1),
        (&[flush, "rq_requeue: 8,0 FF () 18446744073709551615 + 0 [0]", flush], 1),
    ] {
        assert_eq!(read(ftrace(events)).unwrap().requests.len(), requests, "{events:?}");
    }
    let blkparse = ["D", "R", "D"].map(|action| format!("8,0 1 1 0.1 7 {action} W 8 + 8 [0]\n"));
    assert_eq!(read(blkparse.concat()).unwrap().requests.len(), 1);
}

#[test]
fn another_stage_counts_only_if_the_whole_file_has_no_better() {
    let stages = [
        "rq_insert: 8,0 W 512 () 0 + 1 [a]",
        "bio_queue: 8,0 W 1 + 1 [a]",
        "rq_complete: 8,0 W () 2 + 1 [0]",
        "rq_issue: 8,0 W 512 () 3 + 1 [a]",
    ];
    for best in 0..stages.len() {
        let text = ftrace(&[vec![stages[0]; 3000], stages[..=best].to_vec()].concat());
        let trace = read_from_pipe(text.into_bytes()).unwrap();
        assert!(trace.requests.iter().all(|it| it.place == Place::bytes(512 * best as u64, 512)));
        assert_eq!(trace.warnings.len(), usize::from(best < 3));
    }
    let others = "# tracer: nop\n a-1 [000] 1.0: sched_switch: prev_comm=a\n";
    assert!(refusal(read(others)).contains("enable block:block_rq_issue"));
}

#[test]
fn lost_events_and_requests_that_are_left_out_get_a_warning() {
    let event = ftrace(&["rq_issue: 8,0 W 512 () 0 + 1 [a]"]);
    for (note, words) in [
        ("CPU:1 [LOST 12 EVENTS]\nCPU:0 [30 EVENTS DROPPED]", "lost 42 events"),
        ("CPU:1 [LOST EVENTS]", "lost events"),
        ("# entries-in-buffer/entries-written: 2/900   #P:4", "oldest 898 events"),
        (" a 1 [000] 9.1: PERF_RECORD_LOST lost 5", "lost 5 events"),
        ("Warning:\nProcessed 9 events and lost 2 chunks!\n\nCheck IO/CPU overload!", "lost"),
        (&ftrace(&["rq_issue: 8,0 NS 65536 () 8 + 128 [a]"]), "carry no data"),
    ] {
        let trace = read(format!("{event}{note}\n{event}")).unwrap();
        assert_eq!(trace.requests.len(), 2);
        assert_warns(&trace, words);
    }
    let blkparse = "8,0 1 1 0.1 7 Q W 8 + 8 [a]\nSkips: 2 forward (31 -   9.0%)\n";
    assert_warns(&read(blkparse).unwrap(), "lost 31 events");
}

#[test]
fn a_line_that_is_cut_or_foreign_is_refused() {
    let event = ftrace(&["rq_issue: 8,0 W 8192 () 8 + 16 [a]"]).repeat(2);
    for (line, cause) in [
        (&*ftrace(&["rq_issue: 8,0 W 8192 () 8 + 1"]), "cut short"),
        (&ftrace(&["rq_issue: 8,0 W 81"]), "`()` is missing"),
        (&ftrace(&["rq_issue: dev=0x800000 sector=8"]), "major,minor"),
        (&ftrace(&["rq_issue: 8,0 X 512 () 8 + 1 [a]"]), "RWBS"),
        ("() 8 + 16 [a]\n", "an event"),
    ] {
        let message = refusal(read(format!("{event}{line}")));
        assert!(message.contains("line 3") && message.contains(cause), "{message}");
    }
}

#[test]
fn several_devices_get_a_warning_until_one_is_picked() {
    let text = ftrace(&["rq_issue: 8,0 W 0 () 0 + 1 [a]", "rq_issue: 179,0 W 0 () 0 + 2 [b]"]);
    assert_warns(&read(&text).unwrap(), "2 devices");
    let card = read_with(&text, |options| options.volume = Some("179,0".into())).unwrap();
    assert_eq!((written(&card), &card.warnings), ([("b", 1024)].into(), &vec![]));
}

#[test]
fn the_scripts_marks_give_the_period_for_any_volume() {
    let mark = |time, word| format!("sh-1 [000] {time}: tracing_mark_write: nandbed: {word}\n");
    let started = mark("4.0", "start")
        + &ftrace(&["rq_issue: 8,0 W 0 () 0 + 1 [a]", "rq_issue: 8,16 W 0 () 0 + 1 [a]"]);
    assert_warns(&read(&started).unwrap(), "did not run to its end");
    let whole = started + &mark("64.0", "stop");
    for volume in ["8,0", "8,16"] {
        let trace = read_with(&whole, |options| options.volume = Some(volume.into())).unwrap();
        let seconds = trace.requests.iter().map(|request| request.time_ns / 1_000_000_000);
        assert!(seconds.eq([0, 5, 60]) && trace.warnings.is_empty());
    }
    let typo = read_with(&whole, |options| options.volume = Some("8,1".into()));
    assert!(refusal(typo).contains("has no volume `8,1`"));
}

#[test]
fn biosnoop_is_read_in_each_of_its_layouts() {
    let bcc = read(BIOSNOOP).unwrap();
    let expected =
        ["0 mmcblk0 Write 8192+4096", "2000 mmcblk0 Sync(All)", "3000 mmcblk0 Read 12288+1048576"];
    assert_eq!((bcc.format, &bcc.processes[0][..]), ("biosnoop", "Web Content 2"));
    assert_eq!(described(&bcc), expected);
    assert_warns(&bcc, "lost 7 events");
    assert_warns(&bcc, "discards as reads");

    let run_together = "0.5 dd 5 sda W 8 10485761234.56\n0.6 ? 0         W 0 4096     0.50\n";
    let trace = read(run_together).unwrap();
    assert_eq!(described(&trace), ["0 sda Write 4096+1048576", "100000000 <unknown> Write 0+4096"]);
    assert_warns(&trace, "missed the disk");

    let libbpf = "TIMESTAMP COMM PID DISK T SECTOR BYTES QUE(ms) LAT(ms)\n\
                  23:59:59.000000 a 1 vda FF -1 0 -1.000 0.2\n\
                  00:00:01.000000 a 1 vda DS 8 512 0.001 0.2\n";
    let trace = read(libbpf).unwrap();
    assert_eq!(described(&trace), ["0 vda Sync(All)", "2000000000 vda Discard 4096+512"]);
    assert!(trace.warnings.is_empty());
}

#[test]
fn the_tools_other_files_are_refused_with_what_to_do() {
    for (bytes, advice) in [
        (&b"PERFILE2\x68\0\0\0"[..], "perf script"),
        (b"\x17\x08\x44tracing7\0", "trace-cmd report"),
        (b"Attaching 4 probes...\nTIME(ms) DISK COMM PID LAT(ms)\n611 sda bash 4179 10\n", "BCC"),
    ] {
        assert!(refusal(read(bytes)).contains(advice), "{advice}");
    }
}

#[test]
fn the_native_format_keeps_processes_and_provenance() {
    let many = (0..5000).map(|n| format!("rq_issue: 8,0 W 0 () {n} + 1 [p{}]", n / 7 % 300));
    let many = ftrace(&many.collect::<Vec<_>>().iter().map(String::as_str).collect::<Vec<_>>());
    let fio = b"fio version 3 iolog\n1 a add\n2 a write 0 1\n";
    for bytes in [FTRACE, many.as_bytes(), fio] {
        let copy = file_with("");
        let out = Box::new(copy.reopen().unwrap());
        convert(source(bytes).as_mut(), out, Target::Native, None, &mut |_| {}).unwrap();
        let copy = drain(source(std::fs::read(copy.path()).unwrap()).as_mut()).unwrap();
        assert_eq!(copy.provenance.has_passed_cache, bytes != fio);
        assert_eq!(copy, Trace { format: "native", ..read(bytes).unwrap() });
    }
}
