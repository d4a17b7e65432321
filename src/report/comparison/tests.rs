//! Rankings are right, and claim no more than their runs show.

use super::*;
use crate::report::fixtures::*;
use crate::report::html::page;
use crate::report::metric::FLASH_TIME;
use crate::report::{settings, terminal};
use crate::results::{ConfigSection, FileSection, Report};

fn compared(runs: &[Report]) -> Comparison<'_> {
    Comparison::new(RunSet::from(runs))
}

/// Runs of `policy` that differ only in their seed, and took `seconds`.
fn seeds(policy: &str, frames: u64, seconds: &[f64]) -> Vec<Report> {
    let seeded = |(seed, &seconds)| {
        let mut report = run(policy, frames, seconds);
        report.config.seed = seed;
        report
    };
    (1..).zip(seconds).map(seeded).collect()
}

fn focus(highlight: &[&str], against: Option<&str>, rank_by: Option<&str>) -> Focus {
    Focus {
        highlight: highlight.iter().map(|text| PolicyPattern::new(text)).collect(),
        against: against.map(PolicyPattern::new),
        rank_by: rank_by.map(|key| RankBy::parse(key).unwrap()),
    }
}

/// What the terminal shows, as one line with single spaces.
fn focused(runs: &[Report], focus: &Focus) -> String {
    let scores: Vec<_> = runs.iter().map(|run| focus.score(run)).collect();
    rows(&terminal::sweep(RunSet::focused(runs, focus, &scores), false)).join(" ")
}

fn shown(runs: &[Report]) -> String {
    focused(runs, Focus::DEFAULT)
}

#[track_caller]
fn assert_says(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "no `{phrase}` in\n{text}");
    }
}

#[test]
fn gains_are_over_lru_in_the_same_case_and_their_mean_is_geometric() {
    let times = [("arc", 8.0, 1.0), ("belady", 1.0, 1.0), ("lru", 4.0, 8.0), ("fifo", 4.0, 8.0)];
    let runs =
        times.map(|(policy, small, large)| [run(policy, 512, large), run(policy, 256, small)]);
    let text = printed(runs.as_flattened());
    let expected = [
        "1 MiB buffer",
        "1 belady n/a 7 0 12 1 s +75.0%",
        "2 lru n/a 7 0 12 4 s 0%",
        "2 fifo n/a 7 0 12 4 s 0%",
        "4 arc n/a 7 0 12 8 s -100.0%",
        "(floor) 1 2 4 500 ms +87.5%",
        "2 MiB buffer",
        "1 arc n/a 7 0 12 1 s +87.5%",
        "2 arc 0% 0% +50.0% -100.0% 1 of 2",
    ];
    let mut rows = rows(&text).into_iter();
    for row in expected {
        assert!(rows.any(|found| found == row), "no `{row}` in its place in\n{text}");
    }
    assert!(text.contains("arc is best over 2 cases: 50.0% less flash time than lru"), "{text}");
}

#[test]
fn a_mean_does_not_claim_the_cases_that_lru_is_missing_from() {
    let runs = [run("lru", 1, 2.0), run("arc", 1, 1.0), run("arc", 2, 9.0)];
    for text in [printed(&runs), page(&runs)] {
        assert!(text.contains("lru completed only 1 of 2 cases"), "{text}");
        assert!(!text.contains("both cases") && !text.contains("is best"), "{text}");
    }
}

#[test]
fn buffers_that_round_to_one_size_compete_like_any_others() {
    let runs = [run("lru", 1000, 4.0), run("lru", 1001, 2.0), run("lru", 2000, 1.0)];
    let sweep = compared(&runs);
    assert_eq!((sweep.cases.len(), sweep.contenders.len()), (1, 3));
}

#[test]
fn a_case_in_which_all_tie_is_no_win() {
    let runs = [run("lru", 1, 2.0), run("arc", 1, 1.0), run("lru", 2, 1.0), run("arc", 2, 1.0)];
    let wins: Vec<usize> = compared(&runs).standings.iter().map(|it| it.wins).collect();
    assert_eq!(wins, [1, 0]);
}

