//! The life of one device under one workload, counted in passes of the trace.

use std::cell::Cell;
use std::ops::ControlFlow;

use super::looper::Looper;
use super::survey::Survey;
use super::wear_out::{self, BUDGET, Rate};
use super::written_pages::WrittenPages;
use crate::buffer::Tape;
use crate::error::{Error, Result};
use crate::ftl::Device;
use crate::nand::NoData;
use crate::progress::{Cancelled, Monitor, Progress};
use crate::replay::{Logs, Replay, StartedDevices};
use crate::results::{Extrapolation, Report};
use crate::testbed::Testbed;

/// A trace of fewer requests is cheap enough to warm the buffer, and to be taped, several times.
const SHORT_TRACE: u64 = 100_000;
const SEVERAL: u32 = 4;
/// Limits how many requests are played to meet a timer that is slower than the trace is long.
const MOST_REQUESTS: u64 = 4_000_000;
/// The shares of a forecast that count as done after the device's start, and after the taping.
const AGED_AT: f64 = 0.1;
const TAPED_AT: f64 = 0.3;

/// Hears what share of a forecast is done. `Break` cancels it.
pub type Watch<'a> = &'a (dyn Fn(f64) -> ControlFlow<()> + Sync);

/// The passes through the buffer: some to warm it, and then some that are taped.
#[derive(Clone, Copy)]
struct Passes {
    warm: u32,
    taped: u32,
}

impl Passes {
    fn for_trace(replay: &Replay, survey: &Survey) -> Passes {
        let warm = if survey.requests < SHORT_TRACE { SEVERAL } else { 1 };
        // A recording syncs at its end, so there no tick matters beyond its own pass.
        let timer = replay.config().sync_every.filter(|_| replay.trace().recording.is_none());
        let to_meet_timer = timer.map_or(0.0, |timer| 16.0 * timer.as_secs_f64() / survey.span_s);
        let affordable = MOST_REQUESTS / survey.requests.max(1000);
        Passes { warm, taped: warm.max((to_meet_timer as u64).min(affordable) as u32) }
    }

    /// An offline policy is given one more pass, so that it does not see the end coming.
    fn to_play(self, replay: &Replay) -> u32 {
        self.warm + self.taped + u32::from(replay.config().policy.is_offline())
    }
}

pub struct Forecast {
    /// The replay of the passes through the buffer, and how many of those the device lived through.
    pub report: Report,
    pub passes_played: f64,
    /// The passes until the device takes no more writes, unless nothing wears it.
    pub life: Option<(f64, Extrapolation)>,
    /// The pages that the buffer stores in one pass, and what the chip then does.
    pub stored_pages: f64,
    pub rate: Rate,
    pub written: WrittenPages,
    /// The erases that the starting state has cost each block.
    pub cycles_at_start: f64,
    /// Whether the buffer would keep every write for ever, so that a sync had to be assumed.
    pub assumes_sync: bool,
}

/// What is kept from the taped passes.
struct Taping {
    passes: Passes,
    erases_left_before: Vec<Option<u32>>,
    assumes_sync: bool,
    taped: Option<(Tape, Device<NoData>)>,
    first_pass_bytes: Option<u64>,
}

impl Taping {
    fn after_pass(&mut self, pass: u32, testbed: &mut Testbed<NoData>) -> Result<()> {
        if pass == 1 && !testbed.buffer.is_read_only() {
            self.first_pass_bytes = Some(testbed.snapshot().write_bytes);
        }
        let buffer = &mut testbed.buffer;
        if pass == self.passes.warm {
            buffer.tape = Some(Box::new(Tape::new(buffer.device.writes_when_read())));
            self.erases_left_before = buffer.device.erases_left().collect();
        } else if pass == self.passes.warm + self.passes.taped && !buffer.is_read_only() {
            let is_blank = buffer.tape.as_ref().is_some_and(|tape| tape.stored_pages() == 0);
            self.assumes_sync = is_blank && buffer.dirty_pages() > 0;
            if self.assumes_sync {
                buffer.sync(None)?;
            }
            self.taped = buffer.tape.take().map(|tape| (*tape, buffer.device.clone()));
        }
        Ok(())
    }
}

