//! Counts the chip's operations, and the virtual time that they take.

use super::ChipSpec;

/// Why a page is programmed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    Host,
    Collection,
    Levelling,
    Map,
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
    pub corrected_bits: u64,
    pub read_retries: u64,
}

impl FlashCounts {
    /// Programs of every cause.
    #[inline]
    pub fn programs(&self) -> u64 {
        self.host_programs + self.gc_programs + self.wear_programs + self.map_programs
    }
}

/// The counts and the clock. The chip does one thing at a time, so the clock is their sum.
#[derive(Clone, Debug)]
pub struct Meter {
    pub counts: FlashCounts,
    pub time_ns: u64,
    read_ns: u64,
    program_ns: u64,
    erase_ns: u64,
}

impl Meter {
    pub fn of(spec: &ChipSpec) -> Meter {
        Meter {
            counts: FlashCounts::default(),
            time_ns: 0,
            read_ns: spec.read_ns(),
            program_ns: spec.program_ns(),
            erase_ns: spec.erase_ns(),
        }
    }

    pub fn zero(&mut self) {
        (self.counts, self.time_ns) = Default::default();
    }

    #[inline]
    pub fn reads(&mut self, pages: u32) {
        self.counts.reads += u64::from(pages);
        self.time_ns += u64::from(pages) * self.read_ns;
    }

    #[inline]
    pub fn programs(&mut self, pages: u32, cause: Cause) {
        let count = match cause {
            Cause::Host => &mut self.counts.host_programs,
            Cause::Collection => &mut self.counts.gc_programs,
            Cause::Levelling => &mut self.counts.wear_programs,
            Cause::Map => &mut self.counts.map_programs,
        };
        *count += u64::from(pages);
        self.time_ns += u64::from(pages) * self.program_ns;
    }

    pub fn erase(&mut self) {
        self.counts.erases += 1;
        self.time_ns += self.erase_ns;
    }
}
