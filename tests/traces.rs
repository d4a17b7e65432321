//! The `trace` commands, end to end. They need fio, Valgrind, a C compiler and pkg-config.

mod common;

use common::{NO_DEVICE, Sandbox, assert_same_counts, wait_until};
use serde_json::Value;

const WORKLOAD: &str = "for i in 1 2 3; do seq 30000 > f$i; sync f$i; done; cat f2 > /dev/null
    printf x | dd of=f1 bs=1 seek=5000 conv=notrunc,fsync status=none; rm f3; sync .; cat f1 f2 > f4";

fn info(sandbox: &Sandbox, line: &str) -> Value {
    sandbox.nandbed(&format!("trace info --json - {line}")).exits(0).json()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[track_caller]
fn assert_info_agrees_with_replay(sandbox: &Sandbox, trace: &str, flags: &str) {
    for frames in [1, 7, 60] {
        let info = info(sandbox, &format!("{trace} --frames {frames}"));
        let report = sandbox.replay(&format!("{trace} {flags} --frames {frames}"));
        for key in ["requests", "read_bytes", "write_bytes", "syncs"] {
            assert_eq!(info[key], report["host"][key], "{key}");
        }
        for key in ["read_refs", "write_refs", "distinct_pages"] {
            assert_eq!(info[key], report["buffer"][key], "{key}");
        }
        assert_eq!(info["lru"][0]["misses"], report["buffer"]["misses"], "{frames} frames");
    }
}

#[test]
fn processes_share_out_the_written_bytes_under_any_flags() {
    let sandbox = Sandbox::new();
    let line = |n: u64| {
        let (device, name) =
            [("8,0", "my <b>logger"), ("8,0", "jbd2"), ("8,16", "swap")][n as usize % 3];
        format!(
            "x-1 [000] {n}.0: block_rq_issue: {device} WFS 0 () {} + {} [{name}]\n",
            8 * n,
            1 + n % 3
        )
    };
    sandbox.write("t.ftrace", (0..900).map(line).collect::<String>());
    sandbox.nandbed("trace convert t.ftrace -o t.nbt").exits(0);
    let sectors_by_name = |flags: &str| {
        let [report, copy] =
            ["t.ftrace", "t.nbt"].map(|it| sandbox.replay(&format!("{it} {flags}")));
        assert_eq!(report["processes"], copy["processes"]);
        let rows = report["processes"].as_array().unwrap();
        let total: f64 = rows.iter().map(|row| number(&row["write_bytes"])).sum();
        assert_eq!(total, number(&report["host"]["write_bytes"]));
        Vec::from_iter(
            rows.iter()
                .map(|row| format!("{} {}", row["name"], number(&row["write_bytes"]) / 512.0)),
        )
    };
    assert_eq!(sectors_by_name(""), [r#""swap" 900"#, r#""jbd2" 600"#, r#""my <b>logger" 300"#]);
    assert_eq!(sectors_by_name("--volume 8,16 --repeat 2"), [r#""swap" 1800"#]);
    assert_eq!(sectors_by_name("--warmup 898"), [r#""swap" 3"#, r#""jbd2" 2"#]);

    let shown =
        sandbox.nandbed("replay t.nbt --html t.html --expect processes.jbd2.write_bytes==307200");
    assert!(shown.exits(0).stdout.contains("my <b>logger"));
    assert!(sandbox.read("t.html").contains("my &lt;b&gt;logger"));
    sandbox.write("t.pages", "W 1");
    assert_eq!(sandbox.replay("t.pages")["processes"], serde_json::json!([]));
}

#[test]
fn a_repeated_trace_counts_as_its_copies_do_whether_or_not_it_is_kept_in_memory() {
    let sandbox = Sandbox::new();
    for requests in [1, 700, 270_000] {
        let flags = format!("--requests {requests} --writes 0.3 --dirty-eighths 1-8");
        for name in ["t.nbt", "t.pages"] {
            sandbox.nandbed(&format!("trace generate zipf {flags} -o {name}")).exits(0);
        }
        sandbox.write("thrice.pages", sandbox.read("t.pages").repeat(3));
        let [repeated, copies] = ["t.nbt --repeat 3", "thrice.pages"]
            .map(|it| sandbox.replay(&format!("{it} {NO_DEVICE}")));
        assert_same_counts(&repeated, &copies);
    }
}

#[test]
fn the_report_says_what_the_codes_of_operations_meant() {
    let sandbox = Sandbox::new();
    sandbox.write("t.csv", "op,offset,size\n2a,0,512\n");
    assert_eq!(sandbox.replay("t.csv --ops write=2a")["config"]["ops"], "write=2a");
}

#[test]
fn info_and_a_converted_copy_agree_with_the_replay_of_a_recording() {
    let sandbox = Sandbox::new();
    let live = sandbox.live("--chip mt29f64g08 --capacity 128M --record t.nbt", WORKLOAD);
    assert_info_agrees_with_replay(&sandbox, "t.nbt", "");
    assert!((0.5..1.0).contains(&number(&info(&sandbox, "t.nbt")["changed_subpage_share"])));
    sandbox.nandbed("trace convert t.nbt -o copy.nbt").exits(0);
    assert_same_counts(&live, &sandbox.replay("copy.nbt"));
}

#[test]
fn info_agrees_with_the_replay_of_volumes_with_discards() {
    let sandbox = Sandbox::new();
    let rows = (0..3000usize).map(|i| {
        let op = ["read", "write", "read", "trim", "write", "read", "sync"][i % 7];
        format!("{op},{},{},disk{}\n", i * i % 191 * 1000, i * 37 % 11_000, i % 3)
    });
    sandbox.write("t.csv", "op,offset,size,volume\n".to_owned() + &rows.collect::<String>());
    assert_info_agrees_with_replay(&sandbox, "t.csv", NO_DEVICE);
    assert_info_agrees_with_replay(&sandbox, "t.csv --volume disk1 --page-size 2K", NO_DEVICE);
}

#[test]
fn a_table_is_read_with_the_columns_and_codes_that_are_typed() {
    let sandbox = Sandbox::new();
    sandbox.write("t.csv", "1,2a,800,4096\n2,28,1600,8192\n");
    let flags = "t.csv --columns -,op,offset:sectors,size --ops read=28,write=2a";
    for counts in [&info(&sandbox, flags), &sandbox.replay(flags)["host"]] {
        assert_eq!([&counts["write_bytes"], &counts["read_bytes"]], [4096, 8192]);
    }
}

#[test]
fn each_forced_write_reaches_the_flash() {
    let sandbox = Sandbox::new();
    for (letters, programs) in [("WFS", 20), ("WS", 2)] {
        sandbox.write("t", format!("8,0 0 1 0.1 7 Q {letters} 2048 + 8 [logger]\n").repeat(10));
        assert_eq!(sandbox.replay("t --ftl none")["flash"]["programs"], programs);
    }
}

#[test]
fn a_loop_misses_until_it_fits() {
    let sandbox = Sandbox::new();
    let generate = "nandbed trace generate loop --requests 30 --pages 3 -o -";
    let shown = sandbox.shell(&format!("{generate} | nandbed trace info - --curve c.csv")).exits(0);
    assert!(shown.stdout.contains("Footprint   3 pages (12 KiB)"), "{}", shown.stdout);
    assert_eq!(
        sandbox.read("c.csv"),
        "frames,misses,miss_ratio\n0,30,1\n1,30,1\n2,30,1\n3,3,0.1\n"
    );
}

#[test]
fn a_small_miss_ratio_is_not_shown_as_none() {
    let generate = "nandbed trace generate loop --requests 100000 --pages 3 -o -";
    let shown = Sandbox::new().shell(&format!("{generate} | nandbed trace info -")).exits(0).stdout;
    assert!(shown.contains(" 0.003% "), "{shown}");
}

#[test]
fn a_generated_trace_follows_its_flags_and_its_seed() {
    let sandbox = Sandbox::new();
    let text = |flags: &str| {
        let line = format!("trace generate Zipf:alpha=0.9 --requests 50 --to pages -o - {flags}");
        sandbox.nandbed(&line).exits(0).stdout
    };
    assert!(text("--seed 2") == text("--seed 2") && text("--seed 2") != text("--seed 3"));
    let writes = text("--writes 100% --dirty-eighths 7");
    assert!(writes.lines().all(|line| line.ends_with(" 0x7f") || line.ends_with(" 0xfe")));
}

#[test]
fn bad_input_is_refused_and_no_file_changes() {
    let sandbox = Sandbox::new();
    sandbox.write("t.pages", "R 1\nR 2\nX 3\n");
    sandbox.write("old", "precious");
    for (line, words) in [
        ("convert t.pages -o old", "t.pages, line 3"),
        ("convert old -o ./old", "named twice"),
        ("info old --json old", "named twice"),
        ("convert t.pages -o old --to fio", "did you mean `fio-iolog`"),
        ("generate zipff -o old", "did you mean `zipf`"),
        ("generate uniform --page-size 3000 -o old", "power of two"),
        ("memory -o - -- true", "must name a file"),
    ] {
        sandbox.nandbed(&format!("trace {line}")).refuses(words);
    }
    assert!(
        sandbox.nandbed("trace generate loop -o /dev/full").exits(1).stderr.contains("/dev/full")
    );
    assert_eq!(sandbox.read("old"), "precious");
}

#[test]
fn fio_plays_an_exported_recording_and_an_untimed_trace() {
    let sandbox = Sandbox::new();
    sandbox
        .live("--capacity 16M --discard off --record run.nbt", "seq 30000 > f; sync f; cat f > g");
    sandbox
        .nandbed("trace generate uniform --requests 300 --pages 99 --writes 0.4 -o made.nbt")
        .exits(0);
    for trace in ["run.nbt", "made.nbt"] {
        sandbox
            .shell(&format!(
                "nandbed trace convert {trace} -o t.iolog; truncate -s 16M volume0
             fio --name=play --read_iolog=t.iolog --replay_no_stall=1 --replay_skip=trim \
                 --output-format=json --output=fio.json"
            ))
            .exits(0);
        let (job, info) = (&sandbox.json("fio.json")["jobs"][0], info(&sandbox, trace));
        assert_eq!(job["error"], 0);
        assert_eq!(job["read"]["io_bytes"], info["read_bytes"], "{trace}");
        assert_eq!(job["write"]["io_bytes"], info["write_bytes"], "{trace}");
    }
}

/// Shell words that capture into `t.nbt`, with the tool built inside the sandbox.
const CAPTURE: &str = "XDG_CACHE_HOME=$PWD/cache nandbed trace memory -o t.nbt";

/// Stores to the third and eighth eighths of a page at a fixed address, and has the kernel fill
/// the page after it and one eighth more.
const PROGRAM: &str = "#include <fcntl.h>
    #include <sys/mman.h>
    #include <unistd.h>
    int main(void) {
        int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED;
        volatile char *page = mmap((void *)0x20000000, 3 * 4096, PROT_READ | PROT_WRITE, flags, -1, 0);
        for (int i = 0; i < 20000; i++)
            page[i % 2 ? 1024 : 4095] = page[0];
        return read(open(\"/dev/zero\", O_RDONLY), (char *)page + 4096, 4097) == 4097 ? 7 : 1;
    }";

#[test]
fn the_fast_tool_sees_what_lackey_sees_and_what_the_kernel_writes() {
    let sandbox = Sandbox::new();
    sandbox.write("p.c", PROGRAM);
    sandbox.shell("cc -O1 -static p.c -o p").exits(0);
    let [fast, lackey] = ["fast", "lackey"].map(|tool| {
        sandbox.shell(&format!("{CAPTURE} --tool {tool} -- ./p")).exits(7);
        let pages = sandbox.nandbed("trace convert t.nbt --to pages -o -").exits(0).stdout;
        let times = |line: &str| pages.lines().filter(|other| *other == line).count();
        assert_eq!(
            ["R 131072", "W 131072 0x04", "W 131072 0x80"].map(times),
            [20_000, 10_000, 10_000]
        );
        assert_eq!(["W 131073", "W 131074 0x01"].map(times), [usize::from(tool == "fast"); 2]);
        info(&sandbox, "t.nbt")
    });
    for key in ["read_refs", "write_refs"] {
        let ratio = number(&fast[key]) / number(&lackey[key]);
        assert!((ratio - 1.0).abs() < 0.01, "{key}: {} against {}", fast[key], lackey[key]);
    }
}

#[test]
fn each_process_is_a_volume_and_a_signal_still_leaves_a_whole_trace() {
    let sandbox = Sandbox::new();
    let script = "/bin/echo one; /bin/echo two; : > ready; while :; do sleep 1; done";
    let mut capture = sandbox.command(&format!("trace memory -o t.nbt -- sh -c '{script}' "));
    capture.env("XDG_CACHE_HOME", sandbox.path("cache"));
    let capture = capture.stdout(std::process::Stdio::piped()).spawn().unwrap();
    wait_until(|| sandbox.path("ready").exists());
    sandbox.shell(&format!("kill -TERM {}", capture.id())).exits(0);
    let output = capture.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &output.stdout[..]), (Some(143), &b"one\ntwo\n"[..]));
    let info = info(&sandbox, "t.nbt");
    let has =
        |name: &str| info["files"].as_array().unwrap().iter().any(|file| file["name"] == name);
    assert!(["sh", "echo", "echo#2"].into_iter().all(has), "{}", info["files"]);
}

#[test]
fn without_a_compiler_lackey_is_used_and_a_missing_program_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("bin/cc", "#!/bin/sh\necho 'error: out of order' >&2; exit 1\n");
    let broken = format!("chmod +x bin/cc; PATH=$PWD/bin:$PATH {CAPTURE}");
    assert!(
        sandbox
            .shell(&format!("{broken} --tool fast -- true"))
            .exits(1)
            .stderr
            .contains("out of order")
    );
    for capture in [&broken, CAPTURE] {
        sandbox.shell(&format!("{capture} -- ./missing")).refuses("./missing");
    }
    assert!(!sandbox.path("t.nbt").exists());
    std::fs::remove_dir_all(sandbox.path("cache")).unwrap();
    assert!(
        sandbox.shell(&format!("{broken} -- true")).exits(0).stderr.contains("Lackey was used")
    );
    assert!(number(&info(&sandbox, "t.nbt")["requests"]) > 10_000.0);
}

#[test]
fn a_process_left_in_the_background_does_not_hold_the_capture_up() {
    let sandbox = Sandbox::new();
    let script = "(: > ready; while [ -e ready ]; do :; done) & until [ -e ready ]; do :; done";
    sandbox.shell(&format!("{CAPTURE} -- sh -c '{script}' > log 2>&1")).exits(0);
    assert!(sandbox.read("log").contains("outlived the program"));
}

#[test]
fn an_output_is_not_given_the_name_of_a_compression_that_it_lacks() {
    let sandbox = Sandbox::new();
    sandbox.nandbed("trace generate uniform --requests 9 -o t.nbt.gz").refuses("t.nbt.gz");
    assert!(!sandbox.path("t.nbt.gz").exists());
}
