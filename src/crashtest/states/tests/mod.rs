//! The states are held to a naive oracle, and the search to its promises.

mod oracle;
mod programs;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use nandbed_fuse::Ino;

use self::oracle::{Listing, Seen};
use self::programs::Program;
use super::crash::Crash;
use super::folder::Folder;
use super::model::Model;
use super::search::{Trial, Visitor, search};
use super::shapes::Shapes;
use super::shrink::shrink;
use super::state::Builder;
use super::timeline::{EffectId, PAGE};
use crate::error::Result;
use crate::live::LogLimit;

const UNLIMITED: LogLimit = LogLimit { calls: usize::MAX, bytes: u64::MAX };

impl Visitor for Vec<Crash> {
    fn visit(&mut self, trial: Trial) -> Result<ControlFlow<()>> {
        self.push(trial.crash);
        Ok(ControlFlow::Continue(()))
    }

    fn keep_alive(&mut self) -> Result<()> {
        Ok(())
    }
}

/// The crashes that a search picks, and whether it says that they are all.
fn picked(builder: &Builder, budget: u64, seed: u64) -> (Vec<Crash>, bool) {
    let (shapes, mut crashes) = (Shapes::of(builder.timeline, budget as usize, seed), Vec::new());
    let is_exhaustive = search(builder, &shapes, budget, &mut crashes).unwrap();
    (crashes, is_exhaustive)
}

/// What is really in `root`.
fn listing(root: &Path) -> Listing {
    let mut first_names = BTreeMap::new();
    let found = walkdir::WalkDir::new(root).min_depth(1).sort_by_file_name().into_iter();
    let seen = found.map(|entry| {
        let path = entry.unwrap().into_path();
        let stat = path.metadata().unwrap();
        let name = path.strip_prefix(root).unwrap().to_str().unwrap().to_owned();
        let first_name = first_names.entry(stat.ino()).or_insert(name.clone()).clone();
        let bytes = stat.is_file().then(|| std::fs::read(&path).unwrap());
        (name, Seen::new(stat.mode() & 0o777, first_name, bytes.as_deref()))
    });
    seen.collect()
}

/// Does to the files what a check might.
fn meddle(root: &Path, round: usize) {
    let path = root.join(["a", "b", "c"][round % 3]);
    // The name may be missing, or a folder's.
    let _ = match round % 11 {
        0 => std::fs::write(path, "meddled"),
        1 => std::fs::remove_file(path),
        2 => std::fs::create_dir(path),
        _ => Ok(()),
    };
}

#[test]
fn the_states_on_disk_are_those_that_the_oracle_allows_and_no_others() {
    let programs = std::env::var("NANDBED_PROGRAMS").map_or(100, |it| it.parse().unwrap());
    let dir = tempfile::tempdir().unwrap();
    let mut total = 0;
    for seed in 0..programs {
        for model in [Model::Ordered, Model::Posix] {
            let program = Program::random(seed);
            let allowed = oracle::allowed(model, &program.steps, program.initial);
            let context = format!("seed {seed}, {model:?}: {:#?}", program.steps);
            let (timeline, data) = program.finish(model);
            let builder = Builder::new(&timeline, &data);
            let (crashes, is_exhaustive) = picked(&builder, 100_000, seed);
            let mut folder = Folder::new(dir.path()).unwrap();
            let built = BTreeSet::from_iter(crashes.iter().enumerate().map(|(round, crash)| {
                folder.place(&builder.state(crash), &builder).unwrap();
                let listing = listing(dir.path());
                meddle(dir.path(), round);
                (crash.printed, listing)
            }));
            assert_eq!(built.difference(&allowed).next(), None, "not allowed; {context}");
            assert_eq!(allowed.difference(&built).next(), None, "never built; {context}");
            assert_eq!(crashes.len(), allowed.len(), "some were repeated; {context}");
            assert!(is_exhaustive, "{context}");

            let all = allowed.len() as u64;
            assert!(picked(&builder, all, seed).1, "{context}");
            assert!(all == 1 || !picked(&builder, all - 1, seed).1, "{context}");
            total += all;
        }
    }
    assert!(total > 20 * programs, "the programs are too dull: {total} states");
}

/// What an update of a file may leave out or get wrong.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Slip {
    NoFileSync,
    SyncsAnotherFile,
    NoFolderSync,
    InPlace,
}

