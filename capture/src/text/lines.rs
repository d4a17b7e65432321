//! Splits text into lines, and offers the first of them to parsers that must look before they read.

use super::fields::{Fields, Separator, tidy};
use crate::input::Input;
use crate::limits::MAX_LINE_BYTES;
use crate::{Error, ReadOptions};

/// How far down a header may be.
const MAX_TITLE_LINES: usize = 100;

/// The whole lines in some text. LF, CRLF and CR each end one.
pub(super) struct Lines<'a> {
    text: &'a [u8],
    /// Whether the text is all that is left, so that its last line needs no end.
    complete: bool,
    position: usize,
    count: u64,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a [u8], complete: bool) -> Lines<'a> {
        Lines { text, complete, position: 0, count: 0 }
    }

    /// How many bytes and lines have been handed out.
    pub fn taken(&self) -> (usize, u64) {
        (self.position, self.count)
    }
}

impl<'a> Iterator for Lines<'a> {
    type Item = &'a [u8];

    #[inline]
    fn next(&mut self) -> Option<&'a [u8]> {
        let rest = &self.text[self.position..];
        let len = memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len());
        let ending = match rest[len..] {
            [b'\r', b'\n', ..] => 2,
            [] | [b'\r'] if !self.complete || rest.is_empty() => return None,
            [] => 0,
            _ => 1,
        };
        self.position += len + ending;
        self.count += 1;
        Some(&rest[..len])
    }
}

/// Whether any line of the whole input is `wanted`. It consumes nothing, and reads past the first
/// window only if no line there is.
pub(super) fn any_line(
    input: &mut Input,
    mut wanted: impl FnMut(&[u8]) -> bool,
) -> Result<bool, Error> {
    let mut head = Lines::new(input.available(), input.is_complete());
    let is_found = head.any(&mut wanted);
    if is_found || input.is_complete() {
        return Ok(is_found);
    }
    let mut lines_seen = head.taken().1 as usize;
    let mut input = input.duplicate_text()?;
    // A fault ends the search. The reader will meet it again, and report it.
    loop {
        let mut lines = Lines::new(input.available(), input.is_complete());
        lines_seen -= lines.by_ref().take(lines_seen).count();
        if lines.any(&mut wanted) {
            return Ok(true);
        }
        input.consume(lines.taken().0);
        let is_too_long = input.available().len() > MAX_LINE_BYTES + 1;
        if input.is_complete() || is_too_long || input.read_more().is_err() {
            return Ok(false);
        }
    }
}

/// The start of a text trace.
pub(super) struct Head<'a> {
    pub input: &'a Input,
    pub options: &'a ReadOptions,
    /// What most of its lines put between fields.
    pub commonest_separator: Separator,
    /// The same, except that tabs count as spaces, since people mix the two.
    pub separator: Separator,
}

impl<'a> Head<'a> {
    pub fn new(input: &'a Input, options: &'a ReadOptions) -> Head<'a> {
        let lines = Lines::new(input.available(), input.is_complete());
        let commonest_separator = Separator::commonest(lines.map(tidy));
        let is_tab = commonest_separator == Separator::TAB;
        let separator = if is_tab { Separator::SPACE } else { commonest_separator };
        Head { input, options, commonest_separator, separator }
    }

    pub fn lines(&self) -> Lines<'a> {
        Lines::new(self.input.available(), self.input.is_complete())
    }

    /// The lines that could be a header, each with its number from 1. They end at the first that
    /// looks like data, which must never be dropped as part of a title.
    pub fn possible_headers(&self) -> impl Iterator<Item = (usize, &'a [u8])> {
        let separator = self.separator;
        let is_data = move |line: &[u8]| {
            let is_number =
                |field: &&[u8]| !field.is_empty() && field.iter().all(u8::is_ascii_digit);
            let fields = Fields::new(line, separator).filter(|field| !field.is_empty());
            let numbers = fields.clone().filter(is_number).count();
            numbers >= 2 && fields.count() <= 2 * numbers + 1 && !line.starts_with(b"#")
        };
        (1..=MAX_TITLE_LINES).zip(self.lines()).take_while(move |(_, line)| !is_data(line))
    }
}
