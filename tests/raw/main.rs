//! The raw chip, under firmware on the host.

mod commands;
#[path = "../common/mod.rs"]
mod common;
mod images;
mod littlefs;
mod power_cuts;
mod recordings;

use common::{Outcome, Sandbox};

/// 64 blocks of 64 pages of 2048+64 bytes.
const RAW: &str = "--ftl raw --capacity 8M";

/// A folder with `./chip`, the firmware of tests/data/chip.c.
fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("chip.c", include_str!("../data/chip.c"));
    sandbox.shell("nandbed header > nandbed.h; cc -Wall -Werror -o chip chip.c").exits(0);
    sandbox
}

/// Has `./chip` make `calls`, and leaves the report in run.json.
fn run(sandbox: &Sandbox, flags: &str, calls: &str) -> Outcome {
    sandbox.nandbed(&format!("run --json run.json {flags} -- ./chip {calls}"))
}

/// What `./chip` prints for `calls`, with commas between its lines.
#[track_caller]
fn answers(sandbox: &Sandbox, flags: &str, calls: &str) -> String {
    Vec::from_iter(run(sandbox, flags, calls).exits(0).stdout.lines()).join(", ")
}

/// The reads, programs and erases of a report.
fn counts(report: &serde_json::Value) -> [u64; 3] {
    ["reads", "programs", "erases"].map(|key| report["flash"][key].as_u64().unwrap())
}
