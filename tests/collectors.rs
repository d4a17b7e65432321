//! Garbage collectors from outside nandbed.

mod common;

use common::Sandbox;
use nandbed::{ClosedBlock, Collector, Error, Registry, Report, Settings, Spec};

#[path = "../examples/d_choices.rs"]
#[allow(dead_code, reason = "its `main` is for the command line")]
mod d_choices;

/// Declares a collector without state.
macro_rules! collector {
    ($Type:ident, $name:literal, $victim:expr) => {
        #[derive(Clone)]
        struct $Type;

        impl Collector for $Type {
            const NAME: &str = $name;

            fn new(_: &Spec, _: u64) -> $Type {
                $Type
            }

            fn victim(&mut self, closed: &[ClosedBlock], now: u64) -> usize {
                let victim: fn(&[ClosedBlock], u64) -> usize = $victim;
                victim(closed, now)
            }
        }
    };
}

fn least(closed: &[ClosedBlock], key: fn(&ClosedBlock) -> (u32, u64)) -> usize {
    (0..closed.len()).min_by_key(|&index| key(&closed[index])).unwrap()
}

collector!(Emptiest, "emptiest", |closed, now| {
    let is_sane = |it: &ClosedBlock| it.valid + it.garbage == 64 && it.changed_at <= now;
    assert!(closed.iter().all(is_sane) && closed.iter().any(|it| it.garbage > 0));
    least(closed, |block| (block.valid, block.changed_at))
});
collector!(Fullest, "fullest", |closed, _| least(closed, |block| (block.garbage, 0)));
collector!(PastTheEnd, "past-the-end", |closed, _| closed.len());
collector!(Impostor, "greedy", |_, _| 0);

fn settings(ftl: &str) -> Settings {
    let registry = Registry::default()
        .with_collector::<d_choices::DChoices>()
        .with_collector::<Emptiest>()
        .with_collector::<Fullest>()
        .with_collector::<PastTheEnd>();
    let flags =
        Settings::default().with("capacity", "16M").with("frames", 0).with("page-size", "2K");
    flags.with("ftl", ftl).with_policies(registry)
}

fn uniform_writes(sandbox: &Sandbox, pages: u32) -> std::path::PathBuf {
    let flags = format!("--requests 20000 --pages {pages} --writes 1 --page-size 2K -o t.nbt");
    sandbox.nandbed(&format!("trace generate uniform {flags}")).exits(0);
    sandbox.path("t.nbt")
}

fn copies(report: Result<Report, Error>) -> f64 {
    report.unwrap().figure("flash.gc_programs").unwrap().unwrap()
}

#[test]
fn a_greedy_collector_of_your_own_copies_as_much_as_ours() {
    let sandbox = Sandbox::new();
    let trace = uniform_writes(&sandbox, 7000);
    for streams in [1, 3] {
        let [ours, own] = ["greedy", "emptiest"].map(|gc| {
            copies(nandbed::replay(&trace, &settings(&format!("page:gc={gc}:streams={streams}"))))
        });
        // They break ties differently.
        assert!(ours > 20_000.0 && (own / ours - 1.0).abs() < 0.01, "{own} against {ours}");
    }
}

#[test]
fn the_examples_parameter_is_swept_and_each_run_equals_its_own_replay() {
    let sandbox = Sandbox::new();
    let trace = uniform_writes(&sandbox, 7000);
    let aged = |ftl: &str, policy| settings(ftl).with("start", "aged").with("policy", policy);
    let runs = nandbed::compare([&trace], &aged("page:gc=d-choices:d=1,4,64", "lru,fifo")).unwrap();
    let swept: Vec<f64> = runs.into_iter().map(copies).collect();
    let alone = [1, 1, 4, 4, 64, 64].map(|d| {
        copies(nandbed::replay(&trace, &aged(&format!("page:gc=d-choices:d={d}"), "lru")))
    });
    assert_eq!(swept, alone);
    assert!(swept[0] > 1.3 * swept[2] && swept[2] > 1.1 * swept[4], "{swept:?}");
}

#[test]
fn a_collector_that_breaks_its_contract_ends_the_run_and_is_named() {
    let sandbox = Sandbox::new();
    let trace = uniform_writes(&sandbox, 100);
    for (gc, words) in [("fullest", "hold no garbage"), ("past-the-end", "chose index")] {
        let error = nandbed::replay(&trace, &settings(&format!("page:gc={gc}"))).unwrap_err();
        assert!(
            matches!(&error, Error::Failed(why) if why.contains(gc) && why.contains(words)),
            "{error}"
        );
    }
}

#[test]
fn a_wrong_name_or_parameter_is_refused_with_the_valid_ones() {
    let sandbox = Sandbox::new();
    let trace = uniform_writes(&sandbox, 100);
    for (ftl, words) in [
        ("page:k=2:gc=mine", "one of greedy, cost-benefit, fifo, d-choices"),
        ("page:d=2", "valid: gc, wear-gap, streams)"),
        ("page:gc=d-choices:d=0", "from 1 to 1000"),
    ] {
        let message = nandbed::replay(&trace, &settings(ftl)).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
#[should_panic = "there is already a collector named `greedy`"]
fn a_collector_cannot_take_the_name_of_another() {
    _ = Registry::default().with_collector::<Impostor>();
}

#[test]
fn the_manual_holds_the_current_example() {
    let (_, code) = include_str!("../examples/d_choices.rs").split_once("\n\n").unwrap();
    assert!(
        include_str!("../docs/own-collector.md").contains(&format!("```rust\n{code}```")),
        "put examples/d_choices.rs, less its heading, in docs/own-collector.md"
    );
}
