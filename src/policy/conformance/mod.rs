//! The test that any policy can be put to: does it keep the contract of [`Policy`](super::Policy)?

pub(super) mod rig;
pub(super) mod trial;

use std::any::Any;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::entry::Entry;
use super::registry::{check_name, check_spelling};
use crate::spec::Spec;
use rig::{EmptyVictim, Rig};
use trial::Trial;

/// Small buffers come first, since they give the shortest failures.
const FRAMES: [usize; 7] = [1, 2, 3, 5, 8, 21, 100];
const SEEDS: u64 = 8;
const STEPS_SHOWN: usize = 24;

/// A part of the contract that a policy can break.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rule {
    /// Its name can be typed in a spec, and its parameters are in their declared ranges.
    ValidSpec,
    /// It never panics or reports a failure, with any number of frames and any order of events.
    NoPanic,
    /// Each frame that it evicts holds a page.
    VictimHoldsPage,
    /// The same events give the same victims, so that a replay repeats its recording.
    Repeatable,
}

/// How a policy broke the contract. It prints what happened, and the steps that led there.
#[derive(Clone, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Violation {
    rule: Rule,
    message: String,
}

impl Violation {
    /// The rule that was broken.
    pub fn rule(&self) -> Rule {
        self.rule
    }
}

/// The same as `Display`, since this is what a failing test shows.
impl fmt::Debug for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

/// Takes the policy of `entry` through seeded workloads with reads, writes, syncs, discards and
/// uneven wear, in buffers from one frame up. `spec` is as `--policy` takes it.
///
/// # Errors
///
/// The first [`Violation`]. The workloads are fixed, so calling this again repeats it.
pub fn check_conformance(entry: Entry, spec: &str) -> Result<(), Violation> {
    let spec =
        parse(&entry, spec).map_err(|message| Violation { rule: Rule::ValidSpec, message })?;
    for (frames, seed) in
        FRAMES.into_iter().flat_map(|frames| (0..SEEDS).map(move |seed| (frames, seed)))
    {
        let trial = Trial::new(frames, frames as u64 * SEEDS + seed);
        let mut taken = 0;
        let outcome =
            catch_unwind(AssertUnwindSafe(|| run_twice(&entry, &spec, &trial, &mut taken)));
        if let Err((rule, what)) = outcome.unwrap_or_else(|panic| Err(describe_panic(&*panic))) {
            return Err(Violation {
                rule,
                message: format!("{spec} {what}, {}", locate(&trial, taken)),
            });
        }
    }
    Ok(())
}

fn parse(entry: &Entry, text: &str) -> Result<Spec, String> {
    check_name(entry.name)?;
    entry.parameters.iter().try_for_each(|parameter| check_spelling(parameter.name))?;
    Spec::parse("policy", text, [(entry.name, entry.parameters)]).map_err(|error| error.to_string())
}

/// Runs two copies of the policy side by side, counting in `taken` the steps that they have begun.
fn run_twice(
    entry: &Entry,
    spec: &Spec,
    trial: &Trial,
    taken: &mut usize,
) -> Result<(), (Rule, String)> {
    let [mut one, mut other] = [(); 2].map(|()| Rig::new(trial, entry.build(&trial.setup, spec)));
    let empty = |EmptyVictim(frame)| {
        (Rule::VictimHoldsPage, format!("evicted {frame:?}, which holds no page"))
    };
    for step in 0..trial.steps.len() {
        *taken += 1;
        let (first, second) = (one.step(step), other.step(step));
        if let Some(failure) = one.take_failure().or(other.take_failure()) {
            return Err((Rule::NoPanic, format!("failed ({failure})")));
        }
        let (first, second) = (first.map_err(empty)?, second.map_err(empty)?);
        if first != second {
            let what =
                format!("evicted pages {first:?} in one run and {second:?} in an identical one");
            return Err((Rule::Repeatable, what));
        }
    }
    Ok(())
}

