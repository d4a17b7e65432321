//! `--baseline`, the gate against regressions.

mod common;

use common::Sandbox;

const GATE: &str = "--baseline old.json --expect flash.programs<+10%";

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    for writes in [100, 105, 115] {
        let trace: String = (0..writes).map(|page| format!("W {page}\n")).collect();
        sandbox.write(&format!("{writes}.txt"), trace);
    }
    sandbox.nandbed("replay 100.txt --capacity 8M --json old.json").exits(0);
    sandbox
}

#[test]
fn a_change_past_the_bound_fails_wherever_expect_works() {
    let sandbox = sandbox();
    for command in ["replay", "compare"] {
        let run = |trace| sandbox.nandbed(&format!("{command} {trace} --capacity 8M {GATE}"));
        assert_eq!(run("105.txt").exits(0).stderr, "");
        assert!(run("115.txt").exits(3).stderr.contains("went from 200 to 230 (+15"));
    }
    sandbox.nandbed("replay 115.txt --capacity 8M --json new.json").exits(0);
    sandbox.nandbed(&format!("report new.json {GATE}")).exits(3);
    sandbox.nandbed(&format!("run {GATE} -- dd if=/dev/zero of=f bs=1M count=1")).exits(3);
}

#[test]
fn other_settings_are_warned_of_by_name() {
    let outcome =
        sandbox().nandbed(&format!("replay 100.txt --capacity 8M --policy arc {GATE} --json -"));
    let warning = "policy was lru and is arc.";
    assert!(outcome.json()["warnings"].to_string().contains(warning));
    assert!(outcome.exits(0).stderr.contains(warning));
}

#[test]
fn each_run_of_a_sweep_is_held_against_its_like() {
    let sandbox = sandbox();
    let sweep = "--capacity 8M --repeat 1,2 --frames 8";
    sandbox.nandbed(&format!("compare 100.txt {sweep} --json old.json")).exits(0);
    assert_eq!(sandbox.nandbed(&format!("compare 105.txt {sweep} {GATE}")).exits(0).stderr, "");
    let between = format!("replay 100.txt --capacity 8M --repeat 3 --frames 8 {GATE}");
    assert!(sandbox.nandbed(&between).exits(3).stderr.contains("equally like"));
}

#[test]
fn a_gate_that_cannot_work_is_refused_before_the_run() {
    let sandbox = sandbox();
    sandbox.nandbed("replay 100.txt --expect flash.programs<+10%").refuses("--baseline");
    sandbox.nandbed("replay 100.txt --baseline 100.txt").refuses("not a nandbed report");
    sandbox.nandbed(&format!("replay 100.txt {GATE} --json old.json")).exits(2);
}
