//! The two ways in which a chunk stores numbers: singly as varints, and as packed columns.
//!
//! A column's value is `base + step × n`, with every n in the same few bytes. A constant column
//! takes no bytes per value, and any value is decoded without a branch.

/// Readers load eight bytes at a time, so this many must follow the last column.
pub(super) const PADDING: usize = 8;

pub(super) fn put_varint(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

pub(super) fn put_column(out: &mut Vec<u8>, values: &[u64]) {
    // Compared as signed, so that a step back in time is near a step forward.
    let signed = values.iter().map(|&value| value as i64);
    let (low, high) = signed.fold((i64::MAX, i64::MIN), |(low, high), v| (low.min(v), high.max(v)));
    let (base, spread) = (low as u64, high.wrapping_sub(low) as u64);
    let mut step = spread;
    for value in values {
        if step <= 1 {
            break;
        }
        step = greatest_common_divisor(value.wrapping_sub(base), step);
    }
    let width = spread.checked_div(step).map_or(0, |largest| largest.ilog2() as usize / 8 + 1);
    put_varint(out, base);
    put_varint(out, step);
    out.push(width as u8);
    if width == 0 {
        return;
    }
    let start = out.len();
    out.resize(start + values.len() * width + PADDING, 0);
    for (index, value) in values.iter().enumerate() {
        let distance = value.wrapping_sub(base);
        let steps = if step == 1 { distance } else { distance / step };
        out[start + index * width..][..8].copy_from_slice(&steps.to_le_bytes());
    }
    out.truncate(out.len() - PADDING);
}

pub(crate) fn greatest_common_divisor(mut a: u64, mut b: u64) -> u64 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}

/// Where a column lies in its chunk, and how to read it.
#[derive(Clone, Copy, Default)]
pub(super) struct Column {
    base: u64,
    step: u64,
    width: usize,
    mask: u64,
    start: usize,
}

impl Column {
    /// Fills `values` from the `first`-th on. `body` is the chunk, followed by [`PADDING`].
    #[inline]
    pub fn unpack(&self, body: &[u8], first: usize, values: &mut [u64]) {
        if self.width == 0 {
            return values.fill(self.base);
        }
        let words = body[self.start + first * self.width..].windows(8).step_by(self.width);
        for (value, word) in values.iter_mut().zip(words) {
            let steps = u64::from_le_bytes(word.try_into().expect("eight bytes")) & self.mask;
            *value = self.base.wrapping_add(steps.wrapping_mul(self.step));
        }
    }
}

/// A position in a chunk's body. Each method gives `None` if the body ends too soon.
pub(super) struct Cursor<'a> {
    pub body: &'a [u8],
    pub position: usize,
}

impl<'a> Cursor<'a> {
    pub fn is_at_end(&self) -> bool {
        self.position == self.body.len()
    }

    pub fn bytes(&mut self, len: u64) -> Option<&'a [u8]> {
        let bytes = self.body[self.position..].get(..usize::try_from(len).ok()?)?;
        self.position += bytes.len();
        Some(bytes)
    }

    pub fn varint(&mut self) -> Option<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.bytes(1)?[0];
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(value);
            }
        }
        None
    }

    pub fn column(&mut self, values: usize) -> Option<Column> {
        let (base, step) = (self.varint()?, self.varint()?);
        let width = usize::from(self.bytes(1)?[0]);
        let unused_bits = 64u32.checked_sub(8 * width as u32)?;
        let mask = u64::MAX.checked_shr(unused_bits).unwrap_or(0);
        let start = self.position;
        self.bytes((values * width) as u64)?;
        Some(Column { base, step, width, mask, start })
    }
}
