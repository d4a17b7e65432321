//! 2Q (Johnson and Shasha 1994) admits a page to its LRU list only if it comes back soon after
//! passing through a FIFO, so a scan cannot flush the buffer.
//!
//! There is a FIFO *in*, its ghosts *out*, and an LRU list *main*. A miss on a ghost loads into
//! *main*, and any other into *in*, where a hit does nothing.

use crate::policy::parts::{FULL, Ghosts, ListId, Lists};
use crate::{Entry, Frame, PageId, Parameter, Policy, Range, Setup, Spec, View};

pub const ENTRY: Entry =
    Entry::new("2q", "A FIFO for new pages, and an LRU list for those that return.", TwoQ::build)
        .parameters(&[
            Parameter::new("in", "0.25", Range::FRACTION, "the FIFO's share of the buffer"),
            Parameter::new("out", "0.5", Range::Number(0.0, 1e6), "ghosts kept, per frame"),
        ])
        .paper(
            "Johnson and Shasha 1994",
            "2Q: A Low Overhead High Performance Buffer Management Replacement Algorithm",
        );

const IN: ListId = ListId(0);
const MAIN: ListId = ListId(1);

struct TwoQ {
    pages: Lists<Frame, 2>,
    out: Ghosts,
    in_share: usize,
    /// Where the page that is being loaded will go.
    destination: ListId,
}

impl TwoQ {
    fn build(setup: &Setup, spec: &Spec) -> Box<dyn Policy> {
        Box::new(TwoQ {
            pages: Lists::default(),
            out: Ghosts::new(setup.share(spec.number("out"))),
            in_share: setup.share(spec.number("in")),
            destination: IN,
        })
    }
}

impl Policy for TwoQ {
    fn miss(&mut self, page: PageId, _: &View) {
        self.destination = if self.out.take(page).is_some() { MAIN } else { IN };
    }

    fn insert(&mut self, frame: Frame, _: &View) {
        self.pages.push(self.destination, frame, ());
    }

    #[inline]
    fn hit(&mut self, frame: Frame, _: &View) {
        if self.pages.list_of(frame) == Some(MAIN) {
            self.pages.move_to_tail(MAIN, frame);
        }
    }

    fn evict(&mut self, view: &View) -> Frame {
        if self.pages.len(IN) <= self.in_share
            && let Some(victim) = self.pages.pop(MAIN)
        {
            return victim;
        }
        let victim = self.pages.pop_candidate(IN, view).expect(FULL);
        self.out.push(view.page(victim), ());
        victim
    }

    fn discard(&mut self, frame: Frame, _: &View) {
        self.pages.remove(frame);
    }
}
