//! `--arrivals`, `--channels` and `--dies`: held to queueing theory, to a naive model, and to cases
//! that can be worked out by hand.

mod common;

use std::collections::VecDeque;

use common::{Sandbox, assert_same_counts};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

/// Whole microseconds: 10 for a transfer, and in the array 40 for a read and 200 for a program.
const CHIP: &str = "page_size=4096\nspare_size=128\npages_per_block=16\nblocks=512\nread_us=40\n\
                    program_us=200\nerase_us=1000\nendurance=10000\nbus_mb_per_s=422.4\n";
const PAGES: u64 = 3000;

/// A request's time in microseconds, its operation, and its page.
type Row = (u64, &'static str, u64);

/// A folder with the chip, and `rows` as the trace `t.csv`.
fn with_trace(rows: &[Row]) -> Sandbox {
    let line = |&(us, op, page): &Row| match op {
        "sync" => format!("{us},sync,0,0\n"),
        _ => format!("{us},{op},{},4096\n", page * 4096),
    };
    let sandbox = Sandbox::new();
    sandbox.write("chip.toml", CHIP);
    sandbox.write(
        "t.csv",
        format!("time_us,op,offset,size\n{}", String::from_iter(rows.iter().map(line))),
    );
    sandbox
}

const DEVICE: &str = "t.csv --chip chip.toml --map direct --fill 0.5";

fn replay(sandbox: &Sandbox, flags: &str) -> Value {
    sandbox.replay(&format!("{DEVICE} {flags}"))
}

/// Poisson arrivals, `gap_us` apart on average, at uniformly random pages.
fn poisson(count: usize, gap_us: f64, read_share: f64, seed: u64) -> Vec<Row> {
    let (mut random, mut now) = (ChaCha8Rng::seed_from_u64(seed), 0.0);
    let row = |_| {
        now -= gap_us * (1.0 - random.random::<f64>()).ln();
        let op = if random.random_bool(read_share) { "read" } else { "write" };
        (now as u64, op, random.random_range(0..PAGES))
    };
    (0..count).map(row).collect()
}

#[derive(Debug, serde::Deserialize)]
struct Call {
    arrival_us: f64,
    kind: String,
    bytes: u64,
    waiting_us: f64,
    service_us: f64,
    collection_us: f64,
    response_us: f64,
}

fn calls(sandbox: &Sandbox, flags: &str) -> (Value, Vec<Call>) {
    let report = replay(sandbox, &format!("--calls calls.csv {flags}"));
    let mut rows = csv::Reader::from_path(sandbox.path("calls.csv")).unwrap();
    (report, rows.deserialize().map(Result::unwrap).collect())
}

fn responses(rows: &[Row], flags: &str) -> Vec<f64> {
    let (_, calls) = calls(&with_trace(rows), &format!("--arrivals trace {flags}"));
    calls.iter().map(|call| call.response_us).collect()
}

fn figure(report: &Value, key: &str) -> f64 {
    key.split('.')
        .fold(report, |value, name| &value[name])
        .as_f64()
        .unwrap_or_else(|| panic!("no {key}"))
}

#[track_caller]
fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!((value - expected).abs() <= tolerance * expected, "{value} is not near {expected}");
}

fn warns(report: &Value, words: &str) -> bool {
    report["warnings"].as_array().unwrap().iter().any(|it| it.as_str().unwrap().contains(words))
}

#[test]
fn one_die_under_poisson_reads_is_an_md1_queue() {
    let sandbox = with_trace(&poisson(100_000, 500.0, 1.0, 1));
    for (speed, busy) in [(3, 0.3), (7, 0.7)] {
        let report = replay(&sandbox, &format!("--frames 0 --arrivals trace:speed={speed}"));
        let waiting = 50.0 * busy / (2.0 * (1.0 - busy));
        assert_near(figure(&report, "response.read.mean_us"), 50.0 + waiting, 0.03);
        assert_near(figure(&report, "response.read.service_us"), 50.0, 1e-9);
        assert_near(figure(&report, "load.busy"), busy, 0.02);
        assert!(!warns(&report, "keep up"));
    }
}

