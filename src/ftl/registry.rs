//! The FTLs that `--ftl` can name.

use super::entry::FtlEntry;
use super::{hybrid, page};
use crate::nand::{NoData, Store};
use crate::spec::{Spec, SpecError};

/// The name under which the chip is left to the user's own flash software.
pub const RAW: &str = "raw";

fn entries<S: Store>() -> [FtlEntry<S>; 6] {
    let none = FtlEntry {
        name: "none",
        parameters: &[],
        spare_blocks: 0,
        map_entry_bytes: None,
        warning: |_, _| None,
        build: None,
    };
    let raw = FtlEntry { name: RAW, ..none };
    [
        page::page_entry(),
        hybrid::log_block_entry(),
        hybrid::fast_entry(),
        page::dftl_entry(),
        none,
        raw,
    ]
}

/// Checks an FTL's spec, such as `page:gc=fifo`, and fills in its defaults.
pub fn parse(text: &str) -> Result<Spec, SpecError> {
    Spec::parse("FTL", text, entries::<NoData>().map(|entry| (entry.name, entry.parameters)))
}

/// The FTL that `spec` names. The spec must come from [`parse`].
pub fn entry<S: Store>(spec: &Spec) -> FtlEntry<S> {
    let found = entries().into_iter().find(|entry| entry.name == spec.name());
    found.expect("the spec was parsed by this registry")
}
