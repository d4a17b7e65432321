//! Making a failing crash as early as it can be, with as little lost.

use super::crash::Crash;
use super::timeline::{EffectId, Timeline};
use crate::error::Result;

/// After this many attempts the crash is taken as it is.
const MOST_ATTEMPTS: u32 = 150;

/// A crash that fails, and would pass a call earlier or with less lost.
pub struct Shrunk {
    pub crash: Crash,
    /// The effects that must be lost, in order. Any other that is lost requires one of these.
    pub culprits: Vec<EffectId>,
    /// Whether it fails only because of what was printed after its last call.
    pub breaks_promise: bool,
}

/// Shrinks `crash`, of which `fails` is true.
pub fn shrink(
    timeline: &Timeline,
    crash: &Crash,
    fails: impl FnMut(&Crash) -> Result<bool>,
) -> Result<Shrunk> {
    let mut shrinker = Shrinker { timeline, fails, attempts_left: MOST_ATTEMPTS };
    let (mut cut, mut culprits) = (crash.cut, Vec::from_iter(crash.lost()));
    loop {
        culprits = shrinker.least_loss(cut, &culprits)?;
        let earlier = shrinker.earliest_cut(cut, &culprits)?;
        if earlier == cut {
            break;
        }
        cut = earlier;
        // The losses that follow from the culprits are all candidates again.
        culprits = Crash::losing(timeline, cut, culprits).lost().collect();
    }
    let crash = Crash::losing(timeline, cut, culprits.iter().copied());
    let mut silent = crash.clone();
    silent.printed = timeline.printed_just_before(cut).start;
    let breaks_promise = silent.printed < crash.printed && !(shrinker.fails)(&silent)?;
    Ok(Shrunk { crash, culprits, breaks_promise })
}

struct Shrinker<'a, F> {
    timeline: &'a Timeline,
    fails: F,
    attempts_left: u32,
}

impl<F: FnMut(&Crash) -> Result<bool>> Shrinker<'_, F> {
    fn fails(&mut self, cut: usize, lost: [&[EffectId]; 2]) -> Result<bool> {
        if self.attempts_left == 0 {
            return Ok(false);
        }
        self.attempts_left -= 1;
        (self.fails)(&Crash::losing(self.timeline, cut, lost.into_iter().flatten().copied()))
    }

    /// The least of `lost` whose loss still fails.
    fn least_loss(&mut self, cut: usize, lost: &[EffectId]) -> Result<Vec<EffectId>> {
        if lost.is_empty() || self.fails(cut, [&[], &[]])? {
            return Ok(Vec::new());
        }
        self.needed(cut, &[], lost)
    }

    /// Those of `suspects` that must be lost besides `given`. Losing them all fails, and losing none
    /// passes. Later effects are tried first, since fewer others fall with them.
    fn needed(
        &mut self,
        cut: usize,
        given: &[EffectId],
        suspects: &[EffectId],
    ) -> Result<Vec<EffectId>> {
        if suspects.len() == 1 || self.attempts_left == 0 {
            return Ok(suspects.to_vec());
        }
        let (early, late) = suspects.split_at(suspects.len() / 2);
        for half in [late, early] {
            if self.fails(cut, [given, half])? {
                return self.needed(cut, given, half);
            }
        }
        let early = self.needed(cut, &[given, late].concat(), early)?;
        let late = self.needed(cut, &[given, &early].concat(), late)?;
        Ok([early, late].concat())
    }

    /// Where the stretch of failing cuts that holds `cut` begins. The steps back grow, so a long
    /// stretch costs few checks.
    fn earliest_cut(&mut self, cut: usize, lost: &[EffectId]) -> Result<usize> {
        let (mut failing, mut step) = (cut, 1);
        let mut passing = loop {
            if failing == self.timeline.first {
                return Ok(failing);
            }
            let earlier = failing.saturating_sub(step).max(self.timeline.first);
            if !self.fails(earlier, [lost, &[]])? {
                break earlier;
            }
            // The first steps are single, so as not to leap a short gap into another fault.
            (failing, step) = (earlier, (cut - earlier).div_ceil(2));
        };
        while failing - passing > 1 {
            let middle = passing.midpoint(failing);
            *(if self.fails(middle, [lost, &[]])? { &mut failing } else { &mut passing }) = middle;
        }
        Ok(failing)
    }
}
