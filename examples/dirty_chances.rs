//! A policy of your own, with the whole `nandbed` command line: LRU in which a dirty page goes
//! round again a few times before it is evicted.
//!
//! `cargo run --release --example dirty_chances -- compare TRACE --policy lru,dirty-chances`

use nandbed::{Entry, Frame, List, Parameter, Policy, Range, Registry, View};

const ENTRY: Entry = Entry::new("dirty-chances", "LRU that spares dirty pages.", |_, spec| {
    Box::new(DirtyChances { pages: List::default(), chances: spec.whole("chances") })
})
.parameters(&[Parameter::new("chances", "2", Range::Whole(0, 100), "times a page is spared")]);

struct DirtyChances {
    /// The pages, oldest first, each with the chances that it has left.
    pages: List<Frame, u64>,
    chances: u64,
}

impl Policy for DirtyChances {
    fn insert(&mut self, frame: Frame, _: &View) {
        self.pages.push(frame, self.chances);
    }

    fn hit(&mut self, frame: Frame, _: &View) {
        self.pages[frame] = self.chances;
        self.pages.move_to_tail(frame);
    }

    fn evict(&mut self, view: &View) -> Frame {
        loop {
            let oldest = self.pages.pop().expect("the buffer is full");
            if !view.is_dirty(oldest) || self.pages[oldest] == 0 {
                return oldest;
            }
            self.pages.push(oldest, self.pages[oldest] - 1);
        }
    }

    fn discard(&mut self, frame: Frame, _: &View) {
        self.pages.remove(frame);
    }
}

fn main() -> std::process::ExitCode {
    nandbed::main(Registry::default().with(ENTRY))
}

#[test]
fn it_keeps_the_contract() -> Result<(), nandbed::Violation> {
    nandbed::check_conformance(ENTRY, "dirty-chances:chances=3")
}
