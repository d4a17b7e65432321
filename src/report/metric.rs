//! The figures by which runs are compared, each with its name, unit and floor.

use crate::results::{Floors, Report};
use crate::text::{self, or_undefined, ratio};
use crate::units;

/// What a figure counts, which decides how it is spelled.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quantity {
    Count,
    /// Any other number without a unit.
    Number,
    Bytes,
    Share,
    Factor,
    Microseconds,
    Microjoules,
    Days,
}

impl Quantity {
    pub fn show(self, value: f64) -> String {
        match self {
            // A mean of counts need not be whole.
            Quantity::Count if value.fract() == 0.0 => units::count(value as u64),
            Quantity::Count | Quantity::Number => units::figure(value),
            Quantity::Bytes => units::size(value as u64),
            Quantity::Share => text::percent(value),
            Quantity::Factor => text::times(value),
            Quantity::Microseconds => units::microseconds(value),
            Quantity::Microjoules => text::energy(value),
            Quantity::Days => text::days(value),
        }
    }
}

/// Which way a figure improves.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Better {
    Lower,
    Higher,
    /// It describes the workload, and is neither good nor bad.
    Neither,
}

impl Better {
    /// `value`, turned so that lower is better.
    pub fn as_cost(self, value: f64) -> f64 {
        if self == Better::Higher { -value } else { value }
    }
}

/// One figure of a report.
#[derive(Clone, Copy)]
pub struct Metric<'a> {
    pub name: &'a str,
    pub quantity: Quantity,
    pub better: Better,
    /// `None` for one that is read from the report's JSON.
    value: Option<fn(&Report) -> Option<f64>>,
    floor: Option<fn(&Floors) -> Option<f64>>,
}

impl<'a> Metric<'a> {
    pub const fn new(name: &'a str, quantity: Quantity, value: fn(&Report) -> Option<f64>) -> Self {
        Metric { name, quantity, better: Better::Lower, value: Some(value), floor: None }
    }

    /// Any figure of the JSON, named by its key. A comparison is given its value with each run.
    pub fn from_json(key: &'a str, quantity: Quantity) -> Self {
        Metric { name: key, quantity, better: Better::Lower, value: None, floor: None }
    }

    pub const fn better(self, better: Better) -> Self {
        Metric { better, ..self }
    }

    const fn floored(self, floor: fn(&Floors) -> Option<f64>) -> Self {
        Metric { floor: Some(floor), ..self }
    }

    pub fn is_read_from_json(&self) -> bool {
        self.value.is_none()
    }

    pub fn of(&self, report: &Report) -> Option<f64> {
        (self.value?)(report)
    }

    /// What no policy can beat in this run's setting.
    pub fn floor(&self, report: &Report) -> Option<f64> {
        (self.floor?)(report.floors.as_ref()?)
    }

    /// A cell in a row of floors: empty if this figure never has one.
    pub fn show_floor(&self, floor: Option<f64>) -> String {
        self.floor.map_or(String::new(), |_| or_undefined(floor, |floor| self.quantity.show(floor)))
    }

    pub fn show(&self, report: &Report) -> String {
        or_undefined(self.of(report), |value| self.quantity.show(value))
    }

    /// The figures of two runs, if both have one and both did all their work.
    fn comparable(&self, before: &Report, after: &Report) -> Option<(f64, f64)> {
        self.of(before).zip(self.of(after)).filter(|_| before.is_complete() && after.is_complete())
    }

    /// The figure of `after` as a multiple of that of `before`. Two zeros are equal.
    pub fn ratio(&self, before: &Report, after: &Report) -> Option<f64> {
        let (before, after) = self.comparable(before, after)?;
        if before == after { Some(1.0) } else { ratio(after, before) }
    }

    /// A figure that is `ratio` times another, in words: `12% fewer misses`.
    pub fn in_words(&self, ratio: f64) -> String {
        let (less, more, same) = match self.quantity {
            Count if !self.is_read_from_json() => ("fewer", "more", "as many"),
            Microseconds if self.name == FLASH_TIME.name => ("less", "more", "as much"),
            _ => ("lower", "higher", "the"),
        };
        let amount = match ratio {
            1.0 => same.replace("the", "the same"),
            2.0.. => format!("{} {same}", text::times(ratio)),
            1.0.. => format!("{} {more}", text::percent(ratio - 1.0)),
            _ => format!("{} {less}", text::percent(1.0 - ratio)),
        };
        format!("{amount} {}", self.name)
    }

    /// The same, with whose the other figure is: `12% fewer misses than lru`.
    pub fn beside(&self, ratio: f64, other: &str) -> String {
        let joint = if ratio == 1.0 || ratio >= 2.0 { "as" } else { "than" };
        format!("{} {joint} {other}", self.in_words(ratio))
    }

