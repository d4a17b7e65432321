//! `crashtest`: it passes a careful program, and says what a careless one should change.

mod common;

use common::{Outcome, Sandbox, wait_until};
use rustix::process::{Pid, Signal, kill_process};
use serde_json::{Value, json};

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

const WHOLE: &str = "grep -qx -e old -e new settings";
const SAVED: &str = r#"[ ! -s "$NANDBED_OUTPUT" ] || grep -qx new settings"#;
const REPLACE: &str = "echo new > tmp; sync tmp; mv tmp settings";

/// A sandbox whose folder `seed` has `settings`, and a `table` of three pages.
fn seeded() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("seed/settings", "old\n");
    sandbox.write("seed/table", "a".repeat(3 * 4096));
    sandbox
}

/// The findings of `script`, when it begins with the files of [`seeded`].
fn findings(flags: &str, check: &str, script: &str) -> Vec<Value> {
    let outcome = crashtest(&seeded(), &format!("--copy-in seed --cuts 2 {flags}"), check, script);
    let findings = outcome.json()["crash"]["findings"].as_array().expect(&outcome.stderr).clone();
    outcome.exits(if findings.is_empty() { 0 } else { 3 });
    findings
}

#[test]
fn each_way_of_updating_a_file_gets_its_verdict_and_its_advice() {
    let marked = "[ ! -s marker ] || grep -qx 2000 data";
    let fresh = SAVED.replace("settings", "fresh");
    let unmixed = "! grep -q a table || ! grep -q b table";
    let no_zeros = r#"[ "$(tr -cd '\0' < settings | wc -c)" = 0 ]"#;
    // The advice under `ordered`, and under `posix`. None is a pass.
    let always = |advice| [Some(advice); 2];
    let cases: &[(&str, &str, [Option<&str>; 2])] = &[
        ("echo new > settings; sync settings", WHOLE, always("Do not change settings in place")),
        ("echo new > tmp; mv tmp settings", WHOLE, always("fsync tmp before renaming it")),
        ("echo new > tmp; sync .; mv tmp settings", WHOLE, always("fsync tmp before renaming it")),
        (
            "echo new > tmp; sync tmp; rm settings; mv tmp settings",
            WHOLE,
            always("Remove settings only"),
        ),
        (
            "echo new > tmp; sync tmp; mv settings old; mv tmp settings",
            WHOLE,
            always("Do not move settings away"),
        ),
        (REPLACE, WHOLE, [None; 2]),
        (
            &format!("{REPLACE}; echo saved"),
            SAVED,
            always("fsync the folder \".\" after renaming tmp"),
        ),
        (&format!("{REPLACE}; sync .; echo saved"), SAVED, [None; 2]),
        (&format!("echo saved; {REPLACE}; sync ."), SAVED, always("Print \"saved\" only after")),
        ("echo new > fresh; echo saved", &fresh, always("fsync fresh before printing \"saved\"")),
        ("echo new > fresh; sync fresh; echo saved", &fresh, [None, Some("after creating fresh")]),
        ("echo new | dd of=fresh oflag=dsync; sync .; echo saved", &fresh, [None; 2]),
        (
            "seq 2000 > data; echo done > marker",
            marked,
            always("fsync data before writing to marker"),
        ),
        ("seq 2000 > data; sync -f .; echo done > marker", marked, [None; 2]),
        (
            "tr a b < table | dd of=table bs=12K iflag=fullblock conv=notrunc",
            unmixed,
            always("only within one 4 KiB page"),
        ),
        ("echo more >> settings", no_zeros, [None, Some("An append to settings can be torn")]),
    ];
    for (script, check, advice) in cases {
        for (model, advice) in ["ordered", "posix"].into_iter().zip(advice) {
            let found = findings(&format!("--model {model}"), check, script);
            let gives =
                |words| found.iter().any(|it| it["advice"].as_str().unwrap().contains(words));
            let is_right = advice.map_or(found.is_empty(), gives);
            assert!(
                is_right && (model == "posix" || found.len() <= 1),
                "{script}, {model}: {found:#?}"
            );
        }
    }
}

