//! The constants and checks of the native format, which its reader and writer share.

use crate::limits::{MAX_REQUEST_BYTES, MAX_VOLUMES, checked_range};
use crate::{CallKind, Header, Op, Place, Request, SyncScope};

pub(crate) const NAME: &str = "native";
pub(crate) const MAGIC: [u8; 8] = *b"\x89NBT\r\n\x1a\n";
pub(super) const LATEST_VERSION: u32 = 2;

/// The oldest version that can hold a trace with this header.
pub(super) fn version(header: &Header) -> u32 {
    if header.is_of_a_raw_chip() { 2 } else { 1 }
}

/// A chunk's type and length.
pub(super) const CHUNK_HEAD_BYTES: usize = 5;
pub(super) const CHECKSUM_BYTES: usize = 4;
pub(super) const MAX_CHUNK_BYTES: usize = 32 << 20;
pub(super) const MAX_CHUNK_REQUESTS: usize = 1 << 16;

/// The types of chunk.
pub(super) mod chunk {
    pub const HEADER: u8 = b'H';
    pub const NAMES: u8 = b'N';
    pub const REQUESTS: u8 = b'R';
    pub const COMPRESSED_REQUESTS: u8 = b'Z';
    pub const END: u8 = b'E';
}

/// The parts of a request's `kind` column.
pub(super) mod kind {
    pub const OP: u64 = 0x0f;
    pub const PLACE: u64 = 0x30;
    pub const PAGE: u64 = 0x00;
    pub const BYTES: u64 = 0x10;
    pub const SCATTERED: u64 = 0x20;
    pub const CHAINED: u64 = 0x40;
    pub const HAS_CHANGED: u64 = 0x80;
}

/// The operations, by their stored number.
pub(super) const OPS: [Op; 13] = [
    Op::Read,
    Op::Write,
    Op::Discard,
    Op::Sync(SyncScope::File),
    Op::Sync(SyncScope::All),
    Op::Sync(SyncScope::Timer),
    Op::Sync(SyncScope::Forced),
    Op::Call(CallKind::Read),
    Op::Call(CallKind::Write),
    Op::Call(CallKind::Sync),
    Op::Call(CallKind::Other),
    Op::Reset,
    Op::End,
];

/// A chunk's checksum covers its position too, so that chunks cannot be dropped or swapped.
pub(super) fn checksum(index: u64, head_and_body: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&index.to_le_bytes());
    hasher.update(head_and_body);
    hasher.finalize()
}

/// Whether a trace may hold `op`.
pub(super) fn may_hold(op: Op, is_recording: bool) -> bool {
    is_recording || !matches!(op, Op::Call(_) | Op::Reset | Op::End)
}

/// A quick test of the `unions` of the bits in each column. It passes most ranges of bytes, and none
/// whose numbers [`check`] refuses.
pub(super) fn are_plainly_valid(unions: [u64; 5], is_recording: bool) -> bool {
    let [kinds, files, _, offsets, lengths] = unions;
    let last_file = if is_recording { u32::MAX } else { MAX_VOLUMES - 1 };
    kinds <= 0xff && files <= last_file.into() && offsets < 1 << 63 && lengths <= MAX_REQUEST_BYTES
}

/// Whether a trace may hold `request`; if not, the cause.
#[inline]
pub(super) fn check(request: &Request, is_recording: bool) -> Result<(), String> {
    if !may_hold(request.op, is_recording) {
        return Err("only a recording can hold calls, resets and ends".to_owned());
    }
    if !is_recording && request.file.0 >= MAX_VOLUMES {
        return Err(format!("it passes the limit of {MAX_VOLUMES} volumes"));
    }
    match &request.place {
        Place::Page { eighths: 0, .. } => Err("a request covers none of its page".to_owned()),
        Place::Page { .. } => Ok(()),
        Place::Bytes(range) => checked_range(request.op, range.offset, range.len).map(drop),
        Place::Scattered(ranges) => {
            let mut total = 0u64;
            for range in ranges {
                checked_range(request.op, range.offset, range.len)?;
                total = total.saturating_add(range.len);
            }
            checked_range(request.op, 0, total.min(MAX_REQUEST_BYTES + 1)).map(drop)
        }
    }
}
