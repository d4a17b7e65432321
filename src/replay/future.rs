//! Foresight for `belady`: when each reference's page is next referenced.
//!
//! A first pass plays the trace to a [`Spy`] in a buffer that never fills. Its notes go to a
//! temporary file, which is then rewritten backwards, so memory does not grow with the trace.

use std::error::Error;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::sync::mpsc::{Receiver, Sender, channel};

use crate::buffer::{Absent, CurrentReference, Frame, PageId, Policy, PolicyMaker, View};

/// Entries that are read or written at once.
const BLOCK: usize = 1 << 15;
const NEVER: u64 = u64::MAX;
/// Set in the first pass's entry for a discard, above the page's identity.
const DISCARD: u64 = 1 << 32;
/// What a discard's entry becomes when the tape is rewritten. No reference has this time.
const SKIP: u64 = 0;
const TRACE_CHANGED: &str = "the trace changed between the two passes that an offline policy needs";

/// One entry for each reference or discard, between two emptyings of the buffer.
struct Tape {
    file: File,
    entries: u64,
}

impl Tape {
    fn read(&self, at: u64, block: &mut Vec<u64>) -> io::Result<()> {
        block.resize((self.entries - at).min(BLOCK as u64) as usize, 0);
        self.file.read_exact_at(bytemuck::cast_slice_mut(block), at * 8)
    }

    fn write(&self, at: u64, block: &[u64]) -> io::Result<()> {
        self.file.write_all_at(bytemuck::cast_slice(block), at * 8)
    }

    /// Replaces each reference's page with the time of that page's next reference.
    fn look_back(&self, mut now: u64, pages: usize) -> io::Result<()> {
        let mut next_use = vec![NEVER; pages];
        let mut block = Vec::new();
        for at in (0..self.entries.div_ceil(BLOCK as u64)).rev().map(|number| number * BLOCK as u64)
        {
            self.read(at, &mut block)?;
            for entry in block.iter_mut().rev() {
                let next = &mut next_use[(*entry & !DISCARD) as usize];
                if *entry & DISCARD != 0 {
                    (*entry, *next) = (SKIP, NEVER);
                } else {
                    (*entry, *next) = (*next, now);
                    now -= 1;
                }
            }
            self.write(at, &block)?;
        }
        Ok(())
    }
}

/// A policy that only writes a tape. It sends the finished tape when it is dropped.
struct Spy {
    tape: io::Result<Tape>,
    block: Vec<u64>,
    references: u64,
    pages: usize,
    sender: Sender<io::Result<Tape>>,
}

impl Spy {
    fn note(&mut self, entry: u64) {
        self.block.push(entry);
        if self.block.len() == BLOCK {
            self.spill();
        }
    }

    fn spill(&mut self) {
        if let Ok(tape) = &mut self.tape {
            match tape.write(tape.entries, &self.block) {
                Ok(()) => tape.entries += self.block.len() as u64,
                Err(error) => self.tape = Err(error),
            }
        }
        self.block.clear();
    }
}

impl Policy for Spy {
    fn insert(&mut self, frame: Frame, view: &View) {
        self.pages = view.distinct_pages() as usize;
        self.hit(frame, view);
    }

    fn hit(&mut self, frame: Frame, view: &View) {
        self.references += 1;
        self.note(view.page(frame).index() as u64);
    }

    fn evict(&mut self, _: &View) -> Frame {
        unreachable!("the spy's buffer never fills")
    }

    fn discard(&mut self, frame: Frame, view: &View) {
        self.note(view.page(frame).index() as u64 | DISCARD);
    }
}

impl Drop for Spy {
    fn drop(&mut self) {
        self.spill();
        let tape = std::mem::replace(&mut self.tape, Err(io::ErrorKind::NotFound.into()));
        let finished =
            tape.and_then(|tape| tape.look_back(self.references, self.pages).map(|()| tape));
        // Nobody listens if the pass itself failed.
        let _ = self.sender.send(finished);
    }
}

