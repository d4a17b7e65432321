//! How long a device lasts if a trace is repeated for ever, and what would make it last longer.
//!
//! `survey` reads the trace once, for its period and its evenness. `forecast` plays it through the
//! buffer a few times, and tapes what reaches the device. `wear_out` then loops that tape alone,
//! which is much quicker. `study` does all this for the user's flags, and again for each `change`.

mod caveats;
mod change;
mod forecast;
mod looper;
mod study;
mod survey;
mod wear_out;
mod workload;
mod written_pages;

pub use study::{REFUSED_FLAGS, Study};
