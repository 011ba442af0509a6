//! Stationary distributions of walks that follow links or jump.

use std::ops::Range;

use super::components::{self, LARGE};
use super::extrapolate::{STEPS, extrapolate};
use super::{Jumps, normalize, normalized};
use crate::crew;
use crate::memory::room_for;
use crate::network::{Adjacency, BLOCK, Item, Links, Owners, Segment};
use crate::{Control, bulk};

/// The total change in one iteration at which the rates count as converged.
pub(super) const TOLERANCE: f64 = 1e-12;
/// Reached only with next to no teleportation on a network that mixes very slowly.
pub(super) const MAX_ITERATIONS: usize = 10_000;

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
            return (mass, eigenvalue);
        }
    }
    control.report_flow_unsettled();
    (mass, eigenvalue)
}

/// An incoming link; four bytes in an unweighted network.
pub(super) trait Incoming: Item {
    fn new(source: u32, weight: f64) -> Self;
    fn source(self) -> usize;
    fn times(self, value: f64) -> f64;

    /// The weighted sum of a value of each source, added in pairs to halve the chain of additions.
    #[inline(always)]
    fn sum(row: &[Self], value: impl Fn(usize) -> f64) -> f64 {
        let flow = |link: &Self| link.times(value(link.source()));
        let (pairs, odd) = row.as_chunks::<2>();
        pairs.iter().fold(odd.first().map_or(0.0, flow), |sum, [a, b]| sum + (flow(a) + flow(b)))
    }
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

/// A source and a weight in twelve bytes.
#[derive(Clone, Copy, Default)]
#[repr(C, packed(4))]
struct Weighted(u32, f64);

impl Incoming for Weighted {
    fn new(source: u32, weight: f64) -> Self {
        Self(source, weight)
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
        solve_with::<Weighted>(links, follow, jumps, control)
    } else {
        solve_with::<u32>(links, follow, jumps, control)
    }
}

fn solve_with<L: Incoming>(links: Links, follow: &[f64], jumps: &[Jumps], control: &Control) -> Vec<f64> {
    let nodes = links.num_nodes;
    let fill = |rows: Range<usize>, items: &mut [[L; 2]]| {
        let mut weights = [0.0; BLOCK];
        links.weights_into(rows.clone(), &mut weights);
        for ((item, &source), weight) in items.iter_mut().zip(&links.sources[rows]).zip(weights) {
            item[0] = L::new(source, weight);
        }
    };
    let incoming = Adjacency::from_rows(nodes, Owners::One(links.targets), control, &fill, &|_, _| ());
    let chance = |node: usize| jumps.iter().map(|jumps| jumps.leave[node]).sum::<f64>();
    let least_chance = (0..nodes).map(chance).fold(1.0, f64::min);
    // Where nearly all nodes have links both in and out, there is mostly one component, and frequent jumps would soon
    // balance any others.
    let ends = || bulk::sum(nodes, |node| f64::from(follow[node] == 0.0 || incoming.row(node).is_empty()));
    let (lazy, is_whole) = (least_chance < 1e-4, nodes > LARGE && least_chance >= 0.1 && ends() < 0.01 * nodes as f64);
    match jumps {
        [Jumps { land, classes: None, .. }] if !lazy && !is_whole => {
            components::solve(&incoming, follow, land, control)
        }
        _ => None,
    }
    .unwrap_or_else(|| iterate(&incoming, follow, jumps, lazy, control))
}

/// Gauss-Seidel sweeps, extrapolated every few steps for as long as that helps.
pub(super) fn iterate<L: Incoming>(
    incoming: &Adjacency<L>,
    follow: &[f64],
    jumps: &[Jumps],
    lazy: bool,
    control: &Control,
) -> Vec<f64> {
    let nodes = follow.len();
    let (orders, sent) = (crew::map(incoming.segments.iter(), by_length), vec![0.0; nodes]);
    // A copy costs about as much as one link of each node.
    let hands = crew::hands().min(orders.len()).min(2 + incoming.num_items() / nodes);
    let copies = (0..hands).map(|_| room_for(nodes)).collect();
    let mut sweeper = Sweeper { incoming, orders, follow, jumps, lazy, copies, next_sent: sent.clone(), sent };
    let mut iterates: Vec<Vec<f64>> = (0..=STEPS).map(|_| vec![0.0; nodes]).collect();
    iterates[0].clone_from(&jumps[0].land);
    let mut last_change = f64::INFINITY;
    for _ in 0..MAX_ITERATIONS / STEPS {
        bulk::update(&mut sweeper.sent, |node, sent| *sent = iterates[0][node] * follow[node]);
        let mut change = 0.0;
        for step in 1..=STEPS {
            let (done, rest) = iterates.split_at_mut(step);
            change = sweeper.sweep(&done[step - 1], &mut rest[0]);
            if change < TOLERANCE || control.cancelled() {
                return normalized(iterates.swap_remove(step));
            }
        }
        if change < last_change {
            extrapolate(&mut iterates);
            last_change = change;
        } else {
            iterates.swap(0, STEPS);
        }
    }
    control.report_flow_unsettled();
    normalized(iterates.swap_remove(0))
}

struct Sweeper<'a, L> {
    incoming: &'a Adjacency<L>,
    /// In which order the rows of each segment are summed.
    orders: Vec<Vec<u32>>,
    follow: &'a [f64],
    jumps: &'a [Jumps],
    /// Whether some mass stays in place, which a periodic walk needs to converge.
    lazy: bool,
    /// Each node's present rate times `follow`.
    sent: Vec<f64>,
    next_sent: Vec<f64>,
    /// `sent` for each thread, which writes its new rates there while it works on a segment.
    copies: Vec<Vec<f64>>,
}

