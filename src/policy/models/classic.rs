//! Naive models of the classic policies.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::mem::take;

use super::world::{Model, Stateless, World, add_ghost, lowest, remove};
use crate::{Frame, PageId};

pub fn model(name: &str) -> Option<Box<dyn Model>> {
    Some(match name {
        "lru" => Box::new(Stateless(|w| lowest(w.pages, |page| page.last))),
        "fifo" => Box::new(Stateless(|w| lowest(w.pages, |page| page.first))),
        "lfu" => Box::new(Stateless(|w| lowest(w.pages, |page| page.freq))),
        "belady" => Box::new(Stateless(|w| lowest(w.pages, |page| Reverse(page.next_use)))),
        "clock" => Box::<Clock>::default(),
        "sieve" => Box::<Sieve>::default(),
        "lru-k" => Box::<LruK>::default(),
        "lrfu" => Box::new(Lrfu),
        "fbr" => Box::new(Fbr),
        "2q" => Box::<TwoQ>::default(),
        "arc" => Box::<Arc>::default(),
        "s3-fifo" => Box::<S3Fifo>::default(),
        _ => return None,
    })
}

#[derive(Default)]
struct Clock(Vec<Frame>);

impl Model for Clock {
    fn load(&mut self, frame: Frame, _: &mut World) {
        self.0.push(frame);
    }

    fn hit(&mut self, frame: Frame, w: &mut World) {
        w.at(frame).flag = true;
    }

    fn victim(&mut self, w: &mut World) -> Frame {
        while take(&mut w.at(self.0[0]).flag) {
            self.0.rotate_left(1);
        }
        self.0[0]
    }

    fn forget(&mut self, frame: Frame, _: &mut World) {
        remove(&mut self.0, frame);
    }
}

#[derive(Default)]
struct Sieve {
    list: Vec<Frame>,
    hand: usize,
}

impl Model for Sieve {
    fn load(&mut self, frame: Frame, _: &mut World) {
        self.list.push(frame);
    }

    fn hit(&mut self, frame: Frame, w: &mut World) {
        w.at(frame).flag = true;
    }

    fn victim(&mut self, w: &mut World) -> Frame {
        while take(&mut w.at(self.list[self.hand]).flag) {
            self.hand = (self.hand + 1) % self.list.len();
        }
        self.list[self.hand]
    }

    fn forget(&mut self, frame: Frame, _: &mut World) {
        self.hand -= usize::from(self.list[..self.hand].contains(&frame));
        remove(&mut self.list, frame);
        self.hand %= self.list.len().max(1);
    }
}

#[derive(Default)]
struct LruK {
    times: HashMap<PageId, Vec<u64>>,
    ghosts: Vec<PageId>,
}

impl Model for LruK {
    fn miss(&mut self, page: PageId, _: &mut World) {
        if !remove(&mut self.ghosts, page) {
            self.times.remove(&page);
        }
    }

    fn load(&mut self, frame: Frame, w: &mut World) {
        self.hit(frame, w);
    }

    fn hit(&mut self, frame: Frame, w: &mut World) {
        self.times.entry(w.page(frame)).or_default().push(w.now());
    }

    fn victim(&mut self, w: &mut World) -> Frame {
        let k = w.spec.whole("k") as usize;
        let victim = lowest(w.pages, |page| self.times[&page.id].iter().rev().nth(k - 1));
        let capacity = w.spec.number("history") * w.setup.frames as f64;
        add_ghost(&mut self.ghosts, w.page(victim), capacity as usize);
        victim
    }
}

struct Lrfu;

impl Model for Lrfu {
    fn hit(&mut self, frame: Frame, w: &mut World) {
        let (lambda, page) = (w.spec.number("lambda"), w.at(frame));
        page.value = 1.0 + page.value * 2f64.powf(-lambda * page.gap as f64);
    }

    fn victim(&mut self, w: &mut World) -> Frame {
        let lambda = w.spec.number("lambda");
        lowest(w.pages, |page| page.value * 2f64.powf(-lambda * (w.now() - page.last) as f64))
    }
}

struct Fbr;

impl Fbr {
    fn count(frame: Frame, more: bool, w: &mut World) {
        w.at(frame).count += u64::from(more);
        let total: u64 = w.pages.iter().map(|page| page.count).sum();
        if total as f64 / w.pages.len() as f64 > w.spec.number("max-mean") {
            w.pages.iter_mut().for_each(|page| page.count = page.count.div_ceil(2));
        }
    }
}

impl Model for Fbr {
    fn load(&mut self, frame: Frame, w: &mut World) {
        Fbr::count(frame, true, w);
    }

    fn hit(&mut self, frame: Frame, w: &mut World) {
        let previous = w.now() - w.get(frame).gap;
        let newer = w.pages.iter().filter(|page| page.frame != frame && page.last > previous);
        Fbr::count(frame, newer.count() >= w.share("new"), w);
    }

