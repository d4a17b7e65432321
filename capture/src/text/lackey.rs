//! The output of `valgrind --tool=lackey --trace-mem=yes`.

use super::fields::{hexadecimal, leading_digits};
use super::parser::Parser;
use super::sink::{Sink, Volume};
use super::verdict::{BadLine, Seen};
use crate::Op;
use crate::error::quoted;

pub(super) struct Lackey;

/// Reads `I  04020290,3`: a kind, a hexadecimal address and a decimal size.
#[inline]
fn access(line: &[u8]) -> Option<(Op, u64, u64)> {
    let [kind, b' ' | b'\t', rest @ ..] = line.trim_ascii() else { return None };
    let op = match kind.to_ascii_uppercase() {
        b'I' | b'L' => Op::Read,
        b'S' | b'M' => Op::Write,
        _ => return None,
    };
    let comma = rest.iter().rposition(|&byte| byte == b',')?;
    let (address, size) = (rest[..comma].trim_ascii_start(), rest[comma + 1..].trim_ascii_start());
    let (bytes, digits) = leading_digits(size);
    (digits > 0 && digits == size.len()).then_some((op, hexadecimal(address)?, bytes))
}

impl Parser for Lackey {
    #[inline]
    fn parse(&mut self, line: &[u8], sink: &mut Sink) -> Result<Seen, BadLine> {
        match (access(line), line) {
            (Some((op, address, size)), _) => sink.bytes(0, Volume::Only, op, address, size),
            (None, [b'=', b'=', b'0'..=b'9', ..] | [b'-', b'-', b'0'..=b'9', ..]) => {
                Ok(Seen::Filler)
            }
            (None, _) => Err(BadLine::new(format!(
                "{} is not a memory access; if the program's own messages are mixed in, trace it \
                 again with valgrind's --log-file",
                quoted(line)
            ))),
        }
    }

    fn timed(&self) -> bool {
        false
    }
}
