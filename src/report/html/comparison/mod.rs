//! The page and the plots of a sweep.

mod case_charts;
mod load_charts;
mod overall_charts;
mod page;
mod painter;
mod plots;
mod tables;

pub use page::page;
pub use plots::all_panels;
