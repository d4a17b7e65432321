//! What `lifetime` found.

use serde::{Deserialize, Serialize};

/// How long the device lasts if the trace is repeated for ever, and what would change that.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct LifetimeSection {
    /// Until the device takes no more writes; `None` if the trace does not wear it.
    pub days: Option<f64>,
    /// `--target`.
    pub target_days: Option<f64>,
    pub method: Option<Extrapolation>,
    /// The real time that one pass of the trace stands for.
    pub period_s: f64,
    /// What the program wrote; `None` if the trace was taken below its filesystem.
    pub app_bytes_per_day: Option<f64>,
    /// What reached the buffer, what left it in whole flash pages, and what was programmed.
    pub host_bytes_per_day: f64,
    pub stored_bytes_per_day: f64,
    pub flash_bytes_per_day: f64,
    pub erases_per_day: f64,
    /// Sentences on what `days` rests on.
    pub assumptions: Vec<String>,
    /// The longest life first.
    pub what_if: Vec<WhatIf>,
}

impl LifetimeSection {
    pub fn misses_target(&self) -> bool {
        self.days.zip(self.target_days).is_some_and(|(days, target)| days < target)
    }
}

/// How the day of a device's death was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Extrapolation {
    /// There was none: the simulated device was really worn out.
    WornOut,
    /// From the settled rate of wear, which the FTL spreads over all blocks.
    Levelled,
    /// From wearing out copies of the device on which each erase counts as many.
    Hastened,
    /// From each block's own rate of wear, on a raw chip.
    FirstFailure,
}

/// One change to the program or the device, and the lifetime that it was simulated to give.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct WhatIf {
    pub id: String,
    pub change: String,
    pub risk: String,
    pub days: Option<f64>,
    /// All the arguments with which `lifetime TRACE` gives these `days`.
    pub flags: Vec<String>,
}
