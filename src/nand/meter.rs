//! The one place where a flash operation is charged: counted, timed and, on request, logged.

use super::{ChipSpec, Page};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OperationKind {
    Read,
    Program,
    Erase,
}

/// On whose behalf the chip works.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    Host,
    /// Garbage collection, merges, and failed programs.
    Collection,
    /// Wear levelling.
    Levelling,
    /// An FTL's map that is kept on flash.
    Map,
}

/// One thing that the chip did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Operation {
    pub kind: OperationKind,
    pub cause: Cause,
    /// For an erase, the block's first page.
    pub page: Page,
}

/// What a chip has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FlashCounts {
    /// Retries included.
    pub reads: u64,
    pub host_programs: u64,
    pub gc_programs: u64,
    pub wear_programs: u64,
    pub map_programs: u64,
    pub erases: u64,
    /// This and the retries are counted by the ECC, above the chip.
    pub corrected_bits: u64,
    pub read_retries: u64,
}

impl FlashCounts {
    /// Programs of every cause.
    #[inline]
    pub fn programs(&self) -> u64 {
        self.host_programs + self.gc_programs + self.wear_programs + self.map_programs
    }

    /// Adds what another chip did between having the counts `before` and `after`.
    #[inline]
    pub fn add_gain(&mut self, before: &FlashCounts, after: &FlashCounts) {
        self.reads += after.reads - before.reads;
        self.host_programs += after.host_programs - before.host_programs;
        self.gc_programs += after.gc_programs - before.gc_programs;
        self.wear_programs += after.wear_programs - before.wear_programs;
        self.map_programs += after.map_programs - before.map_programs;
        self.erases += after.erases - before.erases;
        self.corrected_bits += after.corrected_bits - before.corrected_bits;
        self.read_retries += after.read_retries - before.read_retries;
    }
}

/// The counts and the clock. The chip does one thing at a time, so their times add up.
#[derive(Clone, Debug)]
pub struct Meter {
    pub counts: FlashCounts,
    pub time_ns: u64,
    /// While there is a log, every operation is added to it, in order.
    pub log: Option<Vec<Operation>>,
    read_ns: u64,
    program_ns: u64,
    erase_ns: u64,
}

impl Meter {
    pub fn of(spec: &ChipSpec) -> Meter {
        Meter {
            counts: FlashCounts::default(),
            time_ns: 0,
            log: None,
            read_ns: spec.read_ns(),
            program_ns: spec.program_ns(),
            erase_ns: spec.erase_ns(),
        }
    }

    pub fn zero(&mut self) {
        (self.counts, self.time_ns) = Default::default();
    }

    /// Charges an operation on each of `pages`, of which there are `count`. Only a log looks at
    /// `pages`, so a run without one never pays for finding the addresses.
    #[inline(always)]
    pub(super) fn charge(
        &mut self,
        kind: OperationKind,
        cause: Cause,
        count: u32,
        pages: impl IntoIterator<Item = Page>,
    ) {
        self.count(kind, cause, count);
        if let Some(log) = &mut self.log {
            append(log, kind, cause, pages);
        }
    }

    /// Charges `count` operations where there is no log.
    #[inline(always)]
    pub fn count(&mut self, kind: OperationKind, cause: Cause, count: u32) {
        let counts = &mut self.counts;
        let (total, each_ns) = match (kind, cause) {
            (OperationKind::Read, _) => (&mut counts.reads, self.read_ns),
            (OperationKind::Erase, _) => (&mut counts.erases, self.erase_ns),
            (_, Cause::Host) => (&mut counts.host_programs, self.program_ns),
            (_, Cause::Collection) => (&mut counts.gc_programs, self.program_ns),
            (_, Cause::Levelling) => (&mut counts.wear_programs, self.program_ns),
            (_, Cause::Map) => (&mut counts.map_programs, self.program_ns),
        };
        *total += u64::from(count);
        self.time_ns += u64::from(count) * each_ns;
    }
}

#[cold]
#[inline(never)]
fn append(
    log: &mut Vec<Operation>,
    kind: OperationKind,
    cause: Cause,
    pages: impl IntoIterator<Item = Page>,
) {
    log.extend(pages.into_iter().map(|page| Operation { kind, cause, page }));
}
