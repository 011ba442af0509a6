//! Prices many candidate modules at once, in 32 bits and with the widest vectors that the processor has.

use multiversion::multiversion;

use crate::math::lane_plogp;
use crate::objective::Part;

const WIDTH: usize = 8;

#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Block {
    total: [f32; WIDTH],
    exit: [f32; WIDTH],
    enter: [f32; WIDTH],
    price: [f32; WIDTH],
}

#[derive(Default)]
pub struct Lanes {
    blocks: Vec<Block>,
}

impl Lanes {
    /// The first place among `count` candidates with about the least `cost + offset`. `candidate` gives the rates and
    /// the offset for a place. A price is good to a few millionths of the candidate's flow.
    #[inline(always)]
    pub fn cheapest(
        &mut self,
        count: usize,
        symmetric: bool,
        mut candidate: impl FnMut(usize) -> (Part, f64),
    ) -> usize {
        let used = count.div_ceil(WIDTH);
        if self.blocks.len() < used {
            self.blocks.resize(used, Block::default());
        }
        let blocks = &mut self.blocks[..used];
        blocks[used - 1].price = [f32::INFINITY; WIDTH];
        for place in 0..count {
            let ((part, offset), block, lane) = (candidate(place), &mut blocks[place / WIDTH], place % WIDTH);
            (block.total[lane], block.exit[lane], block.price[lane]) =
                ((part.rate + part.exit) as f32, part.exit as f32, offset as f32);
            if !symmetric {
                block.enter[lane] = part.enter as f32;
            }
        }
        price_blocks(blocks, symmetric).min(count - 1)
    }
}

// NEON is part of every 64-bit ARM processor, so the default version uses it there.
#[multiversion(targets("x86_64+avx2"))]
fn price_blocks(blocks: &mut [Block], symmetric: bool) -> usize {
    let mut least = [f32::INFINITY; WIDTH];
    for block in blocks.iter_mut() {
        let Block { total, exit, enter, price } = block;
        if symmetric {
            (0..WIDTH).for_each(|lane| price[lane] += lane_plogp(total[lane]) - 2.0 * lane_plogp(exit[lane]));
        } else {
            for lane in 0..WIDTH {
                price[lane] += lane_plogp(total[lane]) - lane_plogp(exit[lane]) - lane_plogp(enter[lane]);
            }
        }
        (0..WIDTH).for_each(|lane| least[lane] = if price[lane] < least[lane] { price[lane] } else { least[lane] });
    }
    let least = least.into_iter().fold(f32::INFINITY, |a, b| if b < a { b } else { a });
    for (index, block) in blocks.iter().enumerate() {
        let equal = (0..WIDTH).fold(0u32, |mask, lane| mask | u32::from(block.price[lane] == least) << lane);
        if equal != 0 {
            return index * WIDTH + equal.trailing_zeros() as usize;
        }
    }
    0
}
