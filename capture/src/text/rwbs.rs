//! The letters by which Linux's block tracers describe a request, such as `FWFS`.

use super::fields::unexpected;
use super::sink::{Sink, Volume};
use super::verdict::{BadLine, Seen};
use crate::Op;
use crate::limits::checked_range;

pub(super) struct Rwbs {
    /// Whether the device's cache is flushed before the operation, or as the operation.
    flushes: bool,
    /// `None` if it moves no data.
    op: Option<Op>,
    /// Forced unit access: the data is on the flash when the request completes.
    is_forced: bool,
}

impl Rwbs {
    /// Reads an optional `F` (flush), the operation, and then flags, among which `F` is forced.
    #[inline]
    pub fn parse(field: &[u8]) -> Result<Rwbs, BadLine> {
        let mut letters = field.iter().map(u8::to_ascii_uppercase).peekable();
        let flushes = letters.next_if_eq(&b'F').is_some();
        let op = letters.next_if(|letter| b"RWDN".contains(letter));
        let has = |flag| letters.clone().any(|letter| letter == flag);
        // Kernels before 2.6.37 had barriers, which did both.
        let (is_forced, is_barrier) = (has(b'F'), has(b'B'));
        if (op.is_none() && !flushes) || !letters.all(|letter| b"FASMBEU".contains(&letter)) {
            return Err(unexpected(field, "RWBS field", "R, W, D or N with its flags"));
        }
        let op = match op {
            Some(b'R') => Some(Op::Read),
            Some(b'W') => Some(Op::Write),
            Some(b'D') => Some(Op::Discard),
            _ => None,
        };
        Ok(Rwbs { flushes: flushes || is_barrier, op, is_forced: is_forced || is_barrier })
    }

    /// Adds the requests that it stands for, on `len` bytes at `offset`.
    #[inline]
    pub fn submit(
        &self,
        sink: &mut Sink,
        time_ns: u128,
        device: Volume,
        (offset, len): (u64, u64),
    ) -> Result<Seen, BadLine> {
        let op = self.op.filter(|_| len > 0);
        op.map(|op| checked_range(op, offset, len)).transpose().map_err(BadLine::new)?;
        if self.flushes {
            sink.flush(time_ns, device)?;
        }
        if let Some(op) = op {
            sink.bytes(time_ns, device, op, offset, len)?;
            if self.is_forced && op != Op::Read {
                sink.force_latest();
            }
        }
        Ok(Seen::Record)
    }
}
