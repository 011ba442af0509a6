//! The data of a zoomable map: the tree down to the nodes, and a bounded number of links between any two items.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::error::ensure;
use crate::groups::sizes;
use crate::tree::depths;
use crate::{Result, Tree};

/// A partition with its flows. An end of a link is a leaf, or the number of leaves plus a module.
#[derive(Clone, Copy, Debug)]
pub struct Survey<'a> {
    pub tree: &'a Tree,
    pub leaf_node: &'a [u32],
    pub leaf_flow: &'a [f64],
    pub leaf_layer: Option<&'a [u32]>,
    pub sources: &'a [u32],
    pub targets: &'a [u32],
    /// One way; undirected links carry as much back.
    pub flows: &'a [f64],
    pub directed: bool,
}

/// Items are the modules, and then the spots: each node in each of its modules, by module and falling flow.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Atlas {
    pub parent: Vec<u32>,
    /// The node and the flow of each spot.
    pub node: Vec<u32>,
    pub leaf_flow: Vec<f32>,
    /// The item of each leaf.
    pub item: Vec<u32>,
    /// Where each item's links start, and then the end. An undirected link is at its later item.
    pub link_start: Vec<u32>,
    pub link_target: Vec<u32>,
    pub link_flow: Vec<f32>,
    /// One more than the layer of both ends, or 0. Empty without layers.
    pub link_layer: Vec<u32>,
    /// How many of each item's links are left out. Empty if none is.
    pub omitted: Vec<u32>,
}

#[derive(Clone, Copy)]
struct Tie {
    /// The source, the target and the layer.
    key: [u32; 3],
    flow: f64,
}

