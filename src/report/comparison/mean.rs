//! A figure over the seeds of one configuration, and the ranks that follow from such figures.

use crate::report::metric::{Better, Quantity};

/// The mean of a figure over seeds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mean {
    pub value: f64,
    /// The sample standard deviation; `None` for a single run.
    pub spread: Option<f64>,
}

impl Mean {
    pub fn of(values: &[f64]) -> Option<Mean> {
        // Measured from the first value, equal values have exactly that mean and no spread.
        let (first, count) = (*values.first()?, values.len() as f64);
        let value = first + values.iter().map(|it| it - first).sum::<f64>() / count;
        let squares: f64 = values.iter().map(|it| (it - value).powi(2)).sum();
        let spread = (values.len() > 1).then(|| (squares / (count - 1.0)).sqrt());
        (value.is_finite() && squares.is_finite()).then_some(Mean { value, spread })
    }

    /// Whether the two ranges, each a mean ± its spread, meet. Then neither is called better.
    pub fn is_level_with(self, other: Mean) -> bool {
        (self.value - other.value).abs() <= self.spread.unwrap_or(0.0) + other.spread.unwrap_or(0.0)
    }

    /// The spread as it follows the mean: `± 12 ms`.
    pub fn show_spread(self, quantity: Quantity) -> Option<String> {
        // A factor is shown to two decimals, and its spread is often below that.
        let quantity = if quantity == Quantity::Factor { Quantity::Number } else { quantity };
        self.spread.map(|spread| format!("± {}", quantity.show(spread)))
    }

    /// The mean, with its spread if it has one.
    pub fn show(self, quantity: Quantity) -> String {
        let spread = self.show_spread(quantity).map(|spread| format!(" {spread}"));
        quantity.show(self.value) + &spread.unwrap_or_default()
    }
}

/// Sorts `items` best first, with those that have no figure last, and gives their ranks from 1.
/// An item that is level with the first of the rank above it shares that rank.
pub fn rank<T>(
    items: &mut [T],
    better: Better,
    figure: impl Fn(&T) -> Option<Mean>,
) -> Vec<Option<usize>> {
    let cost = |item: &T| figure(item).map_or(f64::INFINITY, |mean| better.as_cost(mean.value));
    items.sort_by(|a, b| cost(a).total_cmp(&cost(b)));
    let mut leader: Option<(usize, Mean)> = None;
    let rank = |(place, item): (usize, &T)| {
        let mean = figure(item)?;
        leader = leader.filter(|(_, first)| first.is_level_with(mean)).or(Some((place, mean)));
        leader.map(|(rank, _)| rank)
    };
    (1..).zip(items.iter()).map(rank).collect()
}
