//! Describes a trace in one pass. It counts what a replay counts, so a recording's set-up is left out.

mod figures;
mod lru;
mod tally;

pub use figures::{FileTraffic, LruPoint, SizeClass, Summary, Traffic};
pub use tally::summarize;
