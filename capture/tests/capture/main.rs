//! Tests of the crate through its public API, in one binary so that it is linked once.

mod blktrace;
mod common;
mod convert;
mod csv;
mod folding;
mod formats;
mod fuzz;
mod generate;
mod input;
mod lookalikes;
mod native;
mod pages;
mod summary;
mod times;
mod tracers;