#[test]
fn a_closed_loop_obeys_littles_law() {
    let sandbox = with_trace(&poisson(20_000, 1.0, 0.7, 2));
    for (depth, flags) in
        [(1, "--frames 0"), (16, "--frames 0 --start aged"), (8, "--frames 300 --warmup 20%")]
    {
        let report = replay(
            &sandbox,
            &format!("--arrivals closed:depth={depth} --channels 4 --dies 2 {flags}"),
        );
        let in_flight =
            figure(&report, "load.iops") * figure(&report, "response.all.mean_us") / 1e6;
        assert_near(in_flight, depth.into(), 0.02);
        assert!(!warns(&report, "keep up"));
    }
}

/// The manual's rules for dies and channels, followed a microsecond at a time.
fn naive_responses(rows: &[Row], channels: usize, dies_each: usize) -> Vec<f64> {
    #[derive(Clone, Default)]
    struct Die {
        reads: VecDeque<usize>,
        programs: VecDeque<usize>,
        call: Option<usize>,
        sensed_at: Option<u64>,
        done_at: Option<u64>,
    }
    let mut dies = vec![Die::default(); channels * dies_each];
    let (mut idle_at, mut turns) = (vec![0; channels], vec![0; channels]);
    let mut waiting_data = vec![VecDeque::new(); channels];
    let (mut responses, mut arrived, mut now) = (vec![0.0; rows.len()], 0, 0);
    let mut started: VecDeque<usize> = VecDeque::new();
    while responses.contains(&0.0) {
        while let Some(die) = started.pop_front_if(|&mut die| dies[die].sensed_at == Some(now)) {
            waiting_data[die % channels].push_back(die);
        }
        for die in dies.iter_mut().filter(|die| die.done_at == Some(now)) {
            let call = die.call.take().unwrap();
            (responses[call], die.done_at) = ((now - rows[call].0) as f64, None);
        }
        // Work that was queued starts before each arrival of the same moment.
        loop {
            for channel in 0..channels {
                if idle_at[channel] <= now
                    && let Some(die) = waiting_data[channel].pop_front()
                {
                    (idle_at[channel], dies[die].done_at) = (now + 10, Some(now + 10));
                }
                for place in (turns[channel]..dies_each).chain(0..turns[channel]) {
                    let number = place * channels + channel;
                    let die = &mut dies[number];
                    if idle_at[channel] > now || die.call.is_some() {
                        continue;
                    } else if let Some(call) = die.reads.pop_front() {
                        (die.call, die.sensed_at) = (Some(call), Some(now + 40));
                        started.push_back(number);
                    } else if let Some(call) = die.programs.pop_front() {
                        (die.call, die.done_at, idle_at[channel]) =
                            (Some(call), Some(now + 210), now + 10);
                    } else {
                        continue;
                    }
                    turns[channel] = place + 1;
                }
            }
            let Some(&(_, op, page)) = rows.get(arrived).filter(|row| row.0 == now) else { break };
            let die = &mut dies[page as usize % (channels * dies_each)];
            if op == "read" { &mut die.reads } else { &mut die.programs }.push_back(arrived);
            arrived += 1;
        }
        now += 1;
    }
    responses
}

#[test]
fn every_response_is_that_of_a_naive_model() {
    for (channels, dies, gap_us) in [(1, 1, 140.0), (1, 8, 22.0), (3, 2, 25.0), (2, 5, 3.0)] {
        let rows = poisson(1500, gap_us, 0.6, dies as u64);
        for ftl in ["none", "page"] {
            let flags = format!("--frames 0 --ftl {ftl} --channels {channels} --dies {dies}");
            assert!(responses(&rows, &flags) == naive_responses(&rows, channels, dies), "{flags}");
        }
    }
}

#[test]
fn a_hit_waits_for_the_fetch_of_its_page() {
    let rows = [(0, "read", 1), (20, "read", 1), (30, "write", 1), (60, "read", 1)];
    assert_eq!(responses(&rows, "--frames 4")[..4], [50.0, 30.0, 20.0, 0.0]);
}

#[test]
fn a_fetch_follows_the_write_back_that_frees_its_frame() {
    // Pages 0 and 1 are on different channels, and could be served at once.
    let rows = [(0, "write", 0), (5, "read", 1)];
    assert_eq!(responses(&rows, "--frames 1 --channels 2"), [0.0, 260.0]);
    assert_eq!(responses(&rows, "--frames 0 --channels 2"), [210.0, 50.0]);
    let rows = [(0, "write", 0), (0, "sync", 0), (10, "read", 1)];
    assert_eq!(responses(&rows, "--frames 1 --channels 2"), [0.0, 210.0, 250.0]);
}

