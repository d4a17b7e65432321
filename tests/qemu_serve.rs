//! `nandbed serve`, with QEMU's own tools as its clients.

mod common;

use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::net::UnixStream;
use std::process::Child;

use common::{Outcome, Sandbox, assert_same_counts, wait_until};
use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

const URL: &str = "nbd+unix:///?socket=nbd.sock";

/// A running server, which a failed test does not leave behind.
struct Server(Option<Child>);

impl Server {
    fn start(sandbox: &Sandbox, flags: &str) -> Server {
        let server =
            Server(Some(sandbox.spawn(&format!("serve --socket nbd.sock --json - {flags}"))));
        wait_until(|| UnixStream::connect(sandbox.path("nbd.sock")).is_ok());
        server
    }

    fn report(mut self) -> Value {
        Outcome::from(self.0.take().unwrap().wait_with_output().unwrap()).exits(0).json()
    }

    fn stop(self) -> Value {
        kill_process(Pid::from_child(self.0.as_ref().unwrap()), Signal::TERM).unwrap();
        self.report()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if let Some(mut child) = self.0.take() {
            child.kill().unwrap();
            child.wait().unwrap();
        }
    }
}

/// Runs commands separated by `;`. Without a cache mode, qemu-io would make every write FUA.
fn qemu_io(sandbox: &Sandbox, commands: &str) -> String {
    let mut command = sandbox.program("qemu-io");
    command.args(["-f", "raw", "-t", "writeback", "-d", "unmap", URL]);
    let output = command.args(commands.split(';').flat_map(|one| ["-c", one])).output().unwrap();
    [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap()).concat()
}

#[track_caller]
fn succeed(sandbox: &Sandbox, commands: &str) {
    let said = qemu_io(sandbox, commands);
    assert!(said.contains("ops/sec") && !said.contains("failed"), "{said}");
}

#[test]
fn what_is_written_zeroed_and_trimmed_is_read_back_after_a_restart() {
    let sandbox = Sandbox::new();
    let server = Server::start(&sandbox, "--image i --capacity 8M --buffer 32K --record t --once");
    succeed(&sandbox, "write -P 7 1001 700000; write -z 5001 3000; discard 64K 130K; read 0 1M");
    assert_same_counts(&server.report(), &sandbox.replay("t"));
    assert!(!sandbox.path("nbd.sock").exists());

    let _server = Server::start(&sandbox, "--image i");
    succeed(
        &sandbox,
        "read -P 0 0 1001; read -P 7 1001 4000; read -P 0 5001 3000; read -P 7 8001 57535",
    );
    succeed(&sandbox, "read -P 0 64K 128K; read -P 7 194K 502345; read -P 0 701001 9");
}

#[test]
fn once_outlasts_a_probe_and_every_connection_of_a_job() {
    let sandbox = Sandbox::new();
    let server = Server::start(&sandbox, "--capacity 8M --once --record t");
    let job = "--rw=write --bs=64k --size=1M";
    let script = format!(
        "qemu-img info '{URL}' && sleep 1.5 &&
         fio --ioengine=nbd --uri='{URL}' {job} --name=three --numjobs=3 --name=last --stonewall"
    );
    sandbox.shell(&script).exits(0);
    let report = server.report();
    assert_eq!(report["host"]["write_bytes"], 4 << 20);
    // A client may be a guest, whose program's own bytes are unknown.
    for report in [report, sandbox.replay("t")] {
        assert_eq!(report["flash"]["end_to_end_amplification"], Value::Null);
    }
}

#[test]
fn once_ends_after_a_client_that_did_nothing_and_does_not_count_its_wait() {
    let sandbox = Sandbox::new();
    let started = std::time::Instant::now();
    let server = Server::start(&sandbox, "--capacity 8M --once");
    qemu_io(&sandbox, "quit");
    let left = started.elapsed().as_secs_f64();
    let period = server.report()["wear"]["period_s"].as_f64().unwrap();
    assert!(period < left + 2.0, "the client left after {left} s, but the period is {period} s");
}

#[test]
fn a_forced_write_waits_for_the_flash_and_a_plain_one_leaves_that_to_the_flush() {
    let sandbox = Sandbox::new();
    let server = Server::start(&sandbox, "--chip dbsim-128m --once");
    succeed(&sandbox, "write -f 0 4K; write 8K 8K; flush");
    let report = server.report();
    // Two flash pages to 4 KiB, at 200 µs each.
    assert_eq!(report["flash"]["host_programs"], 6);
    let latency = &report["latency"];
    assert_eq!(latency["write"]["count"], 2);
    let rounded = |figure: &Value| (figure.as_f64().unwrap() / 10.0).round() * 10.0;
    assert_eq!(rounded(&latency["write"]["mean_us"]), 200.0);
    assert_eq!(rounded(&latency["sync"]["max_us"]), 800.0);
}