#[test]
fn a_finding_names_its_earliest_call_everywhere_and_its_command_rebuilds_the_state() {
    let sandbox = seeded();
    let script = "ln table link; mkfifo pipe; for i in $(seq 20); do echo new > '<b>'; mv '<b>' settings; echo $i; done";
    let flags = "--copy-in seed --cuts 2 --states 40 --html page.html --keep 'kept: here'";
    let outcome =
        crashtest(&sandbox, flags, &format!("{WHOLE} || ! echo unreadable"), script).exits(3);
    let [finding] = &outcome.json()["crash"]["findings"].as_array().unwrap().clone()[..] else {
        panic!("{}", outcome.stderr)
    };
    assert_eq!([&finding["call"], &finding["process"]], ["rename(<b>, settings)", "mv"]);
    assert_eq!(finding["lost"], json!(["write(<b>, 4 bytes at 0)"]));
    let lost = finding["calls"].as_array().unwrap().iter().find(|call| call["fate"] == "lost");
    assert_eq!(lost.unwrap()["number"], 4);

    let [rebuild, folder] = ["rebuild", "folder"].map(|key| finding[key].as_str().unwrap());
    let page = sandbox.read("page.html").replace("&lt;", "‹").replace("&gt;", "›");
    for words in ["create(<b>)", "unreadable", "fsync <b> before renaming it", rebuild] {
        assert!(outcome.stderr.contains(words), "{words}: {}", outcome.stderr);
        assert!(page.contains(&words.replace('<', "‹").replace('>', "›")), "{words}");
    }
    let look = "test -f settings -a ! -s settings -a table -ef link -a -p pipe";
    sandbox.shell(&format!("{rebuild}; cd '{folder}'; {look}")).exits(0);
}

#[test]
fn two_faults_are_two_findings_and_one_fault_in_a_loop_is_one() {
    let two = "echo new > tmp; mv tmp settings; sync -f .; echo b > table";
    assert_eq!(findings("", &format!("{WHOLE} && test -s table"), two).len(), 2);

    let in_a_loop = "for f in ant bee cat dog; do echo new > tmp; mv tmp $f; done";
    let none_is_empty = "for f in ant bee cat dog; do test -s $f -o ! -e $f || exit 1; done";
    let found = findings("", none_is_empty, in_a_loop);
    assert!(
        found.len() == 1 && found[0]["advice"].to_string().contains("bee, cat, dog"),
        "{found:#?}"
    );
}

#[test]
fn a_pass_says_what_was_tried_and_is_exhaustive_only_if_all_was() {
    let sandbox = seeded();
    for (flags, states, exhaustive, words) in [
        ("", 4, true, "all that the model allows"),
        ("--states 3", 3, false, "a sample"),
        ("--states 0", 0, false, "No state between calls"),
    ] {
        let outcome =
            crashtest(&sandbox, &format!("--copy-in seed --cuts 2 {flags}"), WHOLE, REPLACE)
                .exits(0);
        let crash = &outcome.json()["crash"];
        assert_eq!(
            [&crash["states"], &crash["exhaustive"], &crash["cuts"]],
            [&json!(states), &json!(exhaustive), &json!(2)]
        );
        let said = outcome.stderr.replace('\n', " ");
        assert!(said.contains(words) && said.contains("Assumed:") == (states > 0), "{said}");
    }
}

#[test]
fn a_check_that_fails_with_nothing_lost_or_hangs_is_reported_as_such() {
    let kinds = |flags, check| {
        Vec::from_iter(findings(flags, check, REPLACE).iter().map(|it| it["kind"].clone()))
    };
    assert_eq!(kinds("", "grep -q old settings"), ["fails-without-cut"]);
    assert_eq!(kinds("--states 0", "false"), ["fails-without-cut"]);
    assert_eq!(kinds("--check-timeout 50ms", "sleep 600"), ["check-hangs"]);
    assert_eq!(findings("", "grep -q new settings", REPLACE)[0]["call"], "the start of the run");

    let hung =
        crashtest(&seeded(), "--check-timeout 50ms --cuts 9999", "sleep 600", REPLACE).exits(3);
    assert!(hung.json()["crash"]["cuts"] == 0 && hung.stderr.contains("--check-timeout"));
}

