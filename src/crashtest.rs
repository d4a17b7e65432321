//! Power cuts at points of a finished run, each followed by a recovery.
//!
//! The program runs once, while the chip keeps a journal. A cut is then the chip as it was after
//! some of the journal's operations, with the next one torn.

use std::fs::File;
use std::io::PipeWriter;
use std::path::Path;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::error::{Error, Result};
use crate::ftl::Journal;
use crate::live::{self, Mounted, Plan, Printed, Session, Taps};

/// Where the power fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Point {
    /// How many programs and erases had finished.
    pub operation: u64,
    /// Decides how the next one tears.
    seed: u64,
}

/// `cuts` ascending points, one drawn from each equal stretch of a run of `operations`. They
/// repeat, torn differently, only if there are more cuts than operations.
pub fn points(operations: u64, cuts: u64, seed: u64) -> impl Iterator<Item = Point> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let edge =
        move |cut: u64| (u128::from(operations + 1) * u128::from(cut) / u128::from(cuts)) as u64;
    (0..cuts).map(move |cut| Point {
        operation: random.random_range(edge(cut)..edge(cut + 1).max(edge(cut) + 1)),
        seed: random.random(),
    })
}

/// What a finished run did to the chip, and what it had printed meanwhile.
pub struct History {
    pub operations: u64,
    journal: Journal,
    output: Printed,
    recovery: Plan,
}

impl History {
    /// Starts to keep the history of `session`. Gives the pipe that its program is to print into.
    pub fn begin(session: &mut Session) -> Result<PipeWriter> {
        let (output, pipe) = Printed::new().map_err(Error::io("watch the program's output"))?;
        session.output = Some(output);
        session.device().start_journal()?;
        Ok(pipe)
    }

    /// Takes the history from a session of `plan` that has ended.
    pub fn take(session: &mut Session, plan: &Plan) -> Result<History> {
        let mut recovery = plan.clone();
        (recovery.reused, recovery.realtime) = (true, false);
        Ok(History {
            operations: session.device().journal_len(),
            journal: session.device().take_journal()?,
            output: session.output.take().expect("the history was begun"),
            recovery,
        })
    }

    /// Writes to `path` what the program had printed before a cut after `operations`.
    pub fn save_output(&self, operations: u64, path: &Path) -> Result<()> {
        let saved =
            File::create(path).and_then(|mut file| self.output.write_until(operations, &mut file));
        saved.map_err(Error::io("copy the program's output"))
    }

    /// Cuts the power at `point`, which is no earlier than the last, and mounts what is left on
    /// `dir`. Gives the operation that was torn, and the mount or why there is none.
    pub fn cut(&mut self, point: Point, dir: &Path) -> Result<(String, Result<Mounted>)> {
        let cut = self.journal.cut(point.operation, point.seed)?;
        let torn = cut.torn.clone();
        let recovered = cut.recover().map_err(Error::from).and_then(|device| {
            live::open_filesystem(Session::new(&self.recovery, device, Taps::default())?)
        });
        match recovered {
            Ok(filesystem) => Ok((torn, Ok(Mounted::new(filesystem, dir)?))),
            Err(error) => Ok((torn, Err(error))),
        }
    }

    /// Saves the image as the latest cut, at `point`, left it.
    pub fn save_image(&mut self, point: Point, path: &Path) -> Result<()> {
        Ok(self.journal.cut(point.operation, point.seed)?.save(path)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn operations(total: u64, cuts: u64) -> Vec<u64> {
        points(total, cuts, 7).map(|point| point.operation).collect()
    }

    #[test]
    fn cuts_are_spread_over_the_whole_run() {
        let cuts = operations(999, 10);
        assert!(
            cuts.iter().zip(0..).all(|(operation, stretch)| operation / 100 == stretch),
            "{cuts:?}"
        );
    }

    #[test]
    fn a_short_run_is_cut_at_every_operation_and_after_the_last() {
        assert_eq!(operations(2, 6), [0, 0, 1, 1, 2, 2]);
        assert_eq!(operations(0, 2), [0, 0]);
    }
}
