//! The failures of a test, one for each cause.

use std::collections::HashMap;

use super::cause::{Cause, Diagnosis};
use super::crash::Crash;
use super::examiner::Failure;
use super::timeline::Timeline;
use crate::results::FindingKind;
use crate::text::counted;

/// One slip of one process, on this many paths or more, is taken for one cause: a loop over files.
const FEWEST_IN_A_LOOP: usize = 3;
/// How many of a loop's other paths are named.
const MOST_NAMED: usize = 3;

/// A failure, as small and early as it could be made.
pub struct Case {
    pub crash: Crash,
    pub failure: Failure,
    pub advice: String,
}

/// The best example so far of each cause.
#[derive(Default)]
pub struct Cases(HashMap<(FindingKind, Cause), Example>);

struct Example {
    crash: Crash,
    failure: Failure,
    diagnosis: Diagnosis,
}

impl Example {
    /// Less is better.
    fn rank(&self) -> (bool, usize, usize) {
        (self.diagnosis.is_reordering, self.crash.cut, self.crash.lost().count())
    }
}

impl Cases {
    /// Returns whether the cause is new.
    pub fn add(&mut self, crash: Crash, failure: Failure, diagnosis: Diagnosis) -> bool {
        let key = (failure.kind, diagnosis.cause.clone());
        let example = Example { crash, failure, diagnosis };
        let known = self.0.get(&key).map(Example::rank);
        if known.is_none_or(|known| example.rank() < known) {
            self.0.insert(key, example);
        }
        known.is_none()
    }

    pub fn has(&self, kind: FindingKind) -> bool {
        self.0.keys().any(|&(known, _)| known == kind)
    }

    /// The earliest first, with each loop over files as one.
    pub fn into_list(self, timeline: &Timeline) -> Vec<Case> {
        let mut examples = Vec::from_iter(self.0.into_values());
        examples.sort_by_cached_key(|it| (it.crash.cut, it.diagnosis.advice.clone()));
        let slip = |example: &Example| {
            let last = &timeline.calls[example.crash.cut - 1];
            let fault = example.diagnosis.cause.fault;
            (example.failure.kind, fault, last.verb, last.logged.process.clone())
        };
        let mut subjects: HashMap<_, Vec<String>> = HashMap::new();
        for example in &examples {
            subjects.entry(slip(example)).or_default().push(example.diagnosis.subject.clone());
        }
        let into_case = |example: Example| {
            let key = slip(&example);
            let Example { crash, failure, diagnosis: Diagnosis { mut advice, .. } } = example;
            if subjects.get(&key)?.len() >= FEWEST_IN_A_LOOP {
                advice += &also_for(&subjects.remove(&key)?[1..]);
            }
            Some(Case { crash, failure, advice })
        };
        examples.into_iter().filter_map(into_case).collect()
    }
}

fn also_for(others: &[String]) -> String {
    let (named, rest) = others.split_at(others.len().min(MOST_NAMED));
    match rest.len() {
        0 => format!(" The same goes for {}.", named.join(", ")),
        more => format!(
            " The same goes for {} and {}.",
            named.join(", "),
            counted(more as u64, "other")
        ),
    }
}
