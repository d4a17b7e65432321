//! One record: the kernel's `struct blk_io_trace`, or `blk_io_trace2` in version 8.

use crate::Op;
use crate::text::{Device, Rwbs, Stage};

/// The upper three bytes of a record's first word. The lowest is the version.
const MAGIC: u32 = 0x0065_6174;

/// The categories of an action, which are its bits from 16 up.
mod category {
    pub const WRITE: u64 = 1 << 17;
    pub const FLUSH: u64 = 1 << 18;
    pub const PASS_THROUGH: u64 = 1 << 25;
    pub const NOTE: u64 = 1 << 26;
    pub const DISCARD: u64 = 1 << 29;
    pub const FORCED: u64 = 1 << 31;
}

/// Set in an action whose payload starts with a cgroup's id.
const HAS_CGROUP: u64 = 1 << 8;
const CGROUP_BYTES: usize = 8;

/// The bytes of a record that hold its magic number and version.
pub(super) const MAGIC_BYTES: usize = 4;

pub(crate) fn has_magic(bytes: &[u8]) -> bool {
    Layout::of(bytes).is_some()
}

/// How a record is laid out, by its first bytes.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    is_big_endian: bool,
    pub version: u8,
}

impl Layout {
    #[inline]
    pub fn of(bytes: &[u8]) -> Option<Layout> {
        let &word = bytes.first_chunk()?;
        let orders = [(false, u32::from_le_bytes(word)), (true, u32::from_be_bytes(word))];
        // A higher "version" is a letter, as in a text that starts with "eat".
        let (is_big_endian, word) =
            orders.into_iter().find(|&(_, word)| word >> 8 == MAGIC && word as u8 <= 8)?;
        Some(Layout { is_big_endian, version: word as u8 })
    }

    /// A record's length without its payload. `None` for a version from before Linux 2.6.18.
    pub fn record_bytes(self) -> Option<usize> {
        match self.version {
            7 => Some(48),
            8 => Some(64),
            _ => None,
        }
    }

    #[inline]
    fn number<const BYTES: usize>(self, record: &[u8], at: usize) -> u64 {
        let mut word = [0; 8];
        word[..BYTES].copy_from_slice(&record[at..at + BYTES]);
        if self.is_big_endian {
            u64::from_be_bytes(word) >> (64 - 8 * BYTES)
        } else {
            u64::from_le_bytes(word)
        }
    }

    #[inline]
    pub fn decode(self, record: &[u8]) -> Record {
        let word = |at| self.number::<4>(record, at) as u32;
        let (action, pid, rest) = match self.version {
            7 => (word(28).into(), word(32), 36),
            _ => (self.number::<8>(record, 32), word(28), 40),
        };
        Record {
            sequence: word(4),
            time_ns: self.number::<8>(record, 8),
            sector: self.number::<8>(record, 16),
            bytes: word(24),
            action,
            pid,
            device: Device { major: word(rest) >> 20, minor: word(rest) & 0xf_ffff },
            cpu: word(rest + 4),
            payload_bytes: self.number::<2>(record, rest + 10) as usize,
        }
    }
}

pub(super) struct Record {
    /// Counts the events of one device on one CPU. A note has none.
    pub sequence: u32,
    pub time_ns: u64,
    pub sector: u64,
    pub bytes: u32,
    action: u64,
    pub pid: u32,
    pub device: Device,
    pub cpu: u32,
    pub payload_bytes: usize,
}

impl Record {
    fn has(&self, category: u64) -> bool {
        self.action & category != 0
    }

    pub fn is_note(&self) -> bool {
        self.has(category::NOTE)
    }

    /// The name that this record gives to its process, if it is a note of that kind.
    pub fn process_name<'a>(&self, payload: &'a [u8]) -> Option<&'a [u8]> {
        let names_process = self.is_note() && self.action as u8 == 0;
        let name = payload.get(if self.has(HAS_CGROUP) { CGROUP_BYTES } else { 0 }..)?;
        name.split(|&byte| byte == 0).next().filter(|_| names_process)
    }

    /// `None` if it says nothing about which requests there were.
    pub fn stage(&self) -> Option<Stage> {
        match self.action as u8 {
            _ if self.has(category::NOTE | category::PASS_THROUGH) => None,
            1 => Some(Stage::Queue),
            4 => Some(Stage::Allocate),
            6 => Some(Stage::Requeue),
            7 => Some(Stage::Issue),
            8 => Some(Stage::Complete),
            12 => Some(Stage::Insert),
            _ => None,
        }
    }

    pub fn rwbs(&self) -> Rwbs {
        let op = match (self.has(category::DISCARD), self.has(category::WRITE)) {
            (true, _) => Some(Op::Discard),
            (_, true) => Some(Op::Write),
            _ => (self.bytes > 0).then_some(Op::Read),
        };
        Rwbs { flushes: self.has(category::FLUSH), op, is_forced: self.has(category::FORCED) }
    }
}
