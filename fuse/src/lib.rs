//! A crash-safe POSIX filesystem over a [`Volume`], and a FUSE adapter for it.

mod volume;

pub use volume::{Call, Owner, Span, Volume};
