//! Limits that no real trace reaches. Every reader refuses input beyond them.

use crate::{ByteRange, Op};

/// The longest line of a text trace, and the longest name of a file or volume.
pub(crate) const MAX_LINE_BYTES: usize = 64 << 10;

/// The longest read or write. A discard may be of any length.
pub(crate) const MAX_REQUEST_BYTES: u64 = 4 << 30;

/// The most volumes in a foreign trace.
pub(crate) const MAX_VOLUMES: u32 = 100_000;

/// The most names of processes, and the longest. The kernel's own have 15 bytes.
pub(crate) const MAX_PROCESSES: usize = 100_000;
pub(crate) const MAX_PROCESS_NAME_BYTES: usize = 100;

/// Page numbers in text are below this, so that their addresses fit in 63 bits.
pub(crate) const PAGE_LIMIT: u64 = 1 << 51;

const MAX_PAGE_BYTES: u32 = 1 << 30;

/// The last address, which leaves room to round any address up to a whole page.
const MAX_ADDRESS: u64 = u64::MAX - MAX_PAGE_BYTES as u64;

/// The range of a request, if it is within the limits; otherwise the cause.
#[inline]
pub(crate) fn checked_range(op: Op, offset: u64, len: u64) -> Result<ByteRange, String> {
    if len > MAX_REQUEST_BYTES && matches!(op, Op::Read | Op::Write) {
        return Err(format!("a request of {len} bytes passes the limit of 4 GiB"));
    }
    if offset.saturating_add(len) > MAX_ADDRESS {
        return Err(format!("{len} bytes at offset {offset} pass the end of any device"));
    }
    Ok(ByteRange { offset, len })
}

/// Refuses a page size that does not divide into whole sectors and eighths.
pub(crate) fn check_page_size(bytes: u32) -> Result<(), String> {
    if bytes.is_power_of_two() && (512..=MAX_PAGE_BYTES).contains(&bytes) {
        return Ok(());
    }
    Err(format!("a page size must be a power of two from 512 to 1G, not {bytes}"))
}
