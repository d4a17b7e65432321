//! What all the models share: each resident page's history, and a few ways to search it.

use std::ops::Deref;

use crate::{Frame, PageId, Policy, Setup, Spec, View};

/// A resident page. A model may use `flag`, `count` and `value` as it likes.
#[derive(Clone, Copy)]
pub struct Page {
    pub frame: Frame,
    pub id: PageId,
    pub first: u64,
    pub last: u64,
    pub gap: u64,
    pub freq: u64,
    pub next_use: u64,
    pub flag: bool,
    pub count: u64,
    pub value: f64,
}

/// All that a model may look at.
pub struct World<'a> {
    view: &'a View<'a>,
    pub setup: &'a Setup,
    pub spec: &'a Spec,
    /// Least recently referenced first.
    pub pages: &'a mut Vec<Page>,
    pub has_evicted: bool,
}

impl<'a> Deref for World<'a> {
    type Target = View<'a>;

    fn deref(&self) -> &View<'a> {
        self.view
    }
}

impl World<'_> {
    pub fn get(&self, frame: Frame) -> Page {
        *self.pages.iter().find(|page| page.frame == frame).unwrap()
    }

    pub fn at(&mut self, frame: Frame) -> &mut Page {
        self.pages.iter_mut().find(|page| page.frame == frame).unwrap()
    }

    /// The frames that the parameter `key` stands for.
    pub fn share(&self, key: &str) -> usize {
        (self.spec.number(key) * self.setup.frames as f64).floor().max(1.0) as usize
    }

    pub fn oldest(&self, count: usize) -> &[Page] {
        &self.pages[..count.min(self.pages.len())]
    }

    pub fn oldest_clean(&self, pages: &[Page]) -> Option<Frame> {
        self.first_clean(&pages.iter().map(|page| page.frame).collect::<Vec<_>>())
    }

    pub fn first_clean(&self, list: &[Frame]) -> Option<Frame> {
        list.iter().copied().find(|&frame| !self.is_dirty(frame))
    }

    pub fn dirty_subpages(&self, page: &Page) -> f64 {
        self.dirty_mask(page.frame).count_ones().into()
    }
}

/// The first of `pages` with the lowest `score`.
pub fn lowest<S: PartialOrd>(pages: &[Page], score: impl Fn(&Page) -> S) -> Frame {
    pages.iter().min_by(|a, b| score(a).partial_cmp(&score(b)).unwrap()).unwrap().frame
}

/// Takes `item` out of `list`, and says whether it was there.
pub fn remove<T: PartialEq>(list: &mut Vec<T>, item: T) -> bool {
    list.iter().position(|other| *other == item).map(|place| list.remove(place)).is_some()
}

/// Adds a ghost to a FIFO of at most `capacity`.
pub fn add_ghost<T>(ghosts: &mut Vec<T>, ghost: T, capacity: usize) {
    ghosts.push(ghost);
    ghosts.drain(..ghosts.len().saturating_sub(capacity));
}

/// A rule. The page's history is up to date before each call.
pub trait Model: Send {
    fn miss(&mut self, _: PageId, _: &mut World) {}
    fn load(&mut self, _: Frame, _: &mut World) {}
    fn hit(&mut self, _: Frame, _: &mut World) {}
    fn victim(&mut self, world: &mut World) -> Frame;

    fn victims(&mut self, world: &mut World) -> Vec<Frame> {
        vec![self.victim(world)]
    }

    /// The last victim has been written back, and the fetch is yet to come.
    fn written_back(&mut self, _: &mut World) {}

    /// The page is going, by an eviction or a discard.
    fn forget(&mut self, _: Frame, _: &mut World) {}

    fn discard(&mut self, frame: Frame, world: &mut World) {
        self.forget(frame, world);
    }

    fn cleaned(&mut self, _: Frame, _: &mut World) {}
}

/// A rule that needs nothing but the pages' histories.
pub struct Stateless(pub fn(&World) -> Frame);

impl Model for Stateless {
    fn victim(&mut self, world: &mut World) -> Frame {
        self.0(world)
    }
}

/// Makes a policy of a model.
pub struct Naive {
    model: Box<dyn Model>,
    setup: Setup,
    spec: Spec,
    pages: Vec<Page>,
    victims: Vec<Frame>,
    has_evicted: bool,
}

impl Naive {
    pub fn new(model: Box<dyn Model>, setup: &Setup, spec: &Spec) -> Naive {
        let (pages, victims) = Default::default();
        Naive { model, setup: *setup, spec: spec.clone(), pages, victims, has_evicted: false }
    }

    fn ask<T>(&mut self, view: &View, ask: impl FnOnce(&mut dyn Model, &mut World) -> T) -> T {
        let Naive { model, setup, spec, pages, has_evicted, .. } = self;
        ask(model.as_mut(), &mut World { view, setup, spec, pages, has_evicted: *has_evicted })
    }

    fn take(&mut self, frame: Frame) -> Page {
        self.pages.remove(self.pages.iter().position(|page| page.frame == frame).unwrap())
    }
}

impl Policy for Naive {
    fn miss(&mut self, page: PageId, view: &View) {
        self.ask(view, |model, world| model.miss(page, world));
    }

    fn insert(&mut self, frame: Frame, view: &View) {
        self.pages.push(Page {
            frame,
            id: view.page(frame),
            first: view.now(),
            last: view.now(),
            gap: 0,
            freq: 1,
            next_use: view.next_use(),
            flag: false,
            count: 0,
            value: 1.0,
        });
        self.ask(view, |model, world| model.load(frame, world));
    }

    fn hit(&mut self, frame: Frame, view: &View) {
        let (page, last, next_use) = (self.take(frame), view.now(), view.next_use());
        self.pages.push(Page {
            last,
            gap: last - page.last,
            freq: page.freq + 1,
            next_use,
            ..page
        });
        self.ask(view, |model, world| model.hit(frame, world));
    }

    fn evict(&mut self, view: &View) -> Frame {
        self.victims = self.ask(view, |model, world| model.victims(world));
        self.has_evicted = true;
        self.evict_more(view).unwrap()
    }

    fn evict_more(&mut self, view: &View) -> Option<Frame> {
        if self.victims.is_empty() {
            self.ask(view, |model, world| model.written_back(world));
            return None;
        }
        let frame = self.victims.remove(0);
        self.ask(view, |model, world| model.forget(frame, world));
        Some(self.take(frame).frame)
    }

    fn discard(&mut self, frame: Frame, view: &View) {
        self.ask(view, |model, world| model.discard(frame, world));
        self.take(frame);
    }

    fn cleaned(&mut self, frame: Frame, view: &View) {
        self.ask(view, |model, world| model.cleaned(frame, world));
    }
}
