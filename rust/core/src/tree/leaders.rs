//! The first top modules in brief, for a summary.

use super::Tree;
use crate::groups::Groups;

/// One top module, or all that follow those shown.
#[derive(Clone, Debug, PartialEq)]
pub struct Leader {
    pub flow: f64,
    /// The number of its physical nodes, and those with most flow in it.
    pub nodes: usize,
    pub most_visited: Vec<u32>,
}

impl Tree {
    /// The number from 0 of each leaf's top module, in the order of the tree.
    pub(crate) fn top_numbers(&self) -> Vec<u32> {
        let mut numbers = vec![0; self.parent.len()];
        (1..numbers.len())
            .filter(|&module| self.parent[module] == 0)
            .zip(0..)
            .for_each(|(top, number)| numbers[top] = number);
        self.top_modules().into_iter().map(|top| numbers[top as usize]).collect()
    }

    /// The number of leaves in each top module.
    pub fn top_sizes(&self) -> Vec<u32> {
        crate::groups::sizes(&self.top_numbers(), self.parent[1..].iter().filter(|&&parent| parent == 0).count())
    }

    /// The first `shown` top modules, each with up to `named` nodes, and then any others as one. States have their
    /// `physical` nodes.
    pub fn leaders(&self, flows: &[f64], physical: Option<&[u32]>, shown: u32, named: usize) -> Vec<Leader> {
        let group_of = Vec::from_iter(self.top_numbers().into_iter().map(|number| number.min(shown)));
        let leader = |leaves: &[u32]| {
            let node = |leaf: u32| physical.map_or(leaf, |physical| physical[leaf as usize]);
            let mut nodes = Vec::from_iter(leaves.iter().map(|&leaf| (node(leaf), flows[leaf as usize])));
            nodes.sort_by_key(|state| state.0);
            nodes.dedup_by(|state, first| {
                first.1 += if state.0 == first.0 { state.1 } else { 0.0 };
                state.0 == first.0
            });
            let (flow, named) = (nodes.iter().map(|node| node.1).sum(), named.min(nodes.len()));
            let order = |a: &(u32, f64), b: &(u32, f64)| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0));
            if named < nodes.len() {
                nodes.select_nth_unstable_by(named, order);
            }
            nodes[..named].sort_unstable_by(order);
            Leader { flow, nodes: nodes.len(), most_visited: nodes[..named].iter().map(|node| node.0).collect() }
        };
        Groups::new(&group_of, shown as usize + 1).iter().filter(|leaves| !leaves.is_empty()).map(leader).collect()
    }
}
