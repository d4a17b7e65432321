//! Hides trips to memory in a replay, where the coming requests are known. It changes no count.
//!
//! Requests go by in groups. Two groups ahead, the processor is asked for their entries in the
//! page table. One group ahead those have come, and lead to the frames and to the policy's state.

use nandbed_capture::Request;

use super::table::Key;
use super::{Buffer, PageAddress};
use crate::nand::Store;

const GROUP: usize = 16;

/// Hands out a batch of requests, group by group.
pub struct Lookahead<'a> {
    batch: &'a [Request],
    /// The next group whose entries are asked for.
    ahead: usize,
    /// The keys of the group before it.
    keys: [Key; GROUP],
}

impl<'a> Lookahead<'a> {
    pub fn new(batch: &'a [Request]) -> Self {
        Lookahead { batch, ahead: 0, keys: [Key::FIRST; GROUP] }
    }

    /// The next requests to serve.
    #[inline]
    pub fn next<S: Store>(&mut self, buffer: &Buffer<S>) -> Option<&'a [Request]> {
        while self.ahead < 2 {
            self.advance(buffer);
        }
        let due = self.batch.chunks(GROUP).nth(self.ahead - 2)?;
        self.advance(buffer);
        Some(due)
    }

    #[inline]
    fn advance<S: Store>(&mut self, buffer: &Buffer<S>) {
        let table = &buffer.frames.table;
        let coming = self.keys.map(|key| table.get(key).guess());
        coming.iter().for_each(|&(_, frame)| buffer.frames.prefetch(frame));
        if let Some(policy) = &buffer.policy {
            policy.prefetch(&coming);
        }
        let group = self.batch.chunks(GROUP).nth(self.ahead).unwrap_or_default();
        for (request, key) in group.iter().zip(&mut self.keys) {
            let number = buffer.shape.guess_page(&request.place);
            *key = table
                .find(PageAddress { volume: buffer.volume(request.file), number })
                .unwrap_or(Key::FIRST);
            table.prefetch(*key);
        }
        self.ahead += 1;
    }
}
