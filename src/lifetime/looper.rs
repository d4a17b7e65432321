//! Plays a tape on a device, lap after lap, until the device wears out.

use crate::buffer::Tape;
use crate::error::Result;
use crate::ftl::{self, Device};
use crate::nand::NoData;

/// How many steps ahead the map's entry is prefetched.
const AHEAD: usize = 8;
const STEPS_A_TELLING: u64 = 1 << 14;
/// A step takes about as long to simulate as this many programs within the FTL.
const WORK_OF_A_STEP: u64 = 4;

/// Hears how much more work has been done, and fails if the work should stop.
pub type Tell<'a> = &'a dyn Fn(u64) -> Result<()>;

#[derive(Clone)]
pub struct Looper<'a> {
    pub device: Device<NoData>,
    tape: &'a Tape,
    /// How many laps have been played. The one in which the device wore out counts in part.
    pub laps: f64,
    steps: u64,
    work_told: u64,
    tell: Tell<'a>,
}

impl<'a> Looper<'a> {
    /// Zeroes the counts of `device`. `tape` must store something.
    pub fn new(mut device: Device<NoData>, tape: &'a Tape, tell: Tell<'a>) -> Looper<'a> {
        device.zero_counts();
        Looper { device, tape, laps: 0.0, steps: 0, work_told: 0, tell }
    }

    /// A measure of the time that the simulation has taken, which is the same on every machine.
    pub fn work(&self) -> u64 {
        self.device.counts().programs() + WORK_OF_A_STEP * self.steps
    }

    /// Makes the device's data look as old as it would after so many more `laps`.
    pub fn age_data(&mut self, laps: f64) {
        self.device.age_data((laps * self.tape.stored_pages() as f64) as u64);
    }

    pub fn is_worn_out(&self) -> bool {
        self.device.is_read_only()
    }

    /// Plays whole laps until `is_done`, or until the device has worn out.
    pub fn play_until(&mut self, is_done: impl Fn(&Self) -> bool) -> Result<()> {
        while !self.is_worn_out() && !is_done(self) {
            self.laps += self.play_lap()?;
        }
        Ok(())
    }

    /// Gives the share of the lap that the device lived through.
    fn play_lap(&mut self) -> Result<f64> {
        let steps = self.tape.steps();
        for (index, step) in steps.iter().enumerate() {
            if let Some(later) = steps.get(index + AHEAD) {
                later.prefetch(&self.device);
            }
            match step.play(&mut self.device) {
                Err(ftl::Error::WornOut) => return Ok(self.share_before(index)),
                outcome => outcome?,
            }
            self.steps += 1;
            if self.steps.is_multiple_of(STEPS_A_TELLING) {
                let work = self.work();
                (self.tell)(work - std::mem::replace(&mut self.work_told, work))?;
            }
        }
        Ok(1.0)
    }

    /// The share of the tape's pages that its first `steps` store.
    fn share_before(&self, steps: usize) -> f64 {
        let stores = self.tape.steps()[..steps].iter().filter_map(|step| step.stored());
        stores.map(|pages| pages.len() as f64).sum::<f64>() / self.tape.stored_pages() as f64
    }
}
