//! Finds, before any work, a value with which no run of a sweep could start.
//!
//! A value alone does not show that: its limits depend on the chip, which a recording may supply.

use std::collections::{BTreeMap, HashSet};

use super::axes::Combination;
use crate::config::{Amount, DeviceSettings, Settings};
use crate::error::{Error, Result};
use crate::policy::Registry;
use crate::replay::{Replay, Trace};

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
    // Working a share out would take a pass over the trace.
    let unshared = |amount| match amount {
        Amount::Percent(_) => Amount::Exactly(0),
        exact => exact,
    };
    // Finding that a device is too small is a result of a sweep, which must not lose the others.
    let given = combination.settings.device.clone();
    let device = DeviceSettings { ftl: Some("none".into()), capacity: None, ..given };
    let settings = Settings {
        buffer: combination.settings.buffer.map(unshared),
        warmup: combination.settings.warmup.map(unshared),
        device,
        ..combination.settings.clone()
    };
    let plan =
        |trace: &&Trace| Replay::plan(trace, &settings, &combination.replay, registry).map(drop);
    traces.iter().map(plan).reduce(Result::or).unwrap_or(Ok(()))
}
