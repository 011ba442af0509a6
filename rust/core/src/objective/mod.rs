//! What is minimised: a flow together with the way its steps are encoded.

mod rates;
mod tags;

use std::f64::consts::LN_2;

pub(crate) use rates::{Directed, Jumping, Leaf, Part, Rates, TwoPart, Undirected, least_gain};

pub(crate) use tags::{Extra, Holdings, Kind, Tags};

use crate::error::ensure;
use crate::flow::Flow;

use crate::{Control, FlowOptions, Network, Result};

/// Variants of the map equation. States of one physical node share codewords whenever the network has states and
/// metadata is not encoded.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Objective {
    /// Encodes the network's metadata at this rate.
    pub metadata_rate: Option<f64>,
    /// Counts each node's label alike instead of by flow.
    pub metadata_unweighted: bool,
    /// The bipartite map equation, with this rate of mistaking a node's side.
    pub node_type_memory: Option<f64>,
    /// The strength of the entropy correction; 0 for none.
    pub entropy_correction: f64,
    /// Charges a bit for each top module more or fewer.
    pub preferred_modules: Option<usize>,
}

/// A network's flow under an objective: all that is needed to score a tree or search for one.
#[derive(Clone)]
pub struct Model<'a> {
    pub(crate) flow: Flow<'a>,
    /// The physical node of each state, where codewords are shared.
    pub(crate) shared: Option<&'a [u32]>,
    pub(crate) metadata: Option<Metadata<'a>>,
    /// The sides, and the rate of mistaking them.
    pub(crate) memory: Option<(&'a [bool], f64)>,
    /// The entropy correction per codeword.
    pub(crate) word_cost: f64,
    pub(crate) preferred_modules: Option<usize>,
}

#[derive(Clone)]
pub(crate) struct Metadata<'a> {
    pub labels: &'a [u32],
    pub weights: Vec<f64>,
    pub rate: f64,
}

impl<'a> Model<'a> {
    /// Checks the input and computes the flow, in time linear in the links for each iteration of a directed model.
    pub fn new(network: &'a Network, options: &FlowOptions, objective: Objective, control: &Control) -> Result<Self> {
        network.validate()?;
        for (name, value, most) in [
            ("metadata rate", objective.metadata_rate, 1e12),
            ("node-type memory", objective.node_type_memory, 1.0),
            ("entropy correction", Some(objective.entropy_correction), 1e12),
        ] {
            let value = value.unwrap_or(0.0);
            ensure!((0.0..=most).contains(&value), "The {name} is {value}. Use 0 to {most}.");
        }
        let mut options = options.clone();
        if objective.node_type_memory.is_some() {
            ensure!(
                network.features.is_some() && network.physical.is_none(),
                "node_type_memory needs a bipartite network without states. Declare the two sides or leave it out."
            );
            ensure!(
                options.model == crate::FlowModel::Undirected && options.prior.is_none(),
                "node_type_memory is defined for undirected flow without a prior. Leave out one or the other."
            );
            (options.skip_adjust_bipartite_flow, options.bipartite_teleportation) = (true, false);
        }
        let flow = Flow::new(network, &options, control)?;
        let metadata = objective.metadata_rate.zip(network.metadata.as_deref()).map(|(rate, labels)| {
            let alike = || vec![1.0 / labels.len() as f64; labels.len()];
            Metadata { labels, rate, weights: if objective.metadata_unweighted { alike() } else { flow.node.clone() } }
        });
        Ok(Self {
            shared: network.physical.as_deref().filter(|_| metadata.is_none()),
            metadata,
            memory: network.features.as_deref().zip(objective.node_type_memory),
            word_cost: word_cost(&flow, objective.entropy_correction, control),
            preferred_modules: objective.preferred_modules,
            flow,
        })
    }

    /// The visit rate of each node.
    pub fn node_flows(&self) -> &[f64] {
        &self.flow.node
    }

    pub fn into_node_flows(self) -> Vec<f64> {
        self.flow.node
    }

    /// The same model at another Markov time.
    pub fn at_time(&self, time: f64) -> Self {
        let mut model = self.clone();
        model.flow.set_time(time);
        model
    }

    /// The flow along each row, with or without Markov time. Undirected flow runs each way at this rate.
    pub fn link_flows(&self, markov_time: bool) -> Vec<f64> {
        if !markov_time {
            return (0..self.flow.links.len()).map(|row| self.flow.step(row)).collect();
        }
        let mut flows = vec![0.0; self.flow.links.len()];
        for (first, flows) in (0..).step_by(1024).zip(flows.chunks_mut(1024)) {
            self.flow.links_into(first..first + flows.len(), flows);
        }
        flows
    }

    pub(crate) fn num_leaves(&self) -> usize {
        self.flow.node.len()
    }
}

/// The Miller-Madow correction for one codeword, with the larger of total strength and total degree as sample size.
fn word_cost(flow: &Flow, strength: f64, control: &Control) -> f64 {
    if strength == 0.0 {
        return 0.0;
    }
    let links = flow.links;
    let weight = links.strengths(true, true).iter().sum::<f64>() / links.scale;
    strength / (2.0 * LN_2 * weight.max(links.total_degree(flow.undirected, control)).max(1.0))
}
