use std::ops::Range;

use rayon::prelude::*;

use super::{Adjacency, Network};
use crate::memory::{CACHED_BYTES, prefetch};
use crate::{Control, bulk};

/// The rows of a network, with weights rescaled so that their sums and products cannot overflow.
#[derive(Clone, Copy)]
pub struct Links<'a> {
    pub num_nodes: usize,
    sources: &'a [u32],
    targets: &'a [u32],
    weights: Option<&'a [f64]>,
    /// The power of two by which every weight is multiplied.
    pub scale: f64,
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

    /// Prefetches the values at both ends of a row that comes a little later.
    #[inline(always)]
    pub fn look_ahead<T>(&self, row: usize, values: &[T]) {
        if size_of_val(values) > CACHED_BYTES {
            let (source, target) = self.ends((row + 24).min(self.len() - 1));
            prefetch(values, source);
            prefetch(values, target);
        }
    }

    /// Every row as source, target and weight.
    pub fn iter(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        (0..self.len()).map(|row| (self.sources[row] as usize, self.targets[row] as usize, self.weight(row)))
    }

    /// The total weight at each node of the rows that leave it, enter it, or both. A self-link counts once.
    pub fn strengths(&self, leaving: bool, entering: bool) -> Vec<f64> {
        const BLOCK: usize = 64;
        bulk::sums_of_blocks(self.len(), BLOCK, self.num_nodes, |rows, sums| {
            // Sorted rows have one source for long, whose sum would otherwise wait for memory at each row.
            let (this, first) = (*self, self.sources[rows.start]);
            let is_one_source = self.sources[rows.clone()].iter().fold(true, |all, &source| all & (source == first));
            let mut leaves_first = 0.0;
            for row in rows {
                this.look_ahead(row, sums);
                let ((source, target), weight) = (this.ends(row), this.weight(row));
                if is_one_source {
                    leaves_first += weight;
                } else if leaving {
                    sums[source] += weight;
                }
                if entering && !(leaving && source == target) {
                    sums[target] += weight;
                }
            }
            sums[first as usize] += if leaving { leaves_first } else { 0.0 };
        })
    }

    /// Those of up to 64 `rows` whose ends have different labels. They are found without a branch for each.
    #[inline(always)]
    pub fn crossing(&self, rows: Range<usize>, label_of: &[u32]) -> impl Iterator<Item = usize> + use<> {
        let ends = self.sources[rows.clone()].iter().zip(&self.targets[rows.clone()]).rev();
        let mask =
            ends.fold(0u64, |mask, (&a, &b)| mask << 1 | u64::from(label_of[a as usize] != label_of[b as usize]));
        let masks = std::iter::successors(Some(mask), |mask| Some(mask & mask.wrapping_sub(1)));
        masks.take_while(|&mask| mask != 0).map(move |mask| rows.start + mask.trailing_zeros() as usize)
    }

    /// As [`Self::strengths`], but the number of distinct neighbours.
    pub fn degrees(&self, leaving: bool, entering: bool, control: &Control) -> Vec<usize> {
        let mut neighbours = Adjacency::from_rows(self.num_nodes, self.len(), control, |row| {
            let (source, target) = self.ends(row);
            let present = self.weight(row) > 0.0;
            [
                (leaving && present).then_some((source, target as u32)),
                (entering && present).then_some((target, source as u32)),
            ]
        });
        let count = |neighbours: &mut [u32]| {
            neighbours.sort_unstable();
            neighbours.chunk_by(|a, b| a == b).count()
        };
        neighbours.segments.par_iter_mut().flat_map_iter(|segment| segment.rows_mut().map(count)).collect()
    }

    /// Twice the number of distinct links, less that of self-links.
    pub fn total_degree(&self, undirected: bool, control: &Control) -> f64 {
        let sum = self.degrees(true, undirected, control).iter().sum::<usize>();
        if undirected {
            return sum as f64;
        }
        let mut looped: Vec<_> =
            self.iter().filter(|&(u, v, weight)| u == v && weight > 0.0).map(|row| row.0).collect();
        looped.sort_unstable();
        looped.dedup();
        (2 * sum).saturating_sub(looped.len()) as f64
    }
}
