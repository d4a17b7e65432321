//! `--spread`, for programs that ran with their sleeps left out.

mod common;

use common::Sandbox;

#[test]
fn the_timer_fires_as_often_as_it_would_have_over_the_period() {
    let sandbox = Sandbox::new();
    sandbox.write("t.txt", "W 1\n".repeat(600));
    let flags = "t.txt --capacity 8M --period 600s --spread --sync-every 30s";
    let writebacks =
        |more: &str| sandbox.replay(&format!("{flags} {more}"))["buffer"]["writebacks"].clone();
    // One for each tick, and one for the write after the last.
    assert_eq!(writebacks(""), 21);
    assert_eq!(writebacks("--repeat 3"), 61);
    assert_eq!(writebacks("--policy belady --buffer 100%"), 21);
}

#[test]
fn a_recording_gets_its_own_timer_over_the_period() {
    let sandbox = Sandbox::new();
    sandbox.live("--record r.nbt", "exec 3>log; for i in $(seq 240); do echo line >&3; done");
    let writebacks = |more: &str| {
        sandbox.replay(&format!("r.nbt --period 5m {more}"))["buffer"]["writebacks"]
            .as_u64()
            .unwrap()
    };
    let added = writebacks("--spread") - writebacks("--spread --sync-every off");
    assert!((9..=10).contains(&added), "{added}");
    sandbox.nandbed("replay r.nbt --spread").refuses("--period");
}
