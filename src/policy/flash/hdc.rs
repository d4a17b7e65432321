//! HDC (Lin et al. 2014) is EPRA that also keeps pages for being used often: a page's score is
//! multiplied by its references since its load.
//!
//! This is a reconstruction from the short description in the FAPRA paper.

use super::epra::{CANDIDATES, Epra};
use crate::Entry;

pub const ENTRY: Entry =
    Entry::new("hdc", "EPRA with each cost multiplied by the page's references.", |setup, spec| {
        Box::new(Epra::new(setup, spec, |cost_for_age, references| {
            cost_for_age * references as f64
        }))
    })
    .parameters(&[CANDIDATES])
    .paper(
        "Lin et al. 2014",
        "HDC: An Adaptive Buffer Replacement Algorithm for NAND Flash Memory-Based Databases",
    )
    .reconstruction();
