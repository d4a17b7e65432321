//! `crashtest`: it passes a careful program, and catches a careless one.

mod common;

use common::{Outcome, Sandbox};

/// What was last acknowledged must be there, or the version after it.
const CHECK: &str = r#"last=$(tail -1 "$NANDBED_OUTPUT"); [ -z "$last" ] || [ "$(cat count)" -ge "$last" ] || { echo "lost $last"; exit 4; }"#;

fn crashtest(sandbox: &Sandbox, flags: &str, check: &str, script: &str) -> Outcome {
    let mut command = sandbox.command(&format!("crashtest --capacity 8M --json - {flags} --check"));
    command.args([check, "--", "sh", "-ec", script]).output().unwrap().into()
}

#[test]
fn a_program_that_syncs_before_it_answers_passes() {
    let script =
        "for i in $(seq 30); do echo $i > new; sync new; mv new count; sync .; echo $i; done";
    let crash = &crashtest(&Sandbox::new(), "--cuts 60", CHECK, script).exits(0).json()["crash"];
    assert_eq!((&crash["cuts"], &crash["failed"]), (&60.into(), &0.into()));
}

#[test]
fn a_missing_sync_is_caught_and_the_kept_image_shows_it() {
    let sandbox = Sandbox::new();
    let script = "for i in $(seq 30); do echo $i > new; mv new count; sync .; echo $i; done";
    let outcome = crashtest(&sandbox, "--cuts 20", CHECK, script).exits(3);
    let failure = &outcome.json()["crash"]["failures"][0];
    assert!(
        failure["status"] == 4 && failure["output"].as_str().unwrap().contains("lost"),
        "{failure}"
    );
    let image = failure["image"].as_str().unwrap();
    assert!(outcome.stderr.contains(image), "{}", outcome.stderr);
    let mut again = sandbox.command(&format!("run --image {image} -- sh -c"));
    again.arg(CHECK).env("NANDBED_OUTPUT", sandbox.path(image).with_extension("out"));
    Outcome::from(again.output().unwrap()).exits(4);
}

#[test]
fn an_answer_given_before_any_write_reached_flash_is_caught() {
    crashtest(&Sandbox::new(), "--cuts 5", CHECK, "echo 1 > count; echo 1").exits(3);
}

#[test]
fn a_check_that_hangs_fails() {
    let outcome =
        crashtest(&Sandbox::new(), "--cuts 2 --check-timeout 50ms", "sleep 600", "echo 1 > f")
            .exits(3);
    assert!(outcome.stderr.contains("--check-timeout"), "{}", outcome.stderr);
}

#[test]
fn a_program_that_fails_is_not_cut() {
    assert!(crashtest(&Sandbox::new(), "", "true", "exit 9").exits(9).json()["crash"].is_null());
}

#[test]
fn output_is_followed_through_a_reopened_stdout_and_a_flood() {
    let script =
        "for n in 1 2 3 4 5; do echo x > f$n; sync f$n .; seq 50000; echo f$n > /dev/stdout; done";
    let check = r#"for f in $(grep f "$NANDBED_OUTPUT"); do test -s $f || exit 1; done"#;
    crashtest(&Sandbox::new(), "--cuts 20", check, script).exits(0);
}