#[test]
fn a_write_back_follows_the_fetch_of_its_page() {
    let rows = [(0, "write", 0), (0, "sync", 0)];
    let flags = "--frames 1 --page-size 8K --channels 2";
    assert_eq!(responses(&rows, flags), [50.0, 260.0]);
}

#[test]
fn a_sync_follows_the_programs_before_it_and_no_later_one() {
    let rows =
        [(0, "write", 0), (0, "write", 2), (10, "sync", 0), (10, "write", 4), (20, "sync", 0)];
    assert_eq!(responses(&rows, "--frames 0 --channels 2"), [210.0, 420.0, 410.0, 620.0, 610.0]);
    assert_eq!(responses(&rows, "--frames 0 --channels 2 --ignore-sync")[2], 0.0);
}

#[test]
fn collection_goes_first_and_is_blamed_for_the_calls_that_it_holds_up() {
    let writes = (0..200).map(|index| (index * 100_000, "write", index * 13 % PAGES));
    let rows: Vec<Row> = writes.flat_map(|write| [write, (write.0 + 1, "read", 7)]).collect();
    let (_, calls) = calls(&with_trace(&rows), "--arrivals trace --frames 0 --start aged");
    let collected: Vec<_> = calls.chunks(2).filter(|pair| pair[0].collection_us > 0.0).collect();
    assert!(collected.len() > 5);
    for pair in collected {
        let (write, read) = (&pair[0], &pair[1]);
        assert_eq!((read.waiting_us, read.collection_us), (0.0, write.collection_us - 1.0));
        assert_eq!((write.waiting_us, write.service_us), (50.0, 210.0));
    }
}

/// Reads and writes, with a sync now and then.
fn mixed() -> Sandbox {
    let mut rows = poisson(3000, 200.0, 0.5, 3);
    rows.iter_mut().step_by(97).for_each(|row| row.1 = "sync");
    with_trace(&rows)
}

const FTLS: [&str; 6] =
    ["page", "page:gc=fifo:wear-gap=2", "log-block", "fast", "dftl:cache=256", "none"];

#[test]
fn one_call_at_a_time_on_one_die_takes_just_its_latency() {
    let sandbox = mixed();
    for (ftl, frames) in FTLS.into_iter().zip([0, 50].into_iter().cycle()) {
        let flags =
            format!("--arrivals closed --start aged --page-size 8K --ftl {ftl} --frames {frames}");
        let report = replay(&sandbox, &flags);
        for key in ["read.mean_us", "read.p99_us", "write.mean_us", "write.max_us", "sync.mean_us"]
        {
            let [response, latency] =
                ["response", "latency"].map(|it| figure(&report, &format!("{it}.{key}")));
            assert_eq!(response, latency, "{ftl}: {key}");
        }
        assert_eq!(
            (figure(&report, "response.all.waiting_us"), figure(&report, "load.busy")),
            (0.0, 1.0)
        );
        assert_eq!(figure(&report, "response.all.collection_us") > 0.0, ftl != "none", "{ftl}");
    }
}

#[test]
fn arrivals_change_no_count_of_any_policy_or_ftl() {
    let sandbox = mixed();
    let policies = "--policy all --dies 2 --start aged".to_owned();
    let ftls = format!("--ftl {} --channels 1,4 --bit-flips 1e-5 --warmup 500", FTLS.join(","));
    for axes in [policies, ftls] {
        let sweep = |flags: &str| {
            let line = format!("compare {DEVICE} --frames 40 --no-floors --json - {axes} {flags}");
            sandbox.nandbed(&line).exits(0).json().as_array().unwrap().clone()
        };
        let (plain, queued) = (sweep(""), sweep("--arrivals trace:speed=3"));
        assert!(plain.len() >= 12 && plain.len() == queued.len());
        for (plain, queued) in plain.iter().zip(&queued) {
            assert_same_counts(plain, queued);
            assert!(plain.get("response").is_none());
            for kind in ["read", "write", "sync"] {
                assert_eq!(queued["response"][kind]["count"], plain["latency"][kind]["count"]);
            }
        }
    }
}

