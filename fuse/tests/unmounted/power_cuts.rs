//! The filesystem against its model, with and without power cuts.

use nandbed_fuse::{Call, Filesystem};

use crate::memory::Memory;
use crate::model::Model;
use crate::workload::Workload;
use crate::{after_power_cut, formatted};

/// Small enough to fill up, and to need a checkpoint every few commits.
const SIZE: usize = 256 << 10;

#[test]
fn every_call_agrees_with_the_model_and_a_commit_keeps_it_all() {
    let mut times_full = 0;
    for seed in 0..60 {
        let mut fs = formatted(SIZE << (seed % 3));
        for round in 0..4 {
            let mut workload = Workload::resume(&mut fs, seed * 4 + round);
            for _ in 0..500 {
                workload.step(&mut fs);
            }
            fs.release_all();
            workload.model.open.clear();
            workload.model.drop_deleted_files();
            fs.commit(Call::Housekeeping).unwrap();
            let summary = fs.check().unwrap();
            fs = after_power_cut(&fs);
            assert!(Model::of(&mut fs).unwrap() == workload.model, "seed {seed}");
            assert_eq!(fs.check().unwrap(), summary, "seed {seed}");
            times_full += workload.times_full;
        }
    }
    assert!(times_full > 100, "a full filesystem was hardly tested");
}

/// Cuts the power all through a run, then does the same to a short run that starts from one of the
/// cuts, and so on. Returns how many cuts there were.
fn survive_cuts(seed: u64, without_barriers: bool) -> Result<usize, String> {
    let (mut fs, mut count) = (formatted(SIZE), 0);
    for (round, steps) in (0..).zip([300, 10, 10, 10, 100, 10]) {
        let mut workload = Workload::resume(&mut fs, seed * 8 + round);
        fs.volume_mut().cut_at_random(seed * 8 + round, 0.5);
        fs.volume_mut().without_barriers = without_barriers;
        let mut survivor = after_power_cut(&fs);
        for _ in 0..steps {
            let promise = workload.step(&mut fs);
            for bytes in fs.volume_mut().cuts.drain(..) {
                survivor = Filesystem::open(Memory::holding(bytes)).map_err(|e| e.to_string())?;
                assert!(!survivor.volume().changed_anything(), "recovery wrote");
                promise.verify(&mut survivor)?;
                count += 1;
            }
        }
        fs = survivor;
    }
    Ok(count)
}

#[test]
fn no_power_cut_loses_what_was_synced_or_mixes_files_up() {
    let survive = |seed| survive_cuts(seed, false).unwrap_or_else(|e| panic!("seed {seed}: {e}"));
    assert!((0..100).map(survive).sum::<usize>() > 10_000);
}

#[test]
fn power_cuts_catch_a_commit_that_lacks_its_barriers() {
    let faults: Vec<_> = (0..20).filter_map(|seed| survive_cuts(seed, true).err()).collect();
    let caught = |what| faults.iter().any(|fault| fault.contains(what));
    assert!(caught("is not one that it held"), "a record may precede its data: {faults:?}");
    assert!(caught("checkpoint"), "a superblock may precede its checkpoint: {faults:?}");
}
