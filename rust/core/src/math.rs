//! `x log2 x` in three speeds. The two fast ones use no fused or approximate instruction, so they give the same bits,
//! and the search the same result, on every processor.

use std::f64::consts::LOG2_E;

/// Smaller rates, and negative ones left by rounding, count as this, whose `x log2 x` is zero for all purposes.
const TINY: f64 = 1e-290;
const MANTISSA: u64 = (1 << 52) - 1;
const ONE: u64 = 1023 << 52;

/// `x log2 x` from the standard library, for the scorer.
pub fn exact_plogp(x: f64) -> f64 {
    if x > 0.0 { x * x.log2() } else { 0.0 }
}

/// The reciprocal and the logarithm of the middle of each of 256 steps from 1 to 2.
static STEPS: [(f64, f64); 256] = {
    let mut steps = [(0.0, 0.0); 256];
    let mut step = 0;
    while step < 256 {
        let middle = 1.0 + (step as f64 + 0.5) / 256.0;
        let ratio = (middle - 1.0) / (middle + 1.0);
        let (mut series, mut odd) = (0.0, 41.0);
        while odd > 0.0 {
            series = series * ratio * ratio + 1.0 / odd;
            odd -= 2.0;
        }
        steps[step] = (1.0 / middle, 2.0 * ratio * series * LOG2_E);
        step += 1;
    }
    steps
};

/// One instruction, where `max` must also mind NaN.
#[inline(always)]
pub fn larger<T: PartialOrd>(a: T, b: T) -> T {
    if a > b { a } else { b }
}

#[inline(always)]
pub fn smaller<T: PartialOrd>(a: T, b: T) -> T {
    if a < b { a } else { b }
}

#[inline(always)]
pub fn at_least_tiny(x: f64) -> f64 {
    larger(x, TINY)
}

/// The logarithm of a normal positive number to about 1e-14, from a table.
#[inline(always)]
pub fn log2(x: f64) -> f64 {
    let bits = x.to_bits();
    let (reciprocal, log) = STEPS[(bits >> 44) as u8 as usize];
    let r = f64::from_bits(bits & MANTISSA | ONE) * reciprocal - 1.0;
    let whole = ((bits >> 52) as i64 - 1023) as f64 + log;
    let square = r * r;
    (whole + r * LOG2_E) + square * ((r * (LOG2_E / 3.0) - LOG2_E / 2.0) - square * (LOG2_E / 4.0))
}

#[inline(always)]
pub fn plogp(x: f64) -> f64 {
    let x = at_least_tiny(x);
    x * log2(x)
}

/// How much `x log2 x` grows from `from` to `from + step`, to 0.003 of the step however small that is. It has no table
/// and no branch, so that a loop over it becomes vector code.
#[inline(always)]
pub fn plogp_change(from: f32, step: f32) -> f32 {
    let (high, low) = (larger(larger(from, from + step), 1e-37), larger(smaller(from, from + step), 0.0));
    // The mean slope is log2(high) - 2 r² log2(r) / (1 - r²). Both parts are fitted by polynomials.
    let (r, m) = ((low / high).sqrt(), f32::from_bits(high.to_bits() & ((1 << 23) - 1) | 127 << 23));
    let log = (high.to_bits() as i32 >> 23) as f32 + ((3.047881 * m - 129.1554) + m * m * (0.158248 * m - 1.051873));
    let rest = 0.279899 * r + r * r * ((4.857465 - 8.397157 * r) + r * r * (6.977359 - 2.274871 * r));
    step * (log + rest)
}

/// `flow` if the condition holds and otherwise zero. A mask or a choice would be compiled to a branch.
#[inline(always)]
pub fn flow_if(holds: bool, flow: f32) -> f32 {
    static FACTORS: [f32; 2] = [0.0, 1.0];
    flow * FACTORS[usize::from(holds)]
}

/// A rate with 28 bits. That hides in which order its terms were summed.
#[inline(always)]
pub fn rounded(rate: f64) -> f64 {
    f64::from_bits((rate.to_bits() + (1 << 23)) & !((1 << 24) - 1))
}

/// `value * above / below`, the same where `usize` has 32 bits.
pub fn scaled(value: usize, above: usize, below: usize) -> usize {
    (value as u64 * above as u64 / below as u64) as usize
}

/// A well-mixed function of two numbers, to derive a random stream from a seed and a place.
#[inline]
pub fn mix(seed: u64, place: u64) -> u64 {
    let mut z = (seed ^ place.wrapping_mul(0xD6E8_FEB8_6659_FD93)).wrapping_add(0x9E37_79B9_7F4A_7C15);
    z = (z ^ z >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    z = (z ^ z >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    z ^ z >> 31
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fast_logarithms_match_the_library() {
        for step in 0..100_000 {
            let x = (f64::from(step) * 0.000_7 - 60.0).exp2();
            assert!((plogp(x) - exact_plogp(x)).abs() < 1e-13 * x, "{x}");
            let change = x * [1.0, -1.0][step as usize % 2] * (f64::from(step % 997) / 30.0 - 25.0).exp2();
            let (change, near) = (change.max(-x), f64::from(plogp_change(x as f32, change.max(-x) as f32)));
            assert!((near - exact_plogp(x + change) + exact_plogp(x)).abs() < 3e-3 * change.abs(), "{x} {change}");
        }
        for x in [0.0, -1e-20] {
            assert!(plogp(x).abs() < 1e-280 && plogp_change(x as f32, 0.0) == 0.0);
        }
    }
}
