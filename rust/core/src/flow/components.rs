//! Solves a teleporting walk by strongly connected components, upstream first.
//!
//! Up to a factor, the rates solve `x = land + x A`, where `A` holds the chances to follow each link. So a component
//! needs only the finished rates upstream, a node on no cycle needs no iteration, and each component stops on its own.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::stationary::{Incoming, MAX_ITERATIONS, TOLERANCE, iterate};
use super::waves::Waves;
use super::{Jumps, normalize, normalized, ratio};
use crate::crew;
use crate::network::{Adjacency, Segment};
use crate::{Control, bulk};

/// A component with more nodes than this is solved by all threads.
pub(super) const LARGE: usize = 2000;
/// A wave with fewer nodes than this is not worth sharing.
const SHARED_WAVE: usize = 256;
const COPIED_LINKS: usize = 4_000_000;

/// Gives up on a large network that is nearly all one component, whose copy would only cost memory.
pub(super) fn solve<L: Incoming>(
    incoming: &Adjacency<L>,
    follow: &[f64],
    land: &[f64],
    control: &Control,
) -> Option<Vec<f64>> {
    let nodes = land.len();
    let zeros = || bulk::collect(nodes, |_| Shared::default());
    // Finding components is serial, so dangling nodes, on which nothing depends, are left for the end.
    let dangles = |node: usize| follow[node] == 0.0;
    let (waves, (rates, sent)) =
        crew::join(|| Waves::new(incoming, |node| !dangles(node), control), || (zeros(), zeros()));
    let largest = waves.iter().flatten().map(|&component| waves.span(component).len()).max().unwrap_or(0);
    if incoming.num_items() > COPIED_LINKS && largest > nodes / 10 * 9 {
        return None;
    }
    let places = bulk::scatter(nodes, 0, &waves.nodes, |place| place as u32);
    let solver = Solver { incoming, follow, land, order: &waves.nodes, places, rates, sent, control };
    for wave in waves.iter().take_while(|_| !control.cancelled()) {
        let solve = |&component: &u32| solver.solve(waves.span(component));
        if wave.iter().map(|&component| waves.span(component).len()).sum::<usize>() < SHARED_WAVE {
            wave.iter().for_each(solve);
        } else {
            crew::each(wave.chunks(1 + wave.len() / 64), |some| some.iter().for_each(solve));
        }
    }
    Some(normalized(bulk::collect(
        nodes,
        |node| if dangles(node) { solver.single(node) } else { solver.rates[node].get() },
    )))
}

/// A number that one task writes, and that tasks of later waves read.
#[derive(Default)]
struct Shared(AtomicU64);

impl Shared {
    fn get(&self) -> f64 {
        f64::from_bits(self.0.load(Relaxed))
    }

    fn set(&self, value: f64) {
        self.0.store(value.to_bits(), Relaxed);
    }
}

struct Solver<'a, L> {
    incoming: &'a Adjacency<L>,
    follow: &'a [f64],
    land: &'a [f64],
    /// The nodes, component by component, and each node's place among them.
    order: &'a [u32],
    places: Vec<u32>,
    rates: Vec<Shared>,
    /// Rate times `follow`; zero until the node is solved.
    sent: Vec<Shared>,
    control: &'a Control,
}

impl<L: Incoming> Solver<'_, L> {
    fn solve(&self, span: Range<usize>) {
        match self.order[span.clone()] {
            [node] => self.set(node as usize, self.single(node as usize)),
            ref members => self.component(members, span.start as u32),
        }
    }

    /// The rate of a node on no cycle but its self-links.
    fn single(&self, node: usize) -> f64 {
        let (mut arriving, mut looped) = (self.land[node], 0.0);
        for link in self.incoming.row(node) {
            arriving += link.times(self.sent[link.source()].get());
            looped += if link.source() == node { link.times(self.follow[node]) } else { 0.0 };
        }
        arriving / (1.0 - looped)
    }

    fn set(&self, node: usize, rate: f64) {
        self.rates[node].set(rate);
        self.sent[node].set(rate * self.follow[node]);
    }

    /// Treats leaving the component as a jump back to where flow enters it. That walk has the same rates up to a
    /// factor, and lacks the slow mode of filling up. `first` is the place of the first member.
    fn component(&self, members: &[u32], first: u32) {
        let fill = |range: Range<usize>, arriving: &mut [f64]| {
            let mut segment = Segment::with_capacity(range.len(), 4 * range.len());
            for (&node, arriving) in members[range].iter().zip(arriving) {
                *arriving = self.land[node as usize];
                for &link in self.incoming.row(node as usize) {
                    match self.places[link.source()].wrapping_sub(first) {
                        place if place < members.len() as u32 => segment.items.push(L::new(place, link.times(1.0))),
                        _ => *arriving += link.times(self.sent[link.source()].get()),
                    }
                }
                segment.end_row();
            }
            segment
        };
        let mut land = vec![0.0; members.len()];
        let links = || members.iter().map(|&node| self.incoming.row(node as usize).len()).sum();
        let inside = Adjacency::build(&mut land, if members.len() > LARGE { links() } else { 0 }, self.control, fill);
        let follow = bulk::collect(members.len(), |place| self.follow[members[place] as usize]);
        let mut leave = vec![1.0; members.len()];
        for segment in &inside.segments {
            segment.items.iter().for_each(|link| leave[link.source()] -= link.times(follow[link.source()]));
        }
        let arriving = normalize(&mut land);
        let jumps = Jumps { leave, land, classes: None };
        let shares = match members.len() {
            _ if arriving == 0.0 => jumps.land.clone(),
            ..=LARGE => iterate_small(&inside.segments[0], &follow, &jumps, self.control),
            _ => iterate(&inside, &follow, std::slice::from_ref(&jumps), false, self.control),
        };
        let leaving: f64 = shares.iter().zip(&jumps.leave).map(|(share, leave)| share * leave).sum();
        members.iter().zip(shares).for_each(|(&node, share)| self.set(node as usize, share * ratio(arriving, leaving)));
    }
}

/// Plain Gauss-Seidel, without the set-up that threads and extrapolation need.
fn iterate_small<L: Incoming>(incoming: &Segment<L>, follow: &[f64], jumps: &Jumps, control: &Control) -> Vec<f64> {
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
            return rates;
        }
    }
    control.report_flow_unsettled();
    rates
}
