//! From Python's records and arrays to the types of the core.

use std::borrow::Cow;
use std::time::Duration;

use mapeq::{
    Control, Effort, FlowModel, FlowOptions, Focus, Model, Network, Objective, Prior, Settings, Tree,
    VariableMarkovTime,
};
use numpy::{Element, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::bare::Vector;

pub const EFFORTS: [(&str, Effort); 3] =
    [("fast", Effort::Fast), ("default", Effort::Default), ("thorough", Effort::Thorough)];

pub type Array<'py, T> = PyReadonlyArray1<'py, T>;

pub fn choose<T: Copy>(name: &str, choices: &[(&str, T)]) -> PyResult<T> {
    let chosen = choices.iter().find(|choice| choice.0 == name);
    chosen.map(|choice| choice.1).ok_or_else(|| PyValueError::new_err(format!("unknown choice {name:?}")))
}

pub fn lend<'a, T: Element + Clone>(array: &'a Option<Array<'_, T>>) -> PyResult<Option<Cow<'a, [T]>>> {
    Ok(array.as_ref().map(|array| array.as_slice().map(Cow::Borrowed)).transpose()?)
}

/// The fields of `mapeq._base.core.Problem` that make the model.
#[derive(FromPyObject)]
pub struct ModelArrays<'py> {
    num_nodes: usize,
    pub sources: Vector<'py, u32>,
    targets: Vector<'py, u32>,
    weights: Option<Vector<'py, f64>>,
    node_weights: Option<Array<'py, f64>>,
    physical: Option<Array<'py, u32>>,
    features: Option<Array<'py, bool>>,
    metadata: Option<Array<'py, u32>>,
    flow_model: String,
    teleportation_probability: f64,
    recorded_teleportation: bool,
    to_nodes: bool,
    use_node_weights_as_flow: bool,
    markov_time: f64,
    variable_markov_time: bool,
    variable_markov_damping: f64,
    variable_markov_min_scale: f64,
    regularized: bool,
    prior: String,
    regularization_strength: f64,
    no_self_links: bool,
    skip_adjust_bipartite_flow: bool,
    bipartite_teleportation: bool,
    multilayer_relax_to_self: bool,
    meta_data_rate: Option<f64>,
    meta_data_unweighted: bool,
    node_type_memory: Option<f64>,
    entropy_corrected: bool,
    entropy_correction_strength: f64,
    preferred_number_of_modules: usize,
}

/// A model's ingredients, free of the GIL.
pub struct Input<'a>(Network<'a>, FlowOptions, Objective);

impl Input<'_> {
    pub fn model(&self, control: &Control) -> mapeq::Result<Model<'_>> {
        Model::new(&self.0, &self.1, self.2.clone(), control)
    }
}

impl ModelArrays<'_> {
    pub fn borrow(&self) -> PyResult<Input<'_>> {
        let mut network = Network::new(self.num_nodes, self.sources.as_slice()?, self.targets.as_slice()?);
        network.weights = self.weights.as_ref().map(Vector::as_slice).transpose()?.map(Cow::Borrowed);
        network.node_weights = lend(&self.node_weights)?;
        network.physical = lend(&self.physical)?;
        network.features = lend(&self.features)?;
        network.metadata = lend(&self.metadata)?;

        let mut objective = Objective::default();
        objective.metadata_rate = self.meta_data_rate;
        objective.metadata_unweighted = self.meta_data_unweighted;
        objective.node_type_memory = self.node_type_memory;
        objective.entropy_correction = if self.entropy_corrected { self.entropy_correction_strength } else { 0.0 };
        objective.preferred_modules = Some(self.preferred_number_of_modules).filter(|&count| count > 0);
        Ok(Input(network, self.flow_options()?, objective))
    }

    fn flow_options(&self) -> PyResult<FlowOptions> {
        let models = [
            ("undirected", FlowModel::Undirected),
            ("directed", FlowModel::Directed),
            ("undirdir", FlowModel::UndirDir),
            ("outdirdir", FlowModel::OutDirDir),
            ("rawdir", FlowModel::RawDir),
            ("precomputed", FlowModel::Precomputed),
        ];
        let priors = [("uniform", Prior::Uniform), ("bipartite", Prior::Bipartite), ("metadata", Prior::Metadata)];
        let variable =
            VariableMarkovTime { damping: self.variable_markov_damping, min_scale: self.variable_markov_min_scale };
        let mut options = FlowOptions::default();
        options.model = choose(&self.flow_model, &models)?;
        options.teleportation_probability = self.teleportation_probability;
        options.recorded_teleportation = self.recorded_teleportation;
        options.to_nodes = self.to_nodes;
        options.use_node_weights_as_flow = self.use_node_weights_as_flow;
        options.markov_time = self.markov_time;
        options.variable_markov_time = self.variable_markov_time.then_some(variable);
        options.prior = self.regularized.then_some(choose(&self.prior, &priors)?);
        options.regularization_strength = self.regularization_strength;
        options.prior_self_links = !self.no_self_links;
        options.skip_adjust_bipartite_flow = self.skip_adjust_bipartite_flow;
        options.bipartite_teleportation = self.bipartite_teleportation;
        options.hops = self.multilayer_relax_to_self;
        Ok(options)
    }
}

/// The fields of `mapeq._base.core.Problem` that steer the search.
#[derive(FromPyObject)]
pub struct SearchSettings<'py> {
    two_level: bool,
    num_trials: usize,
    pub seed: u64,
    effort: String,
    prefer_modular_solution: bool,
    preferred_number_of_levels: usize,
    preferred_number_of_levels_strength: f64,
    num_samples: usize,
    pub num_threads: usize,
    time_limit: Option<f64>,
    connected: bool,
    min_module_size: Option<usize>,
    max_module_size: Option<usize>,
    together: Option<Array<'py, u32>>,
    fixed: Option<Array<'py, u32>>,
    changed: Option<Array<'py, u32>>,
    frozen: bool,
}

impl SearchSettings<'_> {
    pub fn control(&self) -> Control {
        let limit = self.time_limit.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        limit.map_or_else(Control::default, Control::with_time_limit)
    }

    pub fn to_core(&self) -> PyResult<Settings> {
        let levels = (self.preferred_number_of_levels, self.preferred_number_of_levels_strength / 100.0);
        let mut settings = Settings::default();
        settings.two_level = self.two_level;
        settings.num_trials = self.num_trials;
        settings.seed = self.seed;
        settings.effort = choose(&self.effort, &EFFORTS)?;
        settings.prefer_modular = self.prefer_modular_solution;
        settings.preferred_levels = (levels.0 > 0 && levels.1 > 0.0).then_some(levels);
        settings.num_samples = self.num_samples;
        let constraints = &mut settings.constraints;
        constraints.connected = self.connected;
        constraints.min_size = self.min_module_size.unwrap_or(0);
        constraints.max_size = self.max_module_size.filter(|&size| size > 0);
        constraints.together = lend(&self.together)?.unwrap_or_default().into_owned();
        constraints.fixed = lend(&self.fixed)?.unwrap_or_default().into_owned();
        settings.focus = lend(&self.changed)?.map(|nodes| Focus { nodes: nodes.into_owned(), frozen: self.frozen });
        Ok(settings)
    }
}

#[derive(FromPyObject)]
pub struct TreeArrays<'py>(Vector<'py, u32>, Vector<'py, u32>);

impl TreeArrays<'_> {
    pub fn to_tree(&self) -> PyResult<Tree> {
        Ok(Tree { parent: self.0.as_slice()?.to_vec(), leaf_module: self.1.as_slice()?.to_vec() })
    }
}
