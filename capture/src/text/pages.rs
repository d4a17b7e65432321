//! The formats that count in buffer pages: `pages` and `lirs`.

use super::fields::{Fields, Separator, hexadecimal, unexpected, without_comment};
use super::parser::Parser;
use super::sink::{Sink, Volume};
use super::verdict::{BadLine, Seen};
use crate::Op;

/// `R 12`, `W 12`, `W 12 0x03`, `D 12` or `S`, with `#` comments.
pub(super) struct Pages(pub Separator);

impl Pages {
    #[inline]
    fn request(&self, line: &[u8], sink: &mut Sink) -> Result<Seen, BadLine> {
        let mut fields = Fields::new(line, self.0);
        let op = match fields.text("operation")? {
            // One arm for both, since a branch between reads and writes would often be mispredicted.
            // In either case, the lowest bit is 0 in `r` and 1 in `w`.
            &[letter] if matches!(letter | 0x20, b'r' | b'w') => {
                [Op::Read, Op::Write][usize::from(letter & 1)]
            }
            b"D" | b"d" => Op::Discard,
            b"S" | b"s" => {
                fields.end()?;
                return sink.flush(0, Volume::Only);
            }
            other => return Err(unexpected(other, "operation", "R, W, D or S")),
        };
        let page = fields.whole("page")?;
        let eighths = match fields.next() {
            None | Some([]) => 0xff,
            Some(mask) if op == Op::Write => eighths(mask)?,
            Some(extra) => return Err(unexpected(extra, "rest", "empty except for a write")),
        };
        fields.end()?;
        sink.page(op, page, eighths)
    }
}

fn eighths(mask: &[u8]) -> Result<u8, BadLine> {
    let value =
        if let [b'0', b'x' | b'X', digits @ ..] = mask { hexadecimal(digits) } else { None };
    let eighths = value.and_then(|value| u8::try_from(value).ok()).filter(|&value| value != 0);
    eighths.ok_or_else(|| unexpected(mask, "mask", "from 0x01 to 0xff"))
}

impl Parser for Pages {
    #[inline]
    fn parse(&mut self, line: &[u8], sink: &mut Sink) -> Result<Seen, BadLine> {
        // A line with a comment fails the first try, so only such lines are searched for `#`.
        self.request(line, sink).or_else(|_| match without_comment(line).trim_ascii() {
            [] => Ok(Seen::Filler),
            line => self.request(line, sink),
        })
    }

    fn timed(&self) -> bool {
        false
    }
}

/// One page number a line, all reads.
pub(super) struct Lirs;

impl Parser for Lirs {
    #[inline]
    fn parse(&mut self, line: &[u8], sink: &mut Sink) -> Result<Seen, BadLine> {
        if line.iter().all(|&byte| byte == b'*') {
            return Ok(Seen::Filler);
        }
        let mut fields = Fields::new(line, Separator::SPACE);
        let page = fields.whole("page")?;
        fields.end()?;
        sink.page(Op::Read, page, 0xff)
    }

    fn timed(&self) -> bool {
        false
    }
}
