//! Listing every crash that the model allows, less many that would only repeat a state.
//!
//! Names are decided first, then sizes and attributes, then pages. An effect that cannot show,
//! given the decisions so far, is not decided at all.

use std::ops::ControlFlow;

use rustc_hash::{FxHashMap, FxHashSet};

use super::crash::Crash;
use super::state::Builder;
use super::timeline::{EffectId, Timeline, What};

/// A cut with more unsynced effects than this is not listed. It bounds the recursion.
const MOST_UNSYNCED: usize = 2000;

/// Gives every crash to `visit`, until that breaks. `Continue(true)` says that none was left out.
pub fn all_crashes<B>(
    builder: &Builder,
    visit: &mut dyn FnMut(Crash) -> ControlFlow<B>,
) -> ControlFlow<B, bool> {
    let timeline = builder.timeline;
    for cut in (timeline.first..=timeline.last_cut()).filter(|&cut| stands_alone(timeline, cut)) {
        let unsynced = Vec::from_iter(timeline.unsynced(cut));
        if unsynced.len() > MOST_UNSYNCED {
            return ControlFlow::Continue(false);
        }
        let (kept, refused) = Default::default();
        Listing { builder, cut, unsynced, kept, refused, visit }.begin(Some(Phase::Names))?;
    }
    ControlFlow::Continue(true)
}

/// Whether `cut` may have states that the next cut lacks. If not, losing the next call gives them.
fn stands_alone(timeline: &Timeline, cut: usize) -> bool {
    timeline
        .calls
        .get(cut)
        .is_none_or(|next| next.verb.is_sync() || !timeline.printed_just_before(cut + 1).is_empty())
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Names,
    Inodes,
    Pages,
}

impl Phase {
    fn of(what: &What) -> Phase {
        match what {
            What::Names => Phase::Names,
            What::Attributes | What::Resize(_) | What::Grow(_) => Phase::Inodes,
            What::Page { .. } => Phase::Pages,
        }
    }

    fn next(self) -> Option<Phase> {
        match self {
            Phase::Names => Some(Phase::Inodes),
            Phase::Inodes => Some(Phase::Pages),
            Phase::Pages => None,
        }
    }
}

/// The crashes of one cut.
struct Listing<'a, B> {
    builder: &'a Builder<'a>,
    cut: usize,
    unsynced: Vec<EffectId>,
    kept: FxHashSet<EffectId>,
    /// Decided to be lost. An effect that is in neither set is lost unless another requires it.
    refused: FxHashSet<EffectId>,
    visit: &'a mut dyn FnMut(Crash) -> ControlFlow<B>,
}

impl<B> Listing<'_, B> {
    /// Goes on with `phase`, or visits the crash if there is none left.
    fn begin(&mut self, phase: Option<Phase>) -> ControlFlow<B> {
        let timeline = self.builder.timeline;
        let lost = self.unsynced.iter().copied().filter(|effect| !self.kept.contains(effect));
        let crash = || Crash::losing(timeline, self.cut, lost.clone());
        let Some(phase) = phase else {
            let crash = crash();
            return (self.visit)(crash);
        };
        let what = |effect: EffectId| &timeline.effects[effect].what;
        let mut open = Vec::from_iter(lost.clone().filter(|&it| Phase::of(what(it)) == phase));
        if phase != Phase::Names && !open.is_empty() {
            let entries = self.builder.state(&crash()).entries;
            let sizes = FxHashMap::from_iter(entries.iter().map(|it| (it.node, it.contents.size)));
            open.retain(|&effect| {
                match (sizes.get(&timeline.call_of(effect).node), what(effect)) {
                    (Some(&size), What::Page { bytes, .. }) => bytes.start < size,
                    (size, _) => size.is_some(),
                }
            });
        }
        self.decide(&open, phase)
    }

    /// Tries both fates for each of `open`, the latest first.
    fn decide(&mut self, open: &[EffectId], phase: Phase) -> ControlFlow<B> {
        let Some(latest) = open.iter().rposition(|effect| !self.kept.contains(effect)) else {
            return self.begin(phase.next());
        };
        let (effect, earlier) = (open[latest], &open[..latest]);
        if let Some(added) = self.needed_to_keep(effect) {
            self.kept.extend(&added);
            self.decide(earlier, phase)?;
            self.kept.retain(|effect| !added.contains(effect));
        }
        self.refused.insert(effect);
        self.decide(earlier, phase)?;
        self.refused.remove(&effect);
        ControlFlow::Continue(())
    }

    /// `effect` and what it requires that is not kept yet; `None` if any of that has been refused.
    fn needed_to_keep(&self, effect: EffectId) -> Option<FxHashSet<EffectId>> {
        let timeline = self.builder.timeline;
        let (mut needed, mut unvisited) = (FxHashSet::default(), vec![effect]);
        while let Some(effect) = unvisited.pop() {
            if self.refused.contains(&effect) {
                return None;
            }
            let is_open = timeline.is_unsynced(effect, self.cut) && !self.kept.contains(&effect);
            if is_open && needed.insert(effect) {
                unvisited.extend(timeline.requirements_of(effect));
            }
        }
        Some(needed)
    }
}
