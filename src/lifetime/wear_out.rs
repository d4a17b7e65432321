//! How many laps of a tape a device lives through, found with a bounded amount of work.
//!
//! First the tape is looped until the rate of wear settles. Where the FTL levels wear, all blocks
//! keep that rate until the end, and the rest is arithmetic. Otherwise it matters which blocks take
//! the wear, and which take over as those fail. So copies of the device are really worn out, with
//! each erase counting as many.

use super::looper::Looper;
use crate::error::Result;
use crate::ftl::DieWear;
use crate::results::Extrapolation;

/// The [work](Looper::work) that one estimate aims to stay within.
pub const BUDGET: u64 = 40_000_000;
/// The rate of wear has settled when it moves by less than this while the run doubles in length.
const SETTLED_WITHIN: f64 = 0.02;
/// No rate is trusted before the chip has been erased this many times over.
const LEAST_CYCLES: u64 = 4;
/// Wear counts as level if the FTL's gap is at most this share of the endurance.
const LEVEL_GAP: f64 = 0.125;
/// The erases that a block lives through in the first hastened run.
const PROBE_CYCLES: u32 = 6;
/// The last hastened run is at least this many times as long as the one before it.
const STRETCH: u32 = 4;
/// A hastened run ages its data in about this many steps.
const STAGES: f64 = 16.0;
/// A hastened run of fewer laps than this would not have met the whole workload.
const LEAST_LAPS: f64 = 4.0;

/// What the chip does in one lap, before any block fails.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rate {
    pub programs: f64,
    pub erases: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Death {
    pub laps: f64,
    pub rate: Rate,
    pub method: Extrapolation,
}

/// The counts at one point of a run.
struct Mark {
    laps: f64,
    programs: u64,
    erases: u64,
    good_blocks: u64,
    dies: Vec<DieWear>,
}

impl Mark {
    fn of(run: &Looper) -> Mark {
        let counts = run.device.counts();
        Mark {
            laps: run.laps,
            programs: counts.programs(),
            erases: counts.erases,
            good_blocks: run.device.erases_left().flatten().count() as u64,
            dies: run.device.wear_by_die(),
        }
    }

    fn rate_since(&self, earlier: &Mark) -> Rate {
        let per_lap = |count: u64| count as f64 / (self.laps - earlier.laps);
        Rate {
            programs: per_lap(self.programs - earlier.programs),
            erases: per_lap(self.erases - earlier.erases),
        }
    }

    /// The laps until the first die wears out, if all its blocks go on at their mean rate.
    fn level_laps_left(&self, earlier: &Mark) -> f64 {
        let laps_left = |(now, then): (&DieWear, &DieWear)| {
            now.cycles_left / (now.cycles_used - then.cycles_used) * (self.laps - earlier.laps)
        };
        self.dies.iter().zip(&earlier.dies).map(laps_left).fold(f64::INFINITY, f64::min)
    }
}

/// Foresees the death of the device of `run`, with about `budget` work.
pub fn foresee(mut run: Looper, budget: u64) -> Result<Death> {
    let config = run.device.config();
    let endurance = config.chip.endurance;
    let level_gap = config.wear_gap().filter(|&gap| gap as f64 <= LEVEL_GAP * f64::from(endurance));
    let (rate, level_laps_left) = match level_gap {
        // The leveller has been round the whole chip only after about one gap.
        Some(gap) => settle(&mut run, LEAST_CYCLES.max(2 * gap), budget)?,
        None => settle(&mut run, LEAST_CYCLES, budget / 4)?,
    };
    let is_affordable = |laps: f64| laps / run.laps * run.work() as f64 <= budget as f64;
    let (laps_left, method) = match level_laps_left.filter(|&laps| !is_affordable(laps)) {
        None => whole_life(&run)?,
        Some(laps) if level_gap.is_some() => (laps, Extrapolation::Levelled),
        Some(_) => extrapolate(&run, endurance, budget)?,
    };
    Ok(Death { laps: run.laps + laps_left, rate, method })
}

/// Doubles the length of `run` until its rate of wear settles, or another doubling would overspend
/// the `budget`. Gives the last rate, and the laps that are left if wear is level. Once a block has
/// failed the end is near, and no laps are given.
fn settle(run: &mut Looper, cycles: u64, budget: u64) -> Result<(Rate, Option<f64>)> {
    let mut earlier = Mark::of(run);
    let blocks = earlier.good_blocks;
    let mut last_rate: Option<Rate> = None;
    loop {
        run.play_until(|run| {
            run.laps >= 2.0 * earlier.laps && run.device.counts().erases >= blocks
        })?;
        let now = Mark::of(run);
        let rate = now.rate_since(&earlier);
        if now.good_blocks < blocks || run.is_worn_out() {
            return Ok((last_rate.unwrap_or(rate), None));
        }
        let is_settled = last_rate.is_some_and(|last| {
            now.erases >= cycles * blocks
                && (rate.erases / last.erases - 1.0).abs() < SETTLED_WITHIN
        });
        let is_spent = 2 * run.work() > budget && now.erases >= LEAST_CYCLES * blocks;
        if is_settled || is_spent && last_rate.is_some() {
            return Ok((rate, Some(now.level_laps_left(&earlier))));
        }
        (earlier, last_rate) = (now, Some(rate));
    }
}