impl Forecast {
    pub fn of(
        replay: &Replay,
        devices: &StartedDevices,
        survey: &Survey,
        watch: Watch,
    ) -> Result<Forecast> {
        let watch_ageing = |now: Progress| watch(AGED_AT * now.share.unwrap_or(0.0));
        let device = devices.take(&replay.config().device, Monitor::new(&watch_ageing))?;
        let cycles = device.wear_by_die().iter().map(|die| die.cycles_used).fold(0.0, f64::max);
        let passes = Passes::for_trace(replay, survey);
        let replay = replay.clone().wearing_out(passes.to_play(replay));
        Ok(Forecast { cycles_at_start: cycles, ..Forecast::on(device, &replay, passes, watch)? })
    }

    fn on(
        device: Device<NoData>,
        replay: &Replay,
        passes: Passes,
        watch: Watch,
    ) -> Result<Forecast> {
        let mut taping = Taping {
            passes,
            erases_left_before: Vec::new(),
            assumes_sync: false,
            taped: None,
            first_pass_bytes: None,
        };
        let watch_buffer =
            |now: Progress| watch(AGED_AT + (TAPED_AT - AGED_AT) * now.share.unwrap_or(0.0));
        let report = replay.run_on(
            device,
            Logs::default(),
            Monitor::new(&watch_buffer),
            &mut |pass, it| taping.after_pass(pass, it),
        )?;
        let Some((tape, device)) = taping.taped.filter(|_| report.host.refused == 0) else {
            return Forecast::of_early_death(report, taping.first_pass_bytes);
        };
        let mut forecast = Forecast::at_the_pace_of(f64::from(replay.config().repeat), report);
        forecast.assumes_sync = taping.assumes_sync;
        let passes_taped = f64::from(passes.warm + passes.taped);
        let passes_a_lap = if taping.assumes_sync { 1.0 } else { f64::from(passes.taped) };
        if device.config().is_raw() {
            let laps = laps_to_first_failure(&taping.erases_left_before, &device);
            let passes = laps.map(|laps| passes_taped + laps * passes_a_lap);
            forecast.life = passes.map(|passes| (passes, Extrapolation::FirstFailure));
            return Ok(forecast);
        }
        forecast.stored_pages = tape.stored_pages() as f64 / passes_a_lap;
        if forecast.stored_pages == 0.0 {
            return Ok(Forecast { rate: Rate::default(), ..forecast });
        }
        let work = Cell::new(0);
        let tell = |more: u64| {
            work.set(work.get() + more);
            // The work is known only roughly in advance, so the share nears 1 and never gets there.
            let left = (-2.0 * work.get() as f64 / BUDGET as f64).exp();
            watch(1.0 - (1.0 - TAPED_AT) * left).continue_value().ok_or(Cancelled.into())
        };
        let death = wear_out::foresee(Looper::new(device, &tape, &tell), BUDGET)?;
        forecast.life = Some((passes_taped + death.laps * passes_a_lap, death.method));
        forecast.rate = Rate {
            programs: death.rate.programs / passes_a_lap,
            erases: death.rate.erases / passes_a_lap,
        };
        Ok(Forecast { written: WrittenPages::of(&tape), ..forecast })
    }

    /// A forecast with the mean rates of a replay of so many `passes`, and no end yet.
    fn at_the_pace_of(passes: f64, report: Report) -> Forecast {
        let flash = &report.flash;
        let per_pass = |count: u64| count as f64 / passes;
        Forecast {
            passes_played: passes,
            life: None,
            stored_pages: per_pass(flash.host_programs),
            rate: Rate { programs: per_pass(flash.programs), erases: per_pass(flash.erases) },
            written: WrittenPages::default(),
            cycles_at_start: 0.0,
            assumes_sync: false,
            report,
        }
    }

    fn of_early_death(report: Report, first_pass_bytes: Option<u64>) -> Result<Forecast> {
        let Some(pass_bytes) = first_pass_bytes.filter(|&bytes| bytes > 0) else {
            return Err(Error::bad_input(
                "the device stops taking writes before the trace has been played once; \
                 `nandbed replay` with --endurance shows how far it gets",
            ));
        };
        let passes = report.host.write_bytes as f64 / pass_bytes as f64;
        let life = Some((passes, Extrapolation::WornOut));
        Ok(Forecast { life, ..Forecast::at_the_pace_of(passes, report) })
    }
}

/// How often the wear since `erases_left_before` can be repeated before any block fails.
fn laps_to_first_failure(
    erases_left_before: &[Option<u32>],
    device: &Device<NoData>,
) -> Option<f64> {
    let laps = device.erases_left().zip(erases_left_before).filter_map(|(left, &before)| {
        let (left, used) = (left?, before? - left?);
        (used > 0).then(|| f64::from(left) / f64::from(used))
    });
    laps.reduce(f64::min)
}
