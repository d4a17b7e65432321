//! Reports for a terminal of 80 columns.

mod bars;
mod comparison;
mod crash;
mod device;
mod latency;
mod lifetime;
mod live;
mod load;
mod printout;
mod processes;
mod run;
mod table;

pub use bars::bar;
pub use comparison::sweep;
pub use live::Dashboard;
pub use run::run;
