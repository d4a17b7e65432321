//! WATT, write-aware timestamp tracking (Vöhringer and Leis 2023), estimates how often each page is
//! read and written from short logs, and evicts the least valuable of a few random pages.
//!
//! An epoch lasts a quarter of the buffer in misses. A reference notes the epoch in the page's
//! reference log, and a write also in its write log. A log's value is the largest
//! wᵢ / (epoch − entryᵢ + 1), newest first, with w₁ = 0.1 and otherwise wᵢ = i.
//!
//! Our reading: the current miss counts towards the epoch, and the pages are drawn with replacement
//! by a generator that `--seed` starts.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use crate::policy::parts::{FULL, Table, lowest};
use crate::{Entry, Frame, PageId, Parameter, Policy, Range, Setup, Spec, View};

pub const ENTRY: Entry = Entry::new(
    "watt",
    "Of a few random pages, evicts the one least often read and written of late.",
    Watt::build,
)
.parameters(&[Parameter::new(
    "write-weight",
    "4",
    Range::Number(0.0, 1e9),
    "the worth of the write log beside the reference log",
)])
.paper("Vöhringer and Leis 2023", "Write-Aware Timestamp Tracking");

const SAMPLES: usize = 8;
const WEIGHTS: [f64; 8] = [0.1, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0];

/// Up to `N` epochs, newest first. Only differences matter, so they may wrap.
struct Log<const N: usize> {
    epochs: [u32; N],
    len: u8,
}

impl<const N: usize> Default for Log<N> {
    fn default() -> Self {
        Log { epochs: [0; N], len: 0 }
    }
}

impl<const N: usize> Log<N> {
    fn note(&mut self, epoch: u32) {
        if self.len == 0 || self.epochs[0] != epoch {
            self.epochs.copy_within(..N - 1, 1);
            self.epochs[0] = epoch;
            self.len = (self.len + 1).min(N as u8);
        }
    }

    fn value(&self, epoch: u32) -> f64 {
        let entries = self.epochs.iter().zip(WEIGHTS).take(self.len.into());
        let rates =
            entries.map(|(&entry, weight)| weight / (f64::from(epoch.wrapping_sub(entry)) + 1.0));
        rates.fold(0.0, f64::max)
    }
}

/// Aligned so that a sample costs one cache line.
#[derive(Default)]
#[repr(align(64))]
struct Page {
    references: Log<8>,
    writes: Log<4>,
    last: u64,
}

struct Watt {
    pages: Table<Frame, Page>,
    random: ChaCha8Rng,
    frames: u64,
    misses: u64,
    epoch: u32,
    write_weight: f64,
}

impl Watt {
    fn build(setup: &Setup, spec: &Spec) -> Box<dyn Policy> {
        Box::new(Watt {
            pages: Table::default(),
            random: ChaCha8Rng::seed_from_u64(setup.seed),
            frames: setup.frames as u64,
            misses: 0,
            epoch: 0,
            write_weight: spec.number("write-weight"),
        })
    }

    /// Any frame will do, since all hold a page during an eviction.
    fn draw(&mut self) -> Frame {
        Frame(((u128::from(self.random.next_u64()) * u128::from(self.frames)) >> 64) as u32)
    }
}

impl Policy for Watt {
    fn miss(&mut self, _: PageId, _: &View) {
        self.misses += 1;
        self.epoch = (self.misses / (self.frames / 4).max(1)) as u32;
    }

    fn insert(&mut self, frame: Frame, view: &View) {
        *self.pages.slot(frame) = Page::default();
        self.hit(frame, view);
    }

    #[inline]
    fn hit(&mut self, frame: Frame, view: &View) {
        let page = &mut self.pages[frame];
        page.last = view.now();
        page.references.note(self.epoch);
        if view.is_write() {
            page.writes.note(self.epoch);
        }
    }

    fn evict(&mut self, _: &View) -> Frame {
        let drawn: [Frame; SAMPLES] = std::array::from_fn(|_| self.draw());
        let scored = drawn.into_iter().map(|frame| {
            let Page { references, writes, last } = &self.pages[frame];
            let value = references.value(self.epoch) + self.write_weight * writes.value(self.epoch);
            ((value, last), frame)
        });
        lowest(scored).expect(FULL)
    }

    fn discard(&mut self, _: Frame, _: &View) {}
}
