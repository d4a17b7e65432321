//! Each contender over many cases.

use std::collections::HashMap;

use super::case::{Case, Placing};
use super::gain::Gain;
use super::mean::{Mean, rank};
use crate::report::metric::Metric;

/// One contender over all the cases.
pub struct Standing {
    pub contender: usize,
    /// From 1, and shared by those that are level. `None` if it has no `gain`.
    pub rank: Option<usize>,
    /// Its mean gain in the ranked figure.
    pub gain: Option<Gain>,
    /// Its least gain in any case.
    pub worst: Option<Gain>,
    /// How many cases it completed.
    pub cases: usize,
    /// How many cases it is among the winners of.
    pub wins: usize,
}

/// Those of so many `contenders` that completed any case, best first.
pub fn standings(cases: &[Case], contenders: usize, metric: &Metric) -> Vec<Standing> {
    let gains = mean_gains(cases, metric);
    let blank = |contender| {
        let gain = gains.get(&contender).copied();
        Standing { contender, rank: None, gain, worst: None, cases: 0, wins: 0 }
    };
    let mut standings: Vec<Standing> = (0..contenders).map(blank).collect();
    for case in cases {
        case.winners.iter().for_each(|&winner| standings[winner].wins += 1);
        for placing in &case.placings {
            let standing = &mut standings[placing.contender];
            standing.cases += 1;
            let gains = standing.worst.into_iter().chain(case.gain(metric, placing));
            standing.worst = gains.min_by(|a, b| a.share.total_cmp(&b.share));
        }
    }
    standings.retain(|standing| standing.cases > 0);
    // The ranking below is stable, so this orders the ties.
    standings.sort_by_key(|standing| std::cmp::Reverse(standing.wins));
    let ranks = rank(&mut standings, metric.better, |it| it.gain.map(|gain| gain.ratio));
    standings.into_iter().zip(ranks).map(|(standing, rank)| Standing { rank, ..standing }).collect()
}

/// Each contender's gain by the geometric mean of its ratios to the baseline, in those of `cases`
/// that have ratios. A contender that is missing from one of them has none: leaving out the case
/// in which its device died would flatter it.
pub fn mean_gains<'a>(
    cases: impl IntoIterator<Item = &'a Case<'a>>,
    metric: &Metric,
) -> HashMap<usize, Gain> {
    let mut sums: HashMap<usize, RatioSum> = HashMap::new();
    let (mut counted, mut baseline) = (0, None);
    for case in cases.into_iter().filter(|case| case.has_ratios(metric)) {
        counted += 1;
        baseline = case.baseline().map(|placing| placing.contender);
        for placing in &case.placings {
            sums.entry(placing.contender).or_default().add(case, placing, metric);
        }
    }
    let Some(baseline) = baseline.map(|contender| sums[&contender].mean()) else {
        return HashMap::new();
    };
    let whole = sums.into_iter().filter(|(_, sum)| sum.cases == counted);
    whole.map(|(who, sum)| (who, Gain::new(sum.mean(), baseline, metric.better))).collect()
}

/// One contender's ratios, on the way to their geometric mean.
#[derive(Default)]
struct RatioSum {
    cases: usize,
    logs: f64,
    /// For the first seed, the second and so on: how far its figure is from the mean over seeds, as
    /// a share of that mean, summed over the cases.
    deviations: Vec<f64>,
}

impl RatioSum {
    fn add(&mut self, case: &Case, placing: &Placing, metric: &Metric) {
        let Some(gain) = case.gain(metric, placing) else { return };
        self.cases += 1;
        self.logs += gain.ratio.value.ln();
        let values = placing.values(metric).unwrap_or_default();
        self.deviations.resize(self.deviations.len().max(values.len()), 0.0);
        if let Some(mean) = Mean::of(&values).filter(|mean| mean.value != 0.0) {
            for (deviation, value) in self.deviations.iter_mut().zip(values) {
                *deviation += value / mean.value - 1.0;
            }
        }
    }

    /// The geometric mean. Its spread is how much it would differ from one seed to the next.
    fn mean(&self) -> Mean {
        let cases = self.cases as f64;
        let value = (self.logs / cases).exp();
        let spread = Mean::of(&self.deviations).and_then(|it| it.spread);
        Mean { value, spread: spread.map(|spread| value * spread / cases) }
    }
}
