//! The letters by which Linux's block tracers describe a request, such as `FWFS`.

use crate::limits::checked_range;
use crate::text::fields::{in_bytes, unexpected};
use crate::text::sink::{Sink, Volume};
use crate::text::verdict::BadLine;
use crate::{Op, SECTOR_BYTES};

#[derive(Clone, Copy)]
pub(crate) struct Rwbs {
    /// Whether the device's cache is flushed before the operation, or as the operation.
    pub flushes: bool,
    /// `None` if it moves no data.
    pub op: Option<Op>,
    /// Forced unit access: the data is on the flash when the request completes.
    pub is_forced: bool,
}

impl Rwbs {
    /// Reads an optional `F` (flush), the operation, and then flags, among which `F` is forced.
    #[inline]
    pub(super) fn parse(field: &[u8]) -> Result<Rwbs, BadLine> {
        let mut letters = field.iter().map(u8::to_ascii_uppercase).peekable();
        let flushes = letters.next_if_eq(&b'F').is_some();
        let letter = letters.next_if(|letter| b"RWDNZ".contains(letter));
        let op = match letter {
            Some(b'R') => Some(Op::Read),
            Some(b'W') => Some(Op::Write),
            Some(b'D') => Some(Op::Discard),
            // Of a zone's operations, only an append moves data.
            Some(b'Z') => letters.next().filter(|&zone| zone == b'A').map(|_| Op::Write),
            _ => None,
        };
        let has = |flag| letters.clone().any(|letter| letter == flag);
        // Kernels before 2.6.37 had barriers, which did both.
        let (is_forced, is_barrier) = (has(b'F'), has(b'B'));
        if (letter.is_none() && !flushes) || !letters.all(|flag| b"FASMBEUZ".contains(&flag)) {
            return Err(unexpected(field, "RWBS field", "R, W, D or N with its flags"));
        }
        Ok(Rwbs { flushes: flushes || is_barrier, op, is_forced: is_forced || is_barrier })
    }

    /// Adds the requests that it stands for, on `count` sectors from `first`.
    #[inline]
    pub(super) fn submit(
        &self,
        sink: &mut Sink,
        time_ns: u128,
        device: Volume,
        (first, count): (u64, u64),
    ) -> Result<(), BadLine> {
        let Some(op) = self.op.filter(|_| count > 0) else {
            return if self.flushes { sink.flush(time_ns, device).map(drop) } else { Ok(()) };
        };
        let offset = in_bytes(first, SECTOR_BYTES, "sector")?;
        let len = in_bytes(count, SECTOR_BYTES, "count of sectors")?;
        if self.flushes {
            // A bad line must not leave its flush behind.
            checked_range(op, offset, len).map_err(BadLine::new)?;
            sink.flush(time_ns, device)?;
        }
        sink.bytes(time_ns, device, op, offset, len)?;
        if self.is_forced && op != Op::Read {
            sink.force_latest();
        }
        Ok(())
    }
}
