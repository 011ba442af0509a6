//! The codelength of a tree, straight from the definitions, in 64 bits. It shares no arithmetic with the search.

use rustc_hash::FxHashMap;

use super::{Tree, depths};
use crate::flow::{Flow, Jumps};
use crate::groups::of_blocks;
use crate::math::exact_plogp as plogp;
use crate::{Model, Network, Result, bulk};

/// A tree in standard order, with its flows and its codelength in bits.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scored {
    /// Depth first, siblings by falling flow, no empty module, no leaf in the root.
    pub tree: Tree,
    pub depth: Vec<u32>,
    pub flow: Vec<f64>,
    pub enter: Vec<f64>,
    pub exit: Vec<f64>,
    /// The cost of each module's own codebooks. With `penalty` they sum to the codelength.
    pub module_codelength: Vec<f64>,
    /// What a preferred number of modules adds.
    pub penalty: f64,
    pub codelength: f64,
}

impl Scored {
    /// The depth of the deepest leaf: 2 for flat modules.
    pub fn num_levels(&self) -> usize {
        self.depth.iter().max().map_or(0, |&depth| depth as usize + 1)
    }

    pub fn num_top_modules(&self) -> usize {
        self.depth.iter().filter(|&&depth| depth == 1).count()
    }
}

impl Model<'_> {
    /// Scores a tree, in time proportional to the links times the depth at worst.
    pub fn score(&self, tree: &Tree) -> Result<Scored> {
        tree.validate(self.num_leaves())?;
        Ok(self.score_valid(tree))
    }

    /// The score with all nodes in one module.
    pub fn one_level(&self) -> Scored {
        self.score_valid(&Tree::one_module(self.num_leaves()))
    }

    pub(crate) fn score_valid(&self, tree: &Tree) -> Scored {
        self.score_ordered(tree.ordered(&self.flow.node), None)
    }

    /// The score of a tree that keeps some blocks whole, from the flow `between` them. It must have one codebook.
    pub(crate) fn score_blocks(&self, tree: &Tree, block_of: &[u32], between: &Network) -> Scored {
        let (tree, flow) = (tree.ordered(&self.flow.node), Flow::of_blocks(between, self.flow.undirected));
        let module_of = of_blocks(&tree.leaf_module, block_of, between.num_nodes);
        let crossing = link_crossings(&flow, &module_of, &tree.parent, |_| 1.0);
        self.score_ordered(tree, Some(crossing))
    }

    /// The score of a tree whose modules' enter and exit flows are known, for a model without links.
    pub(crate) fn score_crossed(&self, tree: &Tree, enter: &[f64], exit: &[f64]) -> Scored {
        let (ordered, mut crossing) = (tree.ordered(&self.flow.node), vec![0.0; 2 * enter.len()]);
        // A leaf's chain of modules is the same in both numberings.
        let mut done = vec![false; enter.len()];
        for (&old, &new) in tree.leaf_module.iter().zip(&ordered.leaf_module) {
            let (mut old, mut new) = (old as usize, new as usize);
            while new > 0 && !std::mem::replace(&mut done[new], true) {
                (crossing[new], crossing[ordered.parent.len() + new]) = (enter[old], exit[old]);
                (old, new) = (tree.parent[old] as usize, ordered.parent[new] as usize);
            }
        }
        crossing.truncate(2 * ordered.parent.len());
        self.score_ordered(ordered, Some(crossing))
    }

    fn score_ordered(&self, tree: Tree, mut crossing: Option<Vec<f64>>) -> Scored {
        let (depth, modules) = (depths(&tree.parent), tree.parent.len());
        let (mut enter, mut exit, mut costs) = (vec![0.0; modules], vec![0.0; modules], vec![0.0; modules]);
        for codebook in 0..if self.memory.is_some() { 2 } else { 1 } {
            // The share of the steps to a node that this codebook encodes.
            let share = |node: usize| match self.memory {
                Some((features, mistaken)) if usize::from(features[node]) == codebook => 1.0 - mistaken,
                Some((_, mistaken)) => mistaken,
                None => 1.0,
            };
            let mut crossing =
                crossing.take().unwrap_or_else(|| link_crossings(&self.flow, &tree.leaf_module, &tree.parent, share));
            self.flow.jumps.iter().for_each(|jumps| add_jumps(jumps, &tree, &mut crossing));
            let (entering, leaving) = crossing.split_at(modules);
            self.add_codebooks(&tree, entering, leaving, share, &mut costs);
            enter.iter_mut().zip(entering).chain(exit.iter_mut().zip(leaving)).for_each(|(sum, part)| *sum += part);
        }
        if let Some(metadata) = &self.metadata {
            let mut sums = vec![0.0; modules];
            for (module, weight) in sums_by_key(&tree, metadata.labels, &metadata.weights) {
                sums[module] += weight;
                costs[module] -= metadata.rate * plogp(weight);
            }
            costs.iter_mut().zip(sums).for_each(|(cost, sum)| *cost += metadata.rate * plogp(sum));
        }
        if self.word_cost > 0.0 {
            costs.iter_mut().zip(free_words(&tree)).for_each(|(cost, words)| *cost += self.word_cost * words);
        }
        let flow = tree.totals(|leaf| self.flow.node[leaf]);
        let top = depth.iter().filter(|&&depth| depth == 1).count();
        let penalty = self.preferred_modules.map_or(0.0, |preferred| preferred.abs_diff(top) as f64);
        let codelength = (costs.iter().sum::<f64>() + penalty).max(0.0);
        Scored { tree, depth, flow, enter, exit, module_codelength: costs, penalty, codelength }
    }

    fn add_codebooks(
        &self,
        tree: &Tree,
        enter: &[f64],
        exit: &[f64],
        share: impl Fn(usize) -> f64 + Sync,
        costs: &mut [f64],
    ) {
        // The sum of the rates in each codebook, and of their `x log2 x`.
        let mut books: Vec<(f64, f64)> = exit.iter().map(|&exit| (exit, plogp(exit))).collect();
        let mut add_word =
            |module: usize, rate: f64, plogp: f64| books[module] = (books[module].0 + rate, books[module].1 + plogp);
        for (&parent, &enter) in tree.parent.iter().zip(enter).skip(1) {
            add_word(parent as usize, enter, plogp(enter));
        }
        if let Some(physical) = self.shared {
            sums_by_key(tree, physical, &self.flow.node).for_each(|(module, rate)| add_word(module, rate, plogp(rate)));
        } else {
            let sums = bulk::sums(self.num_leaves(), 2 * exit.len(), |leaf, sums| {
                let (module, rate) = (tree.leaf_module[leaf] as usize, self.flow.node[leaf] * share(leaf));
                sums[2 * module] += rate;
                sums[2 * module + 1] += plogp(rate);
            });
            sums.chunks(2).enumerate().for_each(|(module, sums)| add_word(module, sums[0], sums[1]));
        }
        costs.iter_mut().zip(books).for_each(|(cost, (total, words))| *cost += plogp(total) - words);
    }
}

