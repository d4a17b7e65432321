//! The output of Linux's block tracers. Each tool has a parser; `events.rs` turns the several
//! events of a request into that one request.

mod biosnoop;
mod blkparse;
mod events;
mod ftrace;
mod ftrace_line;
mod losses;
mod rwbs;

pub(super) use biosnoop::{Biosnoop, is_from_bpftrace};
pub(super) use blkparse::Blkparse;
pub(crate) use blkparse::stage_warning;
pub(crate) use events::{Device, Event, EventCounter, Stage};
pub use ftrace::CAPTURE_SCRIPT;
pub(super) use ftrace::Ftrace;
pub(super) use ftrace_line::Printer;
pub(crate) use losses::Losses;
pub(crate) use rwbs::Rwbs;
