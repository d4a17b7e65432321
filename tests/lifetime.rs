//! `nandbed lifetime`: against wearing the chip out, against arithmetic, and on real programs.

mod common;

use common::Sandbox;
use nandbed_capture::Writer;
use serde_json::Value;

/// 4 MiB, of which the host gets 896 pages. Its whole life takes a moment.
const CHIP: &str = "page_size = 4096\nspare_size = 128\npages_per_block = 16\nblocks = 64\n\
                    read_us = 25\nprogram_us = 250\nerase_us = 2000\nendurance = 100\n";

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("chip.toml", CHIP);
    sandbox
}

fn writes(pages: impl IntoIterator<Item = u32>) -> String {
    pages.into_iter().map(|page| format!("W {page}\n")).collect()
}

#[track_caller]
fn report(sandbox: &Sandbox, line: &str) -> Value {
    sandbox.nandbed(&format!("lifetime --json - {line}")).exits(0).json()
}

#[track_caller]
fn days(sandbox: &Sandbox, line: &str) -> f64 {
    report(sandbox, &format!("--no-what-ifs {line}"))["lifetime"]["days"].as_f64().unwrap()
}

#[track_caller]
fn assert_near(value: &Value, expected: f64, tolerance: f64) {
    let error = value.as_f64().unwrap() / expected - 1.0;
    assert!(error.abs() <= tolerance, "{value} is not within {tolerance} of {expected}");
}

#[track_caller]
fn what_if<'a>(report: &'a Value, id: &str) -> &'a Value {
    let all = report["lifetime"]["what_if"].as_array().unwrap();
    all.iter().find(|what_if| what_if["id"] == id).unwrap_or_else(|| panic!("no {id} in {all:?}"))
}

fn warns(report: &Value, words: &str) -> bool {
    report["warnings"].to_string().contains(words)
}

/// Records `seconds` of a logger of one line a second to each of `files`, without its sleeps.
fn record_logger(sandbox: &Sandbox, files: u32, seconds: u32, sync_every: u32) -> String {
    let name = format!("{files}-{seconds}-{sync_every}.nbt");
    let program = format!(
        "import os
files = [os.open(f'log{{n}}', os.O_WRONLY | os.O_CREAT) for n in range({files})]
for line in range(1, {seconds} + 1):
    for file in files: os.write(file, b'x' * 90)
    if line % {sync_every} == 0: [os.fsync(file) for file in files]"
    );
    sandbox.write("logger.py", program);
    let flags = format!("--chip chip.toml --period {seconds}s --record {name}");
    sandbox.live(&flags, &format!("python3 {}", sandbox.path("logger.py").display()));
    name
}

/// What blkparse shows of a line appended each second on ext4, and synced every `sync_every`.
fn ext4_logger(seconds: u32, sync_every: u32) -> String {
    let (mut text, mut journal) = (String::new(), 4096);
    for second in 1..=seconds {
        let mut request = |flags: &str, sector: u32, sectors: u32, process: &str| {
            text += &format!("8,0 0 1 {second}.0 9 Q {flags} {sector} + {sectors} [{process}]\n");
        };
        if second % sync_every == 0 {
            let [first, last] = [second - sync_every, second].map(|lines| lines * 90 / 4096);
            request("WS", first * 8, (last - first + 1) * 8, "logger");
        }
        if second % sync_every.min(5) == 0 {
            request("WS", journal, 8, "jbd2/sda-8");
            request("WS", journal + 8, 8, "jbd2/sda-8");
            request("FWFS", journal + 16, 8, "jbd2/sda-8");
            journal = 4096 + (journal - 4096 + 24) % 1200;
        }
    }
    text
}