fn describe_panic(panic: &(dyn Any + Send)) -> (Rule, String) {
    let owned = panic.downcast_ref::<String>().map(String::as_str);
    let text = owned.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
    (Rule::NoPanic, format!("panicked ({text})"))
}

/// Says where in `trial` a policy is after `taken` steps.
pub(super) fn locate(trial: &Trial, taken: usize) -> String {
    let buffer = format!("with --frames {} and --seed {}", trial.setup.frames, trial.setup.seed);
    if taken == 0 {
        return format!("as it was built {buffer}");
    }
    let shown = &trial.steps[taken.saturating_sub(STEPS_SHOWN)..taken];
    let steps: Vec<_> = shown.iter().map(ToString::to_string).collect();
    let earlier = if taken > STEPS_SHOWN { "..., " } else { "" };
    format!("{buffer}, at the last of these {taken} steps: {earlier}{}", steps.join(", "))
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering};

    use super::*;
    use crate::{Frame, List, Parameter, Policy, Range, Registry, View};

    /// FIFO, with the fault that its parameter names.
    struct Faulty {
        pages: List<Frame>,
        fault: String,
        last_victim: Option<Frame>,
    }

    const FAULTY: Entry = Entry::new("faulty", "", |_, spec| {
        let fault = spec.word("fault").to_owned();
        Box::new(Faulty { pages: List::default(), fault, last_victim: None })
    })
    .parameters(&[Parameter::new("fault", "none", Range::Choice(FAULTS), "")]);
    const FAULTS: &[&str] = &["none", "keeps-discarded", "evicts-twice", "shares-state", "fails"];

    impl Policy for Faulty {
        fn insert(&mut self, frame: Frame, _: &View) {
            self.pages.push(frame, ());
        }

        fn hit(&mut self, frame: Frame, _: &View) {
            static HITS: AtomicUsize = AtomicUsize::new(0);
            if self.fault == "shares-state"
                && HITS.fetch_add(1, Ordering::Relaxed).is_multiple_of(2)
            {
                self.pages.move_to_tail(frame);
            }
        }

        fn evict(&mut self, _: &View) -> Frame {
            self.last_victim = self.pages.pop();
            self.last_victim.unwrap()
        }

        fn evict_more(&mut self, _: &View) -> Option<Frame> {
            self.last_victim.filter(|_| self.fault == "evicts-twice")
        }

        fn take_failure(&mut self) -> Option<Box<dyn std::error::Error + Send + Sync>> {
            (self.fault == "fails").then(|| "out of ideas".into())
        }

        fn discard(&mut self, frame: Frame, _: &View) {
            if self.fault != "keeps-discarded" {
                self.pages.remove(frame);
            }
        }
    }

    #[test]
    fn every_built_in_policy_keeps_the_contract() -> Result<(), Violation> {
        Registry::default()
            .entries()
            .iter()
            .try_for_each(|entry| check_conformance(*entry, entry.name))
    }

    #[test]
    fn each_broken_rule_is_caught_and_explained() {
        assert_eq!(check_conformance(FAULTY, "faulty"), Ok(()));
        for (fault, rule, words) in [
            ("other", Rule::ValidSpec, "must be one of"),
            ("keeps-discarded", Rule::NoPanic, "while it is in one), with --frames 1"),
            ("fails", Rule::NoPanic, "failed (out of ideas)"),
            ("evicts-twice", Rule::VictimHoldsPage, "Frame(0), which holds no page"),
            ("shares-state", Rule::Repeatable, "in an identical one, with --frames 2"),
        ] {
            let violation =
                check_conformance(FAULTY, &format!("faulty:fault={fault}")).unwrap_err();
            assert_eq!(violation.rule(), rule);
            assert!(violation.to_string().contains(words), "{violation}");
        }
    }

    #[test]
    fn a_name_that_cannot_be_typed_in_a_spec_is_caught() {
        for name in ["", "a,b", "a:b", "Mine", "all"] {
            let entry = Entry::new(name, "", |_, _| unreachable!());
            assert_eq!(check_conformance(entry, name).unwrap_err().rule(), Rule::ValidSpec);
        }
    }
}
