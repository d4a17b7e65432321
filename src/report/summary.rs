//! The answer in a sentence or two, for one run or two, and the warnings of any number.

use super::differences;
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
    if let Some(section) = &report.lifetime {
        return super::lifetime::verdict(section);
    }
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

/// The clause on programs and misses that follows a difference in `ranked`, given their ratios.
pub fn side_effects(ranked: &Metric, ratio: impl Fn(&Metric) -> Option<f64>) -> String {
    let others = [FLASH_TIME, PROGRAMS, MISSES].into_iter().filter(|it| it.name != ranked.name);
    let parts: Vec<String> =
        others.take(2).filter_map(|metric| Some(metric.in_words(ratio(&metric)?))).collect();
    if parts.is_empty() { String::new() } else { format!(", with {}", parts.join(" and ")) }
}

/// How the second of two runs differs from the first.
pub fn pair(reports: &[Report]) -> String {
    let (before, after) = (&reports[0], &reports[1]);
    if !before.is_complete() || !after.is_complete() {
        return "The two cannot be compared, since the device refused part of the work.".to_owned();
    }
    let varying = differences::varying(reports);
    let [first, second] = match &varying[0][..] {
        [only] if only.name == settings::POLICY => [0, 1].map(|run| settings::label(&varying[run])),
        _ => ["the first", "The second run"].map(str::to_owned),
    };
    let ratio = |metric: &Metric| metric.ratio(before, after);
    let (old, new) = (FLASH_TIME.show(before), FLASH_TIME.show(after));
    let time = match ratio(&FLASH_TIME) {
        Some(1.0) => format!("the same flash time as {first} ({new})"),
        Some(ratio) => format!("{} ({new} against {old} for {first})", FLASH_TIME.in_words(ratio)),
        None => format!("{new} of flash time where {first} took none"),
    };
    let caveat = varying[0].iter().find(|setting| setting.selects_work()).map(|setting| {
        format!(" They differ in --{}, and so do not measure the same work.", setting.name)
    });
    let effects = side_effects(&FLASH_TIME, ratio);
    format!("{second} takes {time}{effects}.{}", caveat.unwrap_or_default())
}

/// Each kind of warning once, with the runs that it is about unless it is about all. Warnings that
/// differ only in their figures are one kind, and the first stands for the rest.
pub fn warnings(reports: &[Report]) -> Vec<String> {
    if let [report] = reports {
        return report.warnings.iter().map(|warning| clip(warning, LONGEST_WARNING)).collect();
    }
    if reports.iter().all(|report| report.warnings.is_empty() && report.is_complete()) {
        return Vec::new();
    }
    let varying = differences::varying(reports);
    let kind = |warning: &str| warning.replace(|c: char| c.is_ascii_digit() || c == ',', "");
    let warned = reports.iter().enumerate().flat_map(|(run, report)| {
        report.warnings.iter().map(move |warning| (kind(warning), (run, warning)))
    });
    let describe = |(_, warned): (String, Vec<(usize, &String)>)| {
        let (run, first) = warned[0];
        let (text, label) = (clip(first, LONGEST_WARNING), settings::brief_label(&varying[run]));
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
    let labels: Vec<String> =
        incomplete.map(|(_, settings)| settings::brief_label(settings)).collect();
    let unranked = (!labels.is_empty()).then(|| {
        let labels = clip(&labels.join("; "), LONGEST_WARNING);
        format!("Incomplete, and so neither ranked nor compared: {labels}.")
    });
    unranked.into_iter().chain(grouped(warned).into_iter().map(describe)).collect()
}
