//! The lines of the live view: the last half minute of a device, and its wear.

use std::collections::VecDeque;
use std::time::Duration;

use console::Style;

use super::bars::{bar, sparkline};
use super::printout::{ACCENT, BAD, FAINT, Printout, STRONG};
use crate::report::metric::Quantity;
use crate::results::{Snapshot, WearMap};
use crate::text::{clip, counted, or_undefined, ratio};
use crate::units::{count, size};

/// Rates are taken over steps of at least this long, so that they can be read before they change.
const STEP: Duration = Duration::from_secs(1);
const STEPS_SHOWN: usize = 36;
const MAP_COLUMNS: usize = 64;
const MAP_LINES: usize = 8;
/// From a little wear to the most: a shade for plain terminals, and a colour.
const SHADES: [(&str, u8); 4] = [("░", 31), ("▒", 37), ("▓", 142), ("█", 208)];

/// The device's state, and how long it has been running.
type Reading = (Duration, Snapshot);

/// A figure that is the ratio of two running totals.
struct Gauge {
    name: &'static str,
    /// Bytes are shown as a rate.
    unit: Quantity,
    part: fn(&Reading) -> f64,
    whole: fn(&Reading) -> f64,
}

const SECONDS: fn(&Reading) -> f64 = |now| now.0.as_secs_f64();

const GAUGES: [Gauge; 5] = [
    Gauge {
        name: "read",
        unit: Quantity::Bytes,
        part: |now| now.1.read_bytes as f64,
        whole: SECONDS,
    },
    Gauge {
        name: "write",
        unit: Quantity::Bytes,
        part: |now| now.1.write_bytes as f64,
        whole: SECONDS,
    },
    Gauge {
        name: "hit ratio",
        unit: Quantity::Share,
        part: |now| now.1.totals.hits as f64,
        whole: |now| now.1.totals.refs as f64,
    },
    Gauge {
        name: "write amp.",
        unit: Quantity::Factor,
        part: |now| now.1.totals.programs as f64,
        whole: |now| now.1.totals.host_programs as f64,
    },
    Gauge {
        name: "flash busy",
        unit: Quantity::Share,
        part: |now| now.1.flash_time_us / 1e6,
        whole: SECONDS,
    },
];

impl Gauge {
    fn between(&self, then: &Reading, now: &Reading) -> Option<f64> {
        let growth = |total: fn(&Reading) -> f64| (total(now) - total(then)).max(0.0);
        ratio(growth(self.part), growth(self.whole))
    }

    fn line(&self, out: &Printout, history: &[Option<f64>], now: &Reading) -> String {
        let show = |value| or_undefined(value, |value| self.unit.show(value));
        let latest = history.last().copied().flatten();
        let (latest, total) = match self.unit {
            Quantity::Bytes => {
                (or_undefined(latest, |rate| size(rate as u64) + "/s"), Some((self.part)(now)))
            }
            _ => (show(latest), self.between(&Reading::default(), now)),
        };
        let tallest = history.iter().flatten().copied().fold(1.0, f64::max);
        // Bars of full height would touch the row above.
        let graph = sparkline(history.iter().map(|value| 0.87 * value.unwrap_or(0.0) / tallest));
        gauge_line(
            out,
            self.name,
            &latest,
            &format!("{graph:>STEPS_SHOWN$}"),
            &format!("{} in all", show(total)),
        )
    }
}

fn gauge_line(out: &Printout, name: &str, value: &str, graph: &str, note: &str) -> String {
    let name = out.paint(&FAINT, &format!("{name:11}"));
    let value = out.paint(&STRONG, &format!("{value:>11}"));
    format!("{name}{value}  {}  {}", out.paint(&ACCENT, graph), out.paint(&FAINT, note))
}

/// What a device has been doing.
#[derive(Default)]
pub struct Dashboard {
    /// The end of the last step.
    mark: Reading,
    /// Each gauge in each recent step, oldest first.
    steps: VecDeque<[Option<f64>; GAUGES.len()]>,
}

