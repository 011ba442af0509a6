//! Which units a sweep need not visit.
//!
//! Each unit has a slack, which its last visit set from how clearly it preferred to stay. A neighbour that moves to
//! another module uses up the flow of their link, and a unit is visited again only when its slack is gone.

use super::graph::Graph;
use super::kernel::Grouping;
use super::rows::{Link, Row};
use crate::math::flow_if;
use crate::objective::Rates;

/// The slack of a unit that is due for a visit.
pub const DUE: f32 = -1.0;
/// If one unit in this many has moved, it is quicker to visit all than to find those that are due.
const MANY: usize = 4;

/// Uses up slack along the `links` of a unit that has moved to a `module`.
#[inline(never)]
pub fn disturb(links: Row, module: u32, module_of: &[u32], slack: &mut [f32]) {
    let use_up = |link: Link, other| slack[link.target as usize] -= flow_if(other != module, link.flow);
    links.with_each(|target| module_of[target], use_up);
}

impl<R: Rates> Grouping<R> {
    /// Which `units` have changed modules since an `earlier` grouping of them. Two modules count as the same if they
    /// share the heaviest unit of each.
    pub fn moved_since(&self, earlier: &Self, units: &[R]) -> Vec<bool> {
        let pairs = || earlier.module_of.iter().zip(&self.module_of).map(|(&old, &new)| (old as usize, new as usize));
        let [mut heirs, mut founders] = [earlier, self].map(|grouping| vec![(-1.0, 0); grouping.count()]);
        for ((old, new), rate) in pairs().zip(units.iter().map(|unit| unit.part(0).rate)) {
            for (best, other) in [(&mut heirs[old], new), (&mut founders[new], old)] {
                *best = if rate > best.0 { (rate, other) } else { *best };
            }
        }
        pairs().map(|(old, new)| heirs[old].1 != new || founders[new].1 != old).collect()
    }
}

impl<R: Rates> Graph<R> {
    /// As [`Grouping::projected`], with what is left of the units' `slack` now that some blocks have `moved`.
    pub fn follow(&self, blocks: Grouping<R>, block_of: Vec<u32>, moved: &[bool], mut slack: Vec<f32>) -> Grouping<R> {
        let units =
            Vec::from_iter((0..).zip(&block_of).filter_map(|(unit, &block)| moved[block as usize].then_some(unit)));
        let grouping = blocks.projected(block_of);
        if MANY * units.len() > self.len() {
            return grouping;
        }
        for (place, &unit) in units.iter().enumerate() {
            self.look_ahead(|ahead| units.get(place + ahead).copied(), &grouping.module_of);
            slack[unit as usize] = DUE;
            disturb(self.links(unit as usize), grouping.module_of[unit as usize], &grouping.module_of, &mut slack);
        }
        Grouping { slack: Some(slack), ..grouping }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::objective::{Leaf, Undirected};

    #[test]
    fn the_lighter_part_of_a_split_or_a_merger_has_moved_whatever_the_numbers() {
        let units = [5.0, 1.0, 1.0, 2.0, 3.0, 4.0, 1.0].map(|rate| Undirected::leaf(Leaf { rate, ..Leaf::default() }));
        let grouping = |module_of: [u32; 7]| Grouping::new(module_of.to_vec(), vec![Undirected::default(); 4]);
        let moved = grouping([3, 3, 0, 1, 1, 2, 2]).moved_since(&grouping([0, 0, 0, 1, 2, 3, 3]), &units);
        assert_eq!(moved, [false, false, true, true, false, false, false]);
    }
}