#[test]
fn dies_count_as_so_many_small_devices_would() {
    let rows = poisson(12_000, 1.0, 0.3, 4);
    for ftl in ["page", "fast", "dftl:cache=256"] {
        let whole =
            replay(&with_trace(&rows), &format!("--frames 0 --ftl {ftl} --channels 2 --dies 2"));
        let parts = [0, 1, 2, 3].map(|die| {
            let own = rows
                .iter()
                .filter(|row| row.2 % 4 == die)
                .map(|&(us, op, page)| (us, op, page / 4));
            replay(
                &with_trace(&Vec::from_iter(own)),
                &format!("--frames 0 --ftl {ftl} --capacity 8M"),
            )
        });
        for key in ["flash.reads", "flash.programs", "flash.erases", "config.logical_bytes"] {
            let total: f64 = parts.iter().map(|part| figure(part, key)).sum();
            assert!(total > 0.0 && figure(&whole, key) == total, "{ftl}: {key}");
        }
    }
}

#[test]
fn the_rows_of_calls_are_in_order_and_add_up_to_the_report() {
    let (report, calls) =
        calls(&mixed(), "--arrivals trace --dies 4 --frames 20 --start aged --warmup 100");
    assert!(calls.is_sorted_by_key(|call| call.arrival_us) && calls[0].arrival_us > 0.0);
    for call in &calls {
        assert_near(call.waiting_us + call.service_us + call.collection_us, call.response_us, 1e-9);
        assert_eq!(call.bytes, if ["read", "write"].contains(&&*call.kind) { 4096 } else { 0 });
    }
    for kind in ["read", "write", "sync", "other"] {
        let of_kind: Vec<_> = calls.iter().filter(|call| call.kind == kind).collect();
        let mean = |part: fn(&Call) -> f64| {
            of_kind.iter().map(|it| part(it)).sum::<f64>() / of_kind.len() as f64
        };
        let reported = |key| figure(&report, &format!("response.{kind}.{key}"));
        assert_eq!(of_kind.len() as f64, reported("count"));
        assert_near(mean(|call| call.response_us), reported("mean_us"), 1e-9);
        assert_near(mean(|call| call.collection_us), reported("collection_us"), 1e-9);
    }
    let intervals = report["response"]["timeline"].as_array().unwrap();
    assert_eq!(
        intervals.iter().map(|it| figure(it, "calls")).sum::<f64>(),
        figure(&report, "response.all.count")
    );
}

#[test]
fn a_load_that_the_device_cannot_carry_is_warned_of_with_or_without_arrivals() {
    let sandbox = with_trace(&poisson(5000, 8.0, 1.0, 5));
    for arrivals in ["", "--arrivals trace"] {
        let report = |device| replay(&sandbox, &format!("--frames 0 {arrivals} {device}"));
        assert!(warns(&report(""), "cannot keep up with the load: the flash needs 250 ms"));
        assert!(warns(&report("--channels 2"), "its busiest die"));
        assert!(warns(&report("--dies 16"), "its busiest channel"));
        assert!(!warns(&report("--channels 4 --dies 4"), "keep up"));
    }
    assert!(!warns(&replay(&sandbox, "--frames 0 --arrivals trace:speed=0.1"), "keep up"));
}

#[test]
fn a_long_burst_is_warned_of_but_not_the_last_sync() {
    let mut rows = poisson(8000, 10.0, 0.0, 6);
    assert!(!warns(&replay(&with_trace(&rows), "--frames 3000"), "keep up"));
    rows.push((3_600_000_000, "read", 0));
    assert!(warns(
        &replay(&with_trace(&rows), "--frames 0"),
        "cannot keep up with the trace's bursts"
    ));
}

#[test]
fn calls_beyond_a_full_queue_wait_in_the_host_and_their_waiting_counts() {
    let rows: Vec<Row> = (0..80_000).map(|us| (us, "read", us % PAGES)).collect();
    let report = replay(&with_trace(&rows), "--frames 0 --arrivals trace");
    assert_eq!(figure(&report, "response.all.max_us"), 80_000.0 * 50.0 - 79_999.0);
    assert!(warns(&report, "queues filled"));
}

