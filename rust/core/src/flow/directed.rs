//! The directed model: a walk that teleports with a fixed probability, and always from a dangling node.

use super::{Factor, Flow, FlowOptions, Jumps, bipartite, hops, multiply, node_shares, normalized, ratio, stationary};
use crate::network::Links;
use crate::{Control, Network, Result, bulk};

/// The rules of the walk.
pub(super) struct Walk<'a> {
    pub links: Links<'a>,
    /// One over each node's out-strength; zero on dangling nodes.
    pub per_weight: Vec<f64>,
    /// The chance to follow a link where there is one.
    pub stay: f64,
    /// `leave` holds each node's chance to jump.
    pub jumps: Jumps,
}

/// The stationary state of a walk.
pub(super) struct Visits {
    /// The rate at which each node is left, by a link or a jump.
    pub departures: Vec<f64>,
    /// The visit rates when jumps are recorded.
    pub recorded: Vec<f64>,
    /// The visit rates when they are not, if those are not simply the flows along incoming links.
    pub unrecorded: Option<Vec<f64>>,
}

impl Walk<'_> {
    /// Where `mass` is after one step along the links.
    pub fn step(&self, mass: &[f64]) -> Vec<f64> {
        bulk::sums(self.links.len(), mass.len(), |row, sums| {
            let (source, target) = self.links.ends(row);
            sums[target] += mass[source] * self.per_weight[source] * self.links.weight(row);
        })
    }

    /// The part of `mass` that has a link to follow.
    pub fn moving(&self, mass: &[f64]) -> f64 {
        bulk::sum(mass.len(), |node| if self.per_weight[node] > 0.0 { mass[node] } else { 0.0 })
    }

    /// The stationary state when `follow` takes the place of one step, and the eigenvalue, which is below 1 if
    /// `follow` loses mass.
    pub fn settle(&self, control: &Control, follow: impl Fn(&[f64]) -> Vec<f64>) -> (Vec<f64>, f64) {
        stationary::by_power(self.jumps.land.clone(), self.stay > 0.99, control, |mass| {
            let jumping: f64 = mass.iter().zip(&self.jumps.leave).map(|(mass, chance)| mass * chance).sum();
            let mut next = follow(mass);
            next.iter_mut().zip(&self.jumps.land).for_each(|(next, land)| *next = self.stay * *next + jumping * land);
            next
        })
    }
}

pub(super) fn flow<'a>(
    network: &Network,
    links: Links<'a>,
    options: &FlowOptions,
    recorded: bool,
    two_step: Option<&[bool]>,
    control: &Control,
) -> Result<Flow<'a>> {
    let out = links.strengths(true, false);
    if out.iter().all(|&strength| strength == 0.0) {
        return Ok(Flow::by_strength(links, false));
    }
    let hops = network.physical.as_deref().filter(|_| options.hops).map(|physical| hops::Hops::new(links, physical));
    let chance = options.teleportation_probability;
    let per_weight = bulk::collect(out.len(), |node| ratio(1.0, out[node]));
    let land = match (options.to_nodes, recorded, &hops) {
        (true, _, _) => node_shares(network, "Teleportation to nodes")?,
        (_, true, Some(hops)) => hops.follow(&vec![1.0 / out.iter().sum::<f64>(); out.len()]),
        (_, true, None) => normalized(links.strengths(false, true)),
        _ => normalized(out),
    };
    let leave = bulk::collect(land.len(), |node| if per_weight[node] > 0.0 { chance } else { 1.0 });
    let mut walk = Walk { links, per_weight, stay: 1.0 - chance, jumps: Jumps { leave, land, classes: None } };

    let visits = if let Some(features) = two_step {
        bipartite::two_step_visits(&mut walk, features, control)?
    } else if let Some(hops) = &hops {
        hops.visits(&walk, control)
    } else {
        let follow = bulk::collect(links.num_nodes, |node| walk.stay * walk.per_weight[node]);
        let rates = stationary::solve(links, &follow, std::slice::from_ref(&walk.jumps), control);
        Visits { departures: rates.clone(), recorded: rates, unrecorded: None }
    };

    let Visits { departures, recorded: rates, unrecorded } = visits;
    let (node, scale) = if recorded {
        (rates, walk.stay)
    } else {
        let node = unrecorded.unwrap_or_else(|| normalized(walk.step(&rates)));
        (node, ratio(1.0, walk.moving(&rates)))
    };
    let mut factors = departures;
    multiply(&mut factors, &walk.per_weight);
    let mut flow = Flow::from_parts(links, false, node, Factor::BySource(factors));
    flow.scale_links(scale);
    flow.jumps.extend(recorded.then_some(walk.jumps));
    Ok(flow)
}
