//! The library gives what the command does.

mod common;

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use common::Sandbox;
use nandbed::{Error, Settings, Stage};
use serde_json::Value;

fn with_trace() -> (Sandbox, String) {
    let sandbox = Sandbox::new();
    let line = |i: u64| format!("{} {}\n", ["R", "W"][(i % 2) as usize], i * i % 701);
    sandbox.write("t.pages", (0..30_000).map(line).collect::<String>());
    let path = sandbox.path("t.pages").to_str().unwrap().to_owned();
    (sandbox, path)
}

fn small() -> Settings {
    Settings::default().with("capacity", "8M").with("frames", 50)
}

#[test]
fn a_replay_equals_the_commands() {
    let (sandbox, trace) = with_trace();
    let report =
        nandbed::replay(&trace, &small().with("write_back", "PAGE").with("salvage", true)).unwrap();
    let flags = format!("{trace} --capacity 8M --frames 50 --write-back page --salvage");
    assert_eq!(serde_json::from_str::<Value>(&report.to_json()).unwrap(), sandbox.replay(&flags));
    assert_eq!(report.to_string(), sandbox.nandbed(&format!("replay {flags}")).stdout);
    assert_eq!(report.figure("buffer.refs").unwrap(), Some(30_000.0));
    assert_eq!(report.figure("flash.energy_uj").unwrap(), None);
    assert!(matches!(report.figure("flash.erase"), Err(Error::BadInput(_))));
}

#[test]
fn a_sweep_equals_the_commands_and_keeps_each_failure_in_its_place() {
    let (sandbox, trace) = with_trace();
    let settings = small().with("policy", "lru,arc").with("capacity", "2M,8M").with("jobs", 1);
    let runs = nandbed::compare([&trace], &settings).unwrap();
    let message = runs[1].as_ref().unwrap_err().to_string();
    assert!(message.contains("--policy arc --frames 50 --capacity 2M` failed"), "{message}");
    let reports: Vec<_> = runs.into_iter().flatten().collect();
    let command = format!("compare {trace} --policy lru,arc --frames 50 --capacity 8M --json -");
    assert_eq!(serde_json::to_value(reports).unwrap(), sandbox.nandbed(&command).json());
}

#[test]
fn a_bad_setting_is_a_typed_error_that_names_it() {
    let (_sandbox, trace) = with_trace();
    for (flag, value, words) in [
        ("polcy", "lru", "did you mean `policy`"),
        ("policy", "lur", "did you mean `lru`"),
        ("frames", "many", "--frames"),
        ("buffer", "1M", "one setting"),
        ("jobs", "2", "unknown setting"),
    ] {
        match nandbed::replay(&trace, &small().with(flag, value)) {
            Err(Error::BadInput(message)) => assert!(message.contains(words), "{message}"),
            other => panic!("{flag}: {other:?}"),
        }
    }
    assert!(matches!(nandbed::compare(["absent"], &small()), Err(Error::BadInput(_))));
}

#[test]
fn progress_only_rises() {
    let (_sandbox, trace) = with_trace();
    let shares = Arc::new(Mutex::new(Vec::new()));
    let seen = shares.clone();
    let settings = small().with("repeat", 3).with("policy", "belady").with_progress(move |now| {
        seen.lock().unwrap().extend(now.share.filter(|_| now.stage == Stage::Replaying));
        ControlFlow::Continue(())
    });
    nandbed::replay(&trace, &settings).unwrap();
    let shares = shares.lock().unwrap();
    assert!(shares.is_sorted() && shares.last().is_some_and(|&last| last > 0.5), "{shares:?}");
}

#[test]
fn a_cancelled_sweep_starts_no_more_work() {
    let (_sandbox, trace) = with_trace();
    let calls = Arc::new(AtomicU32::new(0));
    let counted = calls.clone();
    let settings = small().with("policy", "all").with("jobs", 1).with_progress(move |_| {
        if counted.fetch_add(1, Relaxed) < 3 {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    });
    assert!(matches!(nandbed::compare([&trace], &settings), Err(Error::Cancelled)));
    assert_eq!(calls.load(Relaxed), 4);
}
