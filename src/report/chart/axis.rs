//! Axes: a range, the round values along it, and a title that carries the unit.

use crate::report::metric::Quantity;
use crate::text::compact;
use crate::units;

/// Figures beyond this are not real, and would overflow the arithmetic of an axis.
const LARGEST: f64 = 1e30;
const MOST_TICKS: usize = 7;

/// One dimension of a chart.
#[derive(Clone, Debug)]
pub struct Axis {
    pub(super) title: String,
    pub(super) ticks: Vec<(f64, String)>,
    low: f64,
    high: f64,
    logarithmic: bool,
}

/// The least and greatest of the `values` that can be drawn.
fn extent(values: impl IntoIterator<Item = f64>) -> Option<(f64, f64)> {
    let values = values.into_iter().filter(|value| value.abs() < LARGEST);
    values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

/// The smallest of 1, 2 or 5 times a power of ten that is at least `least`.
fn round_step(least: f64) -> f64 {
    let power = 10f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0].into_iter().map(|it| it * power).find(|&it| it >= least).unwrap_or(10.0 * power)
}

/// How to write ticks up to `largest`: their divisor, their suffix, and the unit for the title.
fn notation(unit: Quantity, largest: f64) -> (f64, &'static str, &'static str) {
    let pick = |steps: &[(f64, &'static str)], otherwise| {
        steps.iter().copied().find(|step| largest >= 2.0 * step.0).unwrap_or((1.0, otherwise))
    };
    match unit {
        Quantity::Share => (0.01, "%", ""),
        Quantity::Factor => (1.0, "×", ""),
        Quantity::Microseconds => {
            let (size, name) = pick(&[(3600e6, "h"), (1e6, "s"), (1e3, "ms")], "µs");
            (size, "", name)
        }
        _ => {
            let (size, suffix) = pick(&[(1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")], "");
            (size, suffix, "")
        }
    }
}

impl Axis {
    /// A linear axis between round values that enclose `values`.
    pub fn around(title: &str, unit: Quantity, values: impl IntoIterator<Item = f64>) -> Axis {
        let (low, high) = extent(values).unwrap_or((0.0, 0.0));
        let largest = low.abs().max(high.abs());
        let (scale, suffix, name) = notation(unit, largest);
        let finest = if unit == Quantity::Count { 1.0 } else { 1e-3 };
        let span = if high > low { (high - low).max(largest * 1e-5) } else { largest };
        let step = round_step((span / 6.0).max(finest) / scale);
        let first = (low / scale / step + 1e-9).floor();
        let last = (high / scale / step - 1e-9).ceil().max(first + 1.0);
        let decimals = (-step.log10().floor()).clamp(0.0, 9.0) as usize;
        let ticks = (0..=(last - first) as usize).take(2 * MOST_TICKS).map(|index| {
            let value = (first + index as f64) * step + 0.0;
            let label = match (value, suffix) {
                (0.0, "k" | "M" | "G" | "T" | "") => "0".to_owned(),
                _ => format!("{value:.decimals$}{suffix}"),
            };
            (value * scale, label)
        });
        Axis {
            title: if name.is_empty() { title.to_owned() } else { format!("{title} ({name})") },
            ticks: ticks.collect(),
            low: first * step * scale,
            high: last * step * scale,
            logarithmic: false,
        }
    }

    /// A linear axis that includes zero.
    pub fn from_zero(title: &str, unit: Quantity, values: impl IntoIterator<Item = f64>) -> Axis {
        Axis::around(title, unit, values.into_iter().chain([0.0]))
    }

    /// Ends the axis at `value` instead of the round value after it.
    pub fn ending_at(mut self, value: f64) -> Axis {
        if value > self.low && value < self.high {
            self.high = value;
            self.ticks.retain(|tick| tick.0 <= value);
        }
        self
    }

    /// A logarithmic axis from one power of ten to another.
    pub fn decades(title: &str, unit: Quantity, (low, high): (i32, i32)) -> Axis {
        let high = high.max(low + 1);
        let label = |value: f64| match unit {
            Quantity::Microseconds if value >= 1e6 => format!("{} s", compact(value / 1e6)),
            Quantity::Microseconds => units::microseconds(value),
            Quantity::Share => format!("{}%", units::figure(100.0 * value)),
            _ => compact(value),
        };
        let stride = ((high - low + 1) as usize).div_ceil(MOST_TICKS);
        let ticks = (low..=high).rev().step_by(stride).map(|power| 10f64.powi(power));
        Axis {
            title: title.to_owned(),
            ticks: ticks.map(|value| (value, label(value))).collect(),
            low: 10f64.powi(low),
            high: 10f64.powi(high),
            logarithmic: true,
        }
    }

    /// A logarithmic axis for counts up to `most`, with at most `ticks` marks. It starts below 1, so
    /// that a count of 1 has a height.
    pub fn counts(title: &str, most: f64, ticks: usize) -> Axis {
        let highest = most.log10().floor() as usize;
        let powers = (0..=highest).step_by((highest + 1).div_ceil(ticks.max(2)));
        let ticks =
            powers.map(|power| 10f64.powi(power as i32)).map(|value| (value, compact(value)));
        Axis {
            title: title.to_owned(),
            ticks: ticks.collect(),
            low: most.powf(-0.1),
            high: most,
            logarithmic: true,
        }
    }

    /// An axis from zero, or a logarithmic one if that would flatten the smaller `values`.
    pub fn fitting(title: &str, unit: Quantity, values: &[f64]) -> Axis {
        match extent(values.iter().copied()) {
            Some((low, high)) if low >= 1.0 && high > 100.0 * low => {
                let powers = (low.log10().floor() as i32, high.log10().ceil() as i32);
                Axis::decades(&format!("{title} (log scale)"), unit, powers)
            }
            _ => Axis::from_zero(title, unit, values.iter().copied()),
        }
    }

    /// An axis with just these ascending `ticks`: logarithmic, unless they are evenly spaced or
    /// start at zero.
    pub fn marked(title: &str, ticks: Vec<(f64, String)>) -> Axis {
        let (low, high) = extent(ticks.iter().map(|tick| tick.0)).unwrap_or((0.0, 1.0));
        let gaps = extent(ticks.windows(2).map(|pair| (pair[1].0 - pair[0].0).abs()));
        let uneven = gaps.is_some_and(|(least, most)| most > 1.5 * least);
        let logarithmic = low > 0.0 && uneven;
        let span = if high > low { high - low } else { 1.0 };
        let margin = if logarithmic { (high / low).powf(0.04) } else { 0.04 * span };
        Axis {
            title: if logarithmic { format!("{title} (log scale)") } else { title.to_owned() },
            ticks,
            low: if logarithmic { low / margin } else { low - margin },
            high: if logarithmic { high * margin } else { high + margin },
            logarithmic,
        }
    }

    /// An axis of factors, given as their powers of two: a halving is as long as a doubling.
    pub fn doublings(title: &str, powers: impl IntoIterator<Item = f64>) -> Axis {
        let mut axis = Axis::from_zero(title, Quantity::Count, powers);
        for (power, label) in &mut axis.ticks {
            let factor = compact(power.abs().exp2());
            *label = if *power < 0.0 { format!("1/{factor}") } else { format!("{factor}×") };
        }
        axis
    }

    /// An axis of `count` slots, numbered from 1.
    pub fn slots(title: &str, count: usize) -> Axis {
        Axis {
            title: title.to_owned(),
            ticks: (1..=count).map(|slot| (slot as f64, slot.to_string())).collect(),
            low: 0.5,
            high: count as f64 + 0.5,
            logarithmic: false,
        }
    }

    /// How far along the axis `value` is, from 0 to 1; not finite if it has no place.
    pub(super) fn along(&self, value: f64) -> f64 {
        if self.logarithmic {
            (value / self.low).ln() / (self.high / self.low).ln()
        } else {
            (value - self.low) / (self.high - self.low)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: &Axis) -> String {
        axis.ticks.iter().map(|tick| tick.1.as_str()).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round_distinct_and_in_the_unit_of_the_title() {
        let time = Axis::from_zero("flash time", Quantity::Microseconds, [7.2e6]);
        assert_eq!((labels(&time).as_str(), time.title.as_str()), ("0 2 4 6 8", "flash time (s)"));
        let close = Axis::around("misses", Quantity::Count, [101_210.0, 101_490.0]);
        assert_eq!(labels(&close), "101.20k 101.25k 101.30k 101.35k 101.40k 101.45k 101.50k");
        assert_eq!(labels(&Axis::from_zero("", Quantity::Count, [2.0])), "0 1 2");
        assert_eq!(
            labels(&Axis::from_zero("", Quantity::Share, [-0.07, 0.2])),
            "-10% -5% 0% 5% 10% 15% 20%"
        );
    }

    #[test]
    fn an_axis_holds_its_values_whatever_they_are() {
        let values = [0.0, -3.0, 1e-300, 0.5, 12_345.0, 1e19, 1e29];
        for unit in [Quantity::Count, Quantity::Share, Quantity::Microseconds] {
            for (a, b) in values.iter().flat_map(|&a| values.map(|b| (a, b))) {
                let axis = Axis::around("", unit, [a, b, f64::NAN, f64::INFINITY]);
                assert!((2..=9).contains(&axis.ticks.len()), "{axis:?}");
                assert!((-1e-6..=1.000_001).contains(&axis.along(a)), "{a} on {axis:?}");
            }
        }
    }
}
