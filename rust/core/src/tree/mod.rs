//! A hierarchy of modules, and its plain scorer.

mod leaders;
mod lineage;
mod score;

pub use leaders::Leader;
pub use lineage::Overlaps;
use petgraph::graph::{DiGraph, NodeIndex};
pub use score::Scored;

use crate::error::ensure;
use crate::{Result, bulk};

/// The most modules on the way from the root to a leaf.
pub const MAX_DEPTH: usize = 255;

/// Modules and their leaves. Module 0 is the root and its own parent, and a parent comes before its children.
/// No module may hold both leaves and other modules with leaves.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tree {
    pub parent: Vec<u32>,
    pub leaf_module: Vec<u32>,
}

impl Tree {
    /// Flat modules, from a number below the number of leaves for each leaf.
    pub fn two_level(modules: &[u32]) -> Self {
        let count = modules.iter().max().map_or(0, |&last| (last as usize + 1).min(modules.len()));
        Self {
            parent: vec![0; count + 1],
            leaf_module: modules.iter().map(|module| module.saturating_add(1)).collect(),
        }
    }

    pub fn one_module(leaves: usize) -> Self {
        Self { parent: vec![0, 0], leaf_module: vec![1; leaves] }
    }

    /// The hierarchy as a graph with edges towards the leaves. Modules keep their indices and carry `None`; each leaf
    /// carries its own number.
    pub fn to_petgraph(&self) -> DiGraph<Option<usize>, ()> {
        let mut graph = DiGraph::new();
        graph.add_node(None);
        let modules = self.parent.iter().skip(1).map(|&parent| (parent, None));
        for (parent, leaf) in
            modules.chain(self.leaf_module.iter().enumerate().map(|(leaf, &module)| (module, Some(leaf))))
        {
            let child = graph.add_node(leaf);
            graph.add_edge(NodeIndex::new(parent as usize), child, ());
        }
        graph
    }

    /// The top module of each leaf.
    pub fn top_modules(&self) -> Vec<u32> {
        let mut top: Vec<u32> = (0..self.parent.len() as u32).collect();
        for (module, &parent) in self.parent.iter().enumerate().filter(|(_, parent)| **parent != 0) {
            top[module] = top[parent as usize];
        }
        self.leaf_module.iter().map(|&module| top[module as usize]).collect()
    }

    pub(crate) fn validate(&self, leaves: usize) -> Result<()> {
        let (given, modules) = (self.leaf_module.len(), self.parent.len());
        ensure!(given == leaves, "The partition has {given} nodes and the network {leaves}. Give each node a module.");
        ensure!(self.parent.first() == Some(&0), "The partition has no root. Make module 0 its own parent.");
        for (module, &parent) in self.parent.iter().enumerate().skip(1) {
            ensure!((parent as usize) < module, "Module {module} has parent {parent}. Put parents before children.");
        }
        let mut has_leaves = vec![false; modules];
        for (leaf, &module) in self.leaf_module.iter().enumerate() {
            ensure!((module as usize) < modules, "Node {leaf} is in module {module}. Number modules below {modules}.");
            has_leaves[module as usize] = true;
        }
        let (mut used, depths) = (has_leaves.clone(), depths(&self.parent));
        for module in (1..modules).rev() {
            let (parent, depth) = (self.parent[module] as usize, depths[module] as usize);
            if used[module] {
                ensure!(depth <= MAX_DEPTH, "The partition is {depth} modules deep. Keep to {MAX_DEPTH} levels.");
                ensure!(
                    !has_leaves[parent],
                    "Module {parent} holds both nodes and modules. Give the nodes a submodule."
                );
                used[parent] = true;
            }
        }
        Ok(())
    }

    /// The same partition without empty modules, in depth-first order, with siblings by falling flow and then by their
    /// first leaf. Leaves in the root get a module.
    pub(crate) fn ordered(&self, leaf_flow: &[f64]) -> Self {
        if self.leaf_module.first() == Some(&0) {
            return Self::one_module(leaf_flow.len());
        }
        let flow = self.totals(|leaf| leaf_flow[leaf]);
        let mut first = vec![u32::MAX; flow.len()];
        for (leaf, &module) in self.leaf_module.iter().enumerate().rev() {
            first[module as usize] = leaf as u32;
        }
        // Each used module with the size of its subtree.
        let mut sizes = vec![1; flow.len()];
        let mut siblings = Vec::new();
        for module in (1..flow.len()).rev() {
            let parent = self.parent[module] as usize;
            if first[module] != u32::MAX {
                first[parent] = first[parent].min(first[module]);
                sizes[parent] += sizes[module];
                // Flows are rounded so that the order of equal ones does not hang on the order of summation.
                siblings.push((
                    parent as u32,
                    std::cmp::Reverse((flow[module] as f32).to_bits()),
                    first[module],
                    module as u32,
                ));
            }
        }
        rayon::slice::ParallelSliceMut::par_sort_unstable(&mut siblings[..]);
        let (mut number, mut next) = (vec![0; flow.len()], vec![1; flow.len()]);
        let mut parents = vec![0; siblings.len() + 1];
        for (parent, _, _, module) in siblings {
            let (parent, module) = (parent as usize, module as usize);
            number[module] = next[parent];
            next[module] = number[module] + 1;
            next[parent] += sizes[module];
            parents[number[module] as usize] = number[parent];
        }
        Self {
            parent: parents,
            leaf_module: bulk::collect(leaf_flow.len(), |leaf| number[self.leaf_module[leaf] as usize]),
        }
    }

    /// The sum of the leaves' values in each module's subtree.
    fn totals(&self, value: impl Fn(usize) -> f64 + Sync) -> Vec<f64> {
        let add = |leaf: usize, totals: &mut [f64]| totals[self.leaf_module[leaf] as usize] += value(leaf);
        let mut totals = bulk::sums(self.leaf_module.len(), self.parent.len(), add);
        (1..totals.len()).rev().for_each(|module| totals[self.parent[module] as usize] += totals[module]);
        totals
    }
}

pub(crate) fn depths(parent: &[u32]) -> Vec<u32> {
    let mut depths = vec![0; parent.len()];
    (1..parent.len()).for_each(|module| depths[module] = depths[parent[module] as usize] + 1);
    depths
}
