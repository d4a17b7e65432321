//! Captures the page references of an unmodified program, by running it under Valgrind.
//!
//! Our own tool, `pagetrace.c`, is compiled on first use. Valgrind's stock lackey is the fallback.

mod capture;
mod compile;
mod pipe;
mod streams;

pub use capture::{MemoryCapture, MemoryOptions, MemoryTool};
