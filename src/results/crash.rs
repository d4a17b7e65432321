//! What `crashtest` found.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct CrashSection {
    /// How many cuts were made at flash operations, and after how many the check failed.
    pub cuts: u64,
    pub failed: u64,
    pub failures: Vec<CrashFailure>,
    /// How many states between calls were checked, and on how many the check failed.
    pub states: u64,
    pub failed_states: u64,
    /// Whether those were all the states that the model allows.
    pub exhaustive: bool,
    /// One for each cause of failure.
    pub findings: Vec<Finding>,
    /// Sentences on what a pass rests on.
    pub assumptions: Vec<String>,
}

/// One power cut after which the check failed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct CrashFailure {
    /// Which cut, from 1.
    pub cut: u64,
    /// How many programs and erases had finished, and what was under way.
    pub operation: u64,
    pub torn: String,
    /// The check's exit status; `None` if it could not run or was killed.
    pub status: Option<i32>,
    /// The end of what the check printed.
    pub output: String,
    /// The image as the cut left it, where it was kept.
    pub image: Option<String>,
}

/// One cause of failure, shown by its earliest and smallest case.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Finding {
    pub kind: FindingKind,
    /// The last call before the cut. For a cut at a flash operation, that operation.
    pub call: String,
    /// The process that made the call; empty where that is not known.
    pub process: String,
    /// The least that must be lost.
    pub lost: Vec<String>,
    /// What to change.
    pub advice: String,
    /// The calls around the cut, and those that were lost.
    pub calls: Vec<NearbyCall>,
    /// The check's exit status; `None` if it could not run or was killed.
    pub status: Option<i32>,
    /// The end of what the check printed.
    pub output: String,
    /// The flash cut that shows it, from 1; `None` for a state between calls.
    pub cut: Option<u64>,
    /// A shell command that rebuilds the state in `folder`.
    pub rebuild: Option<String>,
    pub folder: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum FindingKind {
    /// The check fails on what a cut leaves.
    #[default]
    CheckFails,
    /// The check fails on the final state, with nothing lost.
    FailsWithoutCut,
    /// The check did not end in time.
    CheckHangs,
    /// The device or its filesystem could not be recovered, so the check did not run.
    Unmountable,
    /// The check broke a rule of a raw chip.
    BreaksRule,
    GuestHangs,
    GuestPanics,
}

/// A line of a finding's excerpt from the program's calls.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct NearbyCall {
    /// Which call, from 1; `None` for a line that the program printed.
    pub number: Option<u64>,
    pub process: String,
    pub call: String,
    pub fate: Fate,
}

/// What a cut did to a call.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Fate {
    #[default]
    Kept,
    Lost,
    /// Part of it was lost.
    Torn,
    /// It came after the cut.
    NotMade,
}
