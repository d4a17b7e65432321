//! What `crashtest` found.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct CrashSection {
    pub cuts: u64,
    pub failed: u64,
    pub failures: Vec<CrashFailure>,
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
