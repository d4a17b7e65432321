//! How the erases fell on the blocks.

use serde::{Deserialize, Serialize};

/// Erases per good block in this run. `--ftl none` has no blocks, and so no figures.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct WearSection {
    pub min: Option<u32>,
    pub max: Option<u32>,
    pub mean: Option<f64>,
    pub stddev: Option<f64>,
    pub bad_blocks: u32,
    /// Whether the device had stopped taking writes by the end; `None` if the release did not note it.
    pub worn_out: Option<bool>,
    pub lifetime_days: Lifetime,
    /// The period that the lifetime assumes.
    pub period_s: Option<f64>,
    pub map: WearMap,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Lifetime {
    pub low: Option<f64>,
    pub high: Option<f64>,
}

/// Erases over the chip's blocks, in at most 2,048 cells.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct WearMap {
    pub blocks_per_cell: u32,
    /// The most erases of any good block in each cell; `None` if all its blocks are bad.
    pub cells: Vec<Option<u32>>,
}
