//! Hops: links between two states of one physical node, which change the layer without being a visit.

use super::directed::{Visits, Walk};
use super::{Factor, Flow, multiply, ratio};
use crate::network::Links;
use crate::{Control, bulk};

pub(super) struct Hops<'a> {
    links: Links<'a>,
    physical: &'a [u32],
    /// The weight that leaves each state other than by a hop.
    onward: Vec<f64>,
}

impl<'a> Hops<'a> {
    pub fn new(links: Links<'a>, physical: &'a [u32]) -> Self {
        let mut hops = Self { links, physical, onward: Vec::new() };
        hops.onward = hops.sum(false, |source, _, weight| (source, weight));
        hops
    }

    /// Sums over the hops, or over the other links.
    fn sum(&self, hops: bool, term: impl Fn(usize, usize, f64) -> (usize, f64) + Sync) -> Vec<f64> {
        bulk::sums(self.links.len(), self.physical.len(), |row, sums| {
            let (source, target) = self.links.ends(row);
            if hops == (source != target && self.physical[source] == self.physical[target]) {
                let (state, value) = term(source, target, self.links.weight(row));
                sums[state] += value;
            }
        })
    }

    /// What arrives when each state sends `sent` per unit of weight, and a hop goes straight on along a link.
    pub fn follow(&self, sent: &[f64]) -> Vec<f64> {
        let mut all = self.sum(true, |source, target, weight| (target, sent[source] * weight));
        for ((all, sent), &onward) in all.iter_mut().zip(sent).zip(&self.onward) {
            *all = sent + ratio(*all, onward);
        }
        self.sum(false, |source, target, weight| (target, all[source] * weight))
    }

    pub fn visits(&self, walk: &Walk, control: &Control) -> Visits {
        let step = |mass: &[f64]| {
            let mut sent = mass.to_vec();
            multiply(&mut sent, &walk.per_weight);
            self.follow(&sent)
        };
        // As in Infomap, flow that hops to a state with no link onward is lost, and the flows then sum to less than 1.
        let (rates, kept) = walk.settle(control, step);
        let departures: Vec<f64> = rates.iter().map(|rate| kept * rate).collect();
        let moving = walk.moving(&rates);
        let unrecorded = step(&departures).into_iter().map(|rate| ratio(rate, moving)).collect();
        Visits { departures, recorded: rates, unrecorded: Some(unrecorded) }
    }
}

/// Adds the flow that hops bring to a state to its links to other physical nodes, in proportion to their flow.
pub(super) fn pass_on(flow: &mut Flow, physical: &[u32]) {
    let links = flow.links;
    let (mut arriving, mut onward) = (vec![0.0; physical.len()], vec![0.0; physical.len()]);
    for (row, (source, target, _)) in links.iter().enumerate() {
        if physical[source] != physical[target] {
            onward[source] += flow.step(row);
        } else if source != target {
            arriving[target] += flow.step(row);
        }
    }
    let factor = |(row, (source, target, weight)): (usize, (usize, usize, f64))| {
        let extra = if physical[source] == physical[target] { 0.0 } else { ratio(arriving[source], onward[source]) };
        ratio(flow.step(row), weight) * (1.0 + extra)
    };
    flow.factor = Factor::ByRow(links.iter().enumerate().map(factor).collect());
}
