//! Flow models: from link weights to visit rates, link flows and recorded jumps.

mod bipartite;
mod blocks;
mod components;
mod directed;
mod extrapolate;
mod hops;
mod markov;
mod regularized;
mod stationary;
mod waves;

use std::ops::Range;

use crate::error::ensure;
use crate::network::Links;
use crate::{Control, Network, Result, bulk};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum FlowModel {
    #[default]
    Undirected,
    /// A walk with teleportation.
    Directed,
    /// As `RawDir`, but for the treatment of bipartite networks and variable Markov time.
    UndirDir,
    /// As `RawDir`, but for the treatment of bipartite networks.
    OutDirDir,
    /// Link flow is the share of the total weight, and node flow what arrives.
    RawDir,
    /// Link flow is the weight, and node flow the share of the node weights.
    Precomputed,
}

/// Which pairs of nodes the prior network of the regularized map equation joins.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Prior {
    #[default]
    Uniform,
    /// Only nodes on opposite sides. Both sides keep their flow.
    Bipartite,
    /// All pairs, and those with equal labels more strongly.
    Metadata,
}

#[derive(Clone, Copy, Debug)]
pub struct VariableMarkovTime {
    pub damping: f64,
    pub min_scale: f64,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FlowOptions {
    pub model: FlowModel,
    pub teleportation_probability: f64,
    pub recorded_teleportation: bool,
    pub to_nodes: bool,
    pub use_node_weights_as_flow: bool,
    pub markov_time: f64,
    pub variable_markov_time: Option<VariableMarkovTime>,
    /// Regularizes the undirected or directed model.
    pub prior: Option<Prior>,
    pub regularization_strength: f64,
    /// Whether the prior joins a node to itself.
    pub prior_self_links: bool,
    pub skip_adjust_bipartite_flow: bool,
    pub bipartite_teleportation: bool,
    /// Whether a link between two states of one physical node is a change of layer and not a visit.
    pub hops: bool,
}

impl Default for FlowOptions {
    fn default() -> Self {
        Self {
            model: FlowModel::Undirected,
            teleportation_probability: 0.15,
            recorded_teleportation: false,
            to_nodes: false,
            use_node_weights_as_flow: false,
            markov_time: 1.0,
            variable_markov_time: None,
            prior: None,
            regularization_strength: 1.0,
            prior_self_links: true,
            skip_adjust_bipartite_flow: false,
            bipartite_teleportation: false,
            hops: false,
        }
    }
}

impl FlowOptions {
    fn validate(&self) -> Result<()> {
        let variable = self.variable_markov_time.unwrap_or(VariableMarkovTime { damping: 1.0, min_scale: 1.0 });
        for (name, value, range) in [
            ("teleportation probability", self.teleportation_probability, 0.0..=1.0),
            ("Markov time", self.markov_time, 0.0..=1e12),
            ("regularization strength", self.regularization_strength, 0.0..=1e12),
            ("damping of variable Markov time", variable.damping, 0.0..=1.0),
            ("minimum scale of variable Markov time", variable.min_scale, 1e-12..=1e12),
        ] {
            ensure!(range.contains(&value), "The {name} is {value}. Use {} to {}.", range.start(), range.end());
        }
        Ok(())
    }
}

/// Teleportation in factored form: the flow from `u` to `v` is `leave[u] * land[v]`.
#[derive(Clone, Debug)]
pub(crate) struct Jumps {
    pub leave: Vec<f64>,
    /// Sums to 1 over the nodes of a class, unless hops lose flow.
    pub land: Vec<f64>,
    /// With these, only where `to[u] == of[v]`.
    pub classes: Option<Classes>,
}

#[derive(Clone, Debug)]
pub(crate) struct Classes {
    pub count: usize,
    /// The class of each node.
    pub of: Vec<u32>,
    /// The class to which each node jumps.
    pub to: Vec<u32>,
}

impl Jumps {
    pub fn num_classes(&self) -> usize {
        self.classes.as_ref().map_or(1, |classes| classes.count)
    }

