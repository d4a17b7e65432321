//! `--capacity fit`: each trace gets a device that its own pages fill.

mod common;

use common::{Sandbox, assert_same_counts};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

/// Writes each of so many pages, which lie `stride` apart, and then five times as many at random.
fn write_trace(sandbox: &Sandbox, name: &str, pages: u64, stride: u64) {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let order = (0..pages).chain((0..5 * pages).map(|_| random.random_range(0..pages)));
    sandbox.write(name, order.map(|page| format!("W {}\n", page * stride)).collect::<String>());
}

fn logical_pages(report: &Value) -> u64 {
    report["config"]["logical_bytes"].as_u64().unwrap() / 4096
}

#[test]
fn traces_of_any_size_and_spread_fill_their_devices_and_collect_alike() {
    let sandbox = Sandbox::new();
    let traces = [("small", 6400, 1), ("large", 12_801, 1), ("sparse", 6400, (1 << 30) + 1)];
    traces.iter().for_each(|&(name, pages, stride)| write_trace(&sandbox, name, pages, stride));
    let sweep = "compare small large sparse --capacity fit --buffer 1% --warmup 50% --json -";
    let runs = sandbox.nandbed(sweep).exits(0).json();
    let runs = runs.as_array().unwrap();
    assert_eq!(Vec::from_iter(runs.iter().map(logical_pages)), [6400, 12_832, 6400]);
    assert_eq!(runs[0]["flash"], runs[2]["flash"]);
    for run in runs {
        let amplification = run["flash"]["write_amplification"].as_f64().unwrap();
        assert!((3.8..4.8).contains(&amplification), "{amplification}");
        assert_eq!(run["warnings"], serde_json::json!([]));
        assert!(run["config"]["capacity_fit"] == true && run["config"]["map"] == "dense");
    }
}

#[test]
fn a_fitted_run_equals_one_of_that_size_and_no_smaller_one_works() {
    let sandbox = Sandbox::new();
    write_trace(&sandbox, "t", 1500, 3);
    for (map, pages) in [("dense", 1504), ("packed", 4512), ("direct", 4512)] {
        let fitted = sandbox.replay(&format!("t --frames 9 --capacity fit --map {map}"));
        assert_eq!(logical_pages(&fitted), pages);
        let blocks = fitted["config"]["chip"]["blocks"].as_u64().unwrap();
        let sized = |blocks| format!("t --frames 9 --map {map} --capacity {}K", 128 * blocks);
        assert_same_counts(&fitted, &sandbox.replay(&sized(blocks)));
        sandbox.nandbed(&format!("replay {}", sized(blocks - 1))).refuses("--capacity fit");
    }
}

#[test]
fn a_trace_too_small_for_any_device_runs_with_a_warning() {
    let sandbox = Sandbox::new();
    write_trace(&sandbox, "t", 10, 1);
    for flags in ["--ftl page", "--ftl dftl", "--ftl fast", "--bad-blocks 3000"] {
        let report = sandbox.replay(&format!("t --capacity fit {flags}"));
        assert!(report["warnings"].to_string().contains("The trace is small"), "{flags}");
    }
    assert!(sandbox.replay("t --capacity fit --ftl none")["config"]["logical_bytes"].is_null());
}

#[test]
fn a_recording_or_a_pipe_is_fitted_and_the_buffer_sees_no_difference() {
    let sandbox = Sandbox::new();
    let script = "seq 600000 > a; seq 9999 > b; sync b; rm b; seq 300000 > c; cat a > /dev/null";
    let live = sandbox.live("--record t.nbt --buffer 64K", script);
    let fitted =
        sandbox.shell("cat t.nbt | nandbed replay - --capacity fit --json -").exits(0).json();
    assert!((1400..1700).contains(&logical_pages(&fitted)), "{}", fitted["config"]);
    assert!(live["flash"]["erases"] == 0 && fitted["flash"]["erases"].as_u64() > Some(20));
    assert_eq!(fitted["buffer"], live["buffer"]);
    assert_eq!(fitted["flash"]["host_programs"], live["flash"]["host_programs"]);
}

#[test]
fn what_cannot_be_fitted_is_refused() {
    let sandbox = Sandbox::new();
    write_trace(&sandbox, "t", 100, 1 << 40);
    for (line, words) in [
        ("run --capacity fit -- true", "only in a replay"),
        ("format new.img --capacity fit", "only in a replay"),
        ("replay t --capacity fit --over-provision 0", "raise --over-provision"),
        ("replay t --capacity fit --map direct", "finds no device"),
    ] {
        sandbox.nandbed(line).refuses(words);
    }
}
