//! A bare buffer that takes a policy through a trial, with a made-up device under it.

use super::trial::{Step, Trial};
use crate::buffer::{
    CurrentReference, DeviceView, Frame, Frames, PageAddress, PageId, Policy, View,
};

/// A policy named this frame as a victim, but it holds no page.
#[derive(Debug)]
pub struct EmptyVictim(pub Frame);

/// Erase counts that the trial sets at will, and the time of its fetches and write-backs.
struct TrialDevice {
    of_page: Vec<Option<u32>>,
    range: (u32, u32),
    moves: Vec<u32>,
    busy_ns: u64,
}

impl TrialDevice {
    /// Few, so that a trial also covers a device that has forgotten a move.
    const MOVES_REMEMBERED: usize = 8;

    fn place(&mut self, page: u32, above_minimum: Option<u32>) {
        let count = above_minimum.map(|erases| self.range.0 + erases);
        self.of_page[page as usize] = count;
        self.range.1 = self.range.1.max(count.unwrap_or(0));
        self.moves.push(page);
    }

    fn age(&mut self) {
        for page in 0..self.of_page.len() {
            if self.of_page[page] == Some(self.range.0) {
                self.place(page as u32, Some(1));
            }
        }
        self.range = (self.range.0 + 1, self.range.1.max(self.range.0 + 1));
    }
}

impl DeviceView for TrialDevice {
    fn erase_count(&self, home: u32) -> u32 {
        self.of_page[home as usize].unwrap_or(self.range.0)
    }

    fn erase_range(&self) -> (u32, u32) {
        self.range
    }

    fn moves(&self) -> u64 {
        self.moves.len() as u64
    }

    fn moved(&self, number: u64) -> Option<u32> {
        let is_recent = number as usize + TrialDevice::MOVES_REMEMBERED >= self.moves.len();
        self.moves.get(number as usize).copied().filter(|_| is_recent)
    }

    fn busy_ns(&self) -> u64 {
        self.busy_ns
    }
}

/// A policy, part of the way through a trial.
pub struct Rig<'a> {
    trial: &'a Trial,
    policy: Box<dyn Policy>,
    frames: Frames,
    ids: Vec<Option<PageId>>,
    frame_of: Vec<Option<Frame>>,
    current: CurrentReference,
    device: TrialDevice,
}