/// The rest of a life in which each erase counts as `haste`.
#[derive(Clone, Copy, Debug)]
struct ShortLife {
    haste: u32,
    laps: f64,
    work: u64,
}

/// Wears a copy of the device out. After each `stage` of so many laps its data is made as old as in
/// the real life, since a collector that goes by age comes to old data only as time passes.
fn hastened(settled: &Looper, haste: u32, stage: f64) -> Result<ShortLife> {
    let mut run = settled.clone();
    run.device.hasten_wear(haste);
    while !run.is_worn_out() {
        let start = run.laps;
        run.play_until(|run| run.laps - start >= stage)?;
        run.age_data((run.laps - start) * f64::from(haste - 1));
    }
    Ok(ShortLife { haste, laps: run.laps - settled.laps, work: run.work() - settled.work() })
}

fn whole_life(settled: &Looper) -> Result<(f64, Extrapolation)> {
    Ok((hastened(settled, 1, f64::INFINITY)?.laps, Extrapolation::WornOut))
}

/// The laps that are left, from the longest hastened life that the `budget` allows.
///
/// A life is not simply `haste` times a hastened one: some costs, such as moving cold data off a
/// failing block, come once however long it is. The line through two lives leaves those out.
fn extrapolate(settled: &Looper, endurance: u32, budget: u64) -> Result<(f64, Extrapolation)> {
    let probe = hastened(settled, endurance.div_ceil(PROBE_CYCLES), f64::INFINITY)?;
    let stretch = (budget as f64 / 2.0 / probe.work as f64).max(LEAST_LAPS / probe.laps);
    let haste = (f64::from(probe.haste) / stretch.max(STRETCH.into())) as u32;
    if haste <= 1 {
        return whole_life(settled);
    }
    let stage = probe.laps * f64::from(probe.haste) / STAGES;
    let life = |haste: u32| hastened(settled, haste, stage / f64::from(haste));
    let (short, long) = (life(haste * STRETCH)?, life(haste)?);
    let length = |life: ShortLife| 1.0 / f64::from(life.haste);
    let slope = (long.laps - short.laps) / (length(long) - length(short));
    Ok((long.laps + slope * (1.0 - length(long)), Extrapolation::Hastened))
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::buffer::Tape;
    use crate::config::{Capacity, DeviceSettings};
    use crate::ftl::{Device, Start};
    use crate::policy::Registry;

    /// So little that no life of these tests fits in it.
    const SMALL_BUDGET: u64 = 50_000;

    #[test]
    fn an_extrapolated_life_is_within_15_percent_of_the_whole_one() {
        let (mut tape, mut random) = (Tape::new(false), ChaCha8Rng::seed_from_u64(1));
        for _ in 0..3000 {
            let pages = if random.random_ratio(9, 10) { 60 } else { 1000 };
            tape.store(random.random_range(0..pages), 1);
        }
        for (ftl, start, method) in [
            ("page", Start::Aged, Extrapolation::Hastened),
            ("page:gc=fifo", Start::Full, Extrapolation::Hastened),
            ("page:gc=cost-benefit:streams=2", Start::Full, Extrapolation::Hastened),
            ("page:gc=cost-benefit:streams=3", Start::Aged, Extrapolation::Hastened),
            ("page:wear-gap=4", Start::Full, Extrapolation::Levelled),
            ("page:wear-gap=150", Start::Full, Extrapolation::Hastened),
            ("log-block", Start::Aged, Extrapolation::Hastened),
            ("fast", Start::Full, Extrapolation::Hastened),
            ("dftl:cache=1K", Start::Full, Extrapolation::Hastened),
        ] {
            let flags = DeviceSettings {
                chip: Some("k9f1208".into()),
                capacity: Some(Capacity::Bytes(96 * 32 * 512)),
                ftl: Some(ftl.into()),
                endurance: Some(600),
                ..DeviceSettings::default()
            };
            let config = flags.resolve(None, start, &Registry::default()).unwrap();
            let mut run = Looper::new(Device::simulated(&config).unwrap(), &tape, &|_| Ok(()));
            let death = foresee(run.clone(), SMALL_BUDGET).unwrap();
            run.play_until(|_| false).unwrap();
            let error = death.laps / run.laps - 1.0;
            assert!(death.method == method && error.abs() < 0.15, "{ftl}: {error}, {death:?}");
        }
    }
}
