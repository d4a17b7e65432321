//! Sorts many runs into rankings.
//!
//! - The *contenders* are what is being chosen between: the policies or, if there is only one,
//!   whatever else varies under one workload.
//! - A *case* holds everything else fixed, so its contenders meet on equal terms.
//! - A *placing* is one contender in one case: a run, or the mean of runs that differ only in seed.
//! - A *standing* is one contender over all the cases.
//! - A *gain* is how much better a figure is than that of the *baseline*, as a share of the latter.

mod case;
mod focus;
mod gain;
mod mean;
mod rank_by;
mod ranking;
mod run_set;
mod standings;
#[cfg(test)]
mod tests;
mod verdict;

pub use case::{Case, Placing};
pub use focus::{Focus, PolicyPattern};
pub use gain::Gain;
pub use mean::Mean;
pub use rank_by::RankBy;
pub use ranking::Comparison;
pub use run_set::RunSet;
pub use standings::mean_gains;
pub use verdict::{notes, verdict};
