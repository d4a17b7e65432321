//! `page` as `--ftl` names it: its parameters, and the collectors that `gc` chooses among.

use super::collectors::{CostBenefit, Fifo, Greedy};
use super::mapping::{PageFtl, spare_needed};
use super::own_collector::OwnCollector;
use super::victim_order::VictimOrder;
use crate::ftl::entry::{Build, ChosenFtl, FtlEntry, chosen, names};
use crate::ftl::flash::Flash;
use crate::ftl::interface::Ftl;
use crate::ftl::spare::MOST_STREAMS;
use crate::ftl::survey::Survey;
use crate::nand::{NoData, Store};
use crate::spec::{Parameter, Range, Spec};

/// The FTL is compiled for each built-in collector, since every write calls it.
const fn collectors<S: Store>() -> [(&'static str, Build<S>); 3] {
    [
        ("greedy", |ftl, flash, survey| with(Greedy::new(flash.geometry()), ftl, flash, survey)),
        ("cost-benefit", |ftl, flash, survey| {
            with(CostBenefit::new(flash.geometry()), ftl, flash, survey)
        }),
        ("fifo", |ftl, flash, survey| with(Fifo::new(flash.geometry()), ftl, flash, survey)),
    ]
}

pub const NAME: &str = "page";
pub const BUILT_IN_COLLECTORS: &[&str] = &names(&collectors::<NoData>());
const PARAMETERS: &[Parameter] = &parameters(BUILT_IN_COLLECTORS);

/// The parameters, where `gc` takes the names in `collectors`.
pub const fn parameters(collectors: &'static [&'static str]) -> [Parameter; 3] {
    [
        Parameter::new("gc", "greedy", Range::Choice(collectors), "which block to collect"),
        Parameter::new(
            "wear-gap",
            "off",
            Range::WholeOrOff(1, 1_000_000_000),
            "keep erase counts within twice this of each other",
        ),
        Parameter::new(
            "streams",
            "1",
            Range::Whole(1, MOST_STREAMS as u64),
            "open blocks, which keep data apart by how often it has been collected",
        )
        .omitted_at_default(),
    ]
}

pub fn entry<S: Store>() -> FtlEntry<S> {
    FtlEntry {
        name: NAME,
        parameters: PARAMETERS,
        spare_blocks: |spec| spare_needed(spec.whole("streams") as u32),
        map_entry_bytes: None,
        maps_blocks: false,
        warning: |_, _| None,
        build: Some(build),
    }
}

fn build<S: Store>(ftl: &ChosenFtl, flash: &mut Flash<S>, survey: &Survey) -> Box<dyn Ftl<S>> {
    let Some(own) = ftl.own_collector else {
        return chosen(&collectors(), ftl, "gc")(ftl, flash, survey);
    };
    with(OwnCollector::new((own.build)(ftl, survey.seed), flash.geometry()), ftl, flash, survey)
}

fn with<S: Store>(
    collector: impl VictimOrder,
    spec: &Spec,
    flash: &mut Flash<S>,
    survey: &Survey,
) -> Box<dyn Ftl<S>> {
    let wear_gap = spec.whole_or_off("wear-gap").map(|gap| gap as u32);
    Box::new(PageFtl::new(flash, survey, collector, spec.whole("streams") as u8, wear_gap))
}
