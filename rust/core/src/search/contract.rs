//! From a graph to that of groups of its units.

use std::ops::Range;

use super::gather::Gather;
use super::graph::Graph;
use super::kernel::Grouping;
use super::rows::{Link, Rows};
use super::tally::Tally;
use crate::groups::Groups;
use crate::memory::prefetch;
use crate::network::{Adjacency, Segment};
use crate::objective::Rates;
use crate::{Control, bulk};

impl<R: Rates> Graph<R> {
    /// The graph whose units are the `count` groups of `group_of`.
    pub fn contract(&self, group_of: &[u32], count: usize, control: &Control) -> Self {
        let groups = Groups::new(group_of, count);
        let (tags, jumps_inside) = self.tags.as_ref().map(|tags| tags.merge(groups.iter())).unzip();
        let mut units = bulk::collect(count, |_| R::default());
        let fill = |range: Range<usize>, units: &mut [R]| {
            let join = |gather: &mut _| {
                Tally::with(|tally| self.join(&groups, group_of, range.clone(), units, (gather, tally)))
            };
            let segment = Gather::with(count, join);
            for (unit, &jumps) in units.iter_mut().zip(jumps_inside.as_ref().map_or(&[][..], |all| &all[range])) {
                *unit = unit.with(&R::default(), jumps);
            }
            segment
        };
        let links = Rows::Weighted(Adjacency::build(&mut units, self.work(), control, fill));
        let mut coarse = Self::new(units, tags.and_then(|tags| tags.simplified(|_| true)), links);
        coarse.limits = self.limits.as_ref().map(|limits| limits.with_loads(limits.sums(group_of, count)));
        coarse
    }

    /// The `count` groups of `group_of` as modules.
    pub fn grouping(&self, group_of: Vec<u32>, count: usize, control: &Control) -> Grouping<R> {
        let rates = self.contract(&group_of, count, control).units;
        Grouping::new(group_of, rates)
    }

    /// The links of a range of groups. Also adds their members to their `sums`.
    fn join(
        &self,
        groups: &Groups,
        group_of: &[u32],
        range: Range<usize>,
        sums: &mut [R],
        (gather, tally): (&mut Gather, &mut Tally),
    ) -> Segment<Link> {
        let mut segment = Segment::with_capacity(range.len(), 4 * range.len());
        // The tally holds a run of the members, which may begin and end anywhere in a group.
        let (members, mut run) = (&groups.members()[..groups.span(range.clone()).end], 0..0);
        for (group, sum) in range.zip(sums) {
            let (mut left, mut inside) = (groups.span(group..group + 1), 0.0);
            while !left.is_empty() {
                if left.start >= run.end {
                    run = left.start..left.start + tally.survey(self, &members[left.start..], group_of);
                    members[run.clone()].iter().for_each(|&unit| prefetch(&self.units, unit as usize));
                    tally.keep_all();
                    gather.prefetch(tally.links(0..run.len()).0);
                }
                let end = left.end.min(run.end);
                let rows = left.start - run.start..end - run.start;
                for (&member, flow) in members[left.start..end].iter().zip(&tally.eights.inside[rows.clone()]) {
                    let unit = &self.units[member as usize];
                    (*sum, inside) = (sum.with(unit, sum.jumps(unit)), inside + flow);
                }
                gather.add_known(tally.links(rows));
                left.start = end;
            }
            *sum = sum.with(&R::default(), 0.5 * inside);
            gather.drain_links(&mut segment.items);
            segment.end_row();
        }
        segment
    }
}
