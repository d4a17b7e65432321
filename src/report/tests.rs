//! What holds for every rendering: its words fit the run, and no report is too odd to show.

use console::measure_text_width;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use super::fixtures::*;
use super::html::page;
use super::*;
use crate::results::*;

const HOSTILE: &str = "<script>\"x'&\u{1b}[2J\u{0}\n../=";

#[test]
fn a_run_that_the_device_cut_short_is_named_but_not_ranked_or_compared() {
    let mut runs = [run("lru", 1, 1.0), run("arc", 1, 4.0), run("fifo", 1, 3.0)];
    runs[0].host.refused = 9;
    let text = rows(&printed(&runs)).join(" ");
    assert!(text.contains("neither ranked nor compared: lru.") && !text.contains("1 s"), "{text}");
    assert!(text.contains("fifo is best: 25.0% less flash time than arc"), "{text}");
    let pair = page(&runs[..2]);
    assert!(pair.contains("cannot be compared") && !pair.contains("+300.0%"));
    assert!(!pair.contains("No cost changed"));
    for text in [pair, printed(&runs[..2].iter().cloned().map(alone).collect::<Vec<_>>())] {
        assert!(text.contains("before (incomplete)") && !text.contains("after (incomplete)"));
    }
    let text = terminal::run(&runs[0], false);
    assert!(text.find("This run is incomplete").unwrap() < text.find("hit ratio").unwrap());
}

/// `report` as `replay` gives it, and not `compare`.
fn alone(report: Report) -> Report {
    Report { floors: None, ..report }
}

#[test]
fn the_answer_fits_a_run_that_programmed_nothing() {
    let mut report = run("lru", 1, 1.0);
    (report.flash.programs, report.host.read_bytes) = (0, 4096);
    assert!(summary::run(&report).starts_with("Reading 4 KiB took 1 s"));
    assert!(summary::run(&report).ends_with("the chip did not wear."));
    (report.host.write_bytes, report.flash.erases) = (4096, 1);
    assert_eq!(summary::run(&report), "The run took 1 s of flash time. Nothing was programmed.");
    (report.flash.time_us, report.config.warmup) = (0.0, 10);
    assert!(summary::run(&report).contains("no requests after its warm-up"));
}

#[test]
fn two_runs_of_one_configuration_are_shown_as_before_and_after() {
    let runs = [2.0, 1.5].map(|seconds| alone(run("lru", 1, seconds)));
    let rows = rows(&printed(&runs));
    assert!(rows.contains(&"flash time 2 s 1.5 s -25.0%".to_owned()), "{rows:#?}");
    assert!(page(&runs).contains("25.0% less flash time (1.5 s against 2 s for the first)"));
}

#[test]
fn a_run_that_did_nothing_says_so_and_shows_no_figure_as_zero() {
    let idle = [Report::default()];
    assert!(rows(&terminal::run(&idle[0], false)).contains(&"n/a n/a 0 µs n/a".to_owned()));
    assert!(page(&idle).contains("The run made no requests"));
    assert_eq!(plots(&idle), []);
}

/// Replaces about one in four of the leaves under `value` with an extreme of the same type.
fn distort(value: &mut Value, random: &mut ChaCha8Rng) {
    let extremes = match value {
        Value::Array(items) => return items.iter_mut().for_each(|item| distort(item, random)),
        Value::Object(fields) => return fields.values_mut().for_each(|it| distort(it, random)),
        Value::String(_) => vec![json!(""), json!(HOSTILE), json!(HOSTILE.repeat(500))],
        Value::Number(number) if number.is_f64() => {
            [0.0, -1.0, 5e-324, 1e-9, 1e25, f64::MAX, f64::MIN].map(Value::from).into()
        }
        Value::Number(_) | Value::Null => {
            vec![json!(0), json!(1), json!(u32::MAX), json!(u64::MAX), json!(-1e300)]
        }
        Value::Bool(_) => return,
    };
    if random.random_ratio(1, 4) {
        *value = extremes[random.random_range(0..extremes.len())].clone();
    }
}

/// `report` with those of its keys distorted that still read as a report.
fn distorted(report: &Report, random: &mut ChaCha8Rng) -> Report {
    let mut json = serde_json::to_value(report).unwrap();
    for (key, _) in leaves::leaves(report) {
        let mut changed = json.clone();
        distort(changed.pointer_mut(&format!("/{}", key.replace('.', "/"))).unwrap(), random);
        if changed != json && serde_json::from_value::<Report>(changed.clone()).is_ok() {
            json = changed;
        }
    }
    serde_json::from_value(json).unwrap()
}

