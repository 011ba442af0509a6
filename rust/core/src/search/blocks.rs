//! Splits modules into small blocks, which can leave a module where single units cannot.

use std::ops::Range;

use super::Context;
use super::gather::Gather;
use super::graph::Graph;
use super::order::Order;
use super::rows::{Link, Row};
use crate::groups::Groups;
use crate::math::{mix, scaled};
use crate::objective::Rates;
use crate::{bulk, crew};

/// The work, in links, of the modules that one task splits.
const TASK: usize = 20_000;

impl<R: Rates> Graph<R> {
    /// Blocks inside the modules, and their number. Each unit that is still alone joins the block of its module to
    /// which it has most flow for the size of their union.
    pub fn blocks_within(&self, module_of: &[u32], modules: usize, context: Context) -> (Vec<u32>, usize) {
        let groups = Groups::new(module_of, modules);
        let mut places = groups.places(self.len());
        let split = |run: Range<usize>| self.split_run(&groups, module_of, &places, run, context);
        let parts = crew::map(groups.runs(scaled(TASK, self.len(), self.work()).max(1)).into_iter(), split);
        let (mut count, mut blocks) = (0, Vec::with_capacity(self.len()));
        for (block_of, more) in parts {
            blocks.extend(block_of.into_iter().map(|block| count as u32 + block));
            count += more;
        }
        bulk::look_up(&mut places, &blocks);
        (places, count)
    }

    #[inline(never)]
    fn split_run(
        &self,
        groups: &Groups,
        module_of: &[u32],
        places: &[u32],
        run: Range<usize>,
        context: Context,
    ) -> (Vec<u32>, usize) {
        let span = groups.span(run);
        let members = &groups.members()[span.clone()];
        let size =
            |unit: &R| (0..R::PARTS).map(|part| unit.part(part).rate + unit.part(part).exit).sum::<f64>() + 1e-100;
        let mut sizes: Vec<f64> = members.iter().map(|&unit| size(&self.units[unit as usize])).collect();
        let (mut block_of, mut alone) = ((0..members.len() as u32).collect::<Vec<_>>(), vec![true; members.len()]);
        let (order, mut inside) =
            (Order::new(members.len(), mix(context.seed, span.start as u64)).all(members.len()), Vec::new());
        Gather::with(members.len(), |gather| {
            for (step, &place) in order.iter().enumerate() {
                self.look_ahead(|ahead| order.get(step + ahead).map(|&place| members[place as usize]), places);
                let (place, unit) = (place as usize, members[place as usize] as usize);
                // A tiny graph gets several cycles, which must not all see the same blocks.
                let random = mix(context.seed, unit as u64);
                if !alone[place] || (context.tiny && random.is_multiple_of(4)) {
                    continue;
                }
                let (module, links) = (module_of[unit] as usize, self.links(unit));
                if inside.len() < links.len() {
                    inside.resize(2 * links.len(), Link::default());
                }
                let len = links.copy_within(places, groups.span(module..module + 1), span.start, &mut inside);
                gather.add_links(Row::Weighted(&inside[..len]), &block_of);
                let block = match context.tiny {
                    true => best_block(gather, place, &sizes, |block| (1 + (mix(random, block.into()) >> 60)) as f64),
                    false => best_block(gather, place, &sizes, |_| 1.0),
                };
                if block != place {
                    (block_of[place], alone[block]) = (block as u32, false);
                    sizes[block] += sizes[place];
                }
            }
        });
        let count = crate::groups::renumber(&mut block_of, members.len()).len();
        (block_of, count)
    }
}

/// The block to which the one at a `place` has most flow for the size of their union and their `luck`, or else itself.
#[inline(never)]
fn best_block(gather: &mut Gather, place: usize, sizes: &[f64], luck: impl Fn(u32) -> f64) -> usize {
    let (mut best, own) = (u64::from(!(place as u32)), sizes[place]);
    gather.drain(|block, flow| {
        let tie = flow * flow / (sizes[block as usize] + own) * luck(block);
        // Positive numbers are in the order of their bits, and integers are compared without a branch.
        best = best.max((tie.to_bits() >> 32 << 32) | u64::from(!block));
    });
    !(best as u32) as usize
}
