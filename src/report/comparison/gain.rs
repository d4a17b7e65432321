//! How a contender's figure stands to the baseline's.

use super::mean::Mean;
use crate::report::metric::Better;
use crate::text::{percent, signed_percent};

/// A figure beside the baseline's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gain {
    /// The figure and its spread, as multiples of the baseline's mean.
    pub ratio: Mean,
    /// The share by which it is better than the baseline's; negative if it is worse.
    pub share: f64,
    /// Whether it is level with the baseline: the same, or within the spread.
    pub is_level: bool,
}

impl Gain {
    /// `baseline` is the baseline's own ratio: 1, with its spread.
    pub fn new(ratio: Mean, baseline: Mean, better: Better) -> Gain {
        // Adding zero turns -0 into 0.
        let share = better.as_cost(1.0 - ratio.value) + 0.0;
        Gain { ratio, share, is_level: ratio.is_level_with(baseline) }
    }

    /// The share, with its spread.
    pub fn mean(self) -> Mean {
        Mean { value: self.share, spread: self.ratio.spread }
    }

    /// `+12.5%`.
    pub fn show(self) -> String {
        signed_percent(self.share)
    }

    /// `± 0.3%`.
    pub fn show_spread(self) -> Option<String> {
        self.ratio.spread.map(|spread| format!("± {}", percent(spread)))
    }
}
