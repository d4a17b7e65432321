//! The two ways in which a chunk stores numbers: singly as varints, and as packed columns.
//!
//! A column's value is `base + step × n`, with every n in the same few bytes. A constant column
//! takes no bytes per value, and any value is decoded without a branch.

use multiversion::multiversion;

/// Values are stored eight bytes at a time, so the last needs this much room.
const PADDING: usize = 8;

pub(super) fn put_varint(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

pub(super) fn put_column(out: &mut Vec<u8>, values: &[u64]) {
    // Compared as signed: a step back in time is then a small negative number, not a huge one.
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
    start: usize,
}

impl Column {
    /// Fills `values` from the `first`-th on. A constant column writes them only when `first`
    /// is 0, so the caller must pass the same slice for the whole chunk.
    #[inline]
    pub fn unpack(&self, body: &[u8], first: usize, values: &mut [u64]) {
        let bytes = &body[self.start + first * self.width..];
        let Column { base, step, .. } = *self;
        match self.width {
            0 if first == 0 => values.fill(base),
            0 => {}
            1 => widen::<1>(bytes, base, step, values),
            2 => widen::<2>(bytes, base, step, values),
            3 => widen::<3>(bytes, base, step, values),
            4 => widen::<4>(bytes, base, step, values),
            5 => widen::<5>(bytes, base, step, values),
            6 => widen::<6>(bytes, base, step, values),
            7 => widen::<7>(bytes, base, step, values),
            _ => widen::<8>(bytes, base, step, values),
        }
    }

    /// All its `unpacked` values, or only one if they are all the same.
    pub fn values_to_check<'a>(&self, unpacked: &'a [u64]) -> &'a [u64] {
        if self.width == 0 { &unpacked[..1] } else { unpacked }
    }
}

/// With the width known, the compiler unpacks a whole vector of values at once.
#[multiversion(targets = "simd")]
fn widen<const WIDTH: usize>(bytes: &[u8], base: u64, step: u64, values: &mut [u64]) {
    for (value, bytes) in values.iter_mut().zip(bytes.as_chunks::<WIDTH>().0) {
        let mut word = [0; 8];
        word[..WIDTH].copy_from_slice(bytes);
        *value = base.wrapping_add(u64::from_le_bytes(word).wrapping_mul(step));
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

    #[inline]
    pub fn bytes(&mut self, len: u64) -> Option<&'a [u8]> {
        let bytes = self.body[self.position..].get(..usize::try_from(len).ok()?)?;
        self.position += bytes.len();
        Some(bytes)
    }

    #[inline]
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

    /// A varint count of bits, and the bytes that hold them.
    #[inline(always)]
    pub fn bits(&mut self) -> Option<(&'a [u8], usize)> {
        let count = self.varint()?;
        Some((self.bytes(count.div_ceil(8))?, count as usize))
    }

    /// Passes over `count` such sets of [bits](Cursor::bits).
    #[inline(never)]
    pub fn skip_bits(&mut self, count: u32) -> Option<()> {
        (0..count).try_for_each(|_| self.bits().map(drop))
    }

    /// A varint length, and so many bytes of UTF-8.
    pub fn text(&mut self) -> Option<&'a str> {
        let len = self.varint()?;
        str::from_utf8(self.bytes(len)?).ok()
    }

    pub fn column(&mut self, values: usize) -> Option<Column> {
        let (base, step) = (self.varint()?, self.varint()?);
        let width = usize::from(self.bytes(1)?[0]);
        let start = self.position;
        self.bytes((values * width) as u64)?;
        (width <= 8).then_some(Column { base, step, width, start })
    }
}
