//! Choosing the moments of a run at which the power fails.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Where the power fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Point {
    /// How many programs and erases had finished.
    pub operation: u64,
    /// Decides how the next one tears.
    pub seed: u64,
}

/// `cuts` ascending points, one drawn from each equal stretch of a run of `operations`. They
/// repeat, torn differently, only if there are more cuts than operations.
pub fn points(operations: u64, cuts: u64, seed: u64) -> impl Iterator<Item = Point> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let edge =
        move |cut: u64| (u128::from(operations + 1) * u128::from(cut) / u128::from(cuts)) as u64;
    (0..cuts).map(move |cut| Point {
        operation: random.random_range(edge(cut)..edge(cut + 1).max(edge(cut) + 1)),
        seed: random.random(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn operations(total: u64, cuts: u64) -> Vec<u64> {
        points(total, cuts, 7).map(|point| point.operation).collect()
    }

    #[test]
    fn cuts_are_spread_over_the_whole_run() {
        let cuts = operations(999, 10);
        assert!(
            cuts.iter().zip(0..).all(|(operation, stretch)| operation / 100 == stretch),
            "{cuts:?}"
        );
    }

    #[test]
    fn a_short_run_is_cut_at_every_operation_and_after_the_last() {
        assert_eq!(operations(2, 6), [0, 0, 1, 1, 2, 2]);
        assert_eq!(operations(0, 2), [0, 0]);
    }
}
