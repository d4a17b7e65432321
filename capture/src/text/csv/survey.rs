//! Reads a table's times in each notation that they may have, to gather the evidence for one.

use super::clock::Clock;
use super::time_columns::TimeCells;
use crate::text::calendar::Notation;
use crate::text::fields::{Separator, is_comment};
use crate::text::time::DAY_NS;

pub(super) struct Survey<'a> {
    cells: &'a TimeCells,
    separator: Separator,
    lines_to_skip: usize,
    readings: Vec<Reading>,
    joined: Vec<u8>,
}

impl<'a> Survey<'a> {
    /// With no `notations`, the `clock` is the only reading.
    pub fn new(
        cells: &'a TimeCells,
        separator: Separator,
        preamble: usize,
        clock: Clock,
        notations: &[Notation],
    ) -> Survey<'a> {
        let reading = |&each| Reading::new(Some(each), clock.in_notation(each));
        let readings = match notations {
            [] => vec![Reading::new(None, clock)],
            _ => notations.iter().map(reading).collect(),
        };
        Survey { cells, separator, lines_to_skip: preamble, readings, joined: Vec::new() }
    }

    pub fn add(&mut self, line: &[u8]) {
        if self.lines_to_skip > 0 {
            self.lines_to_skip -= 1;
        } else if !is_comment(line) {
            let text = self.cells.text(line, self.separator, &mut self.joined);
            self.readings.iter_mut().for_each(|reading| reading.add(text));
        }
    }

    /// The readings that fit the most rows.
    pub fn best(&self) -> Vec<&Reading> {
        let most = self.readings.iter().map(|reading| reading.rows).max();
        self.readings.iter().filter(|reading| Some(reading.rows) == most).collect()
    }
}

/// The one reading to believe, of those that fit every row; or else the notations still in doubt.
pub(super) fn most_likely<'a>(fitting: &[&'a Reading]) -> Result<&'a Reading, Vec<Notation>> {
    let mut likely = fitting.to_vec();
    let tests: [fn(&Reading) -> bool; 2] = [|reading| !reading.jumps_yearly(), Reading::is_sorted];
    for passes in tests {
        if likely.iter().any(|reading| passes(reading)) {
            likely.retain(|reading| passes(reading));
        }
    }
    if likely.iter().any(|other| likely[0].differs(other)) {
        return Err(likely.iter().filter_map(|reading| reading.notation).collect());
    }
    Ok(likely[0])
}

/// How the times run in one notation.
pub(super) struct Reading {
    pub notation: Option<Notation>,
    /// The clock before it read any row, and the one that reads them.
    pub unused_clock: Clock,
    clock: Clock,
    rows: u64,
    pub earliest_ns: Option<u128>,
    previous_ns: Option<u128>,
    rises: u64,
    falls: u64,
    /// Falls of over two hours, which neither a change to winter time nor a slow writer explains.
    long_falls: u64,
    long_rises: u64,
    /// The sum of all steps, forward or back. Readings that agree in it give the same times.
    distance_ns: u128,
    /// The shortest step from one date to another.
    shortest_date_step_ns: Option<u128>,
}

impl Reading {
    fn new(notation: Option<Notation>, clock: Clock) -> Reading {
        Reading {
            notation,
            unused_clock: clock,
            clock,
            rows: 0,
            earliest_ns: None,
            previous_ns: None,
            rises: 0,
            falls: 0,
            long_falls: 0,
            long_rises: 0,
            distance_ns: 0,
            shortest_date_step_ns: None,
        }
    }

    fn add(&mut self, text: &[u8]) {
        let Ok(time) = self.clock.read(text) else { return };
        self.rows += 1;
        self.earliest_ns = Some(self.earliest_ns.map_or(time, |earliest| earliest.min(time)));
        let Some(previous) = self.previous_ns.replace(time) else { return };
        let step = time.abs_diff(previous);
        let (steps, long_steps) = match time > previous {
            true => (&mut self.rises, &mut self.long_rises),
            false => (&mut self.falls, &mut self.long_falls),
        };
        *steps += u64::from(step > 0);
        *long_steps += u64::from(step > DAY_NS / 12);
        self.distance_ns = self.distance_ns.saturating_add(step);
        if self.notation.is_some() && time / DAY_NS != previous / DAY_NS {
            self.shortest_date_step_ns = self.shortest_date_step_ns.into_iter().chain([step]).min();
        }
    }

    pub fn differs(&self, other: &Reading) -> bool {
        self.distance_ns != other.distance_ns
    }

    /// Whether each date is a year from the one before, as when days are taken for years.
    fn jumps_yearly(&self) -> bool {
        self.shortest_date_step_ns.is_some_and(|step| step > 360 * DAY_NS)
    }

    fn is_sorted(&self) -> bool {
        if self.is_newest_first() { self.long_rises == 0 } else { self.long_falls == 0 }
    }

    pub fn is_oldest_first(&self) -> bool {
        self.rises > 4 * self.falls
    }

    /// One fall proves nothing: a clock may have been set back.
    pub fn is_newest_first(&self) -> bool {
        self.falls > 1 && self.falls > 4 * self.rises
    }

    pub fn is_unordered(&self) -> bool {
        self.falls >= 10 && !self.is_oldest_first() && !self.is_newest_first()
    }
}
