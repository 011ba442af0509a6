use std::ops::Range;

use rayon::prelude::*;

use super::{Adjacency, BLOCK, Network, Owners};
use crate::groups::NONE;
use crate::memory::{CACHED_BYTES, prefetch};
use crate::{Control, bulk};

/// The rows of a network, with weights rescaled so that their sums and products cannot overflow.
#[derive(Clone, Copy)]
pub struct Links<'a> {
    pub num_nodes: usize,
    pub sources: &'a [u32],
    pub targets: &'a [u32],
    weights: Option<&'a [f64]>,
    /// The power of two by which every weight is multiplied.
    pub scale: f64,
}

/// How the rows are sorted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Order {
    pub by_source: bool,
    /// By source and then by target, and no pair is repeated.
    pub by_both: bool,
    /// No source is above its target. Not known unless they are sorted by source.
    pub upwards: bool,
}

impl<'a> Links<'a> {
    pub fn new(network: &'a Network) -> Self {
        let weights = network.weights.as_deref().filter(|weights| weights.iter().any(|&weight| weight != 1.0));
        let largest = weights.map_or(1.0, |weights| {
            // Without a sign, the bits of numbers are in the order of the numbers, and vectors can compare them.
            let largest =
                |weights: &[f64]| weights.iter().fold(0, |high, weight| ((weight.to_bits() >> 32) as i32).max(high));
            f64::from_bits((weights.par_chunks(1 << 16).map(largest).max().unwrap_or(0) as u64) << 32)
        });
        let scale = 2f64.powi(-largest.log2().clamp(-1000.0, 1000.0) as i32);
        Self { num_nodes: network.num_nodes, sources: &network.sources, targets: &network.targets, weights, scale }
    }

    pub fn len(&self) -> usize {
        self.sources.len()
    }

    pub fn order(&self) -> Order {
        const PIECE: usize = 1 << 15;
        let of_piece = |piece: usize| {
            let rows = piece * PIECE..self.len().min((piece + 1) * PIECE + 1);
            let (sources, targets) = (&self.sources[rows.clone()], &self.targets[rows]);
            // Nodes are below 2^31, so the top bit of a difference compares them.
            let (mut falls, mut stays, mut down) = (0, 0, targets[0].wrapping_sub(sources[0]));
            for ((&a, &b), (&x, &y)) in sources.iter().zip(&sources[1..]).zip(targets.iter().zip(&targets[1..])) {
                falls |= b.wrapping_sub(a);
                stays |= !(a.wrapping_sub(b) | x.wrapping_sub(y));
                down |= y.wrapping_sub(b);
            }
            [falls, falls | stays, falls | down]
        };
        let pieces = crate::crew::map(0..self.len().div_ceil(PIECE), of_piece);
        let [by_source, by_both, upwards] = [0, 1, 2].map(|test| pieces.iter().all(|piece| piece[test] >> 31 == 0));
        Order { by_source, by_both, upwards }
    }

    pub fn is_weighted(&self) -> bool {
        self.weights.is_some()
    }

    #[inline(always)]
    pub fn ends(&self, row: usize) -> (usize, usize) {
        (self.sources[row] as usize, self.targets[row] as usize)
    }

    #[inline(always)]
    pub fn weight(&self, row: usize) -> f64 {
        self.weights.map_or(1.0, |weights| weights[row] * self.scale)
    }

    /// The weights of some rows.
    #[inline]
    pub fn weights_into(&self, rows: Range<usize>, room: &mut [f64]) {
        let scale = self.scale;
        match self.weights {
            Some(weights) => room.iter_mut().zip(&weights[rows]).for_each(|(room, weight)| *room = weight * scale),
            None => room.fill(1.0),
        }
    }

    /// Every row as source, target and weight.
    pub fn iter(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        (0..self.len()).map(|row| (self.sources[row] as usize, self.targets[row] as usize, self.weight(row)))
    }

