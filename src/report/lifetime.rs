//! The wording of a lifetime, which the terminal and the page share.

use super::settings;
use crate::results::{ConfigSection, Extrapolation, LifetimeSection, Report, WhatIf};
use crate::text::{self, clip, ratio};
use crate::units::{figure, size};

/// How long the device lasts, and whether that meets the target.
pub fn verdict(lifetime: &LifetimeSection) -> String {
    let Some(days) = lifetime.days else {
        return "This trace does not wear the device.".to_owned();
    };
    let target = lifetime.target_days.map(|target| {
        let outcome = if lifetime.misses_target() { "misses" } else { "meets" };
        match text::days(target) {
            // Rounding would make the verdict look wrong.
            alike if alike == text::days(days) => format!(
                ": its {} days {} the target of {}",
                figure(days),
                if lifetime.misses_target() { "miss" } else { "meet" },
                figure(target)
            ),
            target => format!(", which {outcome} the target of {target}"),
        }
    });
    format!("The device lasts about {}{}.", text::days(days), target.unwrap_or_default())
}

/// A life in its calendar unit.
pub fn life(days: Option<f64>) -> String {
    days.map_or("no wear".to_owned(), text::days)
}

/// How many times as long the device lasts after a change.
pub fn gain(what_if: &WhatIf, lifetime: &LifetimeSection) -> Option<f64> {
    ratio(what_if.days?, lifetime.days?)
}

/// The assumptions, and last how the figure was found.
pub fn basis(lifetime: &LifetimeSection) -> impl Iterator<Item = String> {
    let method = lifetime.method.map(|method| match method {
        Extrapolation::WornOut => "The simulated device was worn out to its last write.",
        Extrapolation::Levelled => "Wear goes on at its settled rate, level over all blocks.",
        Extrapolation::Hastened => "The life is scaled up from simulated ones of fewer cycles.",
        Extrapolation::FirstFailure => "Each block goes on wearing at its own rate.",
    });
    let assumptions = lifetime.assumptions.iter().take(20).map(|sentence| clip(sentence, 600));
    assumptions.chain(method.map(str::to_owned))
}

/// The command that gives the days of `what_if`.
pub fn command(what_if: &WhatIf, config: &ConfigSection) -> String {
    let words = config.trace.iter().chain(&what_if.flags).map(|word| settings::quoted(word));
    format!("nandbed lifetime {}", words.collect::<Vec<_>>().join(" "))
}

/// What a run that has no lifetime section should say of this command, if it wore a chip.
pub fn pointer(report: &Report) -> Option<&'static str> {
    let has_worn = report.flash.programs > 0 && report.wear.max.is_some();
    has_worn.then_some(match report.config.trace {
        Some(_) => "run `nandbed lifetime` on this trace",
        None => "--record the run for `nandbed lifetime`",
    })
}

/// The bytes that leave one layer in a day.
pub struct Layer {
    pub name: &'static str,
    /// Why it passes on other bytes than it gets.
    pub cause: &'static str,
    pub bytes_per_day: f64,
    /// What it multiplies the bytes of the layer above by.
    pub factor: Option<f64>,
}

/// The layers that the bytes pass through, from the top down.
pub fn layers(lifetime: &LifetimeSection, config: &ConfigSection) -> Vec<Layer> {
    if config.is_raw() {
        let (name, cause) = ("flash software", "its data, metadata and copies");
        return vec![Layer {
            name,
            cause,
            bytes_per_day: lifetime.flash_bytes_per_day,
            factor: None,
        }];
    }
    let host = match lifetime.app_bytes_per_day {
        Some(_) => ("filesystem", "metadata and padding"),
        None => ("host", "the program and its filesystem"),
    };
    let all = [
        (("program", "its own writes"), lifetime.app_bytes_per_day),
        (host, Some(lifetime.host_bytes_per_day)),
        (("buffer", "whole flash pages, less rewrites"), Some(lifetime.stored_bytes_per_day)),
        (("collection", "copies, levelling and the map"), Some(lifetime.flash_bytes_per_day)),
    ];
    let mut above = None;
    let layer = |((name, cause), bytes): (_, Option<f64>)| {
        let factor = above.replace(bytes?).and_then(|above| ratio(bytes?, above));
        Some(Layer { name, cause, bytes_per_day: bytes?, factor })
    };
    all.into_iter().filter_map(layer).collect()
}

/// What the program, or else the host, writes is multiplied by this in all.
pub fn amplification(lifetime: &LifetimeSection) -> Option<f64> {
    let written = lifetime.app_bytes_per_day.unwrap_or(lifetime.host_bytes_per_day);
    ratio(lifetime.flash_bytes_per_day, written)
}

pub fn daily(bytes: f64) -> String {
    size(bytes.round() as u64)
}

/// The files, or the processes, that cause the wear.
pub struct Culprits<'a> {
    /// "file" or "process".
    pub kind: &'static str,
    /// What their shares are shares of.
    pub whole: &'static str,
    pub shares: Vec<(&'a str, f64)>,
}

/// One list for each kind that the trace knows, the largest share first.
pub fn culprits(report: &Report) -> Vec<Culprits<'_>> {
    // A trace of one volume has nothing to break down.
    let files = report.files.iter().filter(|file| file.host_programs > 0 && report.files.len() > 1);
    let files = files.filter_map(|file| {
        let share = ratio(file.host_programs as f64, report.flash.host_programs as f64)?;
        Some((file.path.as_str(), share))
    });
    let processes = report.process_shares().map(|(process, share)| (process.name.as_str(), share));
    let kinds = [
        Culprits { kind: "file", whole: "pages stored", shares: files.collect() },
        Culprits { kind: "process", whole: "bytes written", shares: processes.collect() },
    ];
    kinds.into_iter().filter(|culprits| !culprits.shares.is_empty()).collect()
}
