//! Self-contained pages, and their charts as files.
//!
//! Each kind of page is made of panels, which are either set in the page or saved as plots.

mod comparison;
mod crash;
mod device;
mod layout;
mod lifetime;
mod load;
mod page;
mod pair;
mod processes;
mod run;
mod run_charts;
mod trend;

pub use page::{page, plots};