    #[inline]
    pub fn class_of(&self, node: usize) -> usize {
        self.classes.as_ref().map_or(0, |classes| classes.of[node] as usize)
    }

    #[inline]
    pub fn class_to(&self, node: usize) -> usize {
        self.classes.as_ref().map_or(0, |classes| classes.to[node] as usize)
    }

    /// For each class, the sums of `leave` towards it and of `land` in it.
    pub fn totals(&self) -> Vec<(f64, f64)> {
        let mut totals = vec![(0.0, 0.0); self.num_classes()];
        for (node, (leave, land)) in self.leave.iter().zip(&self.land).enumerate() {
            totals[self.class_to(node)].0 += leave;
            totals[self.class_of(node)].1 += land;
        }
        totals
    }
}

/// The flow per unit of weight. Flows are not stored per row where a factor will do, which saves 8 bytes a link.
#[derive(Clone, Debug)]
enum Factor {
    Same(f64),
    BySource(Vec<f64>),
    ByRow(Vec<f64>),
}

#[derive(Clone)]
pub(crate) struct Flow<'a> {
    pub links: Links<'a>,
    /// Whether each row carries its flow in both directions.
    pub undirected: bool,
    pub node: Vec<f64>,
    /// Recorded teleportation: at most one entry with classes and one without.
    pub jumps: Vec<Jumps>,
    factor: Factor,
    time: markov::Time,
}

impl<'a> Flow<'a> {
    pub fn new(network: &'a Network, options: &FlowOptions, control: &Control) -> Result<Self> {
        options.validate()?;
        let links = Links::new(network);
        let features = network.features.as_deref();
        let directed = options.model == FlowModel::Directed;
        let two_step = features.filter(|_| directed && options.bipartite_teleportation);
        let prior =
            options.prior.filter(|_| (directed && two_step.is_none()) || options.model == FlowModel::Undirected);
        let recorded = options.recorded_teleportation || options.prior.is_some();
        let mut flow = match (prior, options.model) {
            (Some(prior), _) => regularized::flow(network, links, options, prior, control)?,
            (_, FlowModel::Undirected) => Self::by_strength(links, true),
            (_, FlowModel::Directed) => directed::flow(network, links, options, recorded, two_step, control)?,
            (_, FlowModel::Precomputed) => Self::from_parts(
                links,
                false,
                node_shares(network, "The precomputed flow model")?,
                Factor::Same(1.0 / links.scale),
            ),
            _ => Self::by_strength(links, false),
        };
        if let Some(physical) = network.physical.as_deref().filter(|_| options.hops && !flow.undirected) {
            hops::pass_on(&mut flow, physical);
        }
        if let Some(features) = features.filter(|_| two_step.is_none() && prior != Some(Prior::Bipartite)) {
            bipartite::adjust(&mut flow, features, options)?;
        }
        if options.use_node_weights_as_flow {
            flow.node = node_shares(network, "use_node_weights_as_flow")?;
        }
        if prior.is_none() {
            // The directed model leaves the chance to jump, which becomes a flow only with the final visit rates.
            flow.jumps.iter_mut().for_each(|jumps| multiply(&mut jumps.leave, &flow.node));
        }
        flow.time = markov::Time::new(&flow, options, control);
        control.check()?;
        Ok(flow)
    }

    fn from_parts(links: Links<'a>, undirected: bool, node: Vec<f64>, factor: Factor) -> Self {
        Self { links, undirected, node, jumps: Vec::new(), factor, time: markov::Time::default() }
    }

    /// Link flow in proportion to weight, and node flow to the weight that arrives.
    fn by_strength(links: Links<'a>, undirected: bool) -> Self {
        let mut node = links.strengths(undirected, true);
        let total = normalize(&mut node);
        Self::from_parts(links, undirected, node, Factor::Same(ratio(1.0, total)))
    }