#[test]
fn a_short_life_is_that_of_really_wearing_the_chip_out() {
    let sandbox = sandbox();
    sandbox.write("t.pages", writes((0..2000).map(|n| n * n % if n % 9 == 0 { 601 } else { 53 })));
    for device in [
        "--ftl page",
        "--ftl fast",
        "--ftl dftl:cache=1K",
        "--start aged",
        "--bad-blocks 2",
        "--dies 2",
    ] {
        let flags = format!("t.pages --chip chip.toml --buffer 32K --period 1d {device}");
        let host = &sandbox.replay(&format!("{flags} --endurance 100 --repeat 200"))["host"];
        assert_ne!(host["refused"], 0);
        assert_near(&host["requests"], 2000.0 * days(&sandbox, &flags), 0.03);
    }
}

#[test]
fn a_long_life_agrees_with_arithmetic() {
    let sandbox = sandbox();
    sandbox.write("t.pages", writes(0..896));
    let flags = "--chip chip.toml --endurance 1e6 --ftl page:wear-gap=8 --buffer 64K --period 12h";
    let lifetime = &report(&sandbox, &format!("t.pages --no-what-ifs {flags}"))["lifetime"];
    assert_eq!(lifetime["method"], "levelled");
    // A day erases 2 × 56 blocks, and the weakest of the 64 last nine tenths of their cycles.
    assert_near(&lifetime["days"], 0.91e6 * 64.0 / 112.0, 0.02);
    for layer in ["host", "stored", "flash"] {
        assert_near(&lifetime[format!("{layer}_bytes_per_day")], 2.0 * 896.0 * 4096.0, 0.001);
    }
    assert_near(&lifetime["erases_per_day"], 112.0, 0.01);
}

#[test]
fn a_device_that_dies_while_its_buffer_warms_still_gets_its_days() {
    let sandbox = sandbox();
    sandbox.write("t.pages", writes((0..4000).map(|n| n % 896)));
    let flags = "t.pages --chip chip.toml --buffer 0 --period 1d";
    let host = &sandbox.replay(&format!("{flags} --endurance 10 --repeat 9"))["host"];
    assert_near(
        &host["requests"],
        4000.0 * days(&sandbox, &format!("{flags} --endurance 10")),
        1e-9,
    );
    sandbox.nandbed(&format!("lifetime {flags} --endurance 1")).refuses("played once");
}

#[test]
fn a_missed_target_is_status_3_and_the_results_are_still_saved() {
    let sandbox = sandbox();
    sandbox.write("t.pages", writes(0..896));
    let line = "lifetime t.pages --chip chip.toml --buffer 0 --period 1d --no-what-ifs";
    assert!(sandbox.nandbed(&format!("{line} --target 90d")).exits(0).stdout.contains("meets"));
    let missed = sandbox.nandbed(&format!("{line} --target 1000y --json r.json")).exits(3);
    assert!(missed.stderr.contains("misses the target of 1,000 years"), "{}", missed.stderr);
    assert_eq!(sandbox.json("r.json")["lifetime"]["target_days"], 365_000.0);
    sandbox.nandbed(&format!("{line} --expect lifetime.days>365")).exits(3);
    for target in ["10", "6m", "0y", "soon"] {
        sandbox.nandbed(&format!("{line} --target {target}")).refuses("such as 10y");
    }
}

#[test]
fn what_has_no_lifetime_is_refused_with_the_flag_to_change() {
    let sandbox = sandbox();
    sandbox.write("t.pages", writes(0..9));
    sandbox.nandbed("lifetime t.pages").refuses("--period");
    sandbox.nandbed("lifetime t.pages --period 1d --ftl none").refuses("--ftl none");
    sandbox.nandbed("lifetime t.pages --period 1d --repeat 3").refuses("--repeat");
    sandbox.nandbed("replay t.pages --batch-syncs 10s").refuses("--spread");
}

#[test]
fn writes_that_the_buffer_would_keep_for_ever_still_wear_and_reads_do_not() {
    let sandbox = sandbox();
    sandbox.write("writes.pages", writes((0..100).map(|n| n % 20)));
    sandbox.write("reads.pages", "R 1\nR 2\n");
    let flags = "--chip chip.toml --period 1d";
    let kept = report(&sandbox, &format!("writes.pages {flags}"));
    assert_near(&kept["lifetime"]["stored_bytes_per_day"], 20.0 * 4096.0, 0.0);
    let read = report(&sandbox, &format!("reads.pages {flags}"));
    assert!(read["lifetime"]["days"].is_null() && warns(&read, "writes nothing"));
}