    fn victim(&mut self, w: &mut World) -> Frame {
        let rarest = lowest(w.oldest(w.share("old")), |page| page.count);
        if w.get(rarest).count > w.spec.whole("max-count") { w.pages[0].frame } else { rarest }
    }
}

/// A page's flag says that it is in *main*.
#[derive(Default)]
struct TwoQ {
    out: Vec<PageId>,
    was_ghost: bool,
}

impl Model for TwoQ {
    fn miss(&mut self, page: PageId, _: &mut World) {
        self.was_ghost = remove(&mut self.out, page);
    }

    fn load(&mut self, frame: Frame, w: &mut World) {
        w.at(frame).flag = self.was_ghost;
    }

    fn victim(&mut self, w: &mut World) -> Frame {
        let (main, fifo): (Vec<_>, Vec<_>) = w.pages.iter().copied().partition(|page| page.flag);
        if fifo.len() > w.share("in") || main.is_empty() {
            let victim = lowest(&fifo, |page| page.first);
            add_ghost(&mut self.out, w.page(victim), w.share("out"));
            return victim;
        }
        lowest(&main, |page| page.last)
    }
}

#[derive(Default)]
struct Arc {
    t1: Vec<Frame>,
    t2: Vec<Frame>,
    b1: Vec<PageId>,
    b2: Vec<PageId>,
    p: f64,
    in_b1: bool,
    in_b2: bool,
    drops_from_t1: bool,
}

impl Model for Arc {
    fn miss(&mut self, page: PageId, w: &mut World) {
        let (c, b1, b2) = (w.setup.frames, self.b1.len(), self.b2.len());
        (self.in_b1, self.in_b2) = (remove(&mut self.b1, page), remove(&mut self.b2, page));
        self.drops_from_t1 = false;
        if self.in_b1 {
            self.p = (self.p + (b2 as f64 / b1 as f64).max(1.0)).min(c as f64);
        } else if self.in_b2 {
            self.p = (self.p - (b1 as f64 / b2 as f64).max(1.0)).max(0.0);
        } else if self.t1.len() + b1 >= c {
            if self.t1.len() < c {
                self.b1.remove(0);
            } else {
                self.drops_from_t1 = true;
            }
        } else if w.pages.len() + b1 + b2 >= 2 * c {
            self.b2.remove(0);
        }
    }

    fn load(&mut self, frame: Frame, _: &mut World) {
        if self.in_b1 || self.in_b2 { &mut self.t2 } else { &mut self.t1 }.push(frame);
    }

    fn hit(&mut self, frame: Frame, w: &mut World) {
        self.forget(frame, w);
        self.t2.push(frame);
    }

    fn victim(&mut self, w: &mut World) -> Frame {
        let t1 = self.t1.len() as f64;
        if self.drops_from_t1 {
            self.t1[0]
        } else if self.t2.is_empty() || (t1 >= 1.0 && (t1 > self.p || (self.in_b2 && t1 == self.p)))
        {
            self.b1.push(w.page(self.t1[0]));
            self.t1[0]
        } else {
            self.b2.push(w.page(self.t2[0]));
            self.t2[0]
        }
    }

    fn forget(&mut self, frame: Frame, _: &mut World) {
        assert!(remove(&mut self.t1, frame) || remove(&mut self.t2, frame));
    }
}

#[derive(Default)]
struct S3Fifo {
    small: Vec<Frame>,
    main: Vec<Frame>,
    ghosts: Vec<PageId>,
    was_ghost: bool,
}

impl Model for S3Fifo {
    fn miss(&mut self, page: PageId, _: &mut World) {
        self.was_ghost = remove(&mut self.ghosts, page);
    }

    fn load(&mut self, frame: Frame, w: &mut World) {
        let to_main = self.was_ghost || (!w.has_evicted && self.small.len() >= w.share("small"));
        if to_main { &mut self.main } else { &mut self.small }.push(frame);
    }

    fn hit(&mut self, frame: Frame, w: &mut World) {
        w.at(frame).count = (w.get(frame).count + 1).min(3);
    }

    fn victim(&mut self, w: &mut World) -> Frame {
        loop {
            if self.main.len() > w.setup.frames - w.share("small") || self.small.is_empty() {
                while w.get(self.main[0]).count > 0 {
                    w.at(self.main[0]).count -= 1;
                    self.main.rotate_left(1);
                }
                return self.main[0];
            }
            while let Some(&head) = self.small.first() {
                if w.get(head).count < 2 {
                    add_ghost(&mut self.ghosts, w.page(head), w.share("ghosts"));
                    return head;
                }
                w.at(head).count = 0;
                self.main.push(self.small.remove(0));
            }
        }
    }

    fn forget(&mut self, frame: Frame, _: &mut World) {
        assert!(remove(&mut self.small, frame) || remove(&mut self.main, frame));
    }
}
