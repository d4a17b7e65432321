//! The answer in a sentence or two, for one run, two runs or a sweep.

use super::comparison::{Case, Comparison};
use super::grouping::grouped;
use super::metric::{FLASH_TIME, MISSES, Metric, PROGRAMS};
use super::settings;
use crate::results::Report;
use crate::text::{clip, counted, days_between, percent, times};
use crate::units;

const LONGEST_WARNING: usize = 600;

/// What must be said before any figure of a run in which the device refused requests.
pub fn incomplete(report: &Report) -> Option<String> {
    let refused = counted(report.host.refused, "request");
    (!report.is_complete()).then(|| {
        format!(
            "This run is incomplete: the device refused {refused}, which its figures leave out."
        )
    })
}

/// `name` as the heading of the figures of `report`, marked if they cover only part of its work.
pub fn marked(name: &str, report: &Report) -> String {
    if report.is_complete() { name.to_owned() } else { format!("{name} (incomplete)") }
}

/// What one run cost the flash, and how long the chip would last.
pub fn run(report: &Report) -> String {
    let Report { host, buffer, flash, wear, .. } = report;
    if let Some(caveat) = incomplete(report) {
        return caveat;
    }
    if host.requests == 0 && flash.time_us == 0.0 {
        let when = if report.config.warmup > 0 { " after its warm-up" } else { "" };
        return format!("The run made no requests{when}, so the flash did no work.");
    }
    let time = units::microseconds(flash.time_us);
    let hits = buffer
        .hit_ratio
        .map(|hits| format!(", with {} of references hitting the buffer", percent(hits)));
    let hits = hits.unwrap_or_default();
    if flash.programs == 0 {
        let work = match host.write_bytes {
            0 => format!("Reading {}", units::size(host.read_bytes)),
            _ => "The run".to_owned(),
        };
        let wear = if flash.erases == 0 { ", so the chip did not wear" } else { "" };
        return format!("{work} took {time} of flash time{hits}. Nothing was programmed{wear}.");
    }
    let programmed =
        units::size(flash.programs.saturating_mul(report.config.chip.page_size.into()));
    let cost = match report.end_to_end() {
        Some((written, factor)) => format!(
            "Writing {} programmed {programmed} of flash ({})",
            units::size(written),
            times(factor)
        ),
        None => format!("The run programmed {programmed} of flash"),
    };
    let life = match (days_between(wear.lifetime_days.low, wear.lifetime_days.high), wear.period_s)
    {
        (Some(range), Some(period)) => {
            format!(
                " Repeated every {}, it would wear the chip out in {range}.",
                units::microseconds(period * 1e6)
            )
        }
        _ => String::new(),
    };
    format!("{cost} in {time} of flash time{hits}.{life}")
}

/// A saving in words: `12% fewer misses`.
fn saving(gain: f64, metric: &Metric) -> String {
    let (less, same) =
        if metric.name.ends_with('s') { ("fewer", "as many") } else { ("less", "as much") };
    match gain {
        0.0 => format!("{same} {}", metric.name),
        ..=-1.0 => format!("{} {same} {}", times(1.0 - gain), metric.name),
        ..0.0 => format!("{} more {}", percent(-gain), metric.name),
        _ => format!("{} {less} {}", percent(gain), metric.name),
    }
}

/// The clause on programs and misses that follows a gain in flash time.
fn because(gain: impl Fn(&Metric) -> Option<f64>) -> String {
    let parts: Vec<String> = [PROGRAMS, MISSES]
        .iter()
        .filter_map(|metric| Some(saving(gain(metric)?, metric)))
        .collect();
    if parts.is_empty() { String::new() } else { format!(", with {}", parts.join(" and ")) }
}

