//! Naive models of LIRS and its kin.

use std::mem::take;

use super::world::{Model, World, remove};
use crate::{Frame, PageId};

pub fn model(name: &str) -> Option<Box<dyn Model>> {
    Some(match name {
        "lirs" => Box::<Lirs>::default(),
        "lirs-wsr" => Box::new(Lirs { favours_writes: true, ..Lirs::default() }),
        "clock-pro" => Box::<ClockPro>::default(),
        _ => return None,
    })
}

fn frame_of(id: PageId, w: &World) -> Option<Frame> {
    w.pages.iter().find(|page| page.id == id).map(|page| page.frame)
}

/// A page's flag says that it is not cold.
#[derive(Default)]
struct Lirs {
    stack: Vec<PageId>,
    lir: Vec<PageId>,
    queue: Vec<Frame>,
    ghosts: Vec<PageId>,
    was_ghost: bool,
    favours_writes: bool,
}

impl Lirs {
    fn put_on_top(&mut self, page: PageId) {
        remove(&mut self.stack, page);
        self.stack.push(page);
    }

    fn prune(&mut self) {
        while self.stack.first().is_some_and(|bottom| !self.lir.contains(bottom)) {
            remove(&mut self.ghosts, self.stack.remove(0));
        }
    }

    fn promote(&mut self, page: PageId, w: &mut World) {
        remove(&mut self.lir, page);
        self.lir.push(page);
        self.put_on_top(page);
        self.prune();
        while self.lir.len() > w.setup.frames - w.share("hir") {
            let (bottom, frame) = (self.stack[0], frame_of(self.stack[0], w).unwrap());
            if self.favours_writes && w.is_dirty(frame) && take(&mut w.at(frame).flag) {
                self.put_on_top(bottom);
            } else {
                remove(&mut self.lir, bottom);
                self.queue.push(frame);
            }
            self.prune();
        }
    }

    fn admit(&mut self, frame: Frame, promotes: bool, w: &mut World) {
        if promotes {
            self.promote(w.page(frame), w);
        } else {
            self.put_on_top(w.page(frame));
            self.queue.push(frame);
        }
    }
}

impl Model for Lirs {
    fn miss(&mut self, page: PageId, _: &mut World) {
        self.was_ghost = remove(&mut self.ghosts, page);
    }

    fn load(&mut self, frame: Frame, w: &mut World) {
        let has_room = self.lir.len() < w.setup.frames - w.share("hir");
        self.admit(frame, self.was_ghost || has_room || (self.favours_writes && w.is_write()), w);
    }

    fn hit(&mut self, frame: Frame, w: &mut World) {
        w.at(frame).flag = true;
        remove(&mut self.queue, frame);
        self.admit(frame, self.stack.contains(&w.page(frame)), w);
    }

    fn victim(&mut self, w: &mut World) -> Frame {
        let victim = self.queue.remove(0);
        if self.stack.contains(&w.page(victim)) {
            self.ghosts.push(w.page(victim));
        }
        if self.ghosts.len() as f64 > w.spec.number("ghosts") * w.setup.frames as f64 {
            remove(&mut self.stack, self.ghosts.remove(0));
        }
        victim
    }

    fn discard(&mut self, frame: Frame, w: &mut World) {
        remove(&mut self.stack, w.page(frame));
        remove(&mut self.lir, w.page(frame));
        remove(&mut self.queue, frame);
        self.prune();
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Hot,
    Cold,
    OnTest,
    Ghost,
}

/// A page's flag is its bit.
#[derive(Default)]
struct ClockPro {
    list: Vec<(PageId, Kind)>,
    c: usize,
    was_ghost: bool,
}

impl ClockPro {
    fn count(&self, kind: Kind) -> usize {
        self.list.iter().filter(|entry| entry.1 == kind).count()
    }

    fn first(&self, kinds: [Kind; 2]) -> usize {
        self.list.iter().position(|entry| kinds.contains(&entry.1)).unwrap()
    }

    fn set_target(&mut self, c: usize, w: &World) {
        self.c = c.clamp(1, (w.setup.frames - 1).max(1));
    }

    fn end_test(&mut self, place: usize, w: &World) {
        match self.list[place].1 {
            Kind::OnTest => self.list[place].1 = Kind::Cold,
            Kind::Ghost => _ = self.list.remove(place),
            Kind::Hot | Kind::Cold => return,
        }
        self.set_target(self.c - 1, w);
    }

    fn rotate(&mut self, w: &mut World) {
        while self.count(Kind::Hot) > w.setup.frames - self.c {
            self.list.rotate_left(1);
            let tail = self.list.len() - 1;
            let (page, kind) = self.list[tail];
            if kind != Kind::Hot {
                self.end_test(tail, w);
            } else if !take(&mut w.at(frame_of(page, w).unwrap()).flag) {
                self.list[tail].1 = Kind::Cold;
            }
        }
    }
}

impl Model for ClockPro {
    fn miss(&mut self, page: PageId, w: &mut World) {
        if w.now() == 1 {
            self.set_target(w.setup.frames / 100, w);
        }
        self.was_ghost = remove(&mut self.list, (page, Kind::Ghost));
        self.set_target(self.c + usize::from(self.was_ghost), w);
    }

    fn load(&mut self, frame: Frame, w: &mut World) {
        let has_room = !w.has_evicted && self.count(Kind::Hot) < w.setup.frames - self.c;
        self.list.push((
            w.page(frame),
            if self.was_ghost || has_room { Kind::Hot } else { Kind::OnTest },
        ));
        self.rotate(w);
        while self.count(Kind::Ghost) > w.setup.frames {
            self.end_test(self.first([Kind::OnTest, Kind::Ghost]), w);
        }
    }

    fn hit(&mut self, frame: Frame, w: &mut World) {
        w.at(frame).flag = true;
    }

    fn victim(&mut self, w: &mut World) -> Frame {
        loop {
            let place = self.first([Kind::Cold, Kind::OnTest]);
            let (page, kind) = self.list[place];
            let frame = frame_of(page, w).unwrap();
            if !take(&mut w.at(frame).flag) {
                if kind == Kind::OnTest {
                    self.list[place].1 = Kind::Ghost;
                }
                return frame;
            }
            self.list.remove(place);
            if kind == Kind::OnTest {
                self.list.push((page, Kind::Hot));
                self.set_target(self.c + 1, w);
                self.rotate(w);
            } else {
                self.list.push((page, Kind::OnTest));
            }
        }
    }

    fn forget(&mut self, frame: Frame, w: &mut World) {
        self.list.retain(|&(page, kind)| page != w.page(frame) || kind == Kind::Ghost);
    }
}
