//! Hides trips to memory in a replay, where the coming requests are known. It changes no count.
//!
//! Requests go by in groups. Two groups ahead, the processor is asked for their entries in the
//! page table. One group ahead those have come, and lead to the frames and to the policy's state.

use nandbed_capture::Request;

use super::table::Key;
use super::{Buffer, PageAddress};
use crate::nand::Store;
use crate::policy::Policy;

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
    pub fn next<S: Store>(&mut self, buffer: &mut Buffer<S>) -> Option<&'a [Request]> {
        while self.ahead < 2 {
            self.advance(buffer);
        }
        let due = self.batch.chunks(GROUP).nth(self.ahead - 2)?;
        self.advance(buffer);
        Some(due)
    }

    #[inline]
    fn advance<S: Store>(&mut self, buffer: &mut Buffer<S>) {
        self.keys.iter().for_each(|&key| buffer.expect(&*buffer.policy, key));
        let group = self.batch.chunks(GROUP).nth(self.ahead).unwrap_or_default();
        for (request, key) in group.iter().zip(&mut self.keys) {
            let number = buffer.shape.guess_page(&request.place);
            let address = PageAddress { volume: buffer.volume(request.file), number };
            *key = buffer.frames.table.find(address).unwrap_or(Key::FIRST);
            buffer.frames.table.prefetch(*key);
        }
        self.ahead += 1;
    }
}

impl<S: Store> Buffer<S> {
    /// Asks the processor for what a reference to `key` will need, once its entry has come.
    #[inline(always)]
    pub(super) fn expect(&self, policy: &(impl Policy + ?Sized), key: Key) {
        let coming = self.frames.table.guess(key);
        self.frames.prefetch(coming.frame);
        self.layout.prefetch(coming.number);
        policy.prefetch(&coming);
    }
}