impl<L: Incoming> Sweeper<'_, L> {
    /// One step from `old` to `new`; returns the relative change. Segments run in parallel. Each uses its own new rates
    /// at once, and the old ones of the others.
    fn sweep(&mut self, old: &[f64], new: &mut [f64]) -> f64 {
        let (sent, width) = (&self.sent[..], 1 << self.incoming.shift);
        let arriving: Vec<Vec<f64>> = self.jumps.iter().map(|jumps| jumping(jumps, old)).collect();
        let kept = if self.lazy { 0.25 } else { 0.0 };
        let sweep = |copy: &mut Vec<f64>, (index, (new, next_sent)): (usize, (&mut [f64], &mut [f64]))| {
            let (first, segment) = (index * width, &self.incoming.segments[index]);
            if copy.is_empty() {
                copy.extend_from_slice(sent);
            }
            new.fill(0.0);
            for (jumps, arriving) in self.jumps.iter().zip(&arriving) {
                let landings = new.iter_mut().zip(&jumps.land[first..]);
                match (&jumps.classes, arriving[0]) {
                    (None, all) => landings.for_each(|(new, land)| *new += land * all),
                    (Some(classes), _) => landings
                        .zip(&classes.of[first..])
                        .for_each(|((new, land), &class)| *new += land * arriving[class as usize]),
                }
            }
            let span = first..first + new.len();
            let before = [&old[span.clone()], &self.follow[span.clone()]];
            let sums = sweep_rows((segment, &self.orders[index]), first, kept, before, new, copy);
            next_sent.copy_from_slice(&copy[span.clone()]);
            copy[span.clone()].copy_from_slice(&sent[span]);
            sums
        };
        self.copies.iter_mut().for_each(Vec::clear);
        let segments = new.chunks_mut(width).zip(self.next_sent.chunks_mut(width)).enumerate();
        let sums: Vec<(f64, f64)> = crew::map_with(&mut self.copies, segments, sweep);
        std::mem::swap(&mut self.sent, &mut self.next_sent);
        sums.iter().map(|sums| sums.0).sum::<f64>() / sums.iter().map(|sums| sums.1).sum::<f64>()
    }
}

/// The rows of a segment, with each few hundred in order of length. The processor then foresees where a row ends.
fn by_length<L>(segment: &Segment<L>) -> Vec<u32> {
    let mut order: Vec<u32> = (0..segment.starts.len() as u32 - 1).collect();
    let key = |row: u32| (segment.starts[row as usize + 1] - segment.starts[row as usize]).min(64) << 16 | row & 0xFFFF;
    order.chunks_mut(512).for_each(|rows| rows.sort_unstable_by_key(|&row| key(row)));
    order
}

/// Adds what arrives by links to the `new` rates of the nodes from `first` on, and updates what they have `sent`.
/// Returns the change and the sum of those rates.
#[inline(never)]
fn sweep_rows<L: Incoming>(
    (segment, order): (&Segment<L>, &[u32]),
    first: usize,
    kept: f64,
    [old, follow]: [&[f64]; 2],
    new: &mut [f64],
    sent: &mut [f64],
) -> (f64, f64) {
    let (mut change, mut sum, count) = (0.0, 0.0, new.len());
    let (starts, items, old, follow) = (&segment.starts[..=count], &segment.items[..], &old[..count], &follow[..count]);
    for row in order.iter().map(|&row| row as usize) {
        let linked = L::sum(&items[starts[row] as usize..starts[row + 1] as usize], |source| sent[source]);
        let rate = (1.0 - kept) * (new[row] + linked) + kept * old[row];
        (new[row], sent[first + row]) = (rate, rate * follow[row]);
        change += (rate - old[row]).abs();
        sum += rate;
    }
    (change, sum)
}

/// The flow that jumps to each class.
fn jumping(jumps: &Jumps, rates: &[f64]) -> Vec<f64> {
    if jumps.classes.is_none() {
        return vec![bulk::sum(rates.len(), |node| rates[node] * jumps.leave[node])];
    }
    let mut totals = vec![0.0; jumps.num_classes()];
    for (node, (rate, leave)) in rates.iter().zip(&jumps.leave).enumerate() {
        totals[jumps.class_to(node)] += rate * leave;
    }
    totals
}
