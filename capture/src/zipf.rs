//! Draws Zipf ranks exactly and without a table, by Hörmann and Derflinger's rejection-inversion:
//! invert the area under x^-alpha, round to a rank, and accept in proportion to its true weight.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

pub(crate) struct Zipf {
    alpha: f64,
    ranks: f64,
    first_area: f64,
    last_area: f64,
}

impl Zipf {
    pub fn new(alpha: f64, ranks: u64) -> Zipf {
        let zipf = Zipf { alpha, ranks: ranks as f64, first_area: 0.0, last_area: 0.0 };
        Zipf { first_area: zipf.area(1.5) - 1.0, last_area: zipf.area(zipf.ranks + 0.5), ..zipf }
    }

    /// The integral of t^-alpha from 1 to `x`.
    fn area(&self, x: f64) -> f64 {
        let power = 1.0 - self.alpha;
        if power == 0.0 { x.ln() } else { (power * x.ln()).exp_m1() / power }
    }

    fn area_inverse(&self, area: f64) -> f64 {
        let power = 1.0 - self.alpha;
        if power == 0.0 { area.exp() } else { ((power * area).max(-1.0).ln_1p() / power).exp() }
    }

    /// A rank, from 1.
    pub fn rank(&self, random: &mut ChaCha8Rng) -> u64 {
        loop {
            let area =
                self.first_area + random.random::<f64>() * (self.last_area - self.first_area);
            let x = self.area_inverse(area);
            let rank = x.round().clamp(1.0, self.ranks);
            // The upper half of a rank's interval always lies within its weight.
            if x >= rank || area >= self.area(rank + 0.5) - rank.powf(-self.alpha) {
                return rank as u64;
            }
        }
    }
}