#[test]
fn runs_are_rivals_only_if_all_else_is_equal() {
    let mut runs = [run("lru", 1, 2.0), run("arc", 1, 1.0), run("sieve", 1, 1.0)];
    runs[2].config.chip.read_us = 5.0;
    let sweep = compared(&runs);
    let gains =
        sweep.cases.iter().map(|case| Some(case.gain(&FLASH_TIME, &case.placings[0])?.share));
    assert_eq!(gains.collect::<Vec<_>>(), [Some(0.5), None]);
    assert_eq!(settings::label(&sweep.cases[1].settings), "chip read-us 5");
}

#[test]
fn with_one_policy_the_other_settings_compete() {
    let mut runs = [run("lru", 1, 2.0), run("lru", 1, 1.0), run("lru", 2, 1.0)];
    runs[1].config.dirty = "content".into();
    let sweep = compared(&runs);
    assert_eq!((sweep.heading.as_str(), sweep.cases.len()), ("dirty", 2));
    assert_eq!(sweep.contenders[sweep.cases[0].placings[0].contender].name, "dirty content");
}

#[test]
fn what_defines_the_workload_never_competes() {
    let runs = [("a", "page", 2.0), ("a", "fast", 1.0), ("b", "page", 8.0), ("b", "fast", 4.0)];
    let mut runs = runs.map(|(trace, ftl, seconds)| {
        // As from `--warmup 10% --buffer 10%`, on traces of different sizes.
        let size = if trace == "a" { 100 } else { 300 };
        let mut run = run("lru", size, seconds);
        (run.config.trace, run.config.ftl, run.config.warmup) =
            (Some(trace.into()), ftl.into(), size);
        run
    });
    let answer = |runs: &[Report]| verdict(&compared(runs));
    assert!(answer(&runs).starts_with("fast FTL is best over 2 cases: 50.0% less"));
    runs[1].config = ConfigSection { warmup: 0, ..runs[0].config.clone() };
    assert!(answer(&runs[..3]).starts_with("Nothing is ranked"));
}

#[test]
fn seeds_make_one_row_of_their_mean_and_standard_deviation() {
    let three = seeds("lru", 1, &[2.0, 4.0, 6.0]);
    assert_says(
        &shown(&three),
        &["1 lru n/a 7 0 12 4 s ± 2 s 0%", "3 seeds", "standard deviation"],
    );
    let two = seeds("lru", 1, &[2.0, 4.0]);
    let replayed: Vec<_> = two.iter().map(|run| Report { floors: None, ..run.clone() }).collect();
    for text in [shown(&two), shown(&replayed), page(&two), page(&replayed)] {
        assert_says(&text, &["repeats, not rivals: flash time 3 s ± 1.41 s"]);
        assert!(
            !text.contains("is best") && !text.contains(">before") && !text.contains(" before "),
            "{text}"
        );
    }
    assert!(plots(&two).iter().any(|(_, svg)| svg.contains("3 s ± 1.41 s")));
}

#[test]
fn none_is_best_while_its_range_meets_that_of_any_rival() {
    let (lru, arc) = (seeds("lru", 1, &[9.0, 10.0, 11.0]), seeds("arc", 1, &[7.0, 8.0, 9.0]));
    let text = shown(&[lru, arc.clone()].concat());
    assert_says(&text, &["no clear winner: arc and lru", "1 arc", "1 lru"]);
    let lru = seeds("lru", 1, &[9.1, 10.1, 11.1]);
    assert_says(&shown(&[lru.clone(), arc.clone()].concat()), &["arc is best: 20.8% less"]);
    let erratic = seeds("fifo", 1, &[1.0, 12.0, 23.0]);
    assert_says(&shown(&[lru, arc, erratic].concat()), &["no clear winner: arc and fifo"]);
}

#[test]
fn the_spread_of_a_mean_over_cases_is_that_of_each_seeds_own_mean() {
    let lru = [seeds("lru", 1, &[10.0, 10.0]), seeds("lru", 2, &[20.0, 20.0])].concat();
    let arc =
        |low: f64| [seeds("arc", 1, &[low, 10.0]), seeds("arc", 2, &[2.0 * low, 20.0])].concat();
    let runs = [lru, arc(8.0)].concat();
    let gain = compared(&runs).standings[0].gain.unwrap();
    // The seeds' own means are 0.8 and 1.
    assert!(
        (gain.share - 0.1).abs() < 1e-9
            && (gain.ratio.spread.unwrap() - 0.02f64.sqrt()).abs() < 1e-9
    );
    assert_says(&shown(&runs), &["no clear winner over 2 cases", "+10.0% ± 14.1%"]);
}

