//! A kinetic tournament: the greatest of many values that each grow at their own steady rate.
//!
//! A heap will not do, since the order changes with time alone. Each match in a knockout tree
//! notes its winner and the earliest time at which the loser could catch up, and is replayed only
//! then or when one of its players changes. That is O(log² n) amortised, and exact.

use std::marker::PhantomData;

use super::table::Key;

/// A value that is `rise / run × (time − birth)`. With `rise` and `run` up to 2^40, comparisons
/// fit in 128 bits for 2^47 steps of time.
#[derive(Clone, Copy, Default)]
pub struct Line {
    pub rise: u64,
    pub run: u64,
    pub birth: u64,
}

#[derive(Clone, Copy)]
struct Match {
    winner: Option<u32>,
    /// The time from which this match, or one below it, must be replayed.
    expiry: u64,
}

const NO_PLAYERS: Match = Match { winner: None, expiry: u64::MAX };
const STALE: Match = Match { winner: None, expiry: 0 };

/// A line for each of some keys.
pub struct Tournament<K> {
    lines: Vec<Line>,
    /// Match 1 is the final, and match i is between the winners of 2i and 2i + 1. The second half
    /// stands for the players.
    matches: Vec<Match>,
    key: PhantomData<K>,
}

impl<K> Default for Tournament<K> {
    fn default() -> Self {
        Tournament { lines: vec![Line::default()], matches: vec![NO_PLAYERS; 2], key: PhantomData }
    }
}

impl<K: Key> Tournament<K> {
    /// Enters `key`, changes its line, or with `None` withdraws it.
    pub fn set(&mut self, key: K, line: Option<Line>) {
        let player = key.number() as usize;
        while player >= self.lines.len() {
            self.double();
        }
        self.lines[player] = line.unwrap_or_default();
        let mut place = self.lines.len() + player;
        self.matches[place].winner = line.map(|_| key.number());
        while place > 1 && self.matches[place / 2].expiry != STALE.expiry {
            place /= 2;
            self.matches[place] = STALE;
        }
    }

    /// The key with the greatest value at `time`, which must never fall. Ties go to the elder.
    pub fn greatest(&mut self, time: u64) -> Option<K> {
        self.result(1, time).winner.map(K::from_number)
    }

    #[cold]
    fn double(&mut self) {
        let size = 2 * self.lines.len();
        let players = self.matches.split_off(self.lines.len());
        self.matches = [vec![STALE; size], players].concat();
        self.matches.resize(2 * size, NO_PLAYERS);
        self.lines.resize(size, Line::default());
    }

    #[inline]
    fn result(&mut self, place: usize, time: u64) -> Match {
        if self.matches[place].expiry <= time {
            self.replay(place, time);
        }
        self.matches[place]
    }

    fn replay(&mut self, place: usize, time: u64) {
        let (left, right) = (self.result(2 * place, time), self.result(2 * place + 1, time));
        let (winner, safe_for) = match (left.winner, right.winner) {
            (Some(one), Some(other)) => {
                let (won, safe_for) =
                    play(self.lines[one as usize], self.lines[other as usize], time);
                (Some(if won { one } else { other }), safe_for)
            }
            (one, other) => (one.or(other), u64::MAX),
        };
        let expiry = time.saturating_add(safe_for).min(left.expiry).min(right.expiry);
        self.matches[place] = Match { winner, expiry };
    }
}

/// Whether `one` beats `other` at `time`, and for how many steps that is sure to stand.
fn play(one: Line, other: Line, time: u64) -> (bool, u64) {
    let slope = |line: Line, rival: Line| u128::from(line.rise) * u128::from(rival.run);
    let slopes = (slope(one, other), slope(other, one));
    let values =
        (slopes.0 * u128::from(time - one.birth), slopes.1 * u128::from(time - other.birth));
    let won = (values.0, other.birth) > (values.1, one.birth);
    let gain =
        if won { slopes.1.saturating_sub(slopes.0) } else { slopes.0.saturating_sub(slopes.1) };
    let steps = values.0.abs_diff(values.1).checked_div(gain);
    (won, steps.and_then(|steps| steps.max(1).try_into().ok()).unwrap_or(u64::MAX))
}