/// The link flow into each module, followed by that out of each.
fn link_crossings(flow: &Flow, module_of: &[u32], parent: &[u32], share: impl Fn(usize) -> f64 + Sync) -> Vec<f64> {
    let (modules, depth) = (parent.len(), depths(parent));
    if modules == 2 {
        return vec![0.0; 4];
    }
    bulk::sums_of_blocks(flow.links.len(), 64, 2 * modules, |rows, sums| {
        let (mut rates, first, (enter, exit)) = ([0.0; 64], rows.start, sums.split_at_mut(modules));
        flow.links_into(rows.clone(), &mut rates[..rows.len()]);
        let (links, undirected) = (flow.links, flow.undirected);
        let (parent, depth, exit) = (&parent[..modules], &depth[..modules], &mut exit[..modules]);
        for row in links.crossing(rows, module_of) {
            let ((source, target), rate) = (links.ends(row), rates[(row - first) % 64]);
            let (mut from, mut to) = (module_of[source] as usize, module_of[target] as usize);
            let (forth, back) = (rate * share(target), if undirected { rate * share(source) } else { 0.0 });
            while from != to {
                let order = depth[from].cmp(&depth[to]);
                if order.is_ge() {
                    (enter[from], exit[from]) = (enter[from] + back, exit[from] + forth);
                    from = parent[from] as usize;
                }
                if order.is_le() {
                    (enter[to], exit[to]) = (enter[to] + forth, exit[to] + back);
                    to = parent[to] as usize;
                }
            }
        }
    })
}

/// The sum of the values for each distinct pair of bottom module and key, with the module.
fn sums_by_key(tree: &Tree, keys: &[u32], values: &[f64]) -> impl Iterator<Item = (usize, f64)> {
    let mut places = FxHashMap::default();
    let mut sums = Vec::new();
    for ((&module, &key), value) in tree.leaf_module.iter().zip(keys).zip(values) {
        let place = *places.entry((module, key)).or_insert(sums.len());
        if place == sums.len() {
            sums.push((module as usize, 0.0));
        }
        sums[place].1 += value;
    }
    sums.into_iter()
}

/// Adds the jumps that cross each module's boundary to the enter and exit flows in `crossing`.
fn add_jumps(jumps: &Jumps, tree: &Tree, crossing: &mut [f64]) {
    let (all, modules) = (jumps.totals(), tree.parent.len());
    // For each module, class by class, what jumps from inside and the share that lands inside.
    let mut inside: Vec<Vec<(usize, f64, f64)>> = vec![Vec::new(); modules];
    for (leaf, &module) in tree.leaf_module.iter().enumerate() {
        let (to, of) = (jumps.class_to(leaf), jumps.class_of(leaf));
        inside[module as usize].extend([(to, jumps.leave[leaf], 0.0), (of, 0.0, jumps.land[leaf])]);
    }
    for module in (1..modules).rev() {
        let mut entries = std::mem::take(&mut inside[module]);
        entries.sort_by_key(|entry| entry.0);
        for same in entries.chunk_by(|a, b| a.0 == b.0) {
            let (class, leave, land) =
                (same[0].0, same.iter().map(|e| e.1).sum::<f64>(), same.iter().map(|e| e.2).sum::<f64>());
            crossing[module] += (all[class].0 - leave).max(0.0) * land;
            crossing[modules + module] += leave * (all[class].1 - land).max(0.0);
            inside[tree.parent[module] as usize].push((class, leave, land));
        }
    }
}

/// The number of codewords less one in each codebook. A module with all the leaves has no exit word.
fn free_words(tree: &Tree) -> Vec<f64> {
    let sizes = tree.totals(|_| 1.0);
    let mut words: Vec<f64> = sizes.iter().map(|&size| if size == sizes[0] { -1.0 } else { 0.0 }).collect();
    tree.parent[1..].iter().chain(&tree.leaf_module).for_each(|&module| words[module as usize] += 1.0);
    words
}
