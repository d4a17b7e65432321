//! A garbage collector of your own, with the whole `nandbed` command line: it draws a few blocks
//! at random, and reclaims the emptiest of those.
//!
//! `cargo run --release --example d_choices -- compare TRACE --ftl page,page:gc=d-choices:d=2,8`

use nandbed::{ClosedBlock, Collector, Parameter, Range, Registry, Spec};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// The rule of d choices.
#[derive(Clone)]
pub struct DChoices {
    draws: u64,
    random: ChaCha8Rng,
}

impl Collector for DChoices {
    const NAME: &str = "d-choices";
    const PARAMETERS: &[Parameter] =
        &[Parameter::new("d", "8", Range::Whole(1, 1000), "blocks drawn for each victim")];

    fn new(spec: &Spec, seed: u64) -> DChoices {
        DChoices { draws: spec.whole("d"), random: ChaCha8Rng::seed_from_u64(seed) }
    }

    fn victim(&mut self, closed: &[ClosedBlock], _now: u64) -> usize {
        let drawn = (0..self.draws).map(|_| self.random.random_range(0..closed.len()));
        drawn.min_by_key(|&index| closed[index].valid).expect("d is at least 1")
    }
}

fn main() -> std::process::ExitCode {
    nandbed::main(Registry::default().with_collector::<DChoices>())
}
