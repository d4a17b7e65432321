//! A table of percentiles, with a small histogram in each row.

use super::bars::sparkline;
use super::printout::{ACCENT, PLAIN, Printout};
use super::table::{ColumnKind, TextTable};
use crate::results::Latency;
use crate::text::{compact, or_undefined};
use crate::units::{count, microseconds};

const HISTOGRAM_BINS: usize = 16;

/// A row for each of `kinds`, under `heading`.
pub fn table(out: &mut Printout, heading: &str, kinds: &[(&str, &Latency)]) {
    if kinds.is_empty() {
        return;
    }
    let decades = Latency::decades(kinds.iter().map(|kind| kind.1));
    let scale = decades.map_or(String::new(), |(low, high)| {
        let [low, high] = [low, high].map(|power| microseconds(10f64.powi(power)));
        format!("0 {low}{high:>room$}", room = HISTOGRAM_BINS.saturating_sub(low.chars().count()))
    });
    let mut table = TextTable::new([
        (heading, ColumnKind::Name),
        ("calls", ColumnKind::Figure),
        ("mean", ColumnKind::Optional(1)),
        ("p50", ColumnKind::Figure),
        ("p99", ColumnKind::Figure),
        ("p99.9", ColumnKind::Figure),
        ("max", ColumnKind::Figure),
        (&scale, ColumnKind::Figure),
    ]);
    for &(name, latency) in kinds {
        let histogram = decades.map_or(String::new(), |decades| {
            let (free, timed) = (latency.free_calls(), latency.binned(decades, HISTOGRAM_BINS));
            // Heights are logarithmic, or the tail would not show. Bars of full height would
            // touch the row above.
            let tallest = timed.iter().copied().fold(free, f64::max).ln_1p();
            sparkline(
                [free, 0.0].into_iter().chain(timed).map(|calls| 0.87 * calls.ln_1p() / tallest),
            )
        });
        let times = latency.figures();
        let calls = if latency.count < 100_000 {
            count(latency.count)
        } else {
            compact(latency.count as f64)
        };
        let figures = [name.to_owned(), calls]
            .into_iter()
            .chain(times.map(|us| or_undefined(us, microseconds)));
        table.row(figures.map(|text| (text, PLAIN)).chain([(histogram, ACCENT)]));
    }
    out.gap();
    table.print(out);
}
