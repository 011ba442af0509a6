//! A network as rows of links, and the compressed sparse rows made from it.

mod adjacency;
mod buckets;
mod edit;
mod links;

use std::borrow::Cow;

pub(crate) use adjacency::{Adjacency, Item, Segment};
pub(crate) use buckets::{BLOCK, Fill, Owners};
pub use edit::{Edit, Edited};
pub(crate) use links::Links;
use multiversion::multiversion;
use petgraph::visit::{EdgeRef, IntoEdgeReferences, NodeIndexable};
use rayon::prelude::*;

use crate::Result;
use crate::error::ensure;

/// The most nodes, or states, in a network.
pub const MAX_NODES: usize = 1 << 30;
/// The most links in a network: both directions of each must have a 32-bit position.
pub const MAX_LINKS: usize = (1 << 31) - 1;

/// Links between the nodes `0..num_nodes`, one per row. Repeated rows add up. Direction is a matter of the flow model.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Network<'a> {
    pub num_nodes: usize,
    pub sources: Cow<'a, [u32]>,
    pub targets: Cow<'a, [u32]>,
    /// Every row weighs 1 without these.
    pub weights: Option<Cow<'a, [f64]>>,
    pub node_weights: Option<Cow<'a, [f64]>>,
    /// In a state network, the physical node of each state, numbered from 0.
    pub physical: Option<Cow<'a, [u32]>>,
    /// In a bipartite network, which nodes are on the feature side.
    pub features: Option<Cow<'a, [bool]>>,
    /// A label for each node, numbered from 0.
    pub metadata: Option<Cow<'a, [u32]>>,
}

impl<'a> Network<'a> {
    pub fn new(num_nodes: usize, sources: impl Into<Cow<'a, [u32]>>, targets: impl Into<Cow<'a, [u32]>>) -> Self {
        Self { num_nodes, sources: sources.into(), targets: targets.into(), ..Self::default() }
    }

    pub fn with_weights(self, weights: impl Into<Cow<'a, [f64]>>) -> Self {
        Self { weights: Some(weights.into()), ..self }
    }

    /// Copies any petgraph graph. Nodes keep their indices.
    pub fn from_petgraph<G>(graph: G, mut weight: impl FnMut(G::EdgeRef) -> f64) -> Self
    where
        G: IntoEdgeReferences + NodeIndexable,
    {
        let (sources, targets, weights): (Vec<_>, Vec<_>, Vec<_>) = graph
            .edge_references()
            .map(|edge| (graph.to_index(edge.source()) as u32, graph.to_index(edge.target()) as u32, weight(edge)))
            .collect();
        Self::new(graph.node_bound(), sources, targets).with_weights(weights)
    }

    pub(crate) fn validate(&self) -> Result<()> {
        let (nodes, rows) = (self.num_nodes, self.sources.len());
        ensure!(nodes > 0, "The network has no nodes. Give at least one link.");
        ensure!(
            nodes <= MAX_NODES && rows <= MAX_LINKS,
            "{nodes} nodes and {rows} links are beyond the limits of {MAX_NODES} and {MAX_LINKS}. \
             Cluster one component at a time."
        );
        for (name, length, wanted) in [
            ("targets", Some(self.targets.len()), rows),
            ("weights", self.weights.as_deref().map(<[_]>::len), rows),
            ("node weights", self.node_weights.as_deref().map(<[_]>::len), nodes),
            ("physical nodes", self.physical.as_deref().map(<[_]>::len), nodes),
            ("sides", self.features.as_deref().map(<[_]>::len), nodes),
            ("metadata labels", self.metadata.as_deref().map(<[_]>::len), nodes),
        ] {
            let length = length.unwrap_or(wanted);
            ensure!(length == wanted, "There are {length} {name}. Give {wanted}.");
        }
        for (name, ids) in [
            ("sources", Some(&self.sources)),
            ("targets", Some(&self.targets)),
            ("physical nodes", self.physical.as_ref()),
            ("metadata labels", self.metadata.as_ref()),
        ] {
            // The top bit of this is set if an id is too large, which vectors can tell without comparing.
            let excess = |ids: &[u32]| ids.iter().fold(0, |all, &id| all | id | (nodes as u32 - 1).wrapping_sub(id));
            let ids = ids.map_or(&[][..], |ids| ids);
            if ids.par_chunks(1 << 16).any(|ids| excess(ids) >> 31 == 1) {
                let largest = ids.iter().max().unwrap_or(&0);
                ensure!(false, "The {name} include {largest}. Number them from 0 to below {nodes}.");
            }
        }
        for (name, weights) in [("Link", &self.weights), ("Node", &self.node_weights)] {
            let weights = weights.as_deref().unwrap_or_default();
            if weights.par_chunks(1 << 16).any(|weights| least_weight(weights).is_none()) {
                let index = weights.iter().take_while(|&&weight| least_weight(&[weight]).is_some()).count();
                ensure!(
                    false,
                    "{name} {index} has weight {}. Weights must be finite and not negative.",
                    weights[index]
                );
            }
        }
        if let Some(features) = &self.features {
            for (row, (&source, &target)) in self.sources.iter().zip(self.targets.iter()).enumerate() {
                ensure!(
                    features[source as usize] != features[target as usize],
                    "Link {row} joins nodes {source} and {target} of one side. A bipartite link must join both sides."
                );
            }
        }
        Ok(())
    }

    /// The number of physical nodes that have a state.
    pub(crate) fn num_physical(&self) -> usize {
        let Some(physical) = &self.physical else { return self.num_nodes };
        let mut seen = vec![false; self.num_nodes];
        physical.iter().filter(|&&node| !std::mem::replace(&mut seen[node as usize], true)).count()
    }
}

/// The least of some weights, unless one is negative or not finite. Infinite if there are none.
#[multiversion(targets("x86_64+avx2"))]
pub fn least_weight(weights: &[f64]) -> Option<f64> {
    // The bits of the other numbers lie beyond those of all weights, which are in order. A sum has no negative zero.
    let (mut low, mut high) = (f64::INFINITY.to_bits(), 0);
    for weight in weights {
        let bits = (weight + 0.0).to_bits();
        (low, high) = (low.min(bits), high.max(bits));
    }
    (high < f64::INFINITY.to_bits()).then(|| f64::from_bits(low))
}
