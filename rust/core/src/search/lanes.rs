//! Prices many candidate modules at once, in 32 bits and with the widest vectors that the processor has.

use multiversion::multiversion;

use crate::math::plogp_change;
use crate::objective::Part;

const WIDTH: usize = 8;

/// A module without the unit, the flow between the two, and a further price of joining it.
pub type Offer = (Part, f64, f64);

/// How the parent's codebook feels the flow that a unit shares with its module.
#[derive(Clone, Copy, Debug)]
pub enum Above {
    /// It saves this many bits for each unit of flow.
    Slope(f64),
    /// Its rate falls from this.
    Total(f64),
}

/// Some offers, as columns.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Block {
    rate: [f32; WIDTH],
    exit: [f32; WIDTH],
    enter: [f32; WIDTH],
    flow: [f32; WIDTH],
    price: [f32; WIDTH],
}

#[derive(Default)]
pub struct Lanes(Vec<Block>);

impl Lanes {
    /// The cheapest module for a `unit` and the price of moving there from its `own`, good to about 0.01 bits for each
    /// unit of its flow. Place 0 is an empty module, which costs `opening`; the `others` follow.
    #[inline(always)]
    pub fn cheapest(
        &mut self,
        (unit, symmetric, above): (Part, bool, Above),
        own: Offer,
        opening: f64,
        mut others: impl ExactSizeIterator<Item = Offer>,
    ) -> (usize, f64) {
        let last = others.len();
        let used = (last + 2).div_ceil(WIDTH);
        if self.0.len() < used {
            self.0.resize(used, Block::default());
        }
        let blocks = &mut self.0[..used];
        blocks[used - 1].price = [f32::INFINITY; WIDTH];
        let put = |block: &mut Block, lane: usize, (module, flow, extra): Offer| {
            (block.rate[lane], block.exit[lane]) = (module.rate as f32, module.exit as f32);
            (block.flow[lane], block.price[lane]) = (flow as f32, extra as f32);
            if !symmetric {
                block.enter[lane] = module.enter as f32;
            }
        };
        put(&mut blocks[0], 0, own);
        put(&mut blocks[0], 1, (Part::default(), 0.0, opening));
        let mut first = 2;
        'offers: for block in &mut *blocks {
            for lane in std::mem::take(&mut first)..WIDTH {
                let Some(offer) = others.next() else { break 'offers };
                put(block, lane, offer);
            }
        }
        let unit = [unit.rate + unit.exit, unit.exit, unit.enter].map(|rate| rate as f32);
        let (place, price) = cheapest_of(blocks, &unit, symmetric, above);
        ((place - 1).min(last), price.into())
    }
}

// NEON is part of every 64-bit ARM processor, so the default version uses it there.
#[multiversion(targets("x86_64+avx2"))]
fn cheapest_of(blocks: &mut [Block], unit: &[f32; 3], symmetric: bool, above: Above) -> (usize, f32) {
    let (times, slope) = (if symmetric { 2.0 } else { 1.0 }, if let Above::Slope(slope) = above { slope } else { 0.0 });
    for Block { rate, exit, enter, flow, price } in blocks.iter_mut() {
        for lane in 0..WIDTH {
            price[lane] += (plogp_change(rate[lane] + exit[lane], unit[0] - flow[lane]) - slope as f32 * flow[lane])
                - times * plogp_change(exit[lane], unit[1] - flow[lane]);
        }
        if !symmetric {
            for lane in 0..WIDTH {
                price[lane] -= plogp_change(enter[lane], unit[2] - flow[lane]);
            }
        }
        if let Above::Total(total) = above {
            for lane in 0..WIDTH {
                price[lane] += plogp_change(total as f32, -flow[lane]);
            }
        }
    }
    // Prices are compared as integers in the same order, whose last bits make room for the lane.
    let (mut best, mut marks) = (i64::MAX, &MARKS[0]);
    for (index, Block { price, .. }) in (0..).zip(&*blocks) {
        let mut least = i32::MAX;
        for lane in 0..WIDTH {
            least = least.min((ordered(price[lane].to_bits() as i32) & !7 | lane as i32).max(marks[lane]));
        }
        (best, marks) = (best.min(i64::from(least & !7) << 32 | index << 3 | i64::from(least & 7)), &MARKS[1]);
    }
    (best as u32 as usize, f32::from_bits(ordered((best >> 32) as i32) as u32) - blocks[0].price[0])
}

/// From the bits of a 32-bit number to an integer in the same order, and back.
#[inline(always)]
pub const fn ordered(bits: i32) -> i32 {
    bits ^ ((bits >> 31) as u32 >> 1) as i32
}

/// Lower bounds for the first block and the others, which keep the unit's own module out of the contest.
static MARKS: [[i32; WIDTH]; 2] = {
    let mut marks = [[i32::MIN; WIDTH]; 2];
    marks[0][0] = i32::MAX;
    marks
};
