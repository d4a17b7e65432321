//! The device through the binary: images, their format, and faults under real programs.

mod common;

use std::fs;
use std::io::Read;

use common::{Sandbox, assert_same_counts, wait_until};
use rustix::process::{Pid, Signal, kill_process};

const FTLS: [&str; 4] = ["page:wear-gap=2", "log-block", "fast", "dftl:cache=1K"];

/// Overwrites a file in scattered pieces, on the mount and beside it.
const CHURN: &str = "
    seq 300000 | tee f > $OUTSIDE/f
    for i in $(seq 60); do for file in f $OUTSIDE/f; do
        seq $i 9000 | dd of=$file bs=1k seek=$((i * 733 % 1800)) conv=notrunc,fsync status=none
    done; done";

fn bytes(sandbox: &Sandbox, name: &str) -> Vec<u8> {
    fs::read(sandbox.path(name)).unwrap()
}

#[test]
fn every_ftl_keeps_a_programs_data_through_faults_and_replays_exactly() {
    for ftl in FTLS {
        let sandbox = Sandbox::new();
        let script = CHURN.replace("$OUTSIDE", sandbox.root().to_str().unwrap());
        let device = "--capacity 6M --over-provision 0.25 --bad-blocks 2 --bit-flips 1e-5";
        let rest = "--start full --buffer 32K --image flash.img --record run.nbt";
        let report = sandbox.live(&format!("{device} {rest} --ftl {ftl}"), &script);
        for figure in ["erases", "corrected_bits", "read_retries"] {
            assert!(report["flash"][figure].as_u64() > Some(0), "{ftl}: {figure}");
        }
        assert_same_counts(&report, &sandbox.replay("run.nbt"));
        sandbox.shell("nandbed run --image flash.img -- cmp f $PWD/f").exits(0);
        assert!(sandbox.nandbed("image check flash.img").exits(0).stdout.contains("is sound"));
    }
}

#[test]
fn a_worn_out_image_refuses_writes_and_keeps_its_files() {
    let sandbox = Sandbox::new();
    let wear = "seq 50000 > keep; sync keep .
        while dd if=/dev/zero of=f bs=1M count=1 conv=fsync,notrunc status=none; do :; done; exit 9";
    let run = "nandbed run --image flash.img";
    sandbox.shell(&format!("{run} --capacity 8M --endurance 5 -- sh -c '{wear}'")).exits(9);
    assert_eq!(sandbox.shell(&format!("{run} -- tail -1 keep")).exits(0).stdout, "50000\n");
    assert!(sandbox.shell(&format!("{run} -- touch new")).exits(1).stderr.contains("Read-only"));
    assert!(sandbox.nandbed("image info flash.img").exits(0).stdout.contains("worn out"));
}

#[test]
fn a_full_host_disk_is_an_error_that_loses_nothing_synced() {
    // The host's disk is a small mount of our own.
    let script = "
        nandbed run --image inner.img -- sh -c 'seq 1000 > kept'
        head -c 1M /dev/zero > ballast
        nandbed run --image inner.img -- dd if=/dev/zero of=f bs=1M count=20 conv=fsync || echo $?
        rm ballast
        nandbed run --image inner.img -- tail -1 kept";
    let sandbox = Sandbox::new();
    let output = sandbox.command("run --capacity 8M -- bash -ec").arg(script).output();
    let outcome = common::Outcome::from(output.unwrap()).exits(0);
    assert_eq!(outcome.stdout, "1\n1000\n", "{}", outcome.stderr);
    assert!(outcome.stderr.contains("No space left on device"), "{}", outcome.stderr);
}

#[test]
fn an_image_past_the_file_size_limit_is_an_error_that_leaves_no_file() {
    let sandbox = Sandbox::new();
    let outcome = sandbox.shell("ulimit -f 1000; nandbed run --image flash.img -- true").exits(1);
    assert!(outcome.stderr.contains("File too large") && !sandbox.path("flash.img").exists());
}

#[test]
fn ageing_stops_on_ctrl_c_and_an_image_whose_ageing_was_killed_is_made_afresh() {
    let sandbox = Sandbox::new();
    let stop_ageing = |signal| {
        let mut ageing = sandbox.spawn("run --capacity 1G --start aged --image flash.img -- true");
        wait_until(|| {
            fs::metadata(sandbox.path("flash.img")).is_ok_and(|file| file.len() > 1 << 30)
        });
        kill_process(Pid::from_child(&ageing), signal).unwrap();
        ageing.wait().unwrap().code()
    };
    assert_eq!(stop_ageing(Signal::INT), Some(130));
    assert!(!sandbox.path("flash.img").exists());

    assert_eq!(stop_ageing(Signal::KILL), None);
    sandbox.nandbed("image check flash.img").refuses("flash.img is an unfinished image");
    let report = sandbox.live("--capacity 8M --start aged --image flash.img", "true");
    assert_eq!(report["config"]["reused_image"], false);
    sandbox.nandbed("image check flash.img").exits(0);
}

/// A sector's code, bit by bit as docs/image-format.md gives it.
fn code(bytes: &[u8]) -> [u8; 2] {
    let set = (0..bytes.len() * 8).filter(|bit| bytes[bit / 8] >> (bit % 8) & 1 == 1);
    let columns = set.map(|bit| bit as u16 | 0x6000);
    let odd = |column: u16| column | u16::from(column.count_ones().is_multiple_of(2)) << 15;
    columns.fold(0, |code, column| code ^ odd(column)).to_le_bytes()
}