/// How the second of two runs differs from the first.
pub fn pair(reports: &[Report]) -> String {
    let (before, after) = (&reports[0], &reports[1]);
    if !before.is_complete() || !after.is_complete() {
        return "The two cannot be compared, since the device refused part of the work.".to_owned();
    }
    let varying = settings::varying(reports);
    let [first, second] = match &varying[0][..] {
        [only] if only.name == settings::POLICY => [0, 1].map(|run| settings::label(&varying[run])),
        _ => ["the first", "The second run"].map(str::to_owned),
    };
    let gain = |metric: &Metric| Some(1.0 - metric.ratio(before, after)?);
    let (old, new) = (FLASH_TIME.show(before), FLASH_TIME.show(after));
    let time = match gain(&FLASH_TIME) {
        Some(0.0) => format!("the same flash time as {first} ({new})"),
        Some(gain) => format!("{} ({new} against {old} for {first})", saving(gain, &FLASH_TIME)),
        None => format!("{new} of flash time where {first} took none"),
    };
    format!("{second} takes {time}{}.", because(gain))
}

/// Which contender to pick, and what that gains.
pub fn sweep(sweep: &Comparison) -> String {
    let cases = sweep.cases.len();
    let mut choices = sweep.choices().filter(|standing| standing.cases() == cases);
    let Some(best) = choices.next().filter(|_| sweep.contenders.len() > 1) else {
        return match sweep.contenders.len() {
            0 => "There is no complete run to rank.".to_owned(),
            1 => "Nothing is ranked, since no workload has two complete runs.".to_owned(),
            _ => "Each case is ranked alone, since nothing ran in all of them.".to_owned(),
        };
    };
    let baseline = sweep.baseline_name();
    if sweep.cases_with_gains() < cases {
        let scope = sweep.scope_of_gains();
        return format!("Each case is ranked alone, since {baseline} ran in only {scope}.");
    }
    let name = &sweep.contenders[best.contender];
    let over = if cases > 1 { format!(" over {cases} cases") } else { String::new() };
    let tied = |case: &Case| case.entries.iter().all(|entry| entry.rank == 1);
    if sweep.cases.iter().all(tied) {
        return format!("Every run takes the same flash time as its rivals{over}.");
    }
    let gain = |metric: &Metric| sweep.mean_gain(best, metric);
    let verdict = match gain(&FLASH_TIME) {
        Some(time) if time > 0.0 => format!(
            "{name} is best{over}: {} than {baseline}{}.",
            saving(time, &FLASH_TIME),
            because(gain)
        ),
        Some(0.0) => format!("No other choice takes less flash time than {baseline}{over}."),
        _ => format!("{name} takes the least flash time{over} of those that can run live."),
    };
    if cases == 1 {
        return verdict;
    }
    format!("{verdict} It is first in {} of them.", best.wins)
}

/// Each kind of warning once, with the runs that it is about unless it is about all. Warnings that
/// differ only in their figures are one kind, and the first stands for the rest.
pub fn warnings(reports: &[Report]) -> Vec<String> {
    if let [report] = reports {
        return report.warnings.iter().map(|warning| clip(warning, LONGEST_WARNING)).collect();
    }
    let varying = settings::varying(reports);
    let kind = |warning: &str| warning.replace(|c: char| c.is_ascii_digit() || c == ',', "");
    let warned = reports.iter().enumerate().flat_map(|(run, report)| {
        report.warnings.iter().map(move |warning| (kind(warning), (run, warning)))
    });
    let describe = |(_, warned): (String, Vec<(usize, &String)>)| {
        let (run, first) = warned[0];
        let (text, label) = (clip(first, LONGEST_WARNING), settings::label(&varying[run]));
        match (warned.len(), warned.iter().all(|(_, warning)| *warning == first)) {
            (1, _) => format!("{text} ({label})"),
            (runs, true) if runs >= reports.len() => text,
            (runs, true) => format!("{text} ({runs} of {} runs)", reports.len()),
            (runs, false) => {
                format!("{text} ({label}; likewise {})", counted(runs as u64 - 1, "other run"))
            }
        }
    };
    let incomplete = reports.iter().zip(&varying).filter(|(report, _)| !report.is_complete());
    let labels: Vec<String> = incomplete.map(|(_, settings)| settings::label(settings)).collect();
    let unranked = (!labels.is_empty()).then(|| {
        let labels = clip(&labels.join("; "), LONGEST_WARNING);
        format!("Incomplete, and so neither ranked nor compared: {labels}.")
    });
    unranked.into_iter().chain(grouped(warned).into_iter().map(describe)).collect()
}