#[test]
fn the_flags_of_each_what_if_give_its_days() {
    let sandbox = sandbox();
    let trace = record_logger(&sandbox, 1, 120, 1);
    let all = report(&sandbox, &format!("{trace} --start full --capacity 4M --salvage"));
    for id in ["sync-10s", "sync-60s", "double-size", "half-free", "level-wear"] {
        let what_if = what_if(&all, id);
        let flags = what_if["flags"].as_array().unwrap().iter().map(|flag| flag.as_str().unwrap());
        let flags = shlex::try_join(flags).unwrap();
        assert_eq!(what_if["days"], days(&sandbox, &format!("{trace} {flags}")), "{flags}");
        assert!(what_if["days"].as_f64() > all["lifetime"]["days"].as_f64(), "{what_if}");
        assert!(flags.contains("--salvage") && what_if["risk"] != "");
    }
}

#[test]
fn advice_on_syncing_comes_true_when_the_program_is_changed() {
    let sandbox = sandbox();
    for (files, flags) in [(1, "--spread"), (1, ""), (3, "--spread")] {
        let trace = record_logger(&sandbox, files, 600, 1);
        let advice = report(&sandbox, &format!("{trace} {flags}"));
        for seconds in [10, 60] {
            let changed = record_logger(&sandbox, files, 600, seconds);
            let really = days(&sandbox, &format!("{changed} {flags}"));
            assert_near(&what_if(&advice, &format!("sync-{seconds}s"))["days"], really, 0.25);
        }
    }
}

#[test]
fn advice_on_a_block_trace_counts_the_journals_commits() {
    let sandbox = sandbox();
    let flags = "--chip chip.toml --ftl page:wear-gap=4";
    sandbox.write("each.txt", ext4_logger(600, 1));
    sandbox.write("tenth.txt", ext4_logger(600, 10));
    let advice = report(&sandbox, &format!("each.txt {flags}"));
    let really = days(&sandbox, &format!("tenth.txt {flags}"));
    assert_near(&what_if(&advice, "sync-10s")["days"], really, 0.05);
}

#[test]
fn a_block_trace_is_not_absorbed_again_unless_the_device_is_given_a_cache() {
    let sandbox = sandbox();
    let line = |second| format!("179,0 0 1 {second}.0 5 Q WS {} + 8 [logger]\n", second % 4 * 8);
    sandbox.write("t.txt", (0..=1000).map(line).collect::<String>());
    let stored = |flags: &str| {
        let line = format!("t.txt --chip chip.toml --no-what-ifs {flags}");
        report(&sandbox, &line)["lifetime"]["stored_bytes_per_day"].clone()
    };
    assert_near(&stored(""), 86_400.0 * 4096.0, 0.01);
    assert_near(&stored("--buffer 1M --sync-every 100s"), 864.0 * 4.0 * 4096.0, 0.01);
}

#[test]
fn a_minute_of_a_steady_program_says_what_25_do_and_a_poor_recording_says_so() {
    let sandbox = sandbox();
    let flags = "--ftl page:wear-gap=4 --no-what-ifs";
    let [short, long] = [60, 1500].map(|seconds| {
        report(&sandbox, &format!("{} {flags}", record_logger(&sandbox, 1, seconds, 1)))
    });
    assert_near(&short["lifetime"]["days"], long["lifetime"]["days"].as_f64().unwrap(), 0.25);
    assert!(!warns(&short, "to tell") && !warns(&long, "to tell"));

    let unsynced = record_logger(&sandbox, 1, 60, 99);
    assert!(warns(&report(&sandbox, &format!("{unsynced} {flags}")), "too short to tell"));
    let line = |time: f64| format!("8,0 0 1 {time:.3} 5 Q W 0 + 8 [app]\n");
    for (times, words) in [
        (Vec::from_iter((0..100).map(|n| f64::from(n) / 100.0)), "too short to tell"),
        (Vec::from_iter((0..100).map(|n| f64::from(n * n * n) / 100.0)), "too uneven to tell"),
    ] {
        sandbox.write("t.txt", times.into_iter().map(line).collect::<String>());
        assert!(warns(&report(&sandbox, &format!("t.txt --chip chip.toml {flags}")), words));
    }
}

