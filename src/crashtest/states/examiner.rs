//! Running the check on states, once for each.

use std::io;
use std::path::Path;

use rustc_hash::FxHashMap;

use super::crash::Crash;
use super::folder::Folder;
use super::state::{Builder, State};
use crate::crashtest::check::Verdict;
use crate::error::{Error, Result};
use crate::progress::Cancelled;
use crate::results::FindingKind;

/// After this many checks have hung, no more are run: each costs a whole `--check-timeout`.
pub const MOST_HANGS: u32 = 8;

/// How a check failed.
#[derive(Clone, Debug)]
pub struct Failure {
    pub kind: FindingKind,
    pub status: Option<i32>,
    pub output: String,
}

/// Runs the check in the folder, given the file that holds the program's output.
pub type Judge<'a> = &'a mut dyn FnMut(&Path) -> Result<Verdict>;

pub struct Examiner<'a> {
    pub builder: &'a Builder<'a>,
    /// All that the program printed.
    pub printed: &'a [u8],
    folder: Folder<'a>,
    /// Holds the file `$NANDBED_OUTPUT`.
    scratch: tempfile::TempDir,
    judge: Judge<'a>,
    /// By the fingerprint of the state.
    verdicts: FxHashMap<u64, Option<Failure>>,
    hangs: u32,
}

impl<'a> Examiner<'a> {
    /// It builds states in the empty folder `dir`, and leaves that empty when it is dropped.
    pub fn new(
        builder: &'a Builder<'a>,
        printed: &'a [u8],
        dir: &'a Path,
        judge: Judge<'a>,
    ) -> Result<Examiner<'a>> {
        Ok(Examiner {
            builder,
            printed,
            folder: Folder::new(dir).map_err(Error::io("read the temporary folder"))?,
            scratch: crate::live::temporary_folder()?,
            judge,
            verdicts: FxHashMap::default(),
            hangs: 0,
        })
    }

    /// How the check fails on the state that `crash` leaves, if it does.
    pub fn examine(&mut self, crash: &Crash) -> Result<Option<Failure>> {
        let state = self.builder.state(crash);
        if let Some(known) = self.verdicts.get(&state.fingerprint) {
            return Ok(known.clone());
        }
        let output = self.scratch.path().join("output");
        self.place(&state)?;
        self.save_output(crash, &output).map_err(Error::io("copy the program's output"))?;
        let failure = match (self.judge)(&output)? {
            Verdict::Passed => None,
            Verdict::Failed { kind, status, output } => Some(Failure { kind, status, output }),
            Verdict::Interrupted(_) => return Err(Cancelled.into()),
        };
        self.hangs +=
            u32::from(failure.as_ref().is_some_and(|it| it.kind == FindingKind::CheckHangs));
        self.verdicts.insert(state.fingerprint, failure.clone());
        Ok(failure)
    }

    /// Whether `crash` is known to fail in this way, or can be shown to.
    pub fn fails_as(&mut self, crash: &Crash, kind: FindingKind) -> Result<bool> {
        Ok(!self.has_given_up() && self.examine(crash)?.is_some_and(|it| it.kind == kind))
    }

    /// How often the check has been run.
    pub fn checks(&self) -> u64 {
        self.verdicts.len() as u64
    }

    pub fn has_given_up(&self) -> bool {
        self.hangs >= MOST_HANGS
    }

    /// Builds `state`, and returns the folder that holds it.
    pub fn place(&mut self, state: &State) -> Result<&'a Path> {
        let placed = self.folder.place(state, self.builder);
        placed.map_err(Error::io(format!("build a state in {}", self.folder.root().display())))?;
        Ok(self.folder.root())
    }

    /// Writes to `path` what had been printed before `crash`.
    pub fn save_output(&self, crash: &Crash, path: &Path) -> io::Result<()> {
        std::fs::write(path, &self.printed[..crash.printed as usize])
    }
}

impl Drop for Examiner<'_> {
    fn drop(&mut self) {
        if let Err(error) = self.folder.clear() {
            tracing::warn!("the last state was not removed: {error}");
        }
    }
}
