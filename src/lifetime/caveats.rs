//! What a forecast assumes, and why it may not be one to trust.

use super::forecast::Forecast;
use super::survey::LEAST_WRITES;
use super::workload::Workload;
use crate::ftl::{DeviceConfig, Start};
use crate::replay::Replay;
use crate::testbed::is_on_wear;
use crate::text::{self, counted, percent_to};
use crate::units::{count, microseconds, size};

/// Below these, a trace is too short to stand for a steady program.
const LEAST_SYNCS: u64 = 4;
const LEAST_SECONDS: f64 = 30.0;
/// A trace is uneven if half of it, taken for the whole, would be off by more than a quarter.
const MOST_IN_A_HALF: f64 = 0.625;
const MOST_IN_A_QUARTER: f64 = 0.45;

pub struct Caveats<'a> {
    pub replay: &'a Replay<'a>,
    pub workload: &'a Workload,
    pub forecast: &'a Forecast,
}

fn time(seconds: f64) -> String {
    microseconds(seconds * 1e6)
}

impl Caveats<'_> {
    pub fn assumptions(&self) -> Vec<String> {
        let sentences = [
            Some(self.repetition()),
            Some(self.failure()),
            self.starting_state(),
            self.buffer(),
            self.spreading(),
        ];
        sentences.into_iter().flatten().collect()
    }

    pub fn warnings(&self) -> Vec<String> {
        let own = [
            self.too_short(),
            self.too_uneven(),
            self.too_narrow(),
            self.too_few_erases(),
            self.too_fast(),
        ];
        // The replay knew nothing of the laps that followed it.
        let of_replay = self.forecast.report.warnings.iter().filter(|warning| !is_on_wear(warning));
        own.into_iter().flatten().chain(of_replay.cloned()).collect()
    }

    fn device(&self) -> &DeviceConfig {
        &self.replay.config().device
    }

    fn bytes(&self, pages: u64) -> String {
        size(pages * u64::from(self.device().chip.page_size))
    }

    fn repetition(&self) -> String {
        let period = time(self.workload.period_s);
        match self.forecast.written.count {
            0 => format!("The trace is repeated every {period}, day and night."),
            pages => format!(
                "The trace is repeated every {period}, day and night, and writes the same {} each time.",
                self.bytes(pages)
            ),
        }
    }

    fn failure(&self) -> String {
        let end = match self.device().is_raw() {
            true => "The first to fail ends the chip, since a recording cannot steer round it.",
            false => "The device stops taking writes when its spare blocks run out.",
        };
        let erases = counted(self.device().chip.endurance.into(), "erase");
        format!("A block fails after {erases}, give or take a tenth. {end}")
    }

    fn starting_state(&self) -> Option<String> {
        let device = Some(self.device()).filter(|device| !device.is_raw())?;
        let full = format!("The device is {} full at the start", percent_to(device.fill, 0));
        let ageing = counted(self.forecast.cycles_at_start.round() as u64, "erase");
        Some(match device.start {
            Start::Fresh => {
                "The device is empty at the start. If yours is not, add --start full and its --fill."
                    .to_owned()
            }
            Start::Full => format!("{full}."),
            Start::Aged => format!("{full}, and ageing has cost each block about {ageing}."),
        })
    }

    fn buffer(&self) -> Option<String> {
        let sentence = match self.replay.config().buffer.frames {
            _ if self.forecast.assumes_sync => {
                "The buffer would keep all these writes for ever, so each pass ends with a sync."
            }
            _ if !self.replay.trace().has_passed_cache || self.device().is_raw() => return None,
            0 => {
                "The trace has passed the kernel's cache already, so each write goes straight to \
                 the FTL. For a device with a cache of its own, give its --buffer."
            }
            _ => {
                "The trace has passed the kernel's cache already, so the buffer is the device's own."
            }
        };
        Some(sentence.to_owned())
    }

    fn spreading(&self) -> Option<String> {
        let (Workload { survey, period_s }, config) = (self.workload, self.replay.config());
        let is_open = self.workload.is_hurried() && survey.span_s > 0.0 && !config.device.is_raw();
        (is_open && !config.spread).then(|| {
            format!(
                "The trace took {} of its {}. If its sleeps were left out, add --spread, so that \
                 the timer syncs as it would. Unless you give --spread=false, the what-ifs on \
                 syncing take the calls to be spread.",
                time(survey.span_s),
                time(*period_s)
            )
        })
    }

    fn too_short(&self) -> Option<String> {
        let (survey, config) = (&self.workload.survey, self.replay.config());
        let is_on_mount =
            self.replay.trace().recording.is_some() && !self.replay.trace().has_passed_cache;
        let is_cut_off = is_on_mount
            && survey.syncs + survey.ticks < LEAST_SYNCS
            && self.forecast.written.count * u64::from(config.device.chip.page_size)
                < LEAST_SYNCS * config.buffer.frames as u64 * u64::from(config.buffer.page_size);
        let reason = if survey.writes == 0 {
            return Some("The trace writes nothing, so it says nothing of wear.".to_owned());
        } else if config.period.is_none() && survey.span_s < LEAST_SECONDS {
            return Some(format!(
                "The trace is too short to tell: it lasts {}, and is taken to repeat back to back. \
                 Record for longer, or give the time that it stands for with --period.",
                time(survey.span_s)
            ));
        } else if survey.writes < LEAST_WRITES {
            format!("it has only {}", counted(survey.writes, "write"))
        } else if is_cut_off && !config.device.is_raw() {
            "it has so few syncs that the one at its end decides much of the wear".to_owned()
        } else {
            return None;
        };
        Some(format!(
            "Unless it holds a whole period of its program, the trace is too short to tell: \
             {reason}. Record for longer."
        ))
    }

    fn too_uneven(&self) -> Option<String> {
        let survey = Some(&self.workload.survey).filter(|survey| survey.writes >= LEAST_WRITES)?;
        let profile = if self.workload.is_hurried() { &survey.by_request } else { &survey.by_time };
        let quarters = profile.quarters();
        let is_uneven = quarters.iter().any(|&share| share > MOST_IN_A_QUARTER)
            || quarters.chunks(2).any(|half| half[0] + half[1] > MOST_IN_A_HALF);
        let [a, b, c, d] = quarters.map(|share| format!("{:.0}%", 100.0 * share));
        is_uneven.then(|| {
            format!(
                "Unless it holds a whole period of its program, the trace is too uneven to tell: \
                 its quarters have {a}, {b}, {c} and {d} of the writes. Record for longer, and \
                 leave set-up out."
            )
        })
    }

    /// Repeats overwrite all of a trace's data before collection has to move any, unless that data
    /// is more than the FTL has room for. A longer trace of the same program might be.
    fn too_narrow(&self) -> Option<String> {
        let (device, written) = (self.device(), self.forecast.written);
        let block = u64::from(device.chip.pages_per_block);
        let spare = (u64::from(device.chip.blocks) * block).checked_sub(device.logical_pages()?)?;
        let reason = match device.log_blocks().map(|logs| logs * block) {
            _ if written.count == 0 => return None,
            Some(logs) if self.forecast.stored_pages < logs as f64 => {
                format!("a pass does not fill the {} of log blocks", self.bytes(logs))
            }
            None if written.count < spare && written.is_still_scattering => {
                "its writes were still reaching new places when it ended".to_owned()
            }
            _ => return None,
        };
        Some(format!(
            "The trace may be too short for this FTL: {reason}. A program that goes on to write \
             elsewhere causes more collection than these repeats do. Record for longer."
        ))
    }

    fn too_few_erases(&self) -> Option<String> {
        let (erases, chip) = (self.forecast.rate.erases, &self.device().chip);
        let level_passes = 0.9 * f64::from(chip.endurance) * f64::from(chip.blocks) / erases;
        let (passes, _) = self.forecast.life.filter(|_| self.device().is_raw())?;
        (level_passes > 1.25 * passes).then(|| {
            format!(
                "The recording may be too short to show its software's wear levelling: each pass \
                 puts its {} erases on the same blocks. Spread over all {}, they would let the \
                 chip last {}.",
                count(erases.round() as u64),
                count(chip.blocks.into()),
                text::days(level_passes * self.workload.period_days())
            )
        })
    }

    fn too_fast(&self) -> Option<String> {
        let (rate, device) = (self.forecast.rate, self.device());
        let busy_ns = rate.programs * device.chip.program_ns() as f64
            + rate.erases * device.chip.erase_ns() as f64;
        let (busy_s, period_s) =
            (busy_ns / 1e9 / f64::from(device.dies.count()), self.workload.period_s);
        (busy_s > period_s).then(|| {
            format!(
                "The device cannot keep up: each {} of the trace takes {} of programs and erases. \
                 The lifetime is that of a pace which it cannot reach.",
                time(period_s),
                time(busy_s)
            )
        })
    }
}