/// The notes of a first pass.
pub struct Future(Receiver<io::Result<Tape>>);

impl Future {
    /// The policy for the first pass, and what it will have seen once it has been dropped.
    pub fn spy() -> (PolicyMaker, Future) {
        let (sender, notes) = channel();
        let spy: PolicyMaker = Box::new(move |_| {
            let tape = tempfile::tempfile().map(|file| Tape { file, entries: 0 });
            Box::new(Spy {
                tape,
                block: Vec::new(),
                references: 0,
                pages: 0,
                sender: sender.clone(),
            })
        });
        (spy, Future(notes))
    }

    /// Lets the policies of `make` see the future, in a second pass over the same requests.
    pub fn inform(self, mut make: PolicyMaker) -> io::Result<PolicyMaker> {
        let mut tapes = self.0.try_iter().collect::<io::Result<Vec<_>>>()?.into_iter();
        Ok(Box::new(move |setup| {
            let Some(tape) = tapes.next() else {
                return Box::new(Absent(Some(TRACE_CHANGED.into())));
            };
            Box::new(Informed {
                policy: make(setup),
                tape,
                block: Vec::new(),
                block_at: 0,
                used: 0,
                next_use: NEVER,
                failure: None,
            })
        }))
    }
}

/// A policy whose view includes the current page's next use.
struct Informed {
    policy: Box<dyn Policy>,
    tape: Tape,
    block: Vec<u64>,
    block_at: u64,
    used: usize,
    next_use: u64,
    failure: Option<io::Error>,
}

impl Informed {
    /// Moves on to the next reference.
    fn advance(&mut self) {
        self.next_use = self.read_next_use().unwrap_or_else(|error| {
            self.failure.get_or_insert(error);
            NEVER
        });
    }

    fn read_next_use(&mut self) -> io::Result<u64> {
        loop {
            if self.used == self.block.len() {
                self.block_at += std::mem::take(&mut self.used) as u64;
                self.tape.read(self.block_at, &mut self.block)?;
            }
            let entry =
                *self.block.get(self.used).ok_or_else(|| io::Error::other(TRACE_CHANGED))?;
            self.used += 1;
            if entry != SKIP {
                return Ok(entry);
            }
        }
    }

    /// Makes a call to the inner policy, with the next use added to its view.
    fn forward<T>(&mut self, view: &View, call: impl FnOnce(&mut dyn Policy, &View) -> T) -> T {
        let current = CurrentReference { next_use: self.next_use, ..*view.current };
        call(&mut *self.policy, &View { current: &current, ..*view })
    }
}

// Every method is forwarded but `serve`, whose default must run here so that it calls these.
impl Policy for Informed {
    fn hit(&mut self, frame: Frame, view: &View) {
        self.advance();
        self.forward(view, |policy, view| policy.hit(frame, view));
    }

    fn miss(&mut self, page: PageId, view: &View) {
        self.advance();
        self.forward(view, |policy, view| policy.miss(page, view));
    }

    fn insert(&mut self, frame: Frame, view: &View) {
        self.forward(view, |policy, view| policy.insert(frame, view));
    }

    fn evict(&mut self, view: &View) -> Frame {
        self.forward(view, |policy, view| policy.evict(view))
    }

    fn evict_more(&mut self, view: &View) -> Option<Frame> {
        self.forward(view, |policy, view| policy.evict_more(view))
    }

    fn discard(&mut self, frame: Frame, view: &View) {
        self.forward(view, |policy, view| policy.discard(frame, view));
    }

    fn cleaned(&mut self, frame: Frame, view: &View) {
        self.forward(view, |policy, view| policy.cleaned(frame, view));
    }

    fn take_failure(&mut self) -> Option<Box<dyn Error + Send + Sync>> {
        self.failure.take().map(Into::into).or_else(|| self.policy.take_failure())
    }
}
