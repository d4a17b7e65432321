//! Finds, before any work, a value with which no run of a sweep could start.
//!
//! A value alone does not show that: its limits depend on the chip, which a recording may supply.

use std::collections::{BTreeMap, HashSet};

use super::axes::Combination;
use super::plan::Replay;
use super::trace::Trace;
use crate::config::Extent;
use crate::error::{Error, Result};
use crate::policy::Registry;

/// Refuses the sweep unless each value works in some combination, on one of `traces`.
pub fn check(combinations: &[Combination], traces: &[&Trace], registry: &Registry) -> Result<()> {
    let mut usable = HashSet::new();
    let is_proven = |combination: &Combination, usable: &HashSet<_>| {
        combination.values.iter().all(|value| usable.contains(value))
    };
    let mut refused = Vec::new();
    for combination in combinations {
        if is_proven(combination, &usable) {
            continue;
        }
        match can_start(combination, traces, registry) {
            Ok(()) => usable.extend(combination.values.iter().cloned()),
            Err(error) => refused.push((combination, error)),
        }
    }
    // Some runs with an unusable value may fail for another reason first, so the commonest is given.
    let mut reasons = BTreeMap::<String, usize>::new();
    for (_, error) in refused.iter().filter(|(combination, _)| !is_proven(combination, &usable)) {
        *reasons.entry(error.to_string()).or_default() += 1;
    }
    let commonest = reasons.into_iter().max_by_key(|&(_, runs)| runs);
    commonest.map_or(Ok(()), |(reason, _)| Err(Error::bad_input(reason)))
}

fn can_start(combination: &Combination, traces: &[&Trace], registry: &Registry) -> Result<()> {
    // Finding that a device is too small is a result of a sweep, which must not lose the others.
    let any_size = combination.scenario.of_any_size();
    // Any extent will do, and the true one would take a pass over the trace.
    let plan = |trace: &&Trace| {
        let scenario = if trace.is_raw() { &combination.scenario } else { &any_size };
        Replay::for_extent(trace, scenario, registry, Extent::default()).map(drop)
    };
    traces.iter().map(plan).reduce(Result::or).unwrap_or(Ok(()))
}