impl Dashboard {
    /// Takes in the device's state after `elapsed`, and gives the text to show for it.
    pub fn show(&mut self, title: &str, elapsed: Duration, now: &Snapshot, colour: bool) -> String {
        let reading = (elapsed, now.clone());
        if elapsed >= self.mark.0 + STEP {
            self.steps.push_back(GAUGES.map(|gauge| gauge.between(&self.mark, &reading)));
            self.steps.drain(..self.steps.len().saturating_sub(STEPS_SHOWN));
            self.mark = reading.clone();
        }
        let mut out = Printout::new(colour);
        let seconds = elapsed.as_secs();
        let clock = format!("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
        out.line(&format!(
            "{}  {}",
            out.paint(&STRONG, &clip(title, 68)),
            out.paint(&FAINT, &clock)
        ));
        for (index, gauge) in GAUGES.iter().enumerate() {
            let history: Vec<_> = self.steps.iter().map(|step| step[index]).collect();
            out.line(&gauge.line(&out, &history, &reading));
        }
        let dirty =
            bar(ratio(now.dirty_pages as f64, now.frames as f64).unwrap_or(0.0), STEPS_SHOWN);
        let frames = format!("of {}", count(now.frames));
        out.line(&gauge_line(
            &out,
            "dirty pages",
            &count(now.dirty_pages),
            &dirty.replace(' ', "·"),
            &frames,
        ));
        wear(&mut out, &now.wear, now.totals.erases);
        out.text
    }
}

fn wear(out: &mut Printout, map: &WearMap, erases: u64) {
    let map = map.shrunk(MAP_COLUMNS * MAP_LINES);
    let most = u64::from(map.most());
    let note = format!(
        "up to {} a block; a cell is {}",
        count(most),
        counted(map.blocks_per_cell.into(), "block")
    );
    let (name, value) =
        (out.paint(&FAINT, "erases     "), out.paint(&STRONG, &format!("{:>11}", count(erases))));
    out.line(&format!("{name}{value}  {}", out.paint(&FAINT, &note)));
    for cells in map.cells.chunks(MAP_COLUMNS) {
        let cells = cells.iter().map(|&erases| match erases.map(u64::from) {
            None => out.paint(&BAD, "×"),
            Some(0) => out.paint(&FAINT, "·"),
            Some(erases) => {
                let (shade, colour) =
                    SHADES[(erases * SHADES.len() as u64).div_ceil(most) as usize - 1];
                out.paint(&Style::new().color256(colour), shade)
            }
        });
        out.line(&format!("{:11}{}", "", cells.collect::<String>()));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::Sample;

    #[test]
    fn the_view_shows_the_last_step_beside_the_whole_run() {
        let after = |mebibytes: u64, refs, hits| Snapshot {
            write_bytes: mebibytes << 20,
            totals: Sample { refs, hits, ..Sample::default() },
            wear: WearMap { blocks_per_cell: 1, cells: vec![Some(0), Some(1), Some(8), None] },
            ..Snapshot::default()
        };
        let mut dashboard = Dashboard::default();
        dashboard.show("mnt", Duration::from_secs(1), &after(1, 100, 0), false);
        let text = dashboard.show("mnt", Duration::from_secs(3), &after(7, 200, 90), false);
        let line =
            |name| text.lines().find(|line| line.starts_with(name)).unwrap().split_whitespace();
        let words = |name| line(name).collect::<Vec<_>>().join(" ");
        assert_eq!(words("write  "), "write 3 MiB/s ▃▇ 7 MiB in all");
        assert_eq!(words("hit"), "hit ratio 90.0% ▇ 45.0% in all");
        assert_eq!(words("write amp."), "write amp. n/a n/a in all");
        assert!(text.ends_with("·░█×\n"), "{text}");
    }
}