#[test]
fn the_terminal_and_the_page_explain_the_figure_and_a_saved_report_shows_it_again() {
    let sandbox = sandbox();
    let trace = record_logger(&sandbox, 1, 60, 1);
    let shown = sandbox.nandbed(&format!("lifetime {trace} --html r.html --json r.json")).exits(0);
    let expected =
        ["lasts about", "program", "filesystem", "buffer", "collection", "log0", "python3"];
    for words in expected.into_iter().chain(["Sync at most once", "A block fails after 100"]) {
        assert!(shown.stdout.contains(words), "no `{words}` in {}", shown.stdout);
        assert!(sandbox.read("r.html").contains(words), "no `{words}` in the page");
    }
    assert_eq!(sandbox.nandbed("report r.json").exits(0).stdout, shown.stdout);
    let replayed = sandbox.nandbed(&format!("replay {trace} --html p.html")).exits(0).stdout;
    assert!(
        replayed.contains("nandbed lifetime")
            && sandbox.read("p.html").contains("nandbed lifetime")
    );
}

#[test]
fn the_library_gives_the_commands_report_and_can_be_cancelled() {
    let sandbox = sandbox();
    sandbox.write("t.pages", writes(0..896));
    let (trace, chip) = (sandbox.path("t.pages"), sandbox.path("chip.toml"));
    let settings = nandbed::Settings::default().with("chip", chip.display()).with("period", "1d");
    let own = nandbed::lifetime(&trace, &settings.clone().with("no_what_ifs", true)).unwrap();
    let expected = days(&sandbox, "t.pages --chip chip.toml --period 1d");
    assert_eq!(own.figure("lifetime.days").unwrap(), Some(expected));

    let halfway = settings.with_progress(|now| match now.stage {
        nandbed::Stage::Replaying if now.share > Some(0.3) => std::ops::ControlFlow::Break(()),
        _ => std::ops::ControlFlow::Continue(()),
    });
    assert!(matches!(nandbed::lifetime(&trace, &halfway), Err(nandbed::Error::Cancelled)));
}

#[test]
fn folding_a_recordings_calls_changes_no_answer() {
    let sandbox = sandbox();
    let name = record_logger(&sandbox, 2, 300, 3);
    let answers = || {
        let flags = [
            "--warmup 50 --repeat 2",
            "--batch-syncs 9s --spread",
            "--arrivals trace",
            "--endurance 2 --repeat 300",
        ];
        let replays = flags.map(|flags| sandbox.replay(&format!("{name} {flags}")));
        assert!(replays[3]["host"]["refused"].as_u64().unwrap() > 0);
        (replays, report(&sandbox, &name))
    };
    let folded = answers();

    let mut source = nandbed_capture::open(&sandbox.path(&name), &Default::default()).unwrap();
    let copy = Box::new(std::fs::File::create(sandbox.path("copy")).unwrap());
    let mut writer = Writer::with_provenance(copy, source.header(), source.provenance()).unwrap();
    let mut batch = Vec::new();
    while source.fill(&mut batch).map(|()| !batch.is_empty()).unwrap() {
        for (request, process) in batch.iter().zip(source.processes()) {
            writer.set_process(&source.process_names()[process.0 as usize]);
            writer.write(request).unwrap();
        }
    }
    source.names().iter().for_each(|(&file, name)| writer.name(file, name).unwrap());
    writer.finish().unwrap();
    std::fs::rename(sandbox.path("copy"), sandbox.path(&name)).unwrap();
    assert!(answers() == folded);
}