impl<'a> Rig<'a> {
    pub fn new(trial: &'a Trial, policy: Box<dyn Policy>) -> Rig<'a> {
        let pages = trial.pages as usize;
        let mut frames = Frames::new(trial.setup.frames, 0);
        frames.make_all();
        Rig {
            trial,
            policy,
            frames,
            ids: vec![None; pages],
            frame_of: vec![None; pages],
            current: CurrentReference::default(),
            device: TrialDevice {
                of_page: vec![None; pages],
                range: (0, 0),
                moves: Vec::new(),
                busy_ns: 0,
            },
        }
    }

    /// Takes step `number` of the trial, and gives the pages that it evicted.
    pub fn step(&mut self, number: usize) -> Result<Vec<u32>, EmptyVictim> {
        match self.trial.steps[number] {
            Step::Read(page) => return self.reference(number, page, None),
            Step::Write(page, mask) => return self.reference(number, page, Some(mask)),
            Step::Discard(page) => self.discard(page),
            Step::Sync(stride) => self.sync(stride),
            Step::Move(page, erases) => self.device.place(page, erases),
            Step::Age => self.device.age(),
        }
        Ok(Vec::new())
    }

    pub fn take_failure(&mut self) -> Option<impl std::fmt::Display + use<>> {
        self.policy.take_failure()
    }

    fn consult<T>(&mut self, ask: impl FnOnce(&mut dyn Policy, &View) -> T) -> T {
        let view = View { frames: &self.frames, current: &self.current, device: &self.device };
        ask(self.policy.as_mut(), &view)
    }

    fn reference(
        &mut self,
        step: usize,
        page: u32,
        write: Option<u64>,
    ) -> Result<Vec<u32>, EmptyVictim> {
        self.current.now += 1;
        self.current.is_write = write.is_some();
        self.current.written = write.unwrap_or(0);
        self.current.covers_page = self.current.written.count_ones() == self.trial.setup.subpages;
        self.current.next_use = self.next_use(step, page);
        if let Some(frame) = self.frame_of[page as usize] {
            self.current.dirty_before = self.frames.mark_dirty(frame, write.unwrap_or(0));
            self.consult(|policy, view| policy.hit(frame, view));
            return Ok(Vec::new());
        }
        let id = *self.ids[page as usize].get_or_insert_with(|| {
            self.current.distinct_pages += 1;
            PageId(self.current.distinct_pages as u32 - 1)
        });
        self.consult(|policy, view| policy.miss(id, view));
        let evicted = if self.frames.is_full() { self.make_room()? } else { Vec::new() };
        // A policy may not rely on which free frame comes next, so vary it.
        let free = self.frames.free.len();
        self.frames.free.swap(step % free, free - 1);
        let key = self.frames.table.key(address(self.trial, page)).expect("a trial has few pages");
        let frame = self.frames.take(key, id, page);
        self.frame_of[page as usize] = Some(frame);
        self.spend(self.trial.setup.subpages, self.trial.setup.read_us);
        self.current.dirty_before = self.frames.mark_dirty(frame, write.unwrap_or(0));
        self.consult(|policy, view| policy.insert(frame, view));
        Ok(evicted)
    }

    fn next_use(&self, step: usize, page: u32) -> u64 {
        let mut time = self.current.now;
        for later in &self.trial.steps[step + 1..] {
            match *later {
                Step::Discard(other) if other == page => break,
                Step::Read(other) | Step::Write(other, _) if other == page => return time + 1,
                Step::Read(_) | Step::Write(..) => time += 1,
                _ => {}
            }
        }
        u64::MAX
    }

    fn make_room(&mut self) -> Result<Vec<u32>, EmptyVictim> {
        let mut evicted = Vec::new();
        let mut next = Some(self.consult(|policy, view| policy.evict(view)));
        while let Some(frame) = next {
            if !self.frames.is_in_use(frame) {
                return Err(EmptyVictim(frame));
            }
            self.write_back(frame);
            evicted.push(self.release(frame));
            next = self.consult(|policy, view| policy.evict_more(view));
        }
        Ok(evicted)
    }

    /// Says whether the page was dirty.
    fn write_back(&mut self, frame: Frame) -> bool {
        let was_dirty = self.frames.is_dirty(frame);
        self.spend(self.frames.dirty_mask(frame).count_ones(), self.trial.setup.program_us);
        self.frames.mark_clean(frame);
        if was_dirty {
            self.device.place(self.frames.home(frame), Some((self.current.now % 7) as u32));
        }
        was_dirty
    }

    /// Keeps the device busy with `subpages`, and now and then with its own work too.
    fn spend(&mut self, subpages: u32, each_us: f64) {
        let amplification = if self.current.now.is_multiple_of(11) { 20.0 } else { 1.0 };
        self.device.busy_ns += (f64::from(subpages) * each_us * amplification * 1e3) as u64;
    }

    fn release(&mut self, frame: Frame) -> u32 {
        let page = self.frames.home(frame);
        self.frame_of[page as usize] = None;
        self.frames.mark_clean(frame);
        self.frames.give_back(frame);
        page
    }

    fn discard(&mut self, page: u32) {
        if let Some(frame) = self.frame_of[page as usize] {
            self.consult(|policy, view| policy.discard(frame, view));
            self.release(frame);
        }
        self.device.place(page, None);
    }

    fn sync(&mut self, stride: u32) {
        for page in (0..self.frame_of.len()).step_by(stride as usize) {
            if let Some(frame) = self.frame_of[page]
                && self.write_back(frame)
            {
                self.consult(|policy, view| policy.cleaned(frame, view));
            }
        }
    }
}

/// The last third of the pages lie on a second volume, at numbers that the first uses too.
fn address(trial: &Trial, page: u32) -> PageAddress {
    let per_volume = trial.pages - trial.pages / 3;
    PageAddress { volume: page / per_volume, number: (page % per_volume).into() }
}
