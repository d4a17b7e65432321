//! Checking the states that a search picks, and tracing each failure to its cause.

use std::collections::HashMap;
use std::ops::ControlFlow;

use super::cases::Cases;
use super::cause::diagnose;
use super::crash::Crash;
use super::examiner::{Examiner, Failure};
use super::finding::last_line;
use super::search::{Trial, Visitor};
use super::shapes::{ShapeId, Shapes};
use super::shrink::shrink;
use crate::error::Result;
use crate::results::FindingKind;

/// A shape's failures are no longer shrunk once this many have had causes that were known.
const MOST_REPEATS_OF_A_SHAPE: u32 = 2;
/// The same for the crashes that have no shape, all together.
const MOST_REPEATS_WITHOUT_SHAPE: u32 = 200;
/// Shrinking that ends at a known cause may take this many checks, and as many more for each state.
/// A program that fails everywhere would otherwise cost dozens of checks a state.
const SPARE_CHECKS: u64 = 200;
const SPARE_CHECKS_PER_STATE: u64 = 2;

pub struct Inquiry<'a, 'b> {
    examiner: &'b mut Examiner<'a>,
    shapes: &'b Shapes,
    /// Is told how many states have been checked. Its error ends the inquiry.
    on_progress: &'b dyn Fn(u64) -> Result<()>,
    pub checked: u64,
    pub failed: u64,
    /// The failures that were not shrunk, for want of spare checks.
    pub untraced: u64,
    pub cases: Cases,
    spare_checks_used: u64,
    repeats: HashMap<Option<ShapeId>, u32>,
}

impl<'a, 'b> Inquiry<'a, 'b> {
    pub fn new(
        examiner: &'b mut Examiner<'a>,
        shapes: &'b Shapes,
        on_progress: &'b dyn Fn(u64) -> Result<()>,
    ) -> Self {
        let (checked, failed, untraced, cases, spare_checks_used, repeats) = Default::default();
        Inquiry {
            examiner,
            shapes,
            on_progress,
            checked,
            failed,
            untraced,
            cases,
            spare_checks_used,
            repeats,
        }
    }

    /// Shrinks `crash`, which fails as `kind`, and files it. Returns whether its cause is new.
    fn trace(&mut self, crash: &Crash, kind: FindingKind) -> Result<bool> {
        let examiner = &mut *self.examiner;
        let (builder, printed) = (examiner.builder, examiner.printed);
        let shrunk = shrink(builder.timeline, crash, |crash| examiner.fails_as(crash, kind))?;
        // Half shrunk, it could pass for another cause.
        if examiner.has_given_up() && self.cases.has(kind) {
            return Ok(false);
        }
        let line = last_line(builder.timeline, printed, shrunk.crash.cut);
        let diagnosis =
            diagnose(builder, &shrunk, line.as_deref().filter(|_| shrunk.breaks_promise));
        let failure =
            examiner.examine(&shrunk.crash)?.expect("a shrunk crash has been seen to fail");
        Ok(self.cases.add(shrunk.crash, failure, diagnosis))
    }

    /// Traces a failure that the search has met, if there are checks to spare.
    fn follow_up(&mut self, Trial { crash, shape }: Trial, kind: FindingKind) -> Result<()> {
        let allowance = SPARE_CHECKS + SPARE_CHECKS_PER_STATE * self.checked;
        if self.spare_checks_used > allowance && self.cases.has(kind) {
            self.untraced += 1;
            return Ok(());
        }
        let checks_before = self.examiner.checks();
        match (self.trace(&crash, kind)?, shape) {
            (true, Some(shape)) => self.trace_earliest(shape, crash.cut, kind)?,
            (true, None) => {}
            (false, _) => {
                *self.repeats.entry(shape).or_default() += 1;
                self.spare_checks_used += self.examiner.checks() - checks_before;
            }
        }
        Ok(())
    }

    /// Looks for the same failure at the first places in the run that have `shape`.
    fn trace_earliest(&mut self, shape: ShapeId, before: usize, kind: FindingKind) -> Result<()> {
        for offer in self.shapes.earliest(shape).iter().filter(|it| (it.cut as usize) < before) {
            let crash = offer.crash(self.examiner.builder.timeline);
            if self.examiner.fails_as(&crash, kind)? {
                return self.trace(&crash, kind).map(drop);
            }
        }
        Ok(())
    }
}

impl Visitor for Inquiry<'_, '_> {
    fn visit(&mut self, Trial { crash, shape }: Trial) -> Result<ControlFlow<()>> {
        if self.examiner.has_given_up() {
            return Ok(ControlFlow::Break(()));
        }
        let failure = self.examiner.examine(&crash)?;
        self.checked += 1;
        self.failed += u64::from(failure.is_some());
        let most = shape.map_or(MOST_REPEATS_WITHOUT_SHAPE, |_| MOST_REPEATS_OF_A_SHAPE);
        if let Some(Failure { kind, .. }) = failure
            && self.repeats.get(&shape).is_none_or(|&repeats| repeats < most)
        {
            self.follow_up(Trial { crash, shape }, kind)?;
        }
        self.keep_alive().map(ControlFlow::Continue)
    }

    fn keep_alive(&mut self) -> Result<()> {
        (self.on_progress)(self.checked)
    }
}
