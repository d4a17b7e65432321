//! blktrace's binary output, in either byte order.

mod files;
mod reader;
mod record;

pub(crate) use files::first_of_set;
pub(crate) use reader::{NAME, Reader};
pub(crate) use record::has_magic;
