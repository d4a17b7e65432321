//! fio's I/O logs, versions 2 and 3. A name may hold spaces, so fields are taken from the right.

use rustc_hash::FxHashSet;

use super::fields::{is_comment, leading_digits, missing, tidy, unexpected, whole};
use super::lines::{Head, any_line};
use super::parser::{Outlook, Parser};
use super::sink::{Sink, Volume, too_many_volumes};
use super::time::TimeUnit;
use super::verdict::{BadLine, Seen};
use crate::error::quoted;
use crate::input::Input;
use crate::limits::MAX_VOLUMES;
use crate::{Error, Op};

/// fio's manual says that a shorter wait is discarded.
const SHORTEST_WAIT_US: u64 = 100;

#[derive(Clone, Copy, PartialEq)]
enum Version {
    /// Time passes only in `wait` lines.
    Two,
    /// Each line starts with its time.
    Three,
}

fn version(line: &[u8]) -> Option<Version> {
    let words = tidy(line).split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
    match words.collect::<Vec<_>>().join(&b' ').to_ascii_lowercase().as_slice() {
        b"fio version 2 iolog" => Some(Version::Two),
        b"fio version 3 iolog" => Some(Version::Three),
        _ => None,
    }
}

#[derive(Clone, Copy)]
enum Action {
    Transfer(Op),
    Flush,
    Add,
    Wait,
    Skip,
}

const ACTIONS: [(&str, Action); 11] = [
    ("read", Action::Transfer(Op::Read)),
    ("write", Action::Transfer(Op::Write)),
    ("trim", Action::Transfer(Op::Discard)),
    ("sync", Action::Flush),
    ("datasync", Action::Flush),
    ("sync_file_range", Action::Flush),
    ("syncfs", Action::Flush),
    ("add", Action::Add),
    ("open", Action::Skip),
    ("close", Action::Skip),
    ("wait", Action::Wait),
];

pub(super) struct Fio {
    preamble: usize,
    timed: bool,
    /// The version in the latest header. There may be several, since fio appends to an old log.
    version: Option<Version>,
    /// Each appended log starts its clock again, and is taken to follow the one before.
    log_start_ns: u128,
    latest_ns: u128,
    added: FxHashSet<Box<[u8]>>,
    waits: Waits,
}

/// Whether the waits look like times since the start, which is how fio itself plays them.
#[derive(Default)]
struct Waits {
    latest: u64,
    rises: u64,
    has_fallen: bool,
}

impl Fio {
    pub fn new(head: &Head) -> Fio {
        let header =
            head.possible_headers().find_map(|(number, line)| Some((number, version(line)?)));
        let (preamble, version) = header.unzip();
        Fio {
            preamble: preamble.unwrap_or(0),
            timed: false,
            version,
            log_start_ns: 0,
            latest_ns: 0,
            added: FxHashSet::default(),
            waits: Waits::default(),
        }
    }