    /// The total weight at each node of the rows that leave it, enter it, or both. A self-link counts once.
    pub fn strengths(&self, leaving: bool, entering: bool) -> Vec<f64> {
        bulk::sums_of_blocks(self.len(), BLOCK / 4, self.num_nodes, |rows, sums| {
            let weights = &mut [0.0; BLOCK / 4][..rows.len()];
            self.weights_into(rows.clone(), weights);
            let (sources, targets) = (&self.sources[rows.clone()], &self.targets[rows]);
            if leaving {
                add_to(sources, weights, sums);
                if entering && sources.iter().zip(targets).fold(false, |any, (a, b)| any | (a == b)) {
                    (0..weights.len()).filter(|&row| sources[row] == targets[row]).for_each(|row| weights[row] = 0.0);
                }
            }
            if entering {
                add_to(targets, weights, sums);
            }
        })
    }

    /// Those of up to 64 `rows` whose ends have different labels. They are found without a branch for each.
    #[inline(always)]
    pub fn crossing(&self, rows: Range<usize>, label_of: &[u32]) -> impl Iterator<Item = usize> + use<> {
        let ends = self.sources[rows.clone()].iter().zip(&self.targets[rows.clone()]);
        let mask =
            ends.fold(0u64, |mask, (&a, &b)| mask << 1 | u64::from(label_of[a as usize] != label_of[b as usize]));
        let mask = mask.reverse_bits().unbounded_shr(u64::BITS - rows.len() as u32);
        let masks = std::iter::successors(Some(mask), |mask| Some(mask & mask.wrapping_sub(1)));
        masks.take_while(|&mask| mask != 0).map(move |mask| rows.start + mask.trailing_zeros() as usize)
    }

    /// As [`Self::strengths`], but the number of distinct neighbours.
    pub fn degrees(&self, leaving: bool, entering: bool, control: &Control) -> Vec<usize> {
        // A link that weighs nothing gets a neighbour that is not counted.
        let fill = |far: [&[u32]; 2], rows: Range<usize>, items: &mut [[u32; 2]]| {
            for (item, row) in items.iter_mut().zip(rows) {
                *item = far.map(|far| if self.weight(row) > 0.0 { far[row] } else { NONE });
            }
        };
        let (owners, far) = match (leaving, entering) {
            (true, true) => (Owners::Ends(self.sources, self.targets), [self.targets, self.sources]),
            (true, false) => (Owners::One(self.sources), [self.targets; 2]),
            _ => (Owners::One(self.targets), [self.sources; 2]),
        };
        let mut neighbours =
            Adjacency::from_rows(self.num_nodes, owners, control, &|rows, items| fill(far, rows, items), &|_, _| ());
        let count = |neighbours: &mut [u32]| {
            neighbours.sort_unstable();
            neighbours.chunk_by(|a, b| a == b).filter(|same| same[0] != NONE).count()
        };
        let mut degrees: Vec<usize> =
            neighbours.segments.par_iter_mut().flat_map_iter(|segment| segment.rows_mut().map(count)).collect();
        if leaving && entering {
            self.looped().into_iter().for_each(|node| degrees[node] += 1);
        }
        degrees
    }

    /// The nodes with a self-link.
    fn looped(&self) -> Vec<usize> {
        let mut looped: Vec<_> =
            self.iter().filter(|&(u, v, weight)| u == v && weight > 0.0).map(|row| row.0).collect();
        looped.sort_unstable();
        looped.dedup();
        looped
    }

    /// Twice the number of distinct links, less that of self-links.
    pub fn total_degree(&self, undirected: bool, control: &Control) -> f64 {
        let sum = self.degrees(true, undirected, control).iter().sum::<usize>();
        (if undirected { sum } else { (2 * sum).saturating_sub(self.looped().len()) }) as f64
    }
}

/// Adds each weight to the sum of its node.
#[inline(never)]
fn add_to(nodes: &[u32], weights: &[f64], sums: &mut [f64]) {
    // Sorted rows have one source for long, whose sum would otherwise wait for memory at each row.
    if nodes.iter().fold(true, |all, &node| all & (node == nodes[0])) {
        sums[nodes[0] as usize] += weights.iter().sum::<f64>();
        return;
    }
    if size_of_val(sums) > CACHED_BYTES {
        nodes.iter().for_each(|&node| prefetch(sums, node as usize));
    }
    // For the same reason, rows are taken from four places in turn.
    let (quarter, weights) = (nodes.len() / 4, &weights[..nodes.len()]);
    let mut add = |row: usize| sums[nodes[row] as usize] += weights[row];
    (0..quarter).for_each(|row| (0..4).for_each(|part| add(part * quarter + row)));
    (4 * quarter..nodes.len()).for_each(add);
}
