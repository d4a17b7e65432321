//! A Hamming code that corrects one flipped bit in a sector and detects two.
//!
//! A set bit at position p adds (by XOR) a 16-bit column to the code: p in the low 13 bits, then
//! two ones, then whatever makes the column's weight odd. So one flip in the data leaves its
//! column as the syndrome, one flip in the code leaves a single bit, and two leave an even weight.

/// The data bytes under one code.
pub const SECTOR: usize = 512;
pub const CODE_BYTES: usize = 2;

const POSITION: u16 = (1 << 13) - 1;
const MARKER: u16 = 0b11 << 13;

fn parity(word: u64) -> u16 {
    (word.count_ones() & 1) as u16
}

/// The code of `sector` followed by `extra`, which may be empty.
pub fn encode(sector: &[u8; SECTOR], extra: &[u8]) -> u16 {
    let mut words = bytemuck::cast::<_, [u64; SECTOR / 8]>(*sector).map(u64::from_le);
    // Bit k of the positions' sum is the parity of the bits whose position has bit k set: the
    // upper half, after folding away the higher bits.
    let mut sum = 0;
    for bit in (6..12).rev() {
        let (low, high) = words[..2 << (bit - 6)].split_at_mut(1 << (bit - 6));
        let mut upper = 0;
        for (low, &high) in low.iter_mut().zip(&*high) {
            *low ^= high;
            upper ^= high;
        }
        sum |= parity(upper) << bit;
    }
    let mut word = words[0];
    for (index, &byte) in extra.iter().enumerate() {
        sum ^= parity(byte.into()) * ((SECTOR + index) * 8) as u16;
        word ^= u64::from(byte);
    }
    for bit in (0..6).rev() {
        let upper = word >> (1 << bit);
        word = (word ^ upper) & ((1 << (1 << bit)) - 1);
        sum ^= parity(upper) << bit;
    }
    let odd = word as u16;
    sum | (odd * MARKER) | (parity(sum.into()) ^ odd) << 15
}

/// Undoes one flipped bit. False if there were more, though three or more may pass for one.
pub fn correct(sector: &mut [u8; SECTOR], extra: &mut [u8], code: u16) -> bool {
    let syndrome = code ^ encode(sector, extra);
    if syndrome.count_ones() <= 1 {
        return true;
    }
    if syndrome.count_ones().is_multiple_of(2) || syndrome & MARKER != MARKER {
        return false;
    }
    let position = usize::from(syndrome & POSITION);
    let byte = sector.iter_mut().chain(extra).nth(position / 8);
    byte.map(|byte| *byte ^= 1 << (position % 8)).is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    const EXTRA: usize = 13;
    const BITS: usize = (SECTOR + EXTRA + CODE_BYTES) * 8;

    /// Whether the code claims success after these flips, and whether the bytes are then right.
    fn decode_after(flips: &[usize]) -> (bool, bool) {
        let sector: [u8; SECTOR] = std::array::from_fn(|index| (index * index / 7) as u8);
        let extra = *b"thirteen long";
        let mut bytes = [&sector[..], &extra, &encode(&sector, &extra).to_le_bytes()].concat();
        flips.iter().for_each(|bit| bytes[bit / 8] ^= 1 << (bit % 8));
        let (read, rest) = bytes.split_first_chunk_mut().unwrap();
        let (read_extra, code) = rest.split_last_chunk_mut().unwrap();
        let accepted = correct(read, read_extra, u16::from_le_bytes(*code));
        (accepted, *read == sector && *read_extra == extra)
    }

    #[test]
    fn every_single_flip_is_corrected() {
        (0..BITS).for_each(|bit| assert_eq!(decode_after(&[bit]), (true, true), "bit {bit}"));
    }

    #[test]
    fn two_flips_are_refused() {
        for first in 0..BITS {
            for distance in [1, 8, 64, 4096, first * 31 % (BITS - 1) + 1] {
                let flips = [first, (first + distance) % BITS];
                assert!(!decode_after(&flips).0, "bits {flips:?}");
            }
        }
    }
}
