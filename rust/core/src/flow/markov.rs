//! Markov time: a factor on the link flows, the same everywhere or larger where the network is sparse.

use std::f64::consts::LN_2;

use super::{Flow, FlowModel, FlowOptions, VariableMarkovTime};
use crate::Control;

#[derive(Clone, Debug)]
pub(super) struct Time {
    pub global: f64,
    /// The further factor at each node.
    local: Option<Vec<f64>>,
    /// Whether a link takes the smaller factor of its two ends instead of its source's.
    symmetric: bool,
}

impl Default for Time {
    fn default() -> Self {
        Self { global: 1.0, local: None, symmetric: false }
    }
}

impl Time {
    pub fn new(flow: &Flow, options: &FlowOptions, control: &Control) -> Self {
        let local = options.variable_markov_time.map(|VariableMarkovTime { damping, min_scale }| {
            let degree = flow.links.total_degree(flow.undirected, control);
            let scale = |rate: &f64| damp((degree * rate).max(min_scale), damping).max(min_scale);
            let scales: Vec<f64> = flow.node.iter().map(scale).collect();
            let largest = scales.iter().copied().fold(0.0, f64::max);
            scales.into_iter().map(|scale| largest / scale).collect()
        });
        let symmetric = matches!(options.model, FlowModel::Undirected | FlowModel::UndirDir);
        Self { global: options.markov_time, local, symmetric }
    }

    pub fn is_uniform(&self) -> bool {
        self.local.is_none()
    }

    #[inline(always)]
    pub fn of(&self, ends: (usize, usize)) -> f64 {
        self.global * self.local_factor(ends)
    }

    #[inline(always)]
    pub fn local_factor(&self, (source, target): (usize, usize)) -> f64 {
        match &self.local {
            None => 1.0,
            Some(local) if self.symmetric => local[source].min(local[target]),
            Some(local) => local[source],
        }
    }
}

/// Goes smoothly from the value itself at damping 0 to its logarithm at damping 1.
fn damp(value: f64, damping: f64) -> f64 {
    let power = 1.0 - damping;
    if power == 0.0 {
        return value.log2();
    }
    let offset = power * power;
    offset + (offset + (1.0 - offset) / LN_2) * (value.powf(power) - 1.0) / power
}
