//! A batch of single-page requests, held as columns in a quarter of the space of its [`Request`]s.

use crate::{FileId, Op, Place, Request};

/// Single-page requests to one file: each reads or writes one page, and is a call of its own.
///
/// The columns are equally long, and entry i of each describes request i.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PageBatch {
    pub(crate) file: FileId,
    pub(crate) times_ns: Vec<u64>,
    pub(crate) numbers: Vec<u64>,
    pub(crate) eighths: Vec<u8>,
    pub(crate) is_write: Vec<bool>,
}

impl PageBatch {
    /// Replaces the contents with `requests`, if there are some and all are single-page requests
    /// to one file. Otherwise it returns `false`, and the contents mean nothing.
    pub fn gather(&mut self, requests: &[Request]) -> bool {
        let Some(first) = requests.first() else { return false };
        self.resize(requests.len());
        self.file = first.file;
        requests.iter().enumerate().all(|(at, request)| match *request {
            Request {
                op: op @ (Op::Read | Op::Write),
                place: Place::Page { number, eighths },
                chained: false,
                changed: None,
                file,
                time_ns,
            } if file == self.file => {
                (self.times_ns[at], self.numbers[at]) = (time_ns, number);
                (self.eighths[at], self.is_write[at]) = (eighths, op == Op::Write);
                true
            }
            _ => false,
        })
    }

    /// Becomes a copy of `other`, in the memory that it has.
    pub fn copy_from(&mut self, other: &PageBatch) {
        self.file = other.file;
        self.times_ns.clone_from(&other.times_ns);
        self.numbers.clone_from(&other.numbers);
        self.eighths.clone_from(&other.eighths);
        self.is_write.clone_from(&other.is_write);
    }

    pub(crate) fn resize(&mut self, len: usize) {
        self.times_ns.resize(len, 0);
        self.numbers.resize(len, 0);
        self.eighths.resize(len, 0);
        self.is_write.resize(len, false);
    }

    /// The request at `index`.
    #[inline]
    pub fn request(&self, index: usize) -> Request {
        let op = if self.is_write[index] { Op::Write } else { Op::Read };
        let place = Place::Page { number: self.numbers[index], eighths: self.eighths[index] };
        Request { time_ns: self.times_ns[index], file: self.file, ..Request::new(op, place) }
    }

    /// All the requests.
    #[inline]
    pub fn requests(&self) -> impl Iterator<Item = Request> {
        (0..self.len()).map(|index| self.request(index))
    }

    /// Drops the reads.
    pub fn keep_writes(&mut self) {
        let mut kept = 0;
        for at in 0..self.len() {
            // Copying every request costs less than an unpredictable branch.
            (self.times_ns[kept], self.numbers[kept]) = (self.times_ns[at], self.numbers[at]);
            self.eighths[kept] = self.eighths[at];
            kept += usize::from(self.is_write[at]);
        }
        self.resize(kept);
        self.is_write.fill(true);
    }

    /// Makes every request later by `nanoseconds`.
    pub fn delay(&mut self, nanoseconds: u64) {
        // Where no sum can overflow, the compiler adds a whole vector of times at once.
        if self.times_ns.iter().fold(nanoseconds, |union, time| union | time) < 1 << 63 {
            self.times_ns.iter_mut().for_each(|time| *time += nanoseconds);
        } else {
            self.times_ns.iter_mut().for_each(|time| *time = time.saturating_add(nanoseconds));
        }
    }

    /// How many requests there are.
    #[inline]
    pub fn len(&self) -> usize {
        self.numbers.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The [`Request::file`] of them all.
    #[inline]
    pub fn file(&self) -> FileId {
        self.file
    }

    /// The [`Request::time_ns`] of each.
    #[inline]
    pub fn times_ns(&self) -> &[u64] {
        &self.times_ns
    }

    /// The number of each one's [`Place::Page`].
    #[inline]
    pub fn numbers(&self) -> &[u64] {
        &self.numbers
    }

    /// The eighths of each one's [`Place::Page`].
    #[inline]
    pub fn eighths(&self) -> &[u8] {
        &self.eighths
    }

    /// Whether each is a write.
    #[inline]
    pub fn is_write(&self) -> &[bool] {
        &self.is_write
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_delay_stops_at_the_last_time_that_there_is() {
        for (time, delay, expected) in
            [(5, 7, 12), (1 << 63, 1 << 63, u64::MAX), (u64::MAX, 1, u64::MAX)]
        {
            let mut batch = PageBatch { times_ns: vec![0, time], ..PageBatch::default() };
            batch.delay(delay);
            assert_eq!(batch.times_ns, [delay, expected]);
        }
    }
}
