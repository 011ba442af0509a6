//! Solves a teleporting walk one strongly connected component at a time, upstream first.
//!
//! Up to a factor, the rates solve `x = land + x A`, where `A` holds the chances to follow each link. So a component
//! needs only the finished rates upstream, a node on no cycle needs no iteration, and each component stops on its own.

use std::ops::Range;

use super::stationary::{Incoming, MAX_ITERATIONS, TOLERANCE, iterate};
use super::{Jumps, normalize};
use crate::Control;
use crate::network::{Adjacency, Segment};

/// Components with more nodes than this are solved in parallel.
const LARGE: usize = 2000;
const OUTSIDE: u32 = u32::MAX;

pub(super) fn solve<L: Incoming>(incoming: &Adjacency<L>, follow: &[f64], land: &[f64], control: &Control) -> Vec<f64> {
    let nodes = land.len();
    let mut solver =
        Solver { incoming, follow, rates: land.to_vec(), sent: vec![0.0; nodes], places: vec![OUTSIDE; nodes] };
    upstream_first(incoming, nodes, control, |members| match *members {
        [node] => solver.single(node as usize),
        _ => solver.component(members, control),
    });
    normalize(&mut solver.rates);
    solver.rates
}

struct Solver<'a, L> {
    incoming: &'a Adjacency<L>,
    follow: &'a [f64],
    /// What lands on a node, until it is solved.
    rates: Vec<f64>,
    /// Rate times `follow`; zero until the node is solved.
    sent: Vec<f64>,
    /// The place of each member in the component at hand.
    places: Vec<u32>,
}

impl<L: Incoming> Solver<'_, L> {
    fn single(&mut self, node: usize) {
        let (mut arriving, mut looped) = (self.rates[node], 0.0);
        for link in self.incoming.row(node) {
            arriving += link.times(self.sent[link.source()]);
            looped += if link.source() == node { link.times(self.follow[node]) } else { 0.0 };
        }
        self.set(node, arriving / (1.0 - looped));
    }

    fn set(&mut self, node: usize, rate: f64) {
        (self.rates[node], self.sent[node]) = (rate, rate * self.follow[node]);
    }

    /// Treats leaving the component as a jump back to where flow enters it. That walk has the same rates up to a
    /// factor, and lacks the slow mode of filling up.
    fn component(&mut self, members: &mut [u32], control: &Control) {
        members.sort_unstable();
        (0..).zip(&*members).for_each(|(place, &node)| self.places[node as usize] = place);
        let fill = |range: Range<usize>, arriving: &mut [f64]| {
            let mut segment = Segment::with_capacity(range.len(), 4 * range.len());
            for (&node, arriving) in members[range].iter().zip(arriving) {
                *arriving = self.rates[node as usize];
                for &link in self.incoming.row(node as usize) {
                    match self.places[link.source()] {
                        OUTSIDE => *arriving += link.times(self.sent[link.source()]),
                        place => segment.items.push(L::new(place, link.times(1.0))),
                    }
                }
                segment.end_row();
            }
            segment
        };
        let mut land = vec![0.0; members.len()];
        let links = || members.iter().map(|&node| self.incoming.row(node as usize).len()).sum();
        let inside = Adjacency::build(&mut land, if members.len() > LARGE { links() } else { 0 }, control, fill);
        let follow: Vec<f64> = members.iter().map(|&node| self.follow[node as usize]).collect();
        let mut leave = vec![1.0; members.len()];
        for link in inside.segments.iter().flat_map(|segment| &segment.items) {
            leave[link.source()] -= link.times(follow[link.source()]);
        }
        let arriving = normalize(&mut land);
        let jumps = Jumps { leave, land, classes: None };
        let shares = match members.len() {
            _ if arriving == 0.0 => jumps.land.clone(),
            ..=LARGE => iterate_small(&inside.segments[0], &follow, &jumps),
            _ => iterate(&inside, &follow, std::slice::from_ref(&jumps), false, control),
        };
        let leaving: f64 = shares.iter().zip(&jumps.leave).map(|(share, leave)| share * leave).sum();
        for (&node, share) in members.iter().zip(shares) {
            self.set(node as usize, share * super::ratio(arriving, leaving));
            self.places[node as usize] = OUTSIDE;
        }
    }
}

/// Plain Gauss-Seidel, without the set-up that threads and extrapolation need.
fn iterate_small<L: Incoming>(incoming: &Segment<L>, follow: &[f64], jumps: &Jumps) -> Vec<f64> {
    let (mut rates, mut sent) = (vec![0.0; follow.len()], vec![0.0; follow.len()]);
    let mut jumping = 1.0;
    for _ in 0..MAX_ITERATIONS {
        let (mut change, mut total, mut leaving) = (0.0, 0.0, 0.0);
        for (node, row) in incoming.rows().enumerate() {
            let rate = jumping * jumps.land[node] + L::sum(row, |source| sent[source]);
            change += (rate - rates[node]).abs();
            total += rate;
            leaving += rate * jumps.leave[node];
            (rates[node], sent[node]) = (rate, rate * follow[node]);
        }
        jumping = leaving;
        if change < TOLERANCE * total {
            break;
        }
    }
    rates
}

/// Tarjan's algorithm along incoming links, without recursion: gives each component after all that lead to it.
fn upstream_first<L: Incoming>(
    incoming: &Adjacency<L>,
    nodes: usize,
    control: &Control,
    mut take: impl FnMut(&mut [u32]),
) {
    const DONE: u32 = u32::MAX;
    // One more than a node's place in `open`; 0 before it is reached.
    let mut numbers = vec![0u32; nodes];
    let mut open: Vec<u32> = Vec::new();
    // For each node on the path: its number, the lowest number it reaches, and its remaining links.
    let mut path: Vec<(u32, u32, &[L])> = Vec::new();
    for root in 0..nodes {
        let mut next = (numbers[root] == 0).then_some(root);
        while !control.cancelled() {
            if let Some(node) = next.take() {
                open.push(node as u32);
                numbers[node] = open.len() as u32;
                path.push((numbers[node], numbers[node], incoming.row(node)));
            }
            let Some((number, low, links)) = path.last_mut() else { break };
            while let (None, Some(link)) = (next, links.first()) {
                match numbers[link.source()] {
                    0 => next = Some(link.source()),
                    other => *low = other.min(*low),
                }
                *links = &links[1..];
            }
            if next.is_some() {
                continue;
            }
            let (number, low) = (*number, *low);
            path.pop();
            if low == number {
                let members = &mut open[number as usize - 1..];
                members.iter().for_each(|&node| numbers[node as usize] = DONE);
                take(members);
                open.truncate(number as usize - 1);
            } else if let Some(parent) = path.last_mut() {
                parent.1 = parent.1.min(low);
            }
        }
    }
}
