//! Quick logarithms and powers of two. They use only addition and multiplication, so every machine
//! gets the same bits, which a maths library does not promise.

use bytemuck::cast;
use wide::{f32x4, u32x4};

const MANTISSA_BITS: u32 = 23;
const EXPONENT_BIAS: u32 = 127;

/// Unlike `f32::max`, this is one instruction, since it need not care for NaN.
#[inline(always)]
pub fn max(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

#[inline(always)]
pub fn min(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

/// 2^x of each of four numbers, to within 0.1%, with x held between −60 and 30.
#[inline(always)]
pub fn exp2_each(x: f32x4) -> f32x4 {
    // Adding this rounds x to a whole number, and leaves that plus the bias in the sum's lowest bits.
    const ROUNDER: f32 = ((3 << (MANTISSA_BITS - 1)) + EXPONENT_BIAS) as f32;
    let x = x.fast_max(f32x4::splat(-60.0)).fast_min(f32x4::splat(30.0));
    let rounded = x + ROUNDER;
    let power: f32x4 = cast(cast::<_, u32x4>(rounded) << MANTISSA_BITS);
    let rest = x - (rounded - ROUNDER);
    power * (1.0 + rest * (std::f32::consts::LN_2 + rest * (0.2426 + rest * 0.0555)))
}

#[inline(always)]
pub fn exp2(x: f32) -> f32 {
    exp2_each(f32x4::splat(x)).to_array()[0]
}

/// log2(x) to within 0.002, for x above 0.
#[inline]
pub fn log2(x: f32) -> f32 {
    let exponent = (x.to_bits() >> MANTISSA_BITS) as f32 - EXPONENT_BIAS as f32;
    let rest = (x.to_bits() % (1 << MANTISSA_BITS)) as f32 / (1 << MANTISSA_BITS) as f32;
    exponent + rest * (1.4235 + rest * (-0.5878 + rest * 0.1643))
}

/// The size of a count on a logarithmic scale: about log2(count + 1), read off a float's bits.
/// Counts wrap at 2^30.
#[derive(Clone, Copy)]
pub struct Magnitude(u32);

impl Magnitude {
    #[inline(always)]
    pub fn of(count: u32) -> Magnitude {
        let bits = ((count % (1 << 30) + 1) as i32 as f32).to_bits();
        Magnitude(bits - (EXPONENT_BIAS << MANTISSA_BITS))
    }

    /// To within 0.09.
    #[inline(always)]
    pub fn log2(self) -> f32 {
        self.0 as i32 as f32 / (1 << MANTISSA_BITS) as f32
    }

    /// Two for each doubling: from 0 to 60.
    #[inline(always)]
    pub fn half_octaves(self) -> usize {
        (self.0 >> (MANTISSA_BITS - 1)) as usize
    }

    /// One for each doubling: from 0 to 30.
    #[inline(always)]
    pub fn octaves(self) -> usize {
        self.half_octaves() / 2
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_approximation_is_as_close_as_it_says() {
        for x in (-6000..=3000).map(|hundredths| hundredths as f32 / 100.0) {
            assert!((exp2(x) / x.exp2() - 1.0).abs() < 0.001, "2^{x}");
            assert!((log2(x.exp2()) - x).abs() < 0.002, "log2 of 2^{x}");
            let count = (x - 1.0).exp2() as u32;
            assert!((Magnitude::of(count).log2() - (count as f32 + 1.0).log2()).abs() < 0.09);
        }
        assert_eq!(
            [0, 1, 2, 3, u32::MAX].map(|n| Magnitude::of(n).half_octaves()),
            [0, 2, 3, 4, 60]
        );
    }
}
