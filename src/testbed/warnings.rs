//! Warnings on figures that do not mean what they seem to. Each advises only what fits its run.

use crate::config::Config;
use crate::ftl::Start;
use crate::results::Report;
use crate::units::{count, microseconds};

const TOO_SHORT: &str = "Too short to judge wear";
const TOO_FAST: &str = "The --period of";

/// Whether `warning` is one of [`on_wear`]'s.
pub fn is_on_wear(warning: &str) -> bool {
    [TOO_SHORT, TOO_FAST].iter().any(|opening| warning.starts_with(opening))
}

/// The warnings for `report`, of a run of `config` on `good_blocks` that served every request,
/// and that kept its busiest die or channel busy for `busy_us`.
pub fn on_wear(report: &Report, config: &Config, good_blocks: u64, busy_us: f64) -> Vec<String> {
    let too_short = report.flash.programs > 0 && report.flash.erases < good_blocks;
    let too_short = too_short.then(|| {
        format!(
            "{TOO_SHORT}, lifetime or steady-state amplification: {} erases over {} blocks. Use {}.",
            count(report.flash.erases),
            count(good_blocks),
            ways_to_a_steady_state(report, config).join(", or ")
        )
    });
    too_short.into_iter().chain(period_too_short(report, config, busy_us)).collect()
}

fn ways_to_a_steady_state(report: &Report, config: &Config) -> Vec<&'static str> {
    if config.device.is_raw() {
        return vec!["a longer run, unless the flash software is meant to wear only these blocks"];
    }
    // An image keeps the device that it was made with.
    let can_change_device = !(config.is_live && config.reused_image);
    let touched_bytes = report.buffer.distinct_pages.saturating_mul(config.buffer.page_size.into());
    let has_room = !report.config.capacity_fit
        && report.config.logical_bytes.is_some_and(|bytes| touched_bytes < bytes / 2);
    let longer = match (config.is_live, config.repeat) {
        (true, _) => "--record and then a replay with --repeat",
        (false, 1) => "--repeat",
        (false, _) => "a larger --repeat",
    };
    let ways = [
        (can_change_device && config.device.start != Start::Aged, "--start aged"),
        (can_change_device && has_room, "a smaller --capacity"),
        (true, longer),
    ];
    ways.into_iter().filter(|&(fits, _)| fits).map(|(_, way)| way).collect()
}

/// For a repeated recording of a raw chip, which needed so many `erases` besides its own.
pub fn on_added_erases(erases: u64) -> Option<String> {
    (erases > 0).then(|| {
        format!(
            "The repeated recording programs pages that it has not erased, so the erases that its \
             software would have needed were added: {} in all.",
            count(erases)
        )
    })
}

fn period_too_short(report: &Report, config: &Config, busy_us: f64) -> Option<String> {
    let period_us = config.period?.as_secs_f64() * 1e6;
    let periods = report.wear.period_s? * 1e6 / period_us;
    (busy_us > periods * period_us).then(|| {
        format!(
            "{TOO_FAST} {} is shorter than the {} of flash time that the workload takes, so the \
             device cannot keep up, and the lifetime is that of a pace which it cannot reach.",
            microseconds(period_us),
            microseconds(busy_us / periods)
        )
    })
}
