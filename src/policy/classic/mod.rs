//! Policies that count misses alone, and treat clean and dirty pages alike.

mod arc;
mod belady;
mod clock;
mod clock_pro;
mod fbr;
mod fifo;
mod lfu;
pub(super) mod lirs;
mod lrfu;
mod lru;
mod lru_k;
mod s3_fifo;
mod sieve;
mod two_q;

pub(super) const ENTRIES: &[super::Entry] = &[
    lru::ENTRY,
    fifo::ENTRY,
    clock::ENTRY,
    belady::ENTRY,
    lfu::ENTRY,
    lru_k::ENTRY,
    lrfu::ENTRY,
    fbr::ENTRY,
    two_q::ENTRY,
    arc::ENTRY,
    lirs::ENTRY,
    clock_pro::ENTRY,
    sieve::ENTRY,
    s3_fifo::ENTRY,
];
