//! The page and the plots of a sweep.

mod charts;
mod page;
mod tables;

pub use charts::all_panels;
pub use page::page;
