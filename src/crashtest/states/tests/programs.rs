//! Small programs, run on the real filesystem in memory, and noted for the oracle as they go.

use std::ffi::OsStr;
use std::io::{self, Read, Seek};
use std::ops::Range;
use std::path::Path;

use nandbed_fuse::{
    Call, Change, Changes, Filesystem, Ino, Kind, Node, Owner, Rename, Span, Stat, SyncKind, Volume,
};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::oracle::{Name, Step};
use crate::crashtest::states::effects;
use crate::crashtest::states::model::Model;
use crate::crashtest::states::timeline::{PAGE, Timeline};
use crate::live::{CallLog, Calls, LogLimit};

#[derive(Default)]
struct Memory {
    bytes: Vec<u8>,
    log: Option<CallLog>,
    printed: u64,
}

fn within(span: &Span) -> Range<usize> {
    span.offset as usize..(span.offset + span.len) as usize
}

impl Volume for Memory {
    fn size(&self) -> u64 {
        self.bytes.len() as u64
    }

    fn read(&mut self, _: Owner, spans: &[Span], mut out: &mut [u8]) -> io::Result<()> {
        spans.iter().try_for_each(|span| io::Write::write_all(&mut out, &self.bytes[within(span)]))
    }

    fn write(&mut self, _: Owner, spans: &[Span], mut data: &[u8]) -> io::Result<()> {
        spans.iter().try_for_each(|span| data.read_exact(&mut self.bytes[within(span)]))
    }

    fn changed(&mut self, subject: &Stat, change: Change) {
        self.log.as_mut().map(|log| log.add(subject, change, "test", self.printed));
    }

    fn sync(&mut self, _: Owner) -> io::Result<()> {
        Ok(())
    }

    fn sync_all(&mut self) -> io::Result<()> {
        Ok(())
    }

    fn discard(&mut self, _: Span) -> io::Result<()> {
        Ok(())
    }

    fn is_read_only(&self) -> bool {
        false
    }

    fn begin(&mut self, _: Call) {}

    fn name(&mut self, _: u64, _: &Path) {}
}

pub struct Program {
    fs: Filesystem<Memory>,
    limit: LogLimit,
    /// The volume when the run began.
    at_start: Vec<u8>,
    pub steps: Vec<Step>,
    /// How many steps came before the run.
    pub initial: usize,
}

fn in_root(name: &str) -> Name {
    (Ino::ROOT, name.to_owned())
}

fn borrowed((folder, name): &Name) -> (Ino, &OsStr) {
    (*folder, name.as_ref())
}

impl Program {
    pub fn new(limit: LogLimit) -> Program {
        let fs =
            Filesystem::format(Memory { bytes: vec![0; 1 << 20], ..Memory::default() }).unwrap();
        Program { fs, limit, at_start: Vec::new(), steps: Vec::new(), initial: 0 }
    }

    /// A few calls on a few files, some of which are there beforehand.
    pub fn random(seed: u64) -> Program {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut program = Program::new(LogLimit { calls: 100, bytes: 1 << 20 });
        let file = program.create("a");
        program.write(file, 0, &vec![200; *[5, 4096, 4200, 8192].choose(&mut random).unwrap()]);
        // Programs that keep to names, or to data, reach cases that a mixture seldom does.
        let kinds = [0..7, 7..14, 0..17, 0..17].choose(&mut random).unwrap().clone();
        (0..random.random_range(0..8))
            .for_each(|_| _ = program.try_random_step(&mut random, 0..14));
        program.start();
        while program.steps.len() < program.initial + 6 {
            let kinds = if random.random_bool(0.2) { 14..19 } else { kinds.clone() };
            program.try_random_step(&mut random, kinds);
        }
        program
    }

