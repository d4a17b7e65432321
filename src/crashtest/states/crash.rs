//! One way for a run to end in a power cut: when, and with what lost.

use fixedbitset::FixedBitSet;

use super::timeline::{EffectId, Timeline};

#[derive(Clone, Debug)]
pub struct Crash {
    /// How many calls had been made.
    pub cut: usize,
    /// How many bytes had been printed.
    pub printed: u64,
    /// As long as the effects that come before the cut.
    lost: FixedBitSet,
}

impl Crash {
    /// The crash at `cut` that loses nothing.
    pub fn at(timeline: &Timeline, cut: usize) -> Crash {
        let lost = FixedBitSet::with_capacity(timeline.horizon(cut).0 as usize);
        Crash { cut, printed: timeline.printed_at(cut), lost }
    }

    /// The crash at `cut` that loses `effects`, and so all that require them. Effects that are
    /// durable by then, or still to come, are passed over.
    pub fn losing(
        timeline: &Timeline,
        cut: usize,
        effects: impl IntoIterator<Item = EffectId>,
    ) -> Crash {
        let mut crash = Crash::at(timeline, cut);
        let (lost, horizon) = (&mut crash.lost, timeline.horizon(cut));
        let can_be_lost =
            |&effect: &EffectId| effect < horizon && timeline.is_unsynced(effect, cut);
        lost.extend(effects.into_iter().filter(can_be_lost).map(|effect| effect.0 as usize));
        for effect in lost.minimum().unwrap_or(lost.len())..lost.len() {
            let requirements = timeline.requirements_of(EffectId(effect as u32));
            if requirements.iter().any(|required| lost.contains(required.0 as usize)) {
                lost.insert(effect);
            }
        }
        crash
    }

    /// Whether `effect` came before the cut, and reached the flash.
    pub fn keeps(&self, effect: EffectId) -> bool {
        self.follows(effect) && !self.lost.contains(effect.0 as usize)
    }

    /// Whether `effect` came before the cut.
    pub fn follows(&self, effect: EffectId) -> bool {
        (effect.0 as usize) < self.lost.len()
    }

    /// The part of `chain` that is kept, where each effect requires the one before it.
    pub fn kept_of<'a>(&self, chain: &'a [EffectId]) -> &'a [EffectId] {
        &chain[..chain.partition_point(|&effect| self.keeps(effect))]
    }

    /// In order.
    pub fn lost(&self) -> impl Iterator<Item = EffectId> {
        self.lost.ones().map(|effect| EffectId(effect as u32))
    }
}
