//! The states that a power cut between two of a program's calls may leave, whenever the kernel
//! chooses to write back.
//!
//! The log of calls is split into *effects*, the least that can be lost (`timeline`). The `model`
//! says which effects require which, and what each sync covers (`effects`). A `crash` is then a cut
//! and a set of lost effects, from which `state` works out the files, and `folder` puts them on disk.
//!
//! `search` picks the crashes to try: first by their `shapes`, then all the rest (`enumerate`). The
//! `inquiry` has the `examiner` check each. One that fails is made as small as it can be (`shrink`),
//! and put down to a `cause`. Of the `cases` of each cause, one is told as a `finding`.
//! `test` runs all this.

mod archive;
mod cases;
mod cause;
mod crash;
mod effects;
mod enumerate;
mod examiner;
mod finding;
mod folder;
mod inquiry;
mod model;
mod search;
mod shapes;
mod shrink;
mod state;
mod test;
#[cfg(test)]
mod tests;
mod timeline;
mod wording;

pub use model::Model;
pub use test::{LOG_LIMIT, Site, StateTest};
