//! The spread of erases over the blocks, and the lifetime that follows from it.

use crate::results::{Lifetime, WearMap, WearSection};

const MOST_CELLS: usize = 2048;
const SECONDS_A_DAY: f64 = 86_400.0;

/// Sums up `erases`, which has `None` for each bad block, as made in `period_s` seconds.
pub fn section(erases: &[Option<u32>], endurance: u32, period_s: f64) -> WearSection {
    let good = || erases.iter().flatten().copied();
    let blocks = good().count() as f64;
    let mean = (blocks > 0.0).then(|| good().map(u64::from).sum::<u64>() as f64 / blocks);
    let variance =
        |mean: f64| good().map(|count| (f64::from(count) - mean).powi(2)).sum::<f64>() / blocks;
    let days_at =
        |pace: f64| (pace > 0.0).then(|| f64::from(endurance) / pace * (period_s / SECONDS_A_DAY));
    WearSection {
        min: good().min(),
        max: good().max(),
        mean,
        stddev: mean.map(|mean| variance(mean).sqrt()),
        bad_blocks: erases.iter().filter(|count| count.is_none()).count() as u32,
        lifetime_days: Lifetime {
            low: good().max().map(f64::from).and_then(days_at),
            high: mean.and_then(days_at),
        },
        period_s: mean.map(|_| period_s),
        map: map(erases),
        ..WearSection::default()
    }
}

pub fn map(erases: &[Option<u32>]) -> WearMap {
    let blocks_per_cell = erases.len().div_ceil(MOST_CELLS).max(1);
    let worst = |cell: &[Option<u32>]| cell.iter().flatten().copied().max();
    WearMap {
        blocks_per_cell: blocks_per_cell as u32,
        cells: erases.chunks(blocks_per_cell).map(worst).collect(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lifetime_runs_from_the_worst_block_to_level_wear() {
        let wear = section(&[Some(10), None, Some(30)], 3000, 2.0 * SECONDS_A_DAY);
        assert_eq!(
            (wear.min, wear.max, wear.mean, wear.stddev),
            (Some(10), Some(30), Some(20.0), Some(10.0))
        );
        assert_eq!(wear.bad_blocks, 1);
        assert_eq!(wear.lifetime_days, Lifetime { low: Some(200.0), high: Some(300.0) });
    }

    #[test]
    fn without_erases_there_is_no_lifetime() {
        assert_eq!(section(&[Some(0)], 3000, 1.0).lifetime_days, Lifetime::default());
        assert_eq!(section(&[], 3000, 1.0).mean, None);
    }
}
