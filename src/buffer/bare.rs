//! A shorter inner loop for a *bare* pool, which is what a study of miss ratios runs on.
//!
//! Such a pool has never been written to, and has no FTL and no log. So a read that misses only swaps
//! one clean page for another, and every such miss takes the same flash time.

use super::batch::MissMeter;
use super::policy::Policy;
use super::pool::Pool;
use super::table::PageKey;
use crate::error::Result;
use crate::nand::NoData;

/// How many references ahead a page's entry is prefetched. Nothing else is: the loop is so short that
/// the processor runs far enough ahead by itself.
const AHEAD: usize = 24;

impl Pool<NoData> {
    pub(super) fn is_bare(&self) -> bool {
        let has_log = self.events.is_some() || self.tape.is_some();
        let needs_more = self.frames.has_been_written() || self.layout.has_homes() || has_log;
        // A large table has entries that are outdated, and needs all the prefetching.
        self.admits_pages && !needs_more && !self.frames.table.is_large()
    }

    /// Serves reads until the policy names an empty frame, and says how many it served.
    #[inline(always)]
    pub(super) fn serve_bare_reads(
        &mut self,
        policy: &mut (impl Policy + ?Sized),
        keys: &[PageKey],
        misses: &mut MissMeter,
    ) -> usize {
        let (now, missed, clock) = (self.current.now, self.counts.misses, self.device.time_ns());
        misses.outcome = self.read_each(policy, keys);
        misses.record_equal_reads(self.counts.misses - missed, self.device.time_ns() - clock);
        (self.current.now - now) as usize
    }

    #[inline(never)]
    fn read_each(&mut self, policy: &mut (impl Policy + ?Sized), keys: &[PageKey]) -> Result<()> {
        let subpages = self.shape.subpages();
        self.current.is_write = false;
        keys.iter().take(AHEAD).for_each(|&key| self.frames.table.prefetch(key));
        for (at, &key) in keys.iter().enumerate() {
            if let Some(&coming) = keys.get(at + AHEAD) {
                self.frames.table.prefetch(coming);
            }
            self.current.now += 1;
            if let Some(frame) = self.frames.table.get(key).frame() {
                policy.hit(frame, &self.plain_view());
                continue;
            }
            let page = self.count_miss(key);
            policy.miss(page, &self.plain_view());
            let frame = self.make_room(policy, |pool, victim| {
                pool.frames.unload(victim);
                Ok(())
            })?;
            self.frames.load(frame, key, page, 0);
            self.device.count_fetch(subpages);
            policy.insert(frame, &self.plain_view());
        }
        Ok(())
    }
}
