//! Writes a trace that was given as arrays in the native format.

use std::fs::File;
use std::path::PathBuf;

use nandbed_capture::{Header, Op, Place, Request, SyncScope, Writer};
use pyo3::prelude::*;

use crate::errors::BadInput;

/// The operations, in the order of `OPS` in `_trace.py`.
const OPS: [Op; 4] = [Op::Read, Op::Write, Op::Discard, Op::Sync(SyncScope::All)];

/// Each column is 64-bit words in the machine's order. Without `sizes`, an address is a page's number.
#[pyfunction]
pub fn write_trace(
    py: Python,
    path: PathBuf,
    ops: &[u8],
    addresses: &[u8],
    sizes: Option<&[u8]>,
    times_ns: Option<&[u8]>,
) -> PyResult<()> {
    let word = |column: &[u8], row: usize| u64::from_ne_bytes(column.as_chunks().0[row]);
    py.detach(|| {
        let header = Header { timed: times_ns.is_some(), ..Header::default() };
        let mut writer = Writer::new(Box::new(File::create(path)?), &header)?;
        for row in 0..ops.len() / size_of::<u64>() {
            let op = OPS[word(ops, row) as usize];
            let place = match (op, sizes) {
                (Op::Sync(_), _) => Place::NOWHERE,
                (_, Some(sizes)) => Place::bytes(word(addresses, row), word(sizes, row)),
                (_, None) => Place::page(word(addresses, row)),
            };
            let time_ns = times_ns.map_or(0, |times| word(times, row));
            let written = writer.write(&Request { time_ns, ..Request::new(op, place) });
            written.map_err(|why| BadInput::new_err(format!("row {row}: {why}")))?;
        }
        Ok(writer.finish()?)
    })
}
