//! Turns the output of either Valgrind tool into page references.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::pipe::UntilExit;
use crate::error::printable;
use crate::input::Input;
use crate::paging::Paging;
use crate::source::BATCH_REQUESTS;
use crate::{Error, FileId, Header, Op, Place, ReadOptions, Request, Source, text};

const PIPE_NAME: &str = "Valgrind's output";

/// A write of the `stored` eighths of a page, or a read of it if there are none.
#[inline]
fn reference(file: FileId, number: u64, stored: u8) -> Request {
    let (op, eighths) = if stored == 0 { (Op::Read, 0xff) } else { (Op::Write, stored) };
    Request { file, ..Request::new(op, Place::Page { number, eighths }) }
}

pub(super) trait Stream: Send {
    /// Adds to the empty `batch`, unless the program has ended.
    fn fill(&mut self, batch: &mut Vec<Request>) -> Result<(), Error>;

    fn names(&self) -> &BTreeMap<FileId, String>;

    fn warnings(&self) -> Vec<String>;
}

/// The blocks that pagetrace.c describes. Each address space is a volume.
pub(super) struct Blocks {
    input: Input,
    running: FxHashMap<u32, FileId>,
    names: BTreeMap<FileId, String>,
    runs_of_program: FxHashMap<String, u32>,
}

impl Blocks {
    const BYTES: usize = 4096;
    const START: u16 = 1;
    const PAGES: u16 = 2;
    const END: u16 = 3;

    pub fn new(pipe: UntilExit) -> Blocks {
        Blocks {
            input: Input::raw(PIPE_NAME.to_owned(), Box::new(pipe)),
            running: FxHashMap::default(),
            names: BTreeMap::new(),
            runs_of_program: FxHashMap::default(),
        }
    }

    fn read_block(&mut self, batch: &mut Vec<Request>) -> Option<()> {
        let (&head, body) = self.input.available()[..Self::BYTES].split_first_chunk()?;
        let head = u64::from_ne_bytes(head);
        let (process, block_type, count) =
            ((head >> 32) as u32, (head >> 16) as u16, head as u16 as usize);
        match block_type {
            Self::START => {
                let (file, program) =
                    (FileId(self.names.len() as u32), printable(body.get(..count)?));
                let runs = self.runs_of_program.entry(program.clone()).or_default();
                *runs += 1;
                self.names
                    .insert(file, if *runs == 1 { program } else { format!("{program}#{runs}") });
                self.running.insert(process, file);
            }
            Self::PAGES => {
                let file = *self.running.get(&process)?;
                let words =
                    body.as_chunks().0.get(..count)?.iter().map(|&word| u64::from_ne_bytes(word));
                batch.extend(words.map(|word| reference(file, word >> 8, word as u8)));
            }
            Self::END => drop(self.running.remove(&process)),
            _ => return None,
        }
        self.input.consume(Self::BYTES);
        Some(())
    }
}

impl Stream for Blocks {
    fn fill(&mut self, batch: &mut Vec<Request>) -> Result<(), Error> {
        while batch.is_empty() && self.input.require(Self::BYTES)? {
            let garbled = || Error::Capture("the Valgrind tool's output is garbled".to_owned());
            self.read_block(batch).ok_or_else(garbled)?;
        }
        Ok(())
    }

    fn names(&self) -> &BTreeMap<FileId, String> {
        &self.names
    }

    fn warnings(&self) -> Vec<String> {
        let mut unfinished: Vec<_> = self.running.values().map(|file| &*self.names[file]).collect();
        unfinished.sort_unstable();
        let warning = format!(
            "The last references of {} are missing: it was killed, or outlived the program.",
            unfinished.join(", ")
        );
        if unfinished.is_empty() { Vec::new() } else { vec![warning] }
    }
}

/// Lackey's text, merged as pagetrace.c merges: consecutive accesses to a page are one reference.
pub(super) struct LackeyLines {
    lines: Box<dyn Source>,
    accesses: Vec<Request>,
    paging: Paging,
    /// The latest page, and the eighths of it that were stored to.
    latest: Option<(u64, u8)>,
    names: BTreeMap<FileId, String>,
}

impl LackeyLines {
    pub fn new(pipe: UntilExit, program: &[u8], page_size: u32) -> Result<LackeyLines, Error> {
        let input = Input::raw(PIPE_NAME.to_owned(), Box::new(pipe));
        // Valgrind's own complaints, such as of an unknown instruction, come among the accesses.
        let read_options = ReadOptions { skip_bad_lines: true, ..ReadOptions::default() };
        Ok(LackeyLines {
            lines: Box::new(text::Reader::open(input, Some("lackey"), &read_options)?),
            accesses: Vec::new(),
            paging: Paging::new(&Header::default(), Some(page_size))?,
            latest: None,
            names: BTreeMap::from([(FileId(0), printable(program))]),
        })
    }
}

impl Stream for LackeyLines {
    fn fill(&mut self, batch: &mut Vec<Request>) -> Result<(), Error> {
        let finished = |(page, stored)| reference(FileId(0), page, stored);
        while batch.len() < BATCH_REQUESTS {
            self.lines.fill(&mut self.accesses)?;
            if self.accesses.is_empty() {
                batch.extend(self.latest.take().map(finished));
                break;
            }
            for access in &self.accesses {
                self.paging.touched(&access.place, |page, eighths| {
                    let stored = if access.op == Op::Write { eighths } else { 0 };
                    match &mut self.latest {
                        Some((same, earlier)) if *same == page => *earlier |= stored,
                        latest => batch.extend(latest.replace((page, stored)).map(finished)),
                    }
                    Ok(())
                })?;
            }
        }
        Ok(())
    }

    fn names(&self) -> &BTreeMap<FileId, String> {
        &self.names
    }

    fn warnings(&self) -> Vec<String> {
        let limits =
            "Lackey sees only the first process, up to any exec, and not what system calls write.";
        self.lines.warnings().into_iter().chain([limits.to_owned()]).collect()
    }
}
