//! Records as bytes. `docs/filesystem-format.md` has the layout.
//!
//! Every number has a fixed width, so that how much is written never depends on the clock.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::{Attributes, Backing, Ino, Kind, MAX_FILE_SIZE, PERMISSIONS, Record, Run, Slot};
use crate::disk::Reader;

const INODE: u8 = 1;
const ATTRIBUTES: u8 = 2;
const ENTRY: u8 = 3;
const LINK: u8 = 4;
const UNLINK: u8 = 5;
const RENAME: u8 = 6;
const EXCHANGE: u8 = 7;
const CONTENTS: u8 = 8;

/// The bytes of one run of a `Contents` record.
pub const RUN_WEIGHT: u64 = 13;
const NANOS_PER_SECOND: u32 = 1_000_000_000;

/// The bytes that an inode takes in a checkpoint, besides its names and runs.
pub fn inode_weight(kind: Kind, target: &OsStr) -> u64 {
    let contents = if kind == Kind::File { 45 } else { 0 };
    67 + target.len() as u64 + contents
}

/// The bytes that a name takes in a checkpoint.
pub fn name_weight(name: &OsStr) -> u64 {
    18 + name.len() as u64
}

impl Record {
    pub fn encode(&self, out: &mut Vec<u8>) {
        let mut out = Writer(out);
        match self {
            Self::Inode { ino, kind, device, attributes, target } => {
                out.u8(INODE).ino(*ino).u32(*kind as u32).u32(*device).attributes(attributes);
                out.bytes(&(target.len() as u16).to_le_bytes()).bytes(target.as_bytes())
            }
            Self::Attributes { ino, attributes } => {
                out.u8(ATTRIBUTES).ino(*ino).attributes(attributes)
            }
            Self::Link { slot, ino, time: None } => out.u8(ENTRY).slot(slot).ino(*ino),
            Self::Link { slot, ino, time: Some(time) } => {
                out.u8(LINK).slot(slot).ino(*ino).time(*time)
            }
            Self::Unlink { slot, time } => out.u8(UNLINK).slot(slot).time(*time),
            Self::Rename { from, to, exchange, time } => {
                out.u8(if *exchange { EXCHANGE } else { RENAME }).slot(from).slot(to).time(*time)
            }
            Self::Contents { ino, size, modified, changed, runs } => {
                out.u8(CONTENTS).ino(*ino).bytes(&size.to_le_bytes());
                out.time(*modified).time(*changed).u32(runs.len() as u32);
                runs.iter().fold(&mut out, |out, &run| out.run(run))
            }
        };
    }

    /// Reads the next record. `None` if the bytes are not one.
    pub fn decode(input: &mut Reader) -> Option<Self> {
        Some(match input.u8()? {
            INODE => Self::Inode {
                ino: ino(input)?,
                kind: Kind::of_mode(input.u32()?)?,
                device: input.u32()?,
                attributes: attributes(input)?,
                target: input.u16().and_then(|len| text(input, len.into()))?.into(),
            },
            ATTRIBUTES => Self::Attributes { ino: ino(input)?, attributes: attributes(input)? },
            ENTRY => Self::Link { slot: slot(input)?, ino: ino(input)?, time: None },
            LINK => Self::Link { slot: slot(input)?, ino: ino(input)?, time: Some(time(input)?) },
            UNLINK => Self::Unlink { slot: slot(input)?, time: time(input)? },
            tag @ (RENAME | EXCHANGE) => Self::Rename {
                from: slot(input)?,
                to: slot(input)?,
                exchange: tag == EXCHANGE,
                time: time(input)?,
            },
            CONTENTS => Self::Contents {
                ino: ino(input)?,
                size: input.u64().filter(|&size| size <= MAX_FILE_SIZE)?,
                modified: time(input)?,
                changed: time(input)?,
                runs: (0..input.u32()?).map(|_| run(input)).collect::<Option<_>>()?,
            },
            _ => return None,
        })
    }
}

