//! `--baseline`: saved results, and which of them a new run is held against.

use std::path::{Path, PathBuf};

use super::differences::{DUPLICATE, varying};
use super::settings::workload;
use crate::results::{self, Report};
use crate::text::{clip, printable};

/// One saved run, or a sweep of them.
#[derive(Clone, Debug)]
pub struct Baseline {
    pub path: PathBuf,
    runs: Vec<Report>,
}

/// The run of a baseline that a new one is held against.
pub struct Counterpart<'a> {
    pub run: &'a Report,
    /// Names the settings in which the two differ, if there are any.
    pub warning: Option<String>,
}

impl Baseline {
    pub fn load(path: &str) -> Result<Baseline, String> {
        let mut runs = Vec::new();
        results::load(Path::new(path), |run| runs.push(run)).map_err(|error| error.to_string())?;
        if runs.is_empty() {
            return Err(format!("{} holds no report", printable(path)));
        }
        Ok(Baseline { path: path.into(), runs })
    }

    /// The saved run that is most like `new`, or why none will do.
    pub fn counterpart(&self, new: &Report) -> Result<Counterpart<'_>, String> {
        let mut candidates = Vec::from_iter(&self.runs);
        let likenesses: [&dyn Fn(&Report) -> bool; 3] = [
            &|old| old.config == new.config,
            &|old| workload(&old.config) == workload(&new.config),
            &|old| old.config.policy == new.config.policy,
        ];
        for is_like in likenesses {
            if candidates.iter().any(|old| is_like(old)) {
                candidates.retain(|old| is_like(old));
            }
        }
        let mut ranked = Vec::from_iter(candidates.into_iter().map(|old| (changes(old, new), old)));
        ranked.sort_by_key(|(changes, _)| changes.len());
        if ranked.get(1).is_some_and(|(changes, _)| changes.len() == ranked[0].0.len()) {
            return Err("several runs of the baseline are equally like this one".into());
        }
        let (changes, run) = ranked.swap_remove(0);
        if run.host.refused > 0 {
            return Err(
                "the baseline's device refused requests, so its figures are not whole".into()
            );
        }
        let warning = (!changes.is_empty()).then(|| {
            format!(
                "The configuration differs from the baseline's, so a change may not be the workload's: {}.",
                changes.join("; ")
            )
        });
        Ok(Counterpart { run, warning })
    }
}

/// The settings in which two runs differ, apart from the workload that they are there to compare.
fn changes(old: &Report, new: &Report) -> Vec<String> {
    let mut pair = [old, new].map(|run| Report {
        config: run.config.clone(),
        wear: run.wear.clone(),
        ..Report::default()
    });
    let [old, new] = &mut pair;
    (old.config.trace, old.config.command) = (new.config.trace.clone(), new.config.command.clone());
    let settings = varying(&pair);
    let changed = settings[0].iter().zip(&settings[1]);
    changed
        .filter(|(was, _)| was.name != DUPLICATE)
        .map(|(was, is)| clip(&format!("{} was {} and is {}", was.name, was.value, is.value), 160))
        .collect()
}
