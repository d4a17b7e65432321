//! ARC, the adaptive replacement cache (Megiddo and Modha 2003), splits the buffer between pages
//! seen once (T1) and pages seen again (T2). Each list has ghosts (B1, B2), and a miss on one moves
//! the target size p of T1 in favour of the list that lost it.
//!
//! Our reading: p is never rounded, and T1 is used whenever T2 is empty. Since discards can leave
//! frames free, every miss adapts p and trims the ghosts, but only a full buffer replaces a page.

use crate::policy::parts::{FULL, Ghosts, ListId, Lists};
use crate::{Entry, Frame, PageId, Policy, Setup, Spec, View};

pub const ENTRY: Entry = Entry::new(
    "arc",
    "Balances pages seen once against pages seen again, led by the ghosts of each.",
    Arc::build,
)
.paper("Megiddo and Modha 2003", "ARC: A Self-Tuning, Low Overhead Replacement Cache");

const T1: ListId = ListId(0);
const T2: ListId = ListId(1);
const B1: usize = 0;
const B2: usize = 1;

struct Arc {
    pages: Lists<Frame, 2>,
    ghosts: [Ghosts; 2],
    frames: usize,
    target: f64,
    /// Where the ghost of the page that is being loaded was.
    returned_from: Option<usize>,
}

impl Arc {
    fn build(setup: &Setup, _: &Spec) -> Box<dyn Policy> {
        Box::new(Arc {
            pages: Lists::default(),
            ghosts: [B1, B2].map(|_| Ghosts::new(usize::MAX)),
            frames: setup.frames,
            target: 0.0,
            returned_from: None,
        })
    }

    /// Makes room among the ghosts for a page that is in none of the four lists.
    #[inline(always)]
    fn trim(&mut self) {
        let once = self.pages.len(T1) + self.ghosts[B1].len();
        let again = self.pages.len(T2) + self.ghosts[B2].len();
        if once == self.frames {
            self.ghosts[B1].forget_oldest();
        } else if once + again == 2 * self.frames {
            self.ghosts[B2].forget_oldest();
        }
    }
}

impl Policy for Arc {
    #[inline(always)]
    fn miss(&mut self, page: PageId, _: &View) {
        let (b1, b2) = (self.ghosts[B1].len() as f64, self.ghosts[B2].len() as f64);
        let (in_b1, in_b2) = (self.ghosts[B1].contains(page), self.ghosts[B2].contains(page));
        self.returned_from = (in_b1 | in_b2).then_some(if in_b1 { B1 } else { B2 });
        let Some(list) = self.returned_from else { return self.trim() };
        self.ghosts[list].take(page);
        let step = if list == B1 { (b2 / b1).max(1.0) } else { -(b1 / b2).max(1.0) };
        self.target = (self.target + step).clamp(0.0, self.frames as f64);
    }

    #[inline(always)]
    fn insert(&mut self, frame: Frame, _: &View) {
        self.pages.push(if self.returned_from.is_some() { T2 } else { T1 }, frame, ());
    }

    #[inline(always)]
    fn hit(&mut self, frame: Frame, _: &View) {
        self.pages.move_to_tail(T2, frame);
    }

    #[inline(always)]
    fn evict(&mut self, view: &View) -> Frame {
        if self.returned_from.is_none() && self.pages.len(T1) == self.frames {
            // T1 and B1 together may not outgrow the buffer, so this page leaves no ghost.
            return self.pages.pop(T1).expect(FULL);
        }
        let t1 = self.pages.len(T1) as f64;
        let is_over = t1 > self.target || (t1 == self.target && self.returned_from == Some(B2));
        let from_t1 = (t1 > 0.0 && is_over) || self.pages.len(T2) == 0;
        let (list, ghosts) = if from_t1 { (T1, B1) } else { (T2, B2) };
        let victim = self.pages.pop_candidate(list, view).expect(FULL);
        self.ghosts[ghosts].push(view.page(victim), ());
        victim
    }

    fn discard(&mut self, frame: Frame, _: &View) {
        self.pages.remove(frame);
    }
}
