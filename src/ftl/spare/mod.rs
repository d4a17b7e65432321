//! What the FTLs keep in a page's spare area, and how they read and program pages with it.

mod codec;
mod ecc;
mod io;

pub use codec::{MOST_STREAMS, PageKind, Tag, spare_bytes_needed};
pub use io::{PageIo, PageState};