/// A time as in `timespec`: whole seconds from 1970, rounded down, and the nanoseconds past them.
pub fn split_time(time: SystemTime) -> (i64, u32) {
    let nanos = match time.duration_since(UNIX_EPOCH) {
        Ok(after) => after.as_nanos() as i128,
        Err(before) => -(before.duration().as_nanos() as i128),
    };
    let second = i128::from(NANOS_PER_SECOND);
    (nanos.div_euclid(second) as i64, nanos.rem_euclid(second) as u32)
}

struct Writer<'a>(&'a mut Vec<u8>);

impl Writer<'_> {
    fn bytes(&mut self, bytes: &[u8]) -> &mut Self {
        self.0.extend_from_slice(bytes);
        self
    }

    fn u8(&mut self, value: u8) -> &mut Self {
        self.bytes(&[value])
    }

    fn u32(&mut self, value: u32) -> &mut Self {
        self.bytes(&value.to_le_bytes())
    }

    fn ino(&mut self, ino: Ino) -> &mut Self {
        self.bytes(&ino.0.to_le_bytes())
    }

    fn time(&mut self, time: SystemTime) -> &mut Self {
        let (seconds, nanos) = split_time(time);
        self.bytes(&seconds.to_le_bytes()).u32(nanos)
    }

    fn slot(&mut self, slot: &Slot) -> &mut Self {
        self.ino(slot.directory).u8(slot.name.len() as u8).bytes(slot.name.as_bytes())
    }

    fn attributes(&mut self, attributes: &Attributes) -> &mut Self {
        self.u32(attributes.permissions).u32(attributes.uid).u32(attributes.gid);
        self.time(attributes.accessed).time(attributes.modified).time(attributes.changed)
    }

    fn run(&mut self, run: Run) -> &mut Self {
        let (state, page) = match run.backing {
            Backing::Hole => (0, 0),
            Backing::Reserved(page) => (1, page),
            Backing::Written(page) => (2, page),
        };
        self.u32(run.first).u32(run.count).u8(state).u32(page)
    }
}

fn ino(input: &mut Reader) -> Option<Ino> {
    // New inodes are numbered upwards from the highest, so a huge number could overflow.
    input.u64().filter(|number| (1..1 << 63).contains(number)).map(Ino)
}

fn text<'a>(input: &mut Reader<'a>, len: usize) -> Option<&'a OsStr> {
    input.bytes(len).map(OsStr::from_bytes)
}

fn slot(input: &mut Reader) -> Option<Slot> {
    let (directory, len) = (ino(input)?, input.u8()?);
    Some(Slot::new(directory, text(input, len.into())?))
}

fn time(input: &mut Reader) -> Option<SystemTime> {
    let seconds = input.u64()?.cast_signed();
    let nanos = input.u32().filter(|&nanos| nanos < NANOS_PER_SECOND)?;
    let whole = Duration::from_secs(seconds.unsigned_abs());
    let second =
        if seconds < 0 { UNIX_EPOCH.checked_sub(whole) } else { UNIX_EPOCH.checked_add(whole) };
    second?.checked_add(Duration::from_nanos(nanos.into()))
}

fn attributes(input: &mut Reader) -> Option<Attributes> {
    Some(Attributes {
        permissions: input.u32().filter(|&bits| bits <= PERMISSIONS)?,
        uid: input.u32()?,
        gid: input.u32()?,
        accessed: time(input)?,
        modified: time(input)?,
        changed: time(input)?,
    })
}

fn run(input: &mut Reader) -> Option<Run> {
    let (first, count, state, page) = (input.u32()?, input.u32()?, input.u8()?, input.u32()?);
    let backing =
        *[Backing::Hole, Backing::Reserved(page), Backing::Written(page)].get(state as usize)?;
    first.max(page).checked_add(count)?;
    (count > 0).then_some(Run { first, count, backing })
}
