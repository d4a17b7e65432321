//! Tests of the crate through its public API, in one binary so that it is linked once.

mod common;
mod generate;
mod native;