#[test]
fn no_figure_or_name_breaks_a_rendering() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut usual = run("lru", 1, 1.0);
    let failure = CrashFailure { image: Some(HOSTILE.into()), ..CrashFailure::default() };
    let hostile = || HOSTILE.to_owned();
    let finding = Finding {
        call: hostile(),
        process: hostile(),
        lost: vec![hostile()],
        advice: hostile(),
        calls: vec![NearbyCall { process: hostile(), call: hostile(), ..NearbyCall::default() }],
        output: hostile(),
        rebuild: Some(hostile()),
        folder: Some(hostile()),
        ..Finding::default()
    };
    let (failures, findings) = (vec![failure], vec![finding]);
    usual.crash =
        Some(CrashSection { cuts: 2, failed: 1, failures, findings, ..CrashSection::default() });
    usual.warnings.push(HOSTILE.into());
    for round in 0..120 {
        let mut runs: Vec<Report> =
            (0..=round % 4).map(|_| distorted(&usual, &mut random)).collect();
        // Left alone, distorted runs would never share a case or a curve.
        for index in 1..runs.len() * (round / 4 % 2) {
            let (policy, frames) = (runs[index].config.policy.clone(), runs[index].config.frames);
            runs[index].config = ConfigSection { policy, frames, ..runs[0].config.clone() };
        }
        let mut texts = vec![terminal::run(&runs[0], false), printed(&runs)];
        for (name, svg) in plots(&runs) {
            assert!(name.chars().all(|c| c.is_ascii_alphanumeric() || "-.".contains(c)), "{name}");
            assert!(name.len() < 255 && !svg.contains("<script") && !svg.contains("NaN"), "{svg}");
            texts.push(svg);
        }
        texts.push(page(&runs));
        assert_eq!(texts[texts.len() - 1].matches("<script>").count(), 1);
        assert!(!texts.concat().contains(|c: char| c.is_control() && c != '\n'), "round {round}");
        let mut csv = Vec::new();
        write_csv(&runs, &mut csv).unwrap();
        assert_eq!(csv::Reader::from_reader(&csv[..]).records().flatten().count(), runs.len());
    }
}

#[test]
fn a_page_stays_under_two_megabytes() {
    let mut long = run("lru", 1, 1.0);
    long.wear.map.cells = (0..1_000_000).map(Some).collect();
    long.latency.read.histogram =
        (1..100_000).map(|us| Bucket { us: f64::from(us), count: 1 }).collect();
    long.timeline = vec![long.timeline[0]; 100_000];
    long.files = vec![long.files[0].clone(); 100_000];
    long.warnings = (0..10_000).map(|number| number.to_string()).collect();
    let wide: Vec<Report> =
        (0..6000).map(|n| run(&format!("p{}", n % 30), n / 30, n as f64)).collect();
    let tall: Vec<Report> = (0..3000).map(|n| run(&format!("p{n}"), 1, n as f64)).collect();
    for runs in [vec![long.clone()], vec![long; 2], wide, tall] {
        let page = page(&runs);
        assert!(
            page.len() < 2_000_000 && page.contains("<svg"),
            "{} runs: {}",
            runs.len(),
            page.len()
        );
    }
}

#[test]
fn large_figures_and_long_names_still_fit_eighty_columns() {
    let mut large = run(&"policy-".repeat(9), 1, 9e5);
    large.config.trace = Some("長い名前/".repeat(40));
    large.files[0].path = "directory/".repeat(40);
    (large.buffer.misses, large.buffer.writebacks) = (12_345_678_901, 2_345_678_901);
    (large.flash.programs, large.flash.erases) = (98_765_432_109, 1_543_209_876);
    let slow = Some(123_456.0);
    large.latency.write = Latency {
        count: 1 << 40,
        mean_us: slow,
        p50_us: slow,
        p99_us: slow,
        p999_us: slow,
        max_us: slow,
        histogram: Vec::new(),
    };
    let mut other = large.clone();
    other.config.policy = "lru".into();
    for text in [terminal::run(&large, true), terminal::sweep(RunSet::from(&[large, other]), true)]
    {
        assert!(text.lines().all(|line| measure_text_width(line) <= 80), "{text}");
    }
}