    #[inline]
    fn entry(&mut self, line: &[u8], sink: &mut Sink) -> Result<Seen, BadLine> {
        let (mut rest, mut time) = (line.trim_ascii(), self.latest_ns);
        match self.version {
            Some(Version::Two) => {}
            Some(Version::Three) => {
                let (microseconds, digits) = leading_digits(rest);
                rest = &rest[digits..];
                if !rest.first().is_some_and(u8::is_ascii_whitespace) {
                    return Err(unexpected(line, "start of a line", "a time in microseconds"));
                }
                time = self.log_start_ns + TimeUnit::MICROSECONDS.nanoseconds(microseconds);
            }
            None => return Err(BadLine::new("`fio version 2 iolog` or version 3 must come first")),
        }
        let mut extent = None;
        if rest.last().is_some_and(u8::is_ascii_digit) {
            let len = whole(take_last_word(&mut rest), "length")?;
            extent = Some((whole(take_last_word(&mut rest), "offset")?, len));
        }
        let word = take_last_word(&mut rest);
        let (_, action) = ACTIONS
            .iter()
            .find(|(name, _)| word.eq_ignore_ascii_case(name.as_bytes()))
            .ok_or_else(|| unexpected(word, "action", "one of fio's, such as read or write"))?;
        let name = rest.trim_ascii();
        match (*action, extent) {
            _ if name.is_empty() => return Err(missing("file name")),
            (Action::Wait, Some((microseconds, _))) if self.version == Some(Version::Two) => {
                time += self.wait(microseconds);
            }
            (Action::Wait, None) => return Err(missing("time to wait")),
            // fio ignores a wait in version 3.
            (Action::Skip | Action::Wait, _) => {}
            (Action::Add, _) if self.added.len() > MAX_VOLUMES as usize => {
                return Err(too_many_volumes());
            }
            (Action::Add, _) => drop(self.added.insert(name.into())),
            // A torn line reads as a request to a file with a strange name.
            _ if !self.added.is_empty() && !self.added.contains(name) => {
                return Err(BadLine::new(format!(
                    "the file {} was never added; jobs that share one log tear each other's lines",
                    quoted(name)
                )));
            }
            (Action::Flush, _) => drop(sink.flush(time, Volume::Name(name))?),
            (Action::Transfer(op), Some((offset, len))) => {
                sink.bytes(time, Volume::Name(name), op, offset, len)?;
            }
            (Action::Transfer(_), None) => return Err(missing("offset")),
        }
        self.latest_ns = self.latest_ns.max(time);
        Ok(Seen::Record)
    }

    /// How many nanoseconds a `wait` line takes.
    fn wait(&mut self, microseconds: u64) -> u128 {
        let Waits { latest, rises, has_fallen } = &mut self.waits;
        *rises += u64::from(microseconds > *latest);
        *has_fallen |= microseconds < *latest;
        *latest = microseconds;
        if microseconds < SHORTEST_WAIT_US {
            return 0;
        }
        TimeUnit::MICROSECONDS.nanoseconds(microseconds)
    }
}

/// Whether `line` gives the log times: it is a wait, or the header of version 3.
fn brings_time(line: &[u8]) -> bool {
    let mut rest = tidy(line);
    let [last, _, action] = [(); 3].map(|()| take_last_word(&mut rest));
    action.eq_ignore_ascii_case(b"wait")
        || last.eq_ignore_ascii_case(b"iolog") && version(line) == Some(Version::Three)
}

#[inline]
fn take_last_word<'a>(text: &mut &'a [u8]) -> &'a [u8] {
    let start = text.iter().rposition(u8::is_ascii_whitespace).map_or(0, |space| space + 1);
    let (before, word) = text.split_at(start);
    *text = before.trim_ascii_end();
    word
}

impl Parser for Fio {
    #[inline]
    fn parse(&mut self, line: &[u8], sink: &mut Sink) -> Result<Seen, BadLine> {
        if is_comment(line) {
            return Ok(Seen::Filler);
        }
        self.entry(line, sink).or_else(|bad| {
            self.version = Some(version(line).ok_or(bad)?);
            self.log_start_ns = self.latest_ns;
            Ok(Seen::Record)
        })
    }

    fn preamble(&self) -> usize {
        self.preamble
    }

    fn look_ahead(&mut self, input: &mut Input) -> Result<Outlook, Error> {
        self.timed = any_line(input, |line| brings_time(line) && !is_comment(line))?;
        Ok(Outlook::default())
    }

    fn timed(&self) -> bool {
        self.timed
    }

    fn warnings(&self) -> Vec<String> {
        let warning = "Each wait was read as microseconds since the wait before, as fio's manual \
                       says. But these only grow, so they may be milliseconds since the start, as \
                       fio plays them; if so, give --period.";
        let only_grow = self.waits.rises >= 8 && !self.waits.has_fallen;
        only_grow.then(|| warning.to_owned()).into_iter().collect()
    }
}