#[test]
fn zeroes_are_written_and_each_page_is_referenced_once_however_long_the_run() {
    let sandbox = Sandbox::new();
    let server = Server::start(&sandbox, "--record t --once");
    // QEMU would cut the run itself, so the request is spelled out: 40 MiB from byte 512.
    let open = b"\0\0\0\x03IHAVEOPT\0\0\0\x01\0\0\0\0";
    let request = [0x2560_9513, 6, 0, 0, 0, 512, 40 << 20].map(u32::to_be_bytes).concat();
    let mut client = UnixStream::connect(sandbox.path("nbd.sock")).unwrap();
    client.write_all(&[&open[..], &request].concat()).unwrap();
    client.read_exact(&mut [0; 18 + 10 + 16]).unwrap();
    drop(client);
    let report = server.report();
    assert_eq!(report["host"]["write_bytes"], 40 << 20);
    assert_eq!(report["buffer"]["refs"], 40 * 256 + 1);
    assert_same_counts(&report, &sandbox.replay("t"));
}

#[test]
fn what_was_flushed_survives_a_vanished_client_a_garbled_one_and_a_killed_server() {
    let sandbox = Sandbox::new();
    let server = Server::start(&sandbox, "--image i --capacity 8M");
    qemu_io(&sandbox, "write -P 1 0 100K; flush; write -P 2 1M 4K; sigraise 9");
    UnixStream::connect(sandbox.path("nbd.sock")).unwrap().write_all(&[0xa5; 999]).unwrap();
    succeed(&sandbox, "read -P 1 0 100K; read -P 2 1M 4K");
    drop(server);

    let server = Server::start(&sandbox, "--image i");
    succeed(&sandbox, "read -P 1 0 100K");
    assert_eq!(server.stop()["host"]["read_bytes"], 100 << 10);
}

#[test]
fn the_timer_syncs_a_client_that_never_flushes() {
    let sandbox = Sandbox::new();
    let server = Server::start(&sandbox, "--image i --capacity 8M --sync-every 20ms");
    qemu_io(&sandbox, "write -P 113 0 4K; sigraise 9");
    // The image may hold the bytes inverted, so that a hole reads as erased.
    let is_ours = |run: &[u8]| [113, !113].iter().any(|&ours| run.iter().all(|&byte| byte == ours));
    wait_until(|| std::fs::read(sandbox.path("i")).unwrap().chunks(512).any(is_ours));
    assert_eq!(server.stop()["host"]["syncs"], 0);
}

#[test]
fn a_worn_out_device_refuses_writes_and_is_still_read() {
    let sandbox = Sandbox::new();
    let _server = Server::start(&sandbox, "--capacity 4M --endurance 2 --frames 0");
    assert!(qemu_io(&sandbox, &["write -P 5 0 2M"; 20].join(";")).contains("write failed"));
    succeed(&sandbox, "read -P 5 0 2M");
}

#[test]
fn the_printed_commands_work_whatever_the_socket_is_called() {
    let sandbox = Sandbox::new();
    let mut child = sandbox.spawn(r#"serve --json - --socket "a,b 'c' $d&%41""#);
    let mut stderr = BufReader::new(child.stderr.take().unwrap());
    let server = Server(Some(child));
    let lines: Vec<_> = (&mut stderr).lines().take(6).map(Result::unwrap).collect();
    let emulator =
        lines[2..4].join("\n").replace("...", "-S -nic none -display none -monitor stdio");
    sandbox.shell(&format!("cd /\n{emulator} <<<quit\n{}", lines[5])).exits(0);
    assert_eq!(server.stop()["host"]["read_bytes"].as_u64().map(|bytes| bytes >> 20), Some(1));
}

#[test]
fn a_socket_that_cannot_be_made_is_refused_and_no_file_is_touched() {
    let sandbox = Sandbox::new();
    sandbox.write("notes", "mine");
    let _server = Server::start(&sandbox, "");
    let refusals = [
        ("notes", "is not a socket"),
        ("nbd.sock", "another server"),
        ("no/such", "cannot listen"),
        (&"x".repeat(108), "107 bytes"),
        ("same --json same", "named twice"),
        ("same --record same", "cannot write"),
        ("i", "i: "),
    ];
    for (socket, words) in refusals {
        sandbox.nandbed(&format!("serve --image i --socket {socket}")).refuses(words);
    }
    sandbox.nandbed("serve --image notes --socket s").refuses("notes");
    assert_eq!(sandbox.shell("ls; cat notes").stdout, "nbd.sock\nnotes\nmine");
}
