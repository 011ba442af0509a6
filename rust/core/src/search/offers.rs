//! Prices many moves of different units at once, in 32 bits and with the widest vectors that the processor has.

use multiversion::multiversion;

use crate::math::plogp_change;
use crate::memory::with_spare;

/// Columns are priced in pieces of this length, and must be a multiple of it.
pub const STEP: usize = 16;

/// Modules without a unit, the units, and the flow between each two. The first two are briefs, as columns.
#[derive(Clone, Copy)]
pub struct Offers<'a> {
    pub modules: [&'a [f32]; 3],
    pub units: [&'a [f32]; 3],
    pub flows: &'a [f32],
    /// The parent's codebook saves this many bits for each unit of that flow; or its rate falls by it from these.
    pub slope: f32,
    pub totals: Option<&'a [f32]>,
}

/// What it costs each module to take its unit, less a constant of that unit. Where enter and exit flows are
/// `symmetric`, the former are not read.
// NEON is part of every 64-bit ARM processor, so the default version uses it there.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
pub fn price(Offers { modules, units, flows, slope, totals: above }: Offers, symmetric: bool, prices: &mut [f32]) {
    let len = prices.len() / STEP * STEP;
    let (prices, flows) = (&mut prices[..len], &flows[..len]);
    let (totals, exits) = ([&modules[0][..len], &units[0][..len]], [&modules[1][..len], &units[1][..len]]);
    let (times, slope) = (if symmetric { 2.0 } else { 1.0 }, if above.is_none() { slope } else { 0.0 });
    for at in 0..len {
        prices[at] = (plogp_change(totals[0][at], totals[1][at] - flows[at]) - slope * flows[at])
            - times * plogp_change(exits[0][at], exits[1][at] - flows[at]);
    }
    if !symmetric {
        let enters = [&modules[2][..len], &units[2][..len]];
        for at in 0..len {
            prices[at] -= plogp_change(enters[0][at], enters[1][at] - flows[at]);
        }
    }
    if let Some(above) = above.map(|above| &above[..len]) {
        for at in 0..len {
            prices[at] += plogp_change(above[at], -flows[at]);
        }
    }
}

/// Reusable space for offers whose columns are not at hand.
#[derive(Default)]
pub struct Columns([Vec<f32>; 9]);

/// The columns of [`Offers`], to be written, and their prices.
pub struct Room<'a> {
    pub modules: [&'a mut [f32]; 3],
    pub units: [&'a mut [f32]; 3],
    pub flows: &'a mut [f32],
    pub totals: &'a mut [f32],
    pub prices: &'a mut [f32],
}

impl Columns {
    /// Room for `count` offers, and those that fill the last piece.
    #[inline(always)]
    pub fn room(&mut self, count: usize) -> Room<'_> {
        let len = count.next_multiple_of(STEP);
        if self.0[0].len() < len {
            self.0.iter_mut().for_each(|column| column.resize(with_spare(len), 0.0));
        }
        let [a, b, c, d, e, f, flows, totals, prices] = &mut self.0;
        Room {
            modules: [&mut a[..len], &mut b[..len], &mut c[..len]],
            units: [&mut d[..len], &mut e[..len], &mut f[..len]],
            flows: &mut flows[..len],
            totals: &mut totals[..len],
            prices: &mut prices[..len],
        }
    }
}

impl Room<'_> {
    /// Finds the prices. Without a `slope`, the totals count.
    #[inline(always)]
    pub fn price(&mut self, symmetric: bool, slope: Option<f32>) {
        let Self { modules: [a, b, c], units: [d, e, f], flows, totals, prices } = self;
        let totals = slope.is_none().then_some(&**totals);
        price(
            Offers { modules: [a, b, c], units: [d, e, f], flows, slope: slope.unwrap_or(0.0), totals },
            symmetric,
            prices,
        );
    }
}

/// From the bits of a 32-bit number to an integer in the same order, and back.
#[inline(always)]
pub const fn ordered(bits: i32) -> i32 {
    bits ^ ((bits >> 31) as u32 >> 1) as i32
}
