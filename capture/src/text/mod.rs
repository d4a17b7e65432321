//! Text traces. `formats.rs` lists the formats, each of which is a `Parser`; `detect.rs` picks
//! one, and `reader.rs` runs it over the lines.

mod calendar;
mod csv;
mod detect;
mod fields;
mod fio;
mod formats;
mod lackey;
mod lines;
mod lookalikes;
mod pages;
mod parser;
mod reader;
mod reversed;
mod sink;
mod tables;
mod time;
mod time_span;
mod tracers;
mod verdict;

pub(crate) use formats::{CSV, format_names};
pub(crate) use reader::Reader;
pub(crate) use sink::Sink;
pub use tracers::CAPTURE_SCRIPT;
pub(crate) use tracers::{Device, Event, EventCounter, Losses, Rwbs, Stage, stage_warning};
