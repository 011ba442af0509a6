//! Stationary distributions of walks that follow links or jump.

use rayon::prelude::*;

use super::{Jumps, normalize};
use crate::Control;
use crate::network::{Adjacency, Links, Segment};

/// The total change in one iteration at which the rates count as converged.
const TOLERANCE: f64 = 1e-13;
/// Reached only with next to no teleportation on a network that mixes very slowly.
const MAX_ITERATIONS: usize = 10_000;

/// The leading eigenvector, summing to 1, and eigenvalue of `step`. A `lazy` iteration keeps half of the mass in
/// place, which a periodic walk needs to converge.
pub(super) fn by_power(
    mut mass: Vec<f64>,
    lazy: bool,
    control: &Control,
    step: impl Fn(&[f64]) -> Vec<f64>,
) -> (Vec<f64>, f64) {
    let mut eigenvalue = 1.0;
    for _ in 0..MAX_ITERATIONS {
        let mut next = step(&mass);
        eigenvalue = normalize(&mut next);
        let mut change = 0.0;
        for (old, new) in mass.iter_mut().zip(next) {
            change += (new - *old).abs();
            *old = if lazy { 0.5 * (*old + new) } else { new };
        }
        if change < TOLERANCE || control.cancelled() {
            break;
        }
    }
    (mass, eigenvalue)
}

/// An incoming link; four bytes in an unweighted network.
trait Incoming: Copy + Default + Send + Sync {
    fn new(source: u32, weight: f64) -> Self;
    fn source(self) -> usize;
    fn times(self, value: f64) -> f64;
}

impl Incoming for u32 {
    fn new(source: u32, _: f64) -> Self {
        source
    }
    fn source(self) -> usize {
        self as usize
    }
    fn times(self, value: f64) -> f64 {
        value
    }
}

impl Incoming for (u32, f64) {
    fn new(source: u32, weight: f64) -> Self {
        (source, weight)
    }
    fn source(self) -> usize {
        self.0 as usize
    }
    fn times(self, value: f64) -> f64 {
        self.1 * value
    }
}

/// The visit rates of a walk that takes a link from `u` with chance `follow[u]` per unit of weight, and jumps with
/// the chances `leave`.
pub(super) fn solve(links: Links, follow: &[f64], jumps: &[Jumps], control: &Control) -> Vec<f64> {
    if links.is_weighted() {
        gauss_seidel::<(u32, f64)>(links, follow, jumps, control)
    } else {
        gauss_seidel::<u32>(links, follow, jumps, control)
    }
}

/// Segments run in parallel. Each uses its own new rates at once, and those of the others from the last iteration.
fn gauss_seidel<L: Incoming>(links: Links, follow: &[f64], jumps: &[Jumps], control: &Control) -> Vec<f64> {
    let nodes = links.num_nodes;
    let incoming = Adjacency::from_rows(nodes, links.len(), control, |row| {
        let (source, target) = links.ends(row);
        [Some((target, L::new(source as u32, links.weight(row)))), None]
    });
    let lazy = (0..nodes).any(|node| jumps.iter().map(|jumps| jumps.leave[node]).sum::<f64>() < 0.01);
    let mut rates = jumps[0].land.clone();
    normalize(&mut rates);
    let mut sent: Vec<f64> = rates.iter().zip(follow).map(|(rate, follow)| rate * follow).collect();
    let mut next_sent = sent.clone();
    let width = 1 << incoming.shift;
    let mut total = 1.0;
    for _ in 0..MAX_ITERATIONS {
        let arriving: Vec<Vec<f64>> = jumps.iter().map(|jumps| jumping(jumps, &rates)).collect();
        let sweep = |(index, ((segment, rates), mine)): (usize, ((&Segment<L>, &mut [f64]), &mut [f64]))| {
            let first = index * width;
            mine.copy_from_slice(&sent[first..][..mine.len()]);
            let (mut change, mut sum) = (0.0, 0.0);
            for (local, (row, rate)) in segment.rows().zip(rates).enumerate() {
                let node = first + local;
                let mut new = 0.0;
                for (jumps, arriving) in jumps.iter().zip(&arriving) {
                    new += jumps.land[node] * arriving[jumps.class_of(node)];
                }
                for link in row {
                    let source = link.source();
                    new += link.times(*mine.get(source.wrapping_sub(first)).unwrap_or_else(|| &sent[source]));
                }
                if lazy {
                    new = 0.75 * new + 0.25 * *rate;
                }
                change += (new - *rate).abs();
                sum += new;
                *rate = new;
                mine[local] = new * follow[node];
            }
            (change, sum)
        };
        let segments = incoming.segments.par_iter().zip(rates.par_chunks_mut(width));
        let sums: Vec<(f64, f64)> = segments.zip(next_sent.par_chunks_mut(width)).enumerate().map(sweep).collect();
        std::mem::swap(&mut sent, &mut next_sent);
        let change: f64 = sums.iter().map(|sums| sums.0).sum();
        total = sums.iter().map(|sums| sums.1).sum();
        if change < TOLERANCE * total || control.cancelled() {
            break;
        }
    }
    debug_assert!(total.is_finite());
    normalize(&mut rates);
    rates
}

/// The flow that jumps to each class.
fn jumping(jumps: &Jumps, rates: &[f64]) -> Vec<f64> {
    if jumps.classes.is_none() {
        const PART: usize = 1 << 14;
        let dot = |(rates, leave): (&[f64], &[f64])| rates.iter().zip(leave).map(|(a, b)| a * b).sum();
        let parts: Vec<f64> = rates.par_chunks(PART).zip(jumps.leave.par_chunks(PART)).map(dot).collect();
        return vec![parts.iter().sum()];
    }
    let mut totals = vec![0.0; jumps.num_classes()];
    for (node, (rate, leave)) in rates.iter().zip(&jumps.leave).enumerate() {
        totals[jumps.class_to(node)] += rate * leave;
    }
    totals
}