#[test]
fn a_tie_for_first_has_no_best() {
    let text = shown(&[run("lru", 1, 2.0), run("arc", 1, 1.0), run("sieve", 1, 1.0)]);
    assert_says(&text, &["arc and sieve tie for first", "arc has 50.0% less flash time than lru"]);
    assert!(!text.contains("is best"), "{text}");
}

#[test]
fn seeds_on_different_chips_are_no_repeats() {
    let mut runs = seeds("lru", 1, &[1.0, 2.0]);
    runs[1].config.chip.read_us = 5.0;
    assert!(!compared(&runs).has_seeds);
}

#[test]
fn a_contender_whose_device_died_gains_nothing_by_it() {
    let mut arc = seeds("arc", 1, &[1.0, 0.1]);
    arc[1].host.refused = 1;
    let rest = [run("arc", 2, 1.0), run("lru", 1, 4.0), run("lru", 2, 4.0)];
    let runs = [&arc[..], &rest, &[run("fifo", 1, 3.0), run("fifo", 2, 3.0)]].concat();
    assert_eq!(compared(&runs).cases[0].placings.len(), 2);
    assert_says(
        &shown(&runs),
        &["- arc n/a n/a n/a", "fifo is best over 2 cases", "each case: arc."],
    );
}

#[test]
fn a_share_and_a_fitted_capacity_are_alike_across_traces() {
    let sized = |trace: &str, pages: u64, share: f64, seconds| {
        let mut run = run("lru", (pages as f64 * share) as u64, seconds);
        let config = &mut run.config;
        (config.trace, config.buffer_share, config.capacity_fit) =
            (Some(trace.into()), Some(share), true);
        (config.warmup, config.warmup_share, config.chip.blocks) = (pages, Some(0.5), pages as u32);
        run
    };
    let runs = [("a", 1000), ("b", 7000)]
        .map(|(trace, pages)| [sized(trace, pages, 0.01, 4.0), sized(trace, pages, 0.07, 1.0)]);
    let text = shown(runs.as_flattened());
    assert_says(&text, &["fitted capacity", "7% buffer is best over 2 cases: 75.0% less"]);
    assert!(
        !text.contains("blocks") && !text.contains("warmup") && !text.contains("frames"),
        "{text}"
    );
}

#[test]
fn a_report_of_the_first_release_is_a_rival_though_it_lacks_later_keys() {
    let mut runs = [run("lru", 1, 2.0), run("arc", 1, 1.0), run("fifo", 1, 3.0)];
    for new in &mut runs[1..] {
        (new.wear.worn_out, new.config.chip.read_uj) = (Some(false), Some(4.0));
    }
    assert_eq!(compared(&runs).cases.len(), 1);
    runs[2].config.chip.read_uj = Some(5.0);
    assert_eq!(compared(&runs).cases.len(), 3);
}

#[test]
fn a_swept_parameter_is_named_even_at_its_default() {
    let names = |policies: &[&str]| -> Vec<String> {
        let runs: Vec<_> = policies.iter().map(|policy| run(policy, 1, 1.0)).collect();
        compared(&runs).contenders.into_iter().map(|contender| contender.name).collect()
    };
    assert_eq!(names(&["cflru:window=0.2", "lru"]), ["cflru", "lru"]);
    assert_eq!(
        names(&["cflru:window=0.2", "cflru:window=0.5"]),
        ["cflru:window=0.2", "cflru:window=0.5"]
    );
}

