//! Each policy's rule once more, as naively as it can be written: plain vectors, and a scan for
//! every question. Seeded trials then hold the real policy to the same victims, step by step.

mod classic;
mod flash;
mod frugal;
mod lirs;
mod world;

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use super::conformance::{locate, rig::Rig, trial::Trial};
use crate::{Entry, Parameter, Range, Registry, Setup};
use world::{Model, Naive};

fn model(name: &str, setup: &Setup) -> Box<dyn Model> {
    if name == "frugal" {
        return Box::new(frugal::Frugal::new(setup));
    }
    let found = classic::model(name).or(flash::model(name)).or(lirs::model(name));
    found.unwrap_or_else(|| panic!("{name} has no naive model"))
}

/// The default, the ends of the range, and values small enough to matter in a small buffer.
fn values(parameter: &Parameter) -> Vec<String> {
    let mut values = match parameter.range {
        Range::Number(low, high) => [low, 0.05, 0.3, 0.75, 1.0, 1.5, 3.0, high]
            .iter()
            .filter(|value| (low..=high).contains(value))
            .map(f64::to_string)
            .collect(),
        Range::Whole(low, high) => [low, 2, 3, 5, high].iter().map(u64::to_string).collect(),
        Range::Choice(words) => words.iter().map(ToString::to_string).collect(),
        _ => Vec::new(),
    };
    values.extend([parameter.default; 3].map(str::to_owned));
    values
}

fn specs(entry: &Entry) -> impl Strategy<Value = String> {
    let setting = |parameter: &'static Parameter| {
        select(values(parameter)).prop_map(|value| format!(":{}={value}", parameter.name))
    };
    let settings: Vec<_> = entry.parameters.iter().map(setting).collect();
    settings.prop_map(|settings| entry.name.to_owned() + &settings.concat())
}

#[test]
fn every_policy_evicts_what_its_naive_model_evicts() {
    let registry = Registry::default();
    for entry in registry.entries() {
        // PROPTEST_CASES sets the number of trials.
        let config = Config {
            // Frugal's steps are far slower than the others', and it has no parameters to vary.
            cases: Config::default().cases.div_ceil(if entry.name == "frugal" { 8 } else { 1 }),
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            max_shrink_iters: 0,
            ..Config::default()
        };
        let frames = prop_oneof![4 => 1..=3usize, 8 => 4..=20usize, 1 => 21..=120usize];
        let outcome = TestRunner::new(config).run(
            &(specs(entry), frames, any::<u64>()),
            |(spec, frames, seed)| {
                let (spec, trial) = (registry.parse(&spec).unwrap(), Trial::new(frames, seed));
                let mut real = Rig::new(&trial, entry.build(&trial.setup, &spec));
                let mut naive = Rig::new(
                    &trial,
                    Box::new(Naive::new(model(entry.name, &trial.setup), &trial.setup, &spec)),
                );
                for step in 0..trial.steps.len() {
                    let (evicted, expected) = (real.step(step).unwrap(), naive.step(step).unwrap());
                    prop_assert_eq!(evicted, expected, "{} {}", spec, locate(&trial, step + 1));
                }
                Ok(())
            },
        );
        outcome.unwrap_or_else(|failure| panic!("{failure}"));
    }
}