    /// `None` if the step that was drawn makes no sense here.
    fn try_random_step(&mut self, random: &mut ChaCha8Rng, kinds: Range<u32>) -> Option<()> {
        let (mut folders, mut files, mut next) = (vec![Ino::ROOT], Vec::new(), 0);
        while let Some(&folder) = folders.get(next) {
            for entry in self.fs.list(folder, 0).unwrap() {
                if entry.kind == Kind::File { &mut files } else { &mut folders }.push(entry.ino);
            }
            next += 1;
        }
        let mut name = || {
            (
                *folders.choose(random).unwrap(),
                (*["a", "b", "c"].choose(random).unwrap()).to_owned(),
            )
        };
        let (name, other) = (name(), name());
        let (folder, file) = (*folders.choose(random)?, files.choose(random).copied());
        let size = file.map_or(0, |file| self.fs.stat(file).unwrap().size);
        let offset = *[0, 3, PAGE - 2, PAGE, size, size, size + 7].choose(random)?;
        let bytes = offset..offset + *[2, 5, 5, PAGE].choose(random)?;
        let fill = self.steps.len() as u8 + 1;
        match random.random_range(kinds) {
            0 => self.try_create(name, Kind::File).map(drop),
            1 => self.try_create(name, Kind::Directory).map(drop),
            2 => {
                self.fs.link(file?, name.0, name.1.as_ref()).ok()?;
                self.note(Step::Names(vec![(name, file)]))
            }
            3 => {
                let (folder, entry) = borrowed(&name);
                self.fs
                    .unlink(folder, entry)
                    .or_else(|_| self.fs.remove_directory(folder, entry))
                    .ok()?;
                self.note(Step::Names(vec![(name, None)]))
            }
            4 | 5 => self.try_rename(name, other, Rename::Replace),
            6 => self.try_rename(name, other, Rename::Exchange),
            7..=10 => {
                self.write(file?, offset, &vec![fill; bytes.clone().count()]);
                if random.random_bool(0.15) {
                    self.fs.sync_write(file?, bytes.clone(), SyncKind::Data).unwrap();
                    self.note(Step::SyncWritten(file?, bytes));
                }
                Some(())
            }
            11 | 12 if offset != size => file.map(|file| self.resize(file, offset)),
            13 if random.random() && offset < size => {
                self.fs.punch_hole(file?, bytes.clone()).unwrap();
                self.note(Step::Write(
                    file?,
                    offset,
                    vec![0; (bytes.end.min(size) - offset) as usize],
                ))
            }
            13 => {
                let mode = 0o600 | u32::from(fill);
                let changes = Changes { permissions: Some(mode), ..Changes::default() };
                self.fs.set_attributes(file?, changes).unwrap();
                self.note(Step::Mode(file?, mode))
            }
            14 => file.map(|file| self.sync(file)),
            15 => {
                self.sync(folder);
                Some(())
            }
            16 => {
                self.print();
                Some(())
            }
            17 => {
                self.fs.fsync(file?, SyncKind::Data).unwrap();
                self.note(Step::SyncData(file?))
            }
            18 => {
                self.fs.commit(Call::Sync(Owner::Metadata)).unwrap();
                self.note(Step::SyncEverything)
            }
            _ => None,
        }
    }

    fn note(&mut self, step: Step) -> Option<()> {
        self.steps.push(step);
        Some(())
    }

    fn try_create(&mut self, name: Name, kind: Kind) -> Option<Ino> {
        let ino = self.fs.create(name.0, name.1.as_ref(), Node::new(kind, 0o755)).ok()?.ino;
        self.note(Step::Create(name, ino, kind));
        Some(ino)
    }

    fn try_rename(&mut self, from: Name, to: Name, how: Rename) -> Option<()> {
        let find = |name: &Name| Some(self.fs.lookup(name.0, name.1.as_ref()).ok()?.ino);
        let (moved, other) = (find(&from)?, find(&to));
        self.fs
            .rename(borrowed(&from), borrowed(&to), how)
            .ok()
            .filter(|()| other != Some(moved))?;
        let left = other.filter(|_| how == Rename::Exchange);
        self.note(Step::Names(vec![(from, left), (to, Some(moved))]))
    }

    pub fn create(&mut self, name: &str) -> Ino {
        self.try_create(in_root(name), Kind::File).unwrap()
    }

    pub fn rename(&mut self, from: &str, to: &str) {
        self.try_rename(in_root(from), in_root(to), Rename::Replace).unwrap();
    }

    pub fn write(&mut self, file: Ino, offset: u64, data: &[u8]) {
        assert_eq!(self.fs.write(file, offset, data).unwrap(), data.len());
        self.note(Step::Write(file, offset, data.to_vec()));
    }

    pub fn resize(&mut self, file: Ino, size: u64) {
        self.fs.truncate(file, size).unwrap();
        self.note(Step::Resize(file, size));
    }

    pub fn sync(&mut self, ino: Ino) {
        self.fs.fsync(ino, SyncKind::All).unwrap();
        self.note(Step::Sync(ino));
    }

    /// Prints one byte.
    pub fn print(&mut self) {
        self.fs.volume_mut().printed += 1;
        self.note(Step::Print);
    }

    /// Ends the set-up, and begins the run.
    pub fn start(&mut self) {
        self.fs.commit(Call::Housekeeping).unwrap();
        self.initial = self.steps.len();
        self.at_start = self.fs.volume().bytes.clone();
        self.fs.volume_mut().log = Some(CallLog::new(self.limit).unwrap());
    }

    pub fn close(self) -> Calls {
        let mut initial =
            Filesystem::open(Memory { bytes: self.at_start, ..Memory::default() }).unwrap();
        self.fs.into_volume().log.unwrap().close(&mut initial).unwrap().unwrap()
    }

    /// The timeline of the run, and the data of its log.
    pub fn finish(self, model: Model) -> (Timeline, Vec<u8>) {
        let (printed, mut calls, mut data) = (self.fs.volume().printed, self.close(), Vec::new());
        calls.data.rewind().and_then(|()| calls.data.read_to_end(&mut data)).unwrap();
        (effects::timeline(model, calls.list, calls.initial, printed), data)
    }
}
