//! The log of evictions that `--events` writes.

use std::io::{self, BufWriter, Write};

use super::ids::PageAddress;

/// A CSV row for each eviction.
pub struct EventLog {
    out: BufWriter<Box<dyn Write + Send>>,
    /// The first failure to write, kept for the end so that it cannot disturb the run.
    outcome: io::Result<()>,
}

impl EventLog {
    pub fn new(out: Box<dyn Write + Send>) -> EventLog {
        let mut out = BufWriter::new(out);
        let outcome =
            writeln!(out, "reference,victim,dirty_mask,incoming,victim_volume,incoming_volume");
        EventLog { out, outcome }
    }

    #[cold]
    pub(super) fn eviction(
        &mut self,
        reference: u64,
        victim: PageAddress,
        dirty: u64,
        incoming: PageAddress,
    ) {
        if self.outcome.is_ok() {
            self.outcome = writeln!(
                self.out,
                "{reference},{},{dirty:#04x},{},{},{}",
                victim.number, incoming.number, victim.volume, incoming.volume
            );
        }
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.outcome?;
        self.out.flush()
    }
}