/// A thousand updates of `settings` through files with names of their own, beside a log that is
/// never synced. The update `bad` makes `slip`.
fn updates(bad: u16, slip: Slip) -> Program {
    let mut program = Program::new(UNLIMITED);
    let (log, mut settings) = (program.create("log"), program.create("settings"));
    program.write(settings, 0, &[0, 0]);
    program.start();
    for update in 1..=1000_u16 {
        let slips = |how| update == bad && how == slip;
        program.write(log, u64::from(update - 1), b".");
        if slips(Slip::InPlace) {
            program.resize(settings, 0);
            program.write(settings, 0, &update.to_le_bytes());
            program.sync(settings);
        } else {
            let name = String::from_iter(update.to_string().bytes().map(|it| char::from(it + 17)));
            settings = program.create(&name);
            program.write(settings, 0, &update.to_le_bytes());
            if !slips(Slip::NoFileSync) {
                program.sync(if slips(Slip::SyncsAnotherFile) { log } else { settings });
            }
            program.rename(&name, "settings");
            if !slips(Slip::NoFolderSync) {
                program.sync(Ino::ROOT);
            }
        }
        program.print();
    }
    program
}

#[test]
fn one_bad_update_among_a_thousand_is_found_within_the_default_budget() {
    let slips = [Slip::NoFileSync, Slip::SyncsAnotherFile, Slip::NoFolderSync, Slip::InPlace];
    for (slip, bad) in slips.into_iter().zip([617, 2, 999, 333]) {
        for model in [Model::Ordered, Model::Posix] {
            let (timeline, data) = updates(bad, slip).finish(model);
            let builder = Builder::new(&timeline, &data);
            let fails = |crash: &&Crash| {
                let state = builder.state(crash);
                let file =
                    state.entries.iter().find(|it| it.path == Path::new("settings")).unwrap();
                let bytes = file.contents.pages.first().map(|it| builder.bytes(&file.contents, it));
                let version = bytes.map_or(0, |bytes| u16::from_le_bytes([bytes[0], bytes[1]]));
                file.contents.size != 2 || u64::from(version) < crash.printed
            };
            let crashes = picked(&builder, 200, bad.into()).0;
            let failing = Vec::from_iter(crashes.iter().filter(fails).map(|crash| crash.printed));
            let is_at_slip = |printed: &u64| printed.abs_diff(bad.into()) <= 1;
            assert!(!failing.is_empty() && failing.iter().all(is_at_slip), "{slip:?}, {model:?}");
        }
    }
}

#[test]
fn among_many_files_that_are_each_written_once_each_is_lost_alone_at_the_end() {
    let mut program = Program::new(UNLIMITED);
    program.start();
    for name in ('a'..='z').map(String::from) {
        let file = program.create(&name);
        program.write(file, 0, b"data");
    }
    let (timeline, data) = program.finish(Model::Ordered);
    let crashes = picked(&Builder::new(&timeline, &data), 110, 0).0;
    let lost_calls = crashes.iter().filter(|crash| crash.cut == timeline.last_cut()).map(|crash| {
        BTreeSet::from_iter(crash.lost().map(|effect| timeline.effects[effect].call as usize))
    });
    let lost_calls = BTreeSet::from_iter(lost_calls);
    for write in (timeline.first + 1..timeline.last_cut()).step_by(2) {
        assert!(lost_calls.contains(&BTreeSet::from([write])), "call {write}");
    }
}

#[test]
fn a_failure_that_needs_two_losses_is_shrunk_to_just_those_and_to_its_first_cut() {
    let mut program = Program::new(UNLIMITED);
    let file = program.create("a");
    program.write(file, 0, &vec![1; 40 * PAGE as usize]);
    program.start();
    (0..40).for_each(|page| program.write(file, page * PAGE, b"new"));
    let (timeline, _) = program.finish(Model::Ordered);
    let write = |page: u32| EffectId(timeline.horizon(timeline.first).0 + page);
    let is_lost = |crash: &Crash, page| crash.follows(write(page)) && !crash.keeps(write(page));
    let all = Crash::losing(&timeline, timeline.last_cut(), (0..40).map(write));
    let shrunk = shrink(&timeline, &all, |it| Ok(is_lost(it, 3) && is_lost(it, 27))).unwrap();
    assert_eq!(Vec::from_iter(shrunk.crash.lost()), [write(3), write(27)]);
    assert_eq!(shrunk.crash.cut, timeline.first + 28);
}

#[test]
fn a_full_log_holds_the_first_calls_and_says_what_had_been_printed_by_then() {
    for limit in [LogLimit { calls: 4, bytes: 1000 }, LogLimit { calls: 1000, bytes: 45 }] {
        let mut program = Program::new(limit);
        let file = program.create("a");
        program.start();
        for round in 0..10 {
            program.write(file, 0, &[round; 10]);
            program.print();
            // It would fit, but what follows a gap means nothing.
            (round == 5).then(|| program.write(file, 0, b"x"));
        }
        let calls = program.close();
        assert_eq!((calls.list.len() - calls.initial, calls.cut_short_at), (4, Some(4)));
    }
}