    /// The flow along a row before Markov time.
    #[inline(always)]
    pub fn step(&self, row: usize) -> f64 {
        self.links.weight(row)
            * match &self.factor {
                Factor::Same(factor) => *factor,
                Factor::BySource(factors) => factors[self.links.ends(row).0],
                Factor::ByRow(factors) => factors[row],
            }
    }

    /// The flow along a row as the codelength counts it.
    #[inline(always)]
    pub fn link(&self, row: usize) -> f64 {
        self.step(row) * self.time.of(self.links.ends(row))
    }

    /// [`Self::link`] for some rows.
    pub fn links_into(&self, rows: Range<usize>, room: &mut [f64]) {
        if !self.time.is_uniform() {
            return room.iter_mut().zip(rows).for_each(|(room, row)| *room = self.link(row));
        }
        self.links.weights_into(rows.clone(), room);
        let (time, flows) = (self.time.global, room.iter_mut());
        match &self.factor {
            &Factor::Same(factor) => flows.for_each(|flow| *flow = *flow * factor * time),
            Factor::BySource(factors) => {
                let factors = self.links.sources[rows].iter().map(|&source| factors[source as usize]);
                flows.zip(factors).for_each(|(flow, factor)| *flow = *flow * factor * time);
            }
            Factor::ByRow(factors) => {
                flows.zip(&factors[rows]).for_each(|(flow, factor)| *flow = *flow * factor * time)
            }
        }
    }

    /// Whether [`Self::leaving`] may stand for [`Self::link`].
    pub fn depends_on_source_alone(&self) -> bool {
        !self.links.is_weighted() && !matches!(self.factor, Factor::ByRow(_)) && self.time.is_uniform()
    }

    /// Whether every link carries the same flow in both directions.
    pub fn is_even(&self) -> bool {
        self.undirected && self.depends_on_source_alone() && matches!(self.factor, Factor::Same(_))
    }

    /// The flow along a row with this source.
    #[inline(always)]
    pub fn leaving(&self, source: usize) -> f64 {
        let factor = match &self.factor {
            Factor::Same(factor) => *factor,
            Factor::BySource(factors) => factors[source],
            Factor::ByRow(_) => unreachable!("the flow depends on the row"),
        };
        factor * self.time.global
    }

    /// The flow along a row at Markov time 1, which may still be variable.
    pub fn link_at_unit_time(&self, row: usize) -> f64 {
        self.step(row) * self.time.local_factor(self.links.ends(row))
    }

    pub fn set_time(&mut self, time: f64) {
        self.time.global = time;
    }

    fn scale_links(&mut self, by: f64) {
        match &mut self.factor {
            Factor::Same(factor) => *factor *= by,
            Factor::BySource(factors) | Factor::ByRow(factors) => bulk::update(factors, |_, factor| *factor *= by),
        }
    }
}

fn node_shares(network: &Network, user: &str) -> Result<Vec<f64>> {
    let Some(weights) = &network.node_weights else {
        return Ok(vec![1.0 / network.num_nodes as f64; network.num_nodes]);
    };
    let largest = weights.iter().copied().fold(0.0, f64::max);
    ensure!(largest > 0.0, "{user} needs node weights, but all are 0. Give some node a positive weight.");
    Ok(normalized(weights.iter().map(|weight| weight / largest).collect()))
}

/// Scales the values to sum 1, unless all are zero, and returns the former sum.
fn normalize(values: &mut [f64]) -> f64 {
    let total = bulk::sum(values.len(), |place| values[place]);
    if total > 0.0 {
        bulk::update(values, |_, value| *value /= total);
    }
    total
}

fn normalized(mut values: Vec<f64>) -> Vec<f64> {
    normalize(&mut values);
    values
}

fn multiply(values: &mut [f64], by: &[f64]) {
    bulk::update(values, |place, value| *value *= by[place]);
}

/// A quotient that is zero where the divisor is, or is so small that its reciprocal overflows.
#[inline]
fn ratio(above: f64, below: f64) -> f64 {
    if below >= f64::MIN_POSITIVE { above / below } else { 0.0 }
}