impl Survey<'_> {
    /// Beyond `max_links`, each item keeps its strongest links, and the others only add to those between modules.
    pub fn atlas(&self, max_links: usize) -> Result<Atlas> {
        let (leaves, modules, links) = (self.leaf_node.len(), self.tree.parent.len(), self.flows.len());
        self.tree.validate(leaves)?;
        ensure!(
            self.leaf_flow.len() == leaves
                && self.leaf_layer.is_none_or(|layers| layers.len() == leaves)
                && [self.sources, self.targets]
                    .iter()
                    .all(|ends| ends.len() == links && ends.iter().all(|&end| (end as usize) < leaves + modules)),
            "The arrays of the map do not fit each other. Give a value for each of {leaves} nodes and {links} links."
        );
        let mut atlas = self.items();
        let item = |end: u32| atlas.item.get(end as usize).copied().unwrap_or_else(|| end - leaves as u32);
        let layer = |end: u32| self.leaf_layer.and_then(|layers| layers.get(end as usize)).map_or(0, |layer| layer + 1);
        let tie = |((&source, &target), &flow): ((&u32, &u32), &f64)| {
            let layer = if layer(source) == layer(target) { layer(source) } else { 0 };
            Tie { key: [item(source), item(target), layer], flow: if self.directed { flow } else { 2.0 * flow } }
        };
        let mut ties = self.merged(self.sources.iter().zip(self.targets).zip(self.flows).map(tie));
        if ties.len() > max_links {
            let (depths, parent) = (depths(&atlas.parent), |item: u32| atlas.parent[item as usize]);
            let weak = thin(&mut ties, max_links);
            atlas.omitted = vec![0; atlas.parent.len()];
            weak.iter().flat_map(|tie| &tie.key[..2]).for_each(|&item| atlas.omitted[item as usize] += 1);
            let lift = |Tie { key: [mut a, mut b, _], flow }| {
                while parent(a) != parent(b) {
                    let order = depths[a as usize].cmp(&depths[b as usize]);
                    (a, b) = (if order.is_ge() { parent(a) } else { a }, if order.is_le() { parent(b) } else { b });
                }
                ((a as usize) < modules).then_some(Tie { key: [a, b, 0], flow })
            };
            let mut lifted = self.merged(weak.into_iter().filter_map(lift));
            thin(&mut lifted, max_links);
            ties = self.merged(ties.into_iter().chain(lifted));
        }
        let column = |at: usize| ties.iter().map(|tie| tie.key[at]).collect::<Vec<_>>();
        let ends = sizes(&column(0), atlas.parent.len()).into_iter().scan(0, |end, size| {
            *end += size;
            Some(*end)
        });
        atlas.link_start = std::iter::once(0).chain(ends).collect();
        atlas.link_target = column(1);
        atlas.link_layer = self.leaf_layer.map_or_else(Vec::new, |_| column(2));
        atlas.link_flow = ties.iter().map(|tie| tie.flow as f32).collect();
        Ok(atlas)
    }

    /// The atlas with only the links between bottom modules, which is much quicker to make and to draw.
    pub fn outline(&self, max_links: usize) -> Result<Atlas> {
        let (module_of, leaves) = (&self.tree.leaf_module, self.leaf_node.len() as u32);
        let end = |end: u32| module_of.get(end as usize).map_or(end, |module| leaves + module);
        let mut sums = FxHashMap::default();
        for ((&source, &target), flow) in self.sources.iter().zip(self.targets).zip(self.flows) {
            if end(source) != end(target) {
                *sums.entry((end(source), end(target))).or_insert(0.0) += flow;
            }
        }
        let ((sources, targets), flows): ((Vec<_>, Vec<_>), Vec<_>) = sums.into_iter().unzip();
        Survey { sources: &sources, targets: &targets, flows: &flows, ..*self }.atlas(max_links)
    }

    fn items(&self) -> Atlas {
        let (mut places, mut spots) = (FxHashMap::default(), Vec::new());
        let mut spot = |((&module, &node), flow): ((&u32, &u32), &f64)| {
            let place = *places.entry((module, node)).or_insert(spots.len());
            spots.extend((place == spots.len()).then_some((module, 0.0, node, place)));
            spots[place].1 += flow;
            place
        };
        let spot_of: Vec<usize> =
            self.tree.leaf_module.iter().zip(self.leaf_node).zip(self.leaf_flow).map(&mut spot).collect();
        spots.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)).then(a.2.cmp(&b.2)));
        let mut items = vec![0; spots.len()];
        (self.tree.parent.len() as u32..).zip(&spots).for_each(|(item, spot)| items[spot.3] = item);
        Atlas {
            parent: self.tree.parent.iter().copied().chain(spots.iter().map(|spot| spot.0)).collect(),
            node: spots.iter().map(|spot| spot.2).collect(),
            leaf_flow: spots.iter().map(|spot| spot.1 as f32).collect(),
            item: spot_of.into_iter().map(|spot| items[spot]).collect(),
            ..Atlas::default()
        }
    }

    /// In order, without loops and links that carry nothing, and with equal ones summed.
    fn merged(&self, ties: impl Iterator<Item = Tie>) -> Vec<Tie> {
        let turned = |Tie { key: [a, b, layer], flow }| Tie {
            key: if self.directed { [a, b, layer] } else { [a.max(b), a.min(b), layer] },
            flow,
        };
        let mut all = Vec::with_capacity(ties.size_hint().0);
        all.extend(ties.filter(|tie| tie.key[0] != tie.key[1] && tie.flow > 0.0).map(turned));
        let mut ties = all;
        ties.par_sort_unstable_by_key(|Tie { key: [a, b, layer], flow }| {
            (u64::from(*a) << 32 | u64::from(*b), *layer, flow.to_bits())
        });
        ties.dedup_by(|next, kept| {
            kept.flow += if next.key == kept.key { next.flow } else { 0.0 };
            next.key == kept.key
        });
        ties
    }
}

/// Keeps as many of each source's strongest links as `most` allows for all, and at least one. Returns the others.
fn thin(ties: &mut Vec<Tie>, most: usize) -> Vec<Tie> {
    let same_source = |a: &Tie, b: &Tie| a.key[0] == b.key[0];
    let lengths: Vec<usize> = ties.chunk_by(same_source).map(<[Tie]>::len).collect();
    let quotas: Vec<usize> = (1..=lengths.iter().copied().max().unwrap_or(0)).collect();
    let quota =
        quotas.partition_point(|&quota| lengths.iter().map(|&len| len.min(quota)).sum::<usize>() <= most).max(1);
    let (mut strong, mut weak) = (Vec::new(), Vec::new());
    for row in ties.chunk_by_mut(same_source) {
        if row.len() > quota {
            row.select_nth_unstable_by(quota, |a, b| b.flow.total_cmp(&a.flow).then(a.key.cmp(&b.key)));
            weak.extend(&row[quota..]);
        }
        strong.extend(row.iter().take(quota));
    }
    *ties = strong;
    weak
}
