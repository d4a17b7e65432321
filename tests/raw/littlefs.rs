//! Real littlefs, through the example.

use crate::common::{Sandbox, assert_same_counts};

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    let build = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/littlefs/build");
    assert!(sandbox.program(build).status().unwrap().success());
    sandbox
}

#[test]
fn littlefs_keeps_its_files_and_survives_power_cuts_on_a_chip_with_faults() {
    let sandbox = sandbox();
    let chip = "--ftl raw --chip gd5f1gq4ua --capacity 4M --bad-blocks 2 --bit-flips 1e-5";
    let report =
        sandbox.live(&format!("{chip} --image f.img --record r.nbt"), "./logger write 150");
    assert_same_counts(&report, &sandbox.replay("r.nbt"));
    assert_eq!(sandbox.nandbed("run --image f.img -- ./logger write 1").exits(0).stdout, "151\n");

    let crashtest =
        format!("crashtest {chip} --cuts 12 --check './logger check' -- ./logger write 150");
    sandbox.nandbed(&crashtest).exits(0);

    // The check can fail.
    sandbox.write("promised", "999\n");
    let outcome =
        sandbox.nandbed("run --image f.img -- env NANDBED_OUTPUT=promised ./logger check");
    assert!(outcome.exits(1).stderr.contains("the log ends at 151"));
}