    /// How the figure moved, and whether that is an improvement, if it is either.
    pub fn change(&self, before: &Report, after: &Report) -> (String, Option<bool>) {
        let Some((old, new)) = self.comparable(before, after) else {
            return (text::UNDEFINED.to_owned(), None);
        };
        let words = match self.ratio(before, after) {
            _ if old == new => "same".to_owned(),
            _ if self.quantity == Quantity::Share => {
                text::signed_percent(new - old).replace('%', " points")
            }
            Some(ratio) => text::signed_percent(ratio - 1.0),
            None => "up from 0".to_owned(),
        };
        let judged = old != new && self.better != Better::Neither;
        (words, judged.then_some((new > old) == (self.better == Better::Higher)))
    }
}

use Quantity::{Bytes, Count, Days, Factor, Microjoules, Microseconds, Share};

pub const HIT_RATIO: Metric =
    Metric::new("hit ratio", Share, |r| r.buffer.hit_ratio).better(Better::Higher);
pub const MISSES: Metric = Metric::new("misses", Count, |r| Some(r.buffer.misses as f64))
    .floored(|floors| Some(floors.misses? as f64));
pub const WRITEBACKS: Metric =
    Metric::new("write-backs", Count, |r| Some(r.buffer.writebacks as f64))
        .floored(|floors| Some(floors.writebacks? as f64));
pub const PROGRAMS: Metric = Metric::new("programs", Count, |r| Some(r.flash.programs as f64))
    .floored(|floors| Some(floors.programs? as f64));
pub const ERASES: Metric = Metric::new("erases", Count, |r| Some(r.flash.erases as f64));
pub const AMPLIFICATION: Metric =
    Metric::new("write amplification", Factor, |r| r.flash.write_amplification);
pub const FLASH_TIME: Metric = Metric::new("flash time", Microseconds, |r| Some(r.flash.time_us))
    .floored(|floors| floors.time_us);

pub const MEAN_RESPONSE: Metric =
    Metric::new("mean response", Microseconds, |r| r.response.as_ref()?.all.latency.mean_us);
pub const P99_RESPONSE: Metric =
    Metric::new("p99 response", Microseconds, |r| r.response.as_ref()?.all.latency.p99_us);
pub const IOPS: Metric = Metric::new("calls a second", Quantity::Number, |r| r.load.as_ref()?.iops)
    .better(Better::Higher);
pub const BUSY: Metric =
    Metric::new("dies busy", Share, |r| Some(r.load.as_ref()?.busy)).better(Better::Neither);

const ALL: [Metric; 26] = [
    Metric::new("requests", Count, |r| Some(r.host.requests as f64)).better(Better::Neither),
    Metric::new("read", Bytes, |r| Some(r.host.read_bytes as f64)).better(Better::Neither),
    Metric::new("written", Bytes, |r| Some(r.host.write_bytes as f64)).better(Better::Neither),
    Metric::new("syncs", Count, |r| Some(r.host.syncs as f64)).better(Better::Neither),
    HIT_RATIO,
    MISSES,
    WRITEBACKS,
    Metric::new("flash reads", Count, |r| Some(r.flash.reads as f64)),
    PROGRAMS,
    ERASES,
    AMPLIFICATION,
    Metric::new("end-to-end amplification", Factor, |r| r.flash.end_to_end_amplification),
    FLASH_TIME,
    Metric::new("energy", Microjoules, |r| r.flash.energy_uj),
    Metric::new("read p99", Microseconds, |r| r.latency.read.p99_us),
    Metric::new("write p99", Microseconds, |r| r.latency.write.p99_us),
    Metric::new("sync p99", Microseconds, |r| r.latency.sync.p99_us),
    MEAN_RESPONSE,
    P99_RESPONSE,
    IOPS,
    BUSY,
    Metric::new("most erases of a block", Count, |r| r.wear.max.map(f64::from)),
    Metric::new("runs to wear out", Count, runs_to_wear_out).better(Better::Higher),
    // A faster run has a shorter period by default, so a shorter lifetime need not be worse.
    Metric::new("lifetime, at least", Days, |r| r.wear.lifetime_days.low).better(Better::Neither),
    Metric::new("if repeated every", Microseconds, |r| {
        Some(r.wear.lifetime_days.low.and(r.wear.period_s)? * 1e6)
    })
    .better(Better::Neither),
    Metric::new("failed power cuts", Count, |r| Some(r.crash.as_ref()?.failed as f64)),
];

/// How often the run could be repeated before its most worn block reached the chip's endurance.
fn runs_to_wear_out(report: &Report) -> Option<f64> {
    ratio(report.wear.lifetime_days.low? * 86_400.0, report.wear.period_s?).map(f64::round)
}

/// The figures that are defined for either of two runs, in the order of the stack.
pub fn side_by_side(before: &Report, after: &Report) -> impl Iterator<Item = Metric<'static>> {
    ALL.into_iter().filter(|metric| metric.of(before).or(metric.of(after)).is_some())
}