#[test]
fn times_that_go_backwards_are_held_up_with_a_warning() {
    let sandbox = with_trace(&[(1000, "read", 0), (3000, "read", 1), (2000, "read", 2)]);
    let (report, calls) = calls(&sandbox, "--arrivals trace:speed=2");
    assert_eq!(Vec::from_iter(calls.iter().map(|call| call.arrival_us)), [0.0, 1000.0, 1000.0]);
    assert!(warns(&report, "so 1 call arrived late"));
}

#[test]
fn a_recording_is_queued_from_the_end_of_its_set_up() {
    let recording = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/recording-v1.nbt");
    let sandbox = Sandbox::new();
    let [plain, queued] =
        ["", "--arrivals closed"].map(|flags| sandbox.replay(&format!("{recording} {flags}")));
    assert_same_counts(&plain, &queued);
    assert_eq!(queued["response"]["sync"]["count"], plain["latency"]["sync"]["count"]);
    assert!(figure(&queued, "load.elapsed_s") * 1e6 <= figure(&plain, "flash.time_us"));
}

#[test]
fn what_cannot_be_queued_is_refused_with_the_reason() {
    let sandbox = with_trace(&[(0, "read", 0), (1 << 40, "read", 1)]);
    sandbox.write("untimed.pages", "R 1\nW 2\n");
    for (line, reason) in [
        ("replay untimed.pages --arrivals trace", "untimed.pages has no times"),
        ("compare untimed.pages --arrivals trace --policy lru,fifo", "has no times"),
        ("replay t.csv --calls calls.csv", "--calls needs --arrivals"),
        ("replay t.csv --channels 64 --dies 64", "over 4096 dies"),
        ("replay t.csv --chip chip.toml --channels 8 --dies 8", "needs 3 good spare blocks"),
        ("replay t.csv --arrivals trace:speed=0.000001", "more than a century"),
        ("compare t.csv --arrivals closed:depth=1,0", "depth must be"),
        ("compare t.csv --dies 1,65", "from 1 to 64"),
    ] {
        sandbox.nandbed(line).refuses(reason);
    }
    assert!(sandbox.replay("untimed.pages --arrivals closed")["load"]["iops"].is_f64());
}

#[test]
fn a_run_shows_its_parts_and_its_dies_and_reads_back_from_json() {
    let sandbox = mixed();
    let line =
        format!("replay {DEVICE} --arrivals trace --dies 4 --frames 9 --json r.json --html r.html");
    let shown = sandbox.nandbed(&line).exits(0).stdout;
    for words in ["response", "waiting", "service", "collection", "over time", "by die", "4 dies"] {
        assert!(shown.contains(words), "no `{words}` in {shown}");
    }
    for title in ["Parts of the response time", "Response time over time", "How busy each die was"]
    {
        assert!(sandbox.read("r.html").contains(title), "{title}");
    }
    assert_eq!(sandbox.nandbed("report r.json").exits(0).stdout, shown);
    sandbox
        .nandbed("report r.json --expect response.read.p99_us<1 --expect load.dies.3.busy>0")
        .exits(3);
}

#[test]
fn a_sweep_over_depth_draws_latency_against_throughput() {
    let sandbox = mixed();
    let axes = "--arrivals closed:depth=1,4,16 --channels 1,4 --frames 0";
    let line = format!("compare {DEVICE} {axes} --csv s.csv --html s.html --plots plots");
    let shown = sandbox.nandbed(&line).exits(0).stdout;
    assert!(shown.contains("calls a second") && shown.contains("mean response"), "{shown}");
    assert!(sandbox.read("s.html").contains("Mean response against throughput"));
    assert!(sandbox.path("plots/p99-response-against-throughput.svg").exists());
    let mut rows = csv::Reader::from_path(sandbox.path("s.csv")).unwrap();
    let rows: Vec<std::collections::HashMap<String, String>> =
        rows.deserialize().map(Result::unwrap).collect();
    let keys = ["config.arrivals", "config.arrivals.depth", "config.channels", "config.dies"];
    assert_eq!(keys.map(|key| &*rows[5][key]), ["closed:depth=16", "16", "4", "1"]);
    assert!(
        rows[5]["load.iops"].parse::<f64>().unwrap()
            > 2.0 * rows[0]["load.iops"].parse::<f64>().unwrap()
    );
}