#[test]
fn a_highlighted_policy_is_set_against_the_chosen_baseline_and_the_best_of_the_rest() {
    let times = [("lru", 8.0), ("arc", 2.0), ("mine:k=2", 3.0), ("fifo", 6.0), ("belady", 1.0)];
    let runs = times.map(|(policy, seconds)| run(policy, 1, seconds));
    let focus = focus(&["Mine"], Some("fifo"), None);
    assert_says(
        &focused(&runs, &focus),
        &[
            "▸ 3 mine:k=2 n/a 7 0 12 3 s +50.0%",
            "mine:k=2 has 50.0% less flash time than fifo, and 50.0% more flash time than arc, the best",
        ],
    );
    let page = page(RunSet::focused(&runs, &focus, &[]));
    assert_says(&page, &[r#"<i class="dot s0"></i>mine"#, r#"<i class="dot ink"></i>fifo"#]);
    assert!(!page.contains("dot s1"));
}

#[test]
fn a_chosen_baseline_that_died_is_not_replaced() {
    let mut runs = [run("lru", 1, 4.0), run("arc", 1, 2.0), run("fifo", 1, 1.0)];
    runs[2].host.refused = 1;
    let text = focused(&runs, &focus(&[], Some("fifo"), None));
    assert_says(&text, &["2 s n/a", "no gains, since fifo has no complete run"]);
}

#[test]
fn a_pattern_must_fit_a_policy_and_a_baseline_just_one() {
    let policies = ["lru", "cflru:window=0.2", "cflru:window=0.5", "mine:k=1", "mine:k=2"];
    let check = |focus: Focus| focus.check(policies).map_err(|error| error.to_string());
    assert_eq!(check(focus(&["mine", "cflru:window=.50"], Some("cflru"), None)), Ok(()));
    assert_says(&check(focus(&["cflur"], None, None)).unwrap_err(), &["did you mean `cflru`"]);
    assert_says(&check(focus(&["mine:k=3"], None, None)).unwrap_err(), &["mine:k=1, mine:k=2"]);
    assert_says(&check(focus(&[], Some("mine"), None)).unwrap_err(), &["could be any of"]);
}

#[test]
fn each_figure_ranks_from_its_better_end() {
    let mut runs = [run("lru", 1, 1.0), run("arc", 1, 2.0), run("fifo", 1, 3.0)];
    for (run, figure) in runs.iter_mut().zip([2, 3, 1]) {
        let real = Some(f64::from(figure));
        (run.buffer.hit_ratio, run.wear.lifetime_days.low) = (real.map(|it| it / 4.0), real);
        (run.latency.read.p99_us, run.wear.max, run.buffer.hits) =
            (real, Some(figure), figure.into());
        run.files = vec![FileSection {
            path: "a.db".into(),
            host_programs: figure.into(),
            ..Default::default()
        }];
    }
    for (key, verdict) in [
        ("buffer.hit_ratio", "arc is best: 50.0% higher hit ratio than lru"),
        ("buffer.hits", "arc is best"),
        ("wear.lifetime_days.low", "arc is best"),
        ("latency.read.p99_us", "fifo is best: 50.0% lower latency.read.p99_us than lru"),
        ("wear.max", "fifo is best"),
        ("files.a.db.host_programs", "fifo is best"),
        ("flash.time_us:highest", "fifo is best"),
        ("flash.energy_uj", "no two rivals have a figure for flash.energy_uj"),
    ] {
        assert_says(&focused(&runs, &focus(&[], None, Some(key))), &[verdict]);
    }
    for key in ["host.requests", "config.frames", "wear.min", "flash.nope", "wear.max:best"] {
        assert!(RankBy::parse(key).is_err(), "{key}");
    }
}

#[test]
fn a_case_with_a_figure_of_zero_is_left_out_of_every_mean_and_that_is_said() {
    let erased = |policy, frames, erases| {
        let mut run = run(policy, frames, 1.0);
        (run.flash.erases, run.flash.programs) = (erases, 64 * erases + 64);
        run
    };
    let runs =
        [erased("lru", 1, 10), erased("arc", 1, 5), erased("lru", 2, 0), erased("arc", 2, 9)];
    let text = focused(&runs, &focus(&[], None, Some("flash.erases")));
    assert_says(&text, &["in 1 of 2 cases", "leaves out 1 case", "arc is best over 1 case:"]);
    assert_says(&text, &["and 45.5% fewer programs"]);
}

#[test]
fn a_long_sweep_shows_only_the_leaders_of_each_case_and_those_that_are_named() {
    let rivals = (1..=20).map(|rival| (format!("p{rival:02}"), f64::from(rival)));
    let rivals = Vec::from_iter(rivals.chain([("lru".to_owned(), 30.0)]));
    let count = |cases: u64, name: &str| {
        let case = |frames| rivals.iter().map(move |(policy, time)| run(policy, frames, *time));
        let runs = Vec::from_iter((1..=cases).flat_map(case));
        focused(&runs, &focus(&["p09"], None, None)).matches(&format!(" {name} ")).count()
    };
    assert_eq!([count(19, "p06"), count(20, "p05"), count(20, "p06")], [20, 21, 1]);
    assert!(count(20, "p09") > 20 && count(20, "lru") > 20);
}