#[test]
fn an_export_has_the_spare_areas_of_the_manual() {
    for (chip, page, spare, pages_per_block, mark) in
        [("mt29f2g08", 2048, 64, 64, 0), ("k9f1208", 512, 16, 32, 5)]
    {
        let sandbox = Sandbox::new();
        let flags = format!("--chip {chip} --capacity 8M --bad-blocks 3 --image flash.img");
        sandbox.live(&flags, "yes nandbed | head -c 65536 > f");
        sandbox.nandbed("image export flash.img -o flash.dump").exits(0);
        let dump = bytes(&sandbox, "flash.dump");
        assert_eq!(dump.len(), (8 << 20) / page * (page + spare));

        let (mut bad_blocks, mut file_bytes) = (0, 0);
        for block in dump.chunks(pages_per_block * (page + spare)) {
            if block[page + mark] != 0xFF {
                bad_blocks += 1;
                continue;
            }
            for raw in block.chunks(page + spare).filter(|raw| raw.iter().any(|&b| b != 0xFF)) {
                let (data, mut fields) = (&raw[..page], raw[page..].to_vec());
                assert_eq!(fields.remove(mark), 0xFF);
                let crc = crc32fast::hash(&[data, &fields[..9]].concat());
                assert_eq!(fields[9..13], crc.to_le_bytes());
                let mut sectors: Vec<_> = data.chunks(512).map(<[u8]>::to_vec).collect();
                sectors.last_mut().unwrap().extend(&fields[..13]);
                let codes: Vec<_> = sectors.iter().flat_map(|sector| code(sector)).collect();
                assert!(fields[13..].starts_with(&codes));
                file_bytes += if data == b"nandbed\n".repeat(page / 8) { page } else { 0 };
            }
        }
        assert_eq!((bad_blocks, file_bytes), (3, 65536));
    }
}

#[test]
fn a_wrong_bit_in_an_image_is_corrected_and_worse_damage_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.live("--capacity 8M --image flash.img", "seq 20000 > f");
    let mut image = bytes(&sandbox, "flash.img");
    let at = image.windows(7).position(|window| window == b"\n10000\n").unwrap() + 1;
    image[at] ^= 2;
    sandbox.write("flash.img", &image);
    sandbox.shell("nandbed run --image flash.img -- sh -c 'seq 20000 | cmp - f'").exits(0);

    image[at] ^= 4;
    sandbox.write("flash.img", &image);
    for line in ["image check flash.img", "image info flash.img", "run --image flash.img -- true"] {
        sandbox.nandbed(line).refuses("flash.img is damaged: block");
    }
    sandbox.nandbed("image export flash.img -o flash.dump").exits(0);
    sandbox.nandbed("image export flash.img -o ./flash.img").refuses("named twice");
    sandbox.nandbed("image info flash.img --json flash.img").refuses("named twice");
    sandbox.nandbed("image check flash.dump").refuses("flash.dump is not a nandbed image");
    assert!(bytes(&sandbox, "flash.img") == image);
}

/// Each was made on `--chip k9f1208 --capacity 1M --over-provision 0.25 --bad-blocks 2 --start aged`
/// by `mkdir d; seq 5000 > d/numbers`. The run on the killed one synced, and then got SIGKILL.
#[test]
fn stored_images_of_each_version_are_read_whole() {
    for (packed, version, ftl, is_clean) in [
        (&include_bytes!("data/images/v1-dftl.img.xz")[..], 1, "dftl:cache=1K", true),
        (&include_bytes!("data/images/v1-fast-killed.img.xz")[..], 1, "fast:logs=8", false),
        (
            &include_bytes!("data/images/v2-streams.img.xz")[..],
            2,
            "page:gc=greedy:wear-gap=off:streams=3",
            true,
        ),
    ] {
        let (sandbox, mut image) = (Sandbox::new(), Vec::new());
        liblzma::read::XzDecoder::new(packed).read_to_end(&mut image).unwrap();
        sandbox.write("flash.img", &image);
        let info = sandbox.nandbed("image info flash.img --json -").exits(0).json();
        assert!(
            info["version"] == version && info["ftl"] == ftl && info["clean"] == is_clean,
            "{info}"
        );
        assert!(info["bad_blocks"] == 2 && info["logical_bytes"] == 768 << 10, "{info}");
        let checked = sandbox.nandbed("image check flash.img").exits(0).stdout;
        assert!(checked.contains("1 file and 2 directories"), "{checked}");
        assert!(bytes(&sandbox, "flash.img") == image);
        sandbox.live("--image flash.img", "seq 5000 | cmp - d/numbers; echo more > d/more");
    }
}

/// Release 0.1.0 recorded each on a 1 MiB chip with `--bad-blocks`, `--bit-flips` and `--endurance`,
/// and the counts are those of its live runs. A recording holds only the seed of its faults, so this
/// fails if they are ever drawn differently, as they might be by another version of `rand`.
#[test]
fn stored_recordings_meet_the_same_faults_as_their_live_runs() {
    let sandbox = Sandbox::new();
    let mut rows = include_str!("data/faults/counts.csv").lines().map(|row| row.split(','));
    let keys: Vec<_> = rows.next().unwrap().skip(1).collect();
    for mut row in rows {
        let name = row.next().unwrap();
        let report =
            sandbox.replay(&format!("'{}/tests/data/faults/{name}'", env!("CARGO_MANIFEST_DIR")));
        for (key, expected) in keys.iter().zip(row) {
            let (section, figure) = key.split_once('.').unwrap();
            assert_eq!(report[section][figure].to_string(), expected, "{name}: {key}");
        }
    }
}
