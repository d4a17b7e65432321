//! DL-CFLRU/E (Yoo et al. 2007) is CFLRU/E that writes nothing while any page is clean.
//!
//! Evict the oldest clean page anywhere, or else the window's page with the lowest erase count.

use super::cflru::WINDOW;
use super::cflru_e::CflruE;
use crate::Entry;

pub const ENTRY: Entry = Entry::new(
    "dl-cflru-e",
    "Evicts any clean page first, then the window's page with the lowest erase count.",
    |setup, spec| Box::new(CflruE::new(setup.frames, setup.share(spec.number("window")))),
)
.parameters(&[WINDOW])
.paper("Yoo et al. 2007", "Page Replacement Algorithms for NAND Flash Memory Storages")
.wear_aware();
