//! Counts what each process writes. Only some sources know who made a request, so they feed this
//! meter themselves, and the engine's loop stays as short as it is.

use std::cmp::Reverse;

use nandbed_capture::{CallKind, Header, Op, Place, ProcessId, Request};

use crate::results::ProcessSection;

/// Shares out the bytes that the engine counts as written by the program.
pub struct ProcessMeter {
    /// False in a recording's set-up, and after its end.
    is_measuring: bool,
    /// The reads and writes that the warm-up still takes; `None` once it is over.
    warmup_left: Option<u64>,
    write_bytes: Vec<u64>,
}

impl ProcessMeter {
    pub fn new(header: &Header, warmup: u64) -> ProcessMeter {
        ProcessMeter {
            is_measuring: header.recording.is_none(),
            warmup_left: (warmup > 0).then_some(warmup),
            write_bytes: Vec::new(),
        }
    }

    /// Call it with every request, in order. After the warm-up, only writes, resets and the end count.
    #[inline(always)]
    pub fn add(&mut self, request: &Request, process: ProcessId) {
        if let Op::Reset | Op::End = request.op {
            self.is_measuring = request.op == Op::Reset;
        }
        if !self.is_measuring {
            return;
        }
        if self.warmup_left.is_some() {
            self.warm_up(request);
        }
        if !request.chained
            && let (Op::Write | Op::Call(CallKind::Write), Place::Bytes(range)) =
                (request.op, &request.place)
        {
            let index = process.0 as usize;
            if index >= self.write_bytes.len() {
                self.write_bytes.resize(index + 1, 0);
            }
            self.write_bytes[index] = self.write_bytes[index].saturating_add(range.len);
        }
    }

    pub fn is_warming_up(&self) -> bool {
        self.warmup_left.is_some()
    }

    /// As in the engine, the warm-up ends with the call that holds its last request.
    fn warm_up(&mut self, request: &Request) {
        if self.warmup_left == Some(0) && !request.chained {
            self.warmup_left = None;
            self.write_bytes.clear();
        }
        let is_empty = matches!(&request.place, Place::Bytes(range) if range.len == 0);
        if matches!(request.op, Op::Read | Op::Write) && !is_empty {
            self.warmup_left = self.warmup_left.map(|left| left.saturating_sub(1));
        }
    }

    /// The processes that wrote, biggest writer first. There are none if no writer is known.
    pub fn section(&self, names: &[String]) -> Vec<ProcessSection> {
        if self.write_bytes.iter().skip(1).all(|&bytes| bytes == 0) {
            return Vec::new();
        }
        let writers = names.iter().zip(&self.write_bytes).filter(|&(_, &bytes)| bytes > 0);
        let mut rows: Vec<_> = writers
            .map(|(name, &write_bytes)| ProcessSection { name: name.clone(), write_bytes })
            .collect();
        rows.sort_by_cached_key(|row| (Reverse(row.write_bytes), row.name.clone()));
        rows
    }
}
