//! `nandbed trace script`, on a real kernel.

mod common;

use common::Sandbox;

/// Captures a workload until it is told to stop, and then an idle second. Only busybox is at hand.
const IN_GUEST: &str = r#"
mkdir /run/bin; cp "$(command -v busybox)" /run/bin; /run/bin/busybox --install -s /run/bin
PATH=/run/bin
sh "$SCRIPT" 3600 /dev/vda >/run/busy 2>/run/said & capture=$!
until grep -q tracing /run/said; do kill -0 $capture; sleep 0.1; done
for line in 1 2 3; do echo $line >>log; sync log; done
cp /run/bin/dd "/run/bin/busybox 2"
"busybox 2" dd if=/dev/zero of=big bs=64k count=2 oflag=direct
dd if=big of=/dev/null bs=4k count=1 iflag=direct
sync; rm big; sync
kill $capture; wait $capture
cat /run/busy; echo ========
sh -s 1 <"$SCRIPT"
sh "$SCRIPT" 1 nosuch || echo "status $?" >&2
if grep -E 'tracefs|debugfs' /proc/mounts; then exit 1; fi
"#;

#[test]
fn the_script_captures_all_that_the_device_counts_with_only_busybox() {
    let sandbox = Sandbox::new();
    sandbox.write("capture.sh", sandbox.nandbed("trace script").exits(0).stdout);
    let mut guest = sandbox.command("vm --capacity 64M --mount-options discard --json vm.json --");
    guest.args(["sh", "-ec", IN_GUEST]).env("SCRIPT", sandbox.path("capture.sh"));
    let guest = common::Outcome::from(guest.output().unwrap()).exits(0);
    assert!(guest.stderr.contains("'nosuch' is not among") && guest.stderr.contains("status 2"));
    let (busy, idle) = guest.stdout.split_once("========\n").unwrap();
    sandbox.write("busy", busy);
    sandbox.write("idle", idle);

    let (device, traced) = (sandbox.json("vm.json"), sandbox.replay("busy"));
    let counts = |key: &str| [&device, &traced].map(|report| report["host"][key].as_u64().unwrap());
    for [all, seen] in ["write_bytes", "discards"].map(counts) {
        assert!(seen == all && seen > 0, "{seen} of {all}");
    }
    // The shell reads its folder before the capture starts, a block at a time.
    let [requests, read_bytes] =
        ["requests", "read_bytes"].map(|key| counts(key)[0] - counts(key)[1]);
    assert!(requests <= 1 && read_bytes == 4096 * requests && counts("read_bytes")[1] > 0);
    sandbox.replay("busy --expect 'processes.busybox 2.write_bytes==131072'");
    assert!(!traced["warnings"].to_string().contains("did not run to its end"));
    let idle = sandbox.nandbed("trace info idle --json -").exits(0).json();
    assert!(idle["requests"] == 0 && idle["duration_s"].as_f64() >= Some(1.0), "{idle}");
}
