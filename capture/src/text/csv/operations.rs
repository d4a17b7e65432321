//! The values of a table's column of operations: the usual words, and the codes of `--ops`.

use crate::error::{quoted, unknown_name};
use crate::text::fields::{missing, unexpected};
use crate::text::verdict::BadLine;
use crate::{Error, Op, SyncScope};

/// What a code of `--ops` means for a row that is no request, such as a SCSI inquiry.
const SKIP: &str = "skip";

pub(super) struct Operations {
    /// Each code and its operation; `None` for one to skip. These overrule the usual words.
    codes: Vec<(Vec<u8>, Option<Op>)>,
}

impl Operations {
    /// Reads `--ops`, in which an item without `=` is one more code for the operation before it.
    /// `read_digit` is the one of 0 and 1 that `--columns` says is a read.
    pub fn new(ops: Option<&str>, read_digit: Option<u8>) -> Result<Operations, Error> {
        let mut codes: Vec<(Vec<u8>, Option<Op>)> = Vec::new();
        let mut latest_op = None;
        for item in ops.into_iter().flat_map(|ops| ops.split(',')) {
            let (name, code) = item.split_once('=').map_or((None, item), |(a, b)| (Some(a), b));
            latest_op = name.map(|name| named(name.trim())).transpose()?.or(latest_op);
            let code = code.trim().as_bytes();
            let Some(op) = latest_op.filter(|_| !code.is_empty()) else {
                let item = quoted(item.as_bytes());
                return Err(Error::Usage(format!("--ops takes read=28,write=2a, not {item}")));
            };
            if codes.iter().any(|(known, other)| is_same_code(known, code) && *other != op) {
                return Err(Error::Usage(format!("--ops gives {} two meanings", quoted(code))));
            }
            codes.push((code.to_vec(), op));
        }
        if let Some(read) = read_digit {
            codes.extend([(vec![read], Some(Op::Read)), (vec![read ^ 1], Some(Op::Write))]);
        }
        Ok(Operations { codes })
    }

    /// The operation in `cell`, or `None` if its row is to be skipped.
    #[inline]
    pub fn read(&self, cell: &[u8]) -> Result<Option<Op>, BadLine> {
        if let Some(&(_, op)) = self.codes.iter().find(|(code, _)| is_same_code(code, cell)) {
            return Ok(op);
        }
        usual_word(cell).map(Some).ok_or_else(|| match cell {
            [] => missing("operation"),
            b"0" | b"1" if self.codes.is_empty() => BadLine::fatal(
                "tools differ on whether 0 or 1 is a read; add op:0-is-read or op:1-is-read to \
                 --columns",
            ),
            _ => unexpected(
                cell,
                "operation",
                "read, write, discard, sync or a code in --ops (such as read=28,write=2a,skip=12)",
            ),
        })
    }
}

fn named(name: &str) -> Result<Option<Op>, Error> {
    if name.eq_ignore_ascii_case(SKIP) {
        return Ok(None);
    }
    let unknown = || unknown_name("operation", name, &["read", "write", "discard", "sync", SKIP]);
    usual_word(name.as_bytes()).map(Some).ok_or_else(unknown)
}

/// Compares codes without regard to case, `0x`, or the leading zeros that a spreadsheet drops.
#[inline]
fn is_same_code(one: &[u8], other: &[u8]) -> bool {
    fn bare(mut code: &[u8]) -> &[u8] {
        while let [b'0', b'x' | b'X', rest @ ..] | [b'0', rest @ ..] = code
            && !rest.is_empty()
        {
            code = rest;
        }
        code
    }
    bare(one).eq_ignore_ascii_case(bare(other))
}

#[inline]
pub(super) fn usual_word(cell: &[u8]) -> Option<Op> {
    let mut lower = [0; 9];
    let lower = lower.get_mut(..cell.len())?;
    lower.iter_mut().zip(cell).for_each(|(to, byte)| *to = byte.to_ascii_lowercase());
    match &*lower {
        b"r" | b"read" | b"rd" | b"rs" | b"ra" | b"rm" => Some(Op::Read),
        b"w" | b"write" | b"wr" | b"ws" | b"wm" => Some(Op::Write),
        b"d" | b"discard" | b"trim" | b"unmap" => Some(Op::Discard),
        b"s" | b"f" | b"sync" | b"flush" | b"fsync" | b"datasync" | b"fdatasync" => {
            Some(Op::Sync(SyncScope::All))
        }
        _ => None,
    }
}
