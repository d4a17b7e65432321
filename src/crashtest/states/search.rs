//! Choosing which states to check, within a budget.

use std::ops::ControlFlow::{self, Break, Continue};

use rustc_hash::FxHashSet;

use super::crash::Crash;
use super::enumerate::all_crashes;
use super::shapes::{ShapeId, Shapes};
use super::state::Builder;
use crate::error::Result;

/// States are chosen this many at a time, and then checked in the order of their cuts. Neighbours
/// differ little, so they are cheap to build, and the first failure of a cause is an early one.
const BATCH: usize = 1000;
/// How many crashes that only repeat a state are looked at, for each state of the budget.
const REPEATS_PER_STATE: u64 = 5;
/// A short timeline gets more of them: as many as it takes to go over this many effects.
const EFFECTS_FOR_REPEATS: u64 = 1_000_000;

/// A crash that leaves a state which no other trial does.
pub struct Trial {
    pub crash: Crash,
    /// `None` if it comes from the list of all crashes.
    pub shape: Option<ShapeId>,
}

/// What is done with the states that a search picks.
pub trait Visitor {
    /// Checks one. `Break` ends the search.
    fn visit(&mut self, trial: Trial) -> Result<ControlFlow<()>>;

    /// Called often while they are being picked. An error ends the search.
    fn keep_alive(&mut self) -> Result<()>;
}

/// Gives `visitor` up to `budget` different states, the final one among them. Returns whether they
/// were all that the model allows.
pub fn search(
    builder: &Builder,
    shapes: &Shapes,
    budget: u64,
    visitor: &mut impl Visitor,
) -> Result<bool> {
    let timeline = builder.timeline;
    let for_short_runs = EFFECTS_FOR_REPEATS / (timeline.effects.len() as u64 + 20);
    let repeats_left = budget.saturating_mul(REPEATS_PER_STATE).saturating_add(for_short_runs);
    let mut picker = Picker {
        builder,
        visitor,
        seen: FxHashSet::default(),
        batch: Vec::new(),
        budget,
        repeats_left,
    };
    let picked = (|| {
        picker.offer(Crash::at(timeline, timeline.last_cut()), None)?;
        for (offer, shape) in shapes.in_order() {
            picker.offer(offer.crash(timeline), Some(shape))?;
        }
        all_crashes(builder, &mut |crash| picker.offer(crash, None))
    })();
    let is_complete = match picked {
        Break(Stop::Visitor(outcome)) => return outcome.map(|()| false),
        Break(Stop::Spent) => false,
        Continue(is_complete) => is_complete,
    };
    Ok(picker.flush()?.is_continue() && is_complete)
}

enum Stop {
    /// The budget is, or the patience for repeats.
    Spent,
    Visitor(Result<()>),
}

struct Picker<'a, V> {
    builder: &'a Builder<'a>,
    visitor: &'a mut V,
    /// The fingerprints of the states that have been picked.
    seen: FxHashSet<u64>,
    batch: Vec<Trial>,
    budget: u64,
    repeats_left: u64,
}

impl<V: Visitor> Picker<'_, V> {
    fn offer(&mut self, crash: Crash, shape: Option<ShapeId>) -> ControlFlow<Stop> {
        if let Err(error) = self.visitor.keep_alive() {
            return Break(Stop::Visitor(Err(error)));
        }
        if !self.seen.insert(self.builder.state(&crash).fingerprint) {
            self.repeats_left -= 1;
            return if self.repeats_left == 0 { Break(Stop::Spent) } else { Continue(()) };
        }
        if self.seen.len() as u64 > self.budget {
            return Break(Stop::Spent);
        }
        self.batch.push(Trial { crash, shape });
        if self.batch.len() < BATCH {
            return Continue(());
        }
        match self.flush() {
            Ok(Continue(())) => Continue(()),
            stopped => Break(Stop::Visitor(stopped.map(drop))),
        }
    }

    fn flush(&mut self) -> Result<ControlFlow<()>> {
        self.batch.sort_by_key(|trial| trial.crash.cut);
        for trial in self.batch.drain(..) {
            if self.visitor.visit(trial)?.is_break() {
                return Ok(Break(()));
            }
        }
        Ok(Continue(()))
    }
}