#[test]
fn a_check_may_wreck_its_folder_without_harm_to_the_next_state() {
    let check =
        format!("{WHOLE} && test ! -e junk && echo bad > settings && mkdir -m 0 junk && rm table");
    assert_eq!(findings("", &check, REPLACE), [] as [Value; 0]);
    assert_eq!(
        findings("", &format!("{WHOLE} && {{ rm -rf \"$PWD\" || :; }}"), REPLACE),
        [] as [Value; 0]
    );
}

#[test]
fn a_daemon_is_stopped_and_what_it_did_is_tested() {
    // It puts off a request to stop until it has made one update, however slow the machine is.
    let daemon = |update| {
        format!(
            "trap stop=1 TERM; (trap '' TERM; {update}); until [ $stop ]; do sleep 0.1 || :; done"
        )
    };
    let flags = "--duration 2s";
    assert_eq!(findings(flags, WHOLE, &daemon(REPLACE)).len(), 0);
    assert_eq!(findings(flags, WHOLE, &daemon("echo new > settings")).len(), 1);
}

#[test]
fn prepared_files_are_durable_and_checks_find_them_at_the_fixed_path() {
    let sandbox = Sandbox::new();
    sandbox.write("state/settings", "the host's");
    let at = sandbox.path("state").display().to_string();
    let flags = format!("--cuts 2 --at {at} --prepare 'echo old > {at}/settings'");
    let (check, script) = (format!("cd {at} && {WHOLE}"), format!("cd {at}; {REPLACE}"));
    assert_eq!(crashtest(&sandbox, &flags, &check, &script).exits(0).json()["crash"]["states"], 4);
    assert_eq!(sandbox.read("state/settings"), "the host's");
}

#[test]
fn sqlite_passes_under_both_models_with_either_journal() {
    let check = r#"done=$(wc -l < "$NANDBED_OUTPUT")
        [ "$(sqlite3 db "PRAGMA integrity_check; SELECT count(*) - $done IN (0, 1) FROM t" | xargs)" = 'ok 1' ]"#;
    for journal in ["delete", "wal"] {
        let script = "for i in 1 2 3; do
            sqlite3 db 'PRAGMA synchronous = extra; INSERT INTO t VALUES(randomblob(5000))'; echo $i; done";
        for model in ["ordered", "posix"] {
            let prepare =
                format!("sqlite3 db 'PRAGMA journal_mode = {journal}; CREATE TABLE t(v)'");
            let flags = format!("--model {model} --states 100 --prepare \"{prepare}\"");
            assert_eq!(findings(&flags, check, script), [] as [Value; 0], "{journal}, {model}");
        }
    }
}

#[test]
fn a_signal_among_the_states_ends_the_test_with_a_report_and_no_pass() {
    let sandbox = Sandbox::new();
    let check = format!("touch {}; sleep 600", sandbox.path("checking").display());
    let child =
        sandbox.spawn(&format!("crashtest --capacity 8M --json - --check '{check}' -- touch f"));
    wait_until(|| sandbox.path("checking").exists());
    kill_process(Pid::from_child(&child), Signal::TERM).unwrap();
    let report = Outcome::from(child.wait_with_output().unwrap()).exits(143).json();
    assert!(report["warnings"].to_string().contains("interrupted"));
    assert_eq!(report["crash"]["exhaustive"], false);
}

#[test]
fn a_program_that_fails_everywhere_takes_few_more_checks_than_its_budget() {
    let sandbox = Sandbox::new();
    let script =
        "for i in $(seq 60); do seq 9000 >new; mv new $(echo $i | tr 0-9 a-j); echo $i; done";
    let whole = r#"for i in $(tr 0-9 a-j <"$NANDBED_OUTPUT"); do grep -qx 9000 $i || exit 1; done"#;
    let check = format!("echo >>{:?}; {whole}", sandbox.path("checks"));
    let crash =
        &crashtest(&sandbox, "--states 100 --cuts 1", &check, script).exits(3).json()["crash"];
    assert!(crash["failed_states"].as_u64() > Some(50), "{crash}");
    let checks = sandbox.read("checks").len();
    assert!(checks < 1500, "{checks}");
}
