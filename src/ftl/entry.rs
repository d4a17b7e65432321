//! One line of the registry: all that is known of an FTL before it is built.

use std::fmt;
use std::ops::Deref;

use super::collector::CollectorEntry;
use super::flash::Flash;
use super::interface::Ftl;
use super::survey::Survey;
use crate::spec::{Parameter, Spec};

/// An FTL with its parameters, as `--ftl` names it.
#[derive(Clone, Debug, PartialEq)]
pub struct ChosenFtl {
    pub(super) spec: Spec,
    /// The collector that `gc` names, unless it is built in.
    pub(super) own_collector: Option<CollectorEntry>,
}

impl Deref for ChosenFtl {
    type Target = Spec;

    fn deref(&self) -> &Spec {
        &self.spec
    }
}

impl fmt::Display for ChosenFtl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.spec.fmt(f)
    }
}

/// Starts an FTL on the blocks that were found.
pub type Build<S> = fn(&ChosenFtl, &mut Flash<S>, &Survey) -> Box<dyn Ftl<S>>;

pub struct FtlEntry<S> {
    pub name: &'static str,
    pub parameters: &'static [Parameter],
    /// The good blocks that it needs, beyond those that the host's pages and its map's would fill.
    pub spare_blocks: fn(&Spec) -> u32,
    /// The bytes of its map on flash for each logical page, if it keeps one there.
    pub map_entry_bytes: Option<u32>,
    /// Whether it maps whole erase blocks, with log blocks for the changes that await a merge.
    pub maps_blocks: bool,
    /// A warning, if it cannot do what the spec asks with so many spare blocks.
    pub warning: fn(&Spec, u32) -> Option<String>,
    /// `None` if there is no FTL, and the chip only counts.
    pub build: Option<Build<S>>,
}

/// The names in a table of models, for the parameter that chooses among them.
pub const fn names<T, const N: usize>(table: &[(&'static str, T); N]) -> [&'static str; N] {
    let (mut names, mut index) = ([""; N], 0);
    while index < N {
        names[index] = table[index].0;
        index += 1;
    }
    names
}

/// The model that the parameter `key` of `spec` chooses from `table`.
pub fn chosen<T: Copy>(table: &[(&str, T)], spec: &Spec, key: &str) -> T {
    let found = table.iter().find(|(name, _)| *name == spec.word(key));
    found.expect("the parameter takes only the table's names").1
}
