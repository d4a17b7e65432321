//! `nandbed vm` on a raw chip. A boot is dear, so each guest is asked several things.

mod common;

use std::fs;

use common::{Sandbox, assert_same_counts};

#[test]
fn a_flash_filesystem_takes_files_in_and_out_past_bad_blocks_and_is_found_again() {
    for fs in ["ubifs", "jffs2"] {
        let sandbox = Sandbox::new();
        sandbox.write("in/deep/given", "from the host\n");
        let flags = "--capacity 6M --bad-blocks 3 --bit-flips 1e-6 --copy-in in --record t";
        let script = "for i in 1 2 3 4 5; do head -c 1000K /dev/urandom >f; sync f; done; \
            stat -fc %T . | cat deep/given - >made";
        let line = format!("vm --fs {fs} --image i {flags} --json - -- sh -ec '{script}'");
        let report = sandbox.nandbed(&line).exits(0).json();
        let [programs, erases] = ["programs", "erases"].map(|key| report["flash"][key].as_u64());
        assert!((2500..3000).contains(&programs.unwrap()), "{fs}: {}", report["flash"]);
        assert!(erases.unwrap() >= 10, "{fs}: {}", report["flash"]);
        assert_eq!([&report["config"]["fs"], &report["config"]["ftl"]], [fs, "raw"]);
        assert_same_counts(&report, &sandbox.replay("t"));
        sandbox.nandbed("image check i").exits(0);

        let other = if fs == "ubifs" { "jffs2" } else { "ubifs" };
        let refusal = format!("i holds {fs}, not {other}");
        sandbox.nandbed(&format!("vm --image i --fs {other} -- true")).refuses(&refusal);
        let idle = sandbox.nandbed("vm --image i --copy-out out --json - -- true").exits(0).json();
        assert_eq!(sandbox.read("out/made"), format!("from the host\n{fs}\n"));
        assert_eq!([&idle["flash"]["programs"], &idle["flash"]["erases"]], [0, 0], "{fs}");
    }
}

#[test]
fn a_program_gets_the_chip_itself_and_each_of_its_operations_counts_once() {
    let sandbox = Sandbox::new();
    let script = "PATH=$PATH:/usr/sbin; cd /sys/class/mtd/mtd0; \
        cat type writesize oobsize erasesize size bad_blocks >&2; cd /tmp; \
        head -c 6K /dev/urandom >data; flash_erase -q /dev/mtd0 0 2; nandwrite -q /dev/mtd0 data; \
        head -c 6K /dev/mtd0 | cmp - data";
    let line = format!("vm --fs none --capacity 2M --image i --json - -- sh -ec '{script}'");
    let outcome = sandbox.nandbed(&line).exits(0);
    assert!(
        outcome.stderr.starts_with("nand\n2048\n64\n131072\n2097152\n0\n"),
        "{}",
        outcome.stderr
    );
    let flash = &outcome.json()["flash"];
    assert_eq!([&flash["reads"], &flash["programs"], &flash["erases"]], [3, 3, 2]);
    sandbox.nandbed("vm --image i -- true").refuses("i holds other data, not ubifs or jffs2");

    let script = "head -c 2K /dev/zero | /usr/sbin/nandwrite -q -s 4096 /dev/mtd0 -; sleep 999";
    let outcome = sandbox.nandbed(&format!("vm --fs none --image i -- sh -c '{script}'")).exits(1);
    assert!(outcome.stderr.contains("block 0, page 2 breaks a rule"), "{}", outcome.stderr);
}

#[test]
fn a_device_that_does_not_suit_the_filesystem_is_refused_before_any_file_is_made() {
    let sandbox = Sandbox::new();
    let refusals = [
        ("--fs ubifs --ftl page", "needs a raw chip"),
        ("--fs ext4 --ftl raw", "ext4 needs a disk"),
        ("--swap --ftl raw", "swap needs a disk"),
        ("--fs ubifs --capacity 3M", "ubifs needs 3.1"),
        ("--fs jffs2 --capacity 512K", "jffs2 needs 640 KiB"),
        ("--fs jffs2 --capacity 4G", "less than 4 GiB"),
        ("--fs jffs2 --chip mt29f64g08 --capacity 64M", "MLC"),
        ("--fs ubifs --policy lru", "--policy makes no sense"),
        ("--fs none --mount-options ro", "mounts nothing"),
    ];
    for (flags, words) in refusals {
        sandbox.nandbed(&format!("vm --image i {flags} -- true")).refuses(words);
    }
    assert_eq!(fs::read_dir(sandbox.root()).unwrap().count(), 0);
}

#[test]
fn the_driver_is_built_once_and_missing_headers_are_named() {
    let sandbox = Sandbox::new();
    let doctor = sandbox.nandbed("doctor").exits(0).stdout;
    let found = |name| doctor.lines().find_map(|line| line.split_once(name)).unwrap().1.to_owned();
    let kernel = found("UBIFS and JFFS2: ");
    assert!(found("the headers of the guest's kernel: ").starts_with('/'), "{doctor}");

    // The driver is built before the image is made, so with no folder for that, nothing boots.
    let prepare = |kernel: &str| {
        let line = format!("nandbed vm --fs none --kernel {kernel:?} --image no/i -- true");
        sandbox.shell(&format!("XDG_CACHE_HOME=$PWD/cache {line}")).stderr
    };
    let built = || sandbox.shell("stat -c '%i %y' cache/nandbed/drivers/*").exits(0).stdout;
    assert!(prepare(&kernel).contains("no/i"));
    let first = built();
    assert!(prepare(&kernel).contains("no/i"));
    assert_eq!((built(), first.lines().count()), (first.clone(), 1));

    // The same kernel under a release that has no headers anywhere.
    let mut image = fs::read(&kernel).unwrap();
    let release = 0x200 + usize::from(u16::from_le_bytes([image[0x20e], image[0x20f]]));
    image[release] = b'1';
    sandbox.write("vmlinuz", image);
    assert!(prepare("vmlinuz").contains("apt install linux-headers-1."));
}
