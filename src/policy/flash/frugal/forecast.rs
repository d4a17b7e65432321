//! Predicts how often a page will save a fetch, and a write-back, for each tick that it stays.
//!
//! That depends on how long it is allowed to stay, so each rate is predicted for four *horizons*:
//! the savings before the horizon, over the ticks until the first of them or the horizon. A page is
//! judged by its best horizon, since it can always be evicted when that has passed.
//!
//! The model is a Poisson regression: log2 of a rate is a sum of weights, one for each of the page's
//! classes and one times each of its trends. Each weight has a variance, and an observation moves it
//! in proportion to that, as in a Kalman filter. So what is little known is learned fast.

use std::array::from_fn;
use std::f32::consts::LN_2;

use super::approx::{exp2, log2, max};
use super::features::{AGE, CONSTANT, FEATURES, Features, TRENDS, WRITE_AGE};
use crate::Setup;

pub const HORIZONS: usize = 4;

/// The horizons in ticks: a sixteenth of the frames, and then four times as far each.
pub fn horizons(frames: usize) -> [u64; HORIZONS] {
    from_fn(|horizon| (((frames as u64) << (2 * horizon)) / 16).max(horizon as u64 + 1))
}

/// What a page can save by staying.
#[derive(Clone, Copy)]
pub enum Saving {
    Fetch,
    WriteBack,
}

/// Savings per tick.
#[derive(Clone, Copy)]
pub struct Rates {
    pub fetches: f32,
    pub write_backs: f32,
    /// The fetches that any page is credited with, since some may lie beyond the last horizon.
    pub least_fetches: f32,
}

/// What was seen of a page between one horizon and the next.
pub struct Observation {
    pub saving: Saving,
    /// The first horizon that had not passed. It and the later ones learn from this.
    pub horizon: usize,
    pub ticks: f32,
    /// From 0 to 1: a write may cover only some of the dirty subpages.
    pub saved: f32,
}

/// A number for each saving and horizon.
#[derive(Clone, Copy)]
#[repr(align(32))]
struct Lanes([[f32; HORIZONS]; 2]);

impl Lanes {
    const fn all(value: f32) -> Lanes {
        Lanes([[value; HORIZONS]; 2])
    }
}

/// The variance of a weight at the start, and the least that it falls to, so that learning never stops.
struct Doubt {
    first: f32,
    least: f32,
}

const TREND_DOUBT: Doubt = Doubt { first: 0.5, least: 0.0002 };
const CLASS_DOUBT: Doubt = Doubt { first: 0.08, least: 0.007 };

/// Where each feature's classes begin among the rows of weights, which follow those of the trends.
const FIRST_ROWS: [usize; FEATURES.len() + 1] = {
    let (mut rows, mut feature) = ([TRENDS; FEATURES.len() + 1], 0);
    while feature < FEATURES.len() {
        rows[feature + 1] = rows[feature] + FEATURES[feature].classes;
        feature += 1;
    }
    rows
};
const ROWS: usize = FIRST_ROWS[FEATURES.len()];

/// The weights, and apart from them their variances, which a prediction does not read.
pub struct Forecast {
    weights: Box<[Lanes; ROWS]>,
    variances: Box<[Lanes; ROWS]>,
    least_fetches: f32,
}

fn rows_of(value: f32) -> Box<[Lanes; ROWS]> {
    let rows = vec![Lanes::all(value); ROWS].try_into();
    rows.unwrap_or_else(|_| unreachable!("the vector has as many rows"))
}

#[inline(always)]
fn class_rows(features: &Features) -> [usize; FEATURES.len()] {
    from_fn(|feature| FIRST_ROWS[feature] + usize::from(features.classes[feature]))
}

