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

use wide::f32x4;

use super::approx::{exp2_each, log2, max};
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

/// For each saving, a number for each horizon.
type Row = [f32x4; 2];

/// The variance of a weight at the start, and the least that it falls to, so that learning never stops.
struct Doubt {
    first: f32,
    least: f32,
}

const TREND_DOUBT: Doubt = Doubt { first: 0.1, least: 0.0002 };
const CLASS_DOUBT: Doubt = Doubt { first: 0.08, least: 0.007 };

/// Caution takes any page with a lower trend of age as this young, so that a new one keeps some worth.
const YOUNGEST: f32 = -4.0;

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
    weights: Box<[Row; ROWS]>,
    variances: Box<[Row; ROWS]>,
    /// The rate that any page is credited with, since some fetches may lie beyond the last horizon.
    least_fetches: f32,
}

fn rows_of(value: f32) -> Box<[Row; ROWS]> {
    vec![[f32x4::splat(value); 2]; ROWS].try_into().expect("the vector has as many rows")
}

/// The row of a page's class under each feature.
#[inline(always)]
fn class_rows(features: &Features) -> impl Iterator<Item = usize> {
    // The remainder changes nothing, but shows the compiler that the row exists.
    let class = |at: usize| usize::from(features.classes[at]) % FEATURES[at].classes;
    (0..FEATURES.len()).map(move |feature| FIRST_ROWS[feature] + class(feature))
}

/// The sum of `rows` over a page's classes, and over the trends with each multiplied by its `factors`.
#[inline(always)]
fn sum(rows: &[Row; ROWS], features: &Features, factors: [f32; TRENDS], saving: Saving) -> f32x4 {
    let (mut of_trends, mut of_classes) = (f32x4::ZERO, f32x4::ZERO);
    for trend in 0..TRENDS {
        of_trends += rows[trend][saving as usize] * factors[trend];
    }
    for row in class_rows(features) {
        of_classes += rows[row][saving as usize];
    }
    of_trends + of_classes
}

impl Forecast {
    /// Untrained, it has rates fall with age, so that the policy starts out much like LRU.
    pub fn new(setup: &Setup) -> Forecast {
        let per_turn = 1.0 / setup.frames as f32;
        let mut weights = rows_of(0.0);
        let by_horizon =
            |rate: f32| log2(rate * per_turn) - f32x4::from_array([0.0, 1.0, 2.0, 3.0]);
        weights[CONSTANT] = [by_horizon(0.2), by_horizon(0.1)];
        weights[AGE][Saving::Fetch as usize] = f32x4::splat(-4.0);
        weights[WRITE_AGE][Saving::WriteBack as usize] = f32x4::splat(-3.0);

        let mut variances = rows_of(CLASS_DOUBT.first);
        variances[..TRENDS].fill([f32x4::splat(TREND_DOUBT.first); 2]);
        for (feature, first) in FEATURES.iter().zip(FIRST_ROWS).filter(|(it, _)| it.is_narrow) {
            variances[first..][..feature.classes].fill([f32x4::splat(CLASS_DOUBT.first / 2.0); 2]);
        }
        Forecast { weights, variances, least_fetches: 0.1 * per_turn }
    }

    /// A page's rates at their best horizons.
    ///
    /// The lowest of many estimates is likely to be too low, and nearly all pages are old ones. So
    /// with `caution`, an old page's fetches count for more.
    #[inline(always)]
    pub fn rates(&self, features: &Features, caution: f32) -> Rates {
        let logs = |saving| sum(&self.weights, features, features.trends, saving);
        let (age, unused) = (features.trends[AGE], f32x4::ZERO);
        let fetches = logs(Saving::Fetch) + caution * max(age, YOUNGEST);
        let [a, b, c, d] = f32x4::transpose([fetches, logs(Saving::WriteBack), unused, unused]);
        let [fetches, write_backs, ..] =
            exp2_each(a.fast_max(b).fast_max(c.fast_max(d))).to_array();
        // Pages at the least rate tie, and the newest is looked at first. So it goes, and a loop that
        // is longer than every horizon still gets some hits.
        Rates { fetches: max(fetches, self.least_fetches), write_backs }
    }

    /// Moves the weights of a page with these `features` towards what was `seen` of it.
    pub fn learn(&mut self, features: &Features, seen: &Observation) {
        let (saving, trends) = (seen.saving, features.trends);
        let expected = exp2_each(sum(&self.weights, features, trends, saving)) * seen.ticks;
        let variance = sum(&self.variances, features, trends.map(|trend| trend * trend), saving);

        // A Newton step, which is held back where a saving came as a great surprise.
        let curvature = LN_2 * expected.fast_max(f32x4::splat(seen.saved / 2.0));
        let applies = f32x4::from_array(from_fn(|horizon| f32::from(horizon >= seen.horizon)));
        let gain = applies / (1.0 + variance * curvature);
        let (error, evidence) = (gain * (seen.saved - expected), gain * LN_2 * expected);
        let mut step = |row: usize, factor: f32, doubt: &Doubt| {
            let own = &mut self.variances[row][saving as usize];
            let share = *own * factor;
            *own = (*own - share * share * evidence).fast_max(f32x4::splat(doubt.least));
            self.weights[row][saving as usize] += share * error;
        };
        for (row, trend) in trends.into_iter().enumerate() {
            step(row, trend, &TREND_DOUBT);
        }
        for row in class_rows(features) {
            step(row, 1.0, &CLASS_DOUBT);
        }
    }
}
