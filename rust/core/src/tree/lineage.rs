//! Ids that follow modules from one tree to the next.

use super::depths;
use crate::error::ensure;
use crate::groups::{Groups, sizes};
use crate::{Result, bulk, crew};

/// Pairs of an earlier and a present bottom module, with the number of leaves in both.
#[derive(Clone, Copy, Debug)]
pub struct Overlaps<'a> {
    pub old: &'a [u32],
    pub new: &'a [u32],
    pub shared: &'a [u32],
}

impl Overlaps<'_> {
    /// The id of each module of a tree in standard order, in a row for the bottom modules and one for each depth from
    /// 1. `earlier` has such rows for the earlier tree, and `unused` the first free id of each, which is advanced.
    ///
    /// Two modules are the same if each shares more leaves with the other than with any else. Ties favour older ids and
    /// more flow.
    pub fn inherit(&self, parent: &[u32], earlier: &[i64], unused: &mut [i64]) -> Result<Vec<i64>> {
        let (modules, width) = (parent.len(), earlier.len() / unused.len().max(1));
        let are_below =
            |ends: &[u32], bound| ends.len() == self.shared.len() && ends.iter().all(|&end| (end as usize) < bound);
        ensure!(
            modules > 0 && width > 0 && are_below(self.old, width) && are_below(self.new, modules),
            "The overlaps do not fit the trees. Give modules below {width} and {modules}."
        );
        let (depths, children, by_new) = (depths(parent), sizes(parent, modules), Groups::new(self.new, modules));
        let mut ids = bulk::collect(unused.len() * modules, |_| 0);
        let rows = ids.chunks_mut(modules).zip(earlier.chunks(width)).zip(unused).zip(0..u32::MAX);
        crew::each(rows, |(((ids, before), unused), level)| {
            let level = if level == 0 { u32::MAX } else { level };
            let is_cut = |&module: &usize| depths[module] == level || (children[module] == 0 && depths[module] < level);
            let mut starts: Vec<usize> = (0..modules).filter(is_cut).collect();
            starts.push(modules);
            let pairs = |number: usize| &by_new.members()[by_new.span(starts[number]..starts[number + 1])];
            let found = self.matched(before, *unused as usize, starts.len() - 1, pairs);
            for (span, id) in starts.windows(2).zip(found) {
                ids[span[0]..span[1]].fill(if id > 0 { id as i64 } else { *unused });
                *unused += i64::from(id == 0);
            }
        });
        Ok(ids)
    }

    /// For each of `count` modules with some `pairs`, the id below `bound` that it continues, or 0.
    fn matched<'a>(
        &self,
        before: &[i64],
        bound: usize,
        count: usize,
        pairs: impl Fn(usize) -> &'a [u32],
    ) -> Vec<usize> {
        // For each id, the leaves that it shares with the module at hand, and the most with any, and that module.
        let (mut table, mut met) = (vec![[0u32; 3]; bound], Vec::new());
        let favourite = |module: usize| {
            for &pair in pairs(module) {
                let id = before[self.old[pair as usize] as usize] as usize;
                met.extend((table[id][0] == 0).then_some(id));
                table[id][0] += self.shared[pair as usize];
            }
            let mut best = (0, std::cmp::Reverse(0));
            for id in met.drain(..) {
                let [shared, most, heir] = table[id];
                table[id] = if shared > most { [0, shared, module as u32] } else { [0, most, heir] };
                best = best.max((shared, std::cmp::Reverse(id)));
            }
            best.1.0
        };
        let mut ids: Vec<usize> = (0..count).map(favourite).collect();
        (0..).zip(&mut ids).filter(|(module, id)| table[**id][2] != *module).for_each(|(_, id)| *id = 0);
        ids
    }
}