impl Forecast {
    /// Untrained, it has rates fall with age, so that the policy starts out much like LRU.
    pub fn new(setup: &Setup) -> Forecast {
        let per_turn = 1.0 / setup.frames as f32;
        let mut weights = rows_of(0.0);
        let by_horizon = |rate: f32| from_fn(|horizon| log2(rate * per_turn) - horizon as f32);
        weights[CONSTANT] = Lanes([by_horizon(0.2), by_horizon(0.1)]);
        weights[AGE].0[Saving::Fetch as usize] = [-4.0; HORIZONS];
        weights[WRITE_AGE].0[Saving::WriteBack as usize] = [-3.0; HORIZONS];

        let mut variances = rows_of(CLASS_DOUBT.first);
        variances[..TRENDS].fill(Lanes::all(TREND_DOUBT.first));
        for (feature, first) in FEATURES.iter().zip(FIRST_ROWS).filter(|(it, _)| it.is_narrow) {
            variances[first..][..feature.classes].fill(Lanes::all(CLASS_DOUBT.first / 2.0));
        }
        Forecast { weights, variances, least_fetches: 0.1 * per_turn }
    }

    /// log2 of the rate of `saving` at each horizon.
    #[inline(always)]
    fn log_rates(&self, features: &Features, saving: Saving) -> [f32; HORIZONS] {
        let mut sum = [0.0; HORIZONS];
        let mut add = |row: usize, times: f32| {
            let weights = self.weights[row].0[saving as usize];
            sum = from_fn(|horizon| sum[horizon] + times * weights[horizon]);
        };
        features.trends.into_iter().enumerate().for_each(|(row, trend)| add(row, trend));
        class_rows(features).into_iter().for_each(|row| add(row, 1.0));
        sum
    }

    /// A page's rates at their best horizons.
    ///
    /// The lowest of many estimates is likely to be too low, and nearly all pages are old ones. So
    /// with `caution`, an old page's fetches count for more: twice as much at eight times the age.
    #[inline(always)]
    pub fn rates(&self, features: &Features, caution: f32) -> Rates {
        let best = |saving| {
            let [a, b, c, d] = self.log_rates(features, saving);
            max(max(a, b), max(c, d))
        };
        let age = features.trends[AGE];
        // The least rate rises a little with age. So if no page is known to be worth keeping, the
        // newest goes, and a loop that is longer than every horizon still gets some hits.
        let logs = [
            best(Saving::Fetch) + caution * max(age, -2.0),
            best(Saving::WriteBack),
            0.15 * age,
            0.0,
        ];
        let [fetches, write_backs, seniority, _] = logs.map(exp2);
        Rates { fetches, write_backs, least_fetches: self.least_fetches * seniority }
    }

    /// Moves the weights of a page with these `features` towards what was `seen` of it.
    pub fn learn(&mut self, features: &Features, seen: &Observation) {
        let lanes = seen.saving as usize;
        let expected = self.log_rates(features, seen.saving).map(|log| seen.ticks * exp2(log));
        let trends = features.trends.into_iter().enumerate();

        let mut variance = [0.0; HORIZONS];
        let mut add = |row: usize, times: f32| {
            let own = self.variances[row].0[lanes];
            variance = from_fn(|horizon| variance[horizon] + times * times * own[horizon]);
        };
        trends.clone().for_each(|(row, trend)| add(row, trend));
        class_rows(features).into_iter().for_each(|row| add(row, 1.0));

        // A Newton step, which is held back where a saving came as a great surprise.
        let gain: [f32; HORIZONS] = from_fn(|horizon| {
            let curvature = LN_2 * max(expected[horizon], seen.saved / 2.0);
            let applies = f32::from(u8::from(horizon >= seen.horizon));
            applies / (1.0 + variance[horizon] * curvature)
        });
        let error: [f32; HORIZONS] = from_fn(|at| gain[at] * (seen.saved - expected[at]));
        let evidence: [f32; HORIZONS] = from_fn(|at| gain[at] * LN_2 * expected[at]);
        let mut step = |row: usize, times: f32, doubt: &Doubt| {
            let (weights, own) =
                (&mut self.weights[row].0[lanes], &mut self.variances[row].0[lanes]);
            let share = own.map(|variance| variance * times);
            *weights = from_fn(|at| weights[at] + share[at] * error[at]);
            *own = from_fn(|at| max(own[at] - share[at] * share[at] * evidence[at], doubt.least));
        };
        trends.for_each(|(row, trend)| step(row, trend, &TREND_DOUBT));
        class_rows(features).into_iter().for_each(|row| step(row, 1.0, &CLASS_DOUBT));
    }
}
