//! Between Python's dictionaries and arrays and the types of the core.

use std::borrow::Cow;

use mapeq::{
    Control, Effort, Error, FlowModel, FlowOptions, Model, Network, Objective, Prior, Scored, Settings, Tree,
    VariableMarkovTime,
};
use numpy::{Element, IntoPyArray, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

type Array<'py, T> = PyReadonlyArray1<'py, T>;

pub fn raise(py: Python<'_>, error: Error) -> PyErr {
    if let Error::Io(error) = error {
        return error.into();
    }
    let raised = py.import("mapeq.errors").and_then(|errors| errors.call_method1("InputError", (error.to_string(),)));
    raised.map_or_else(|failure| failure, PyErr::from_value)
}

fn choose<T: Copy>(name: &str, choices: &[(&str, T)]) -> PyResult<T> {
    let chosen = choices.iter().find(|choice| choice.0 == name);
    chosen.map(|choice| choice.1).ok_or_else(|| PyValueError::new_err(format!("unknown choice {name:?}")))
}

fn lend<'a, T: Element + Clone>(array: &'a Option<Array<'_, T>>) -> PyResult<Option<Cow<'a, [T]>>> {
    Ok(array.as_ref().map(|array| array.as_slice().map(Cow::Borrowed)).transpose()?)
}

/// What `mapeq.model.core_model` returns.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct ModelArrays<'py> {
    num_nodes: usize,
    sources: Array<'py, u32>,
    targets: Array<'py, u32>,
    weights: Option<Array<'py, f64>>,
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
        network.weights = lend(&self.weights)?;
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

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct SearchSettings {
    two_level: bool,
    num_trials: usize,
    seed: u64,
    effort: String,
    prefer_modular_solution: bool,
    preferred_number_of_levels: usize,
    preferred_number_of_levels_strength: f64,
    num_samples: usize,
    pub num_threads: Option<usize>,
    pub time_limit: Option<f64>,
}

impl SearchSettings {
    pub fn to_core(&self) -> PyResult<Settings> {
        let efforts = [("fast", Effort::Fast), ("default", Effort::Default), ("thorough", Effort::Thorough)];
        let levels = (self.preferred_number_of_levels, self.preferred_number_of_levels_strength / 100.0);
        let mut settings = Settings::default();
        settings.two_level = self.two_level;
        settings.num_trials = self.num_trials;
        settings.seed = self.seed;
        settings.effort = choose(&self.effort, &efforts)?;
        settings.prefer_modular = self.prefer_modular_solution;
        settings.preferred_levels = (levels.0 > 0 && levels.1 > 0.0).then_some(levels);
        settings.num_samples = self.num_samples;
        Ok(settings)
    }
}

#[derive(FromPyObject)]
pub struct TreeArrays<'py>(Array<'py, u32>, Array<'py, u32>);

impl TreeArrays<'_> {
    pub fn to_tree(&self) -> PyResult<Tree> {
        Ok(Tree { parent: self.0.as_slice()?.to_vec(), leaf_module: self.1.as_slice()?.to_vec() })
    }
}

pub fn scored_to_dict<'py>(
    py: Python<'py>,
    scored: Scored,
    one_level: &Scored,
    leaf_flow: Vec<f64>,
    control: &Control,
) -> PyResult<Bound<'py, PyDict>> {
    let tree = PyDict::new(py);
    for (name, array) in
        [("parent", scored.tree.parent), ("depth", scored.depth), ("leaf_module", scored.tree.leaf_module)]
    {
        tree.set_item(name, array.into_pyarray(py))?;
    }
    for (name, array) in [
        ("flow", scored.flow),
        ("enter", scored.enter),
        ("exit", scored.exit),
        ("codelength", scored.module_codelength),
        ("leaf_flow", leaf_flow),
    ] {
        tree.set_item(name, array.into_pyarray(py))?;
    }
    let outcome = PyDict::new(py);
    outcome.set_item("tree", tree)?;
    outcome.set_item("codelength", scored.codelength)?;
    outcome.set_item("penalty", scored.penalty)?;
    outcome.set_item("one_level_codelength", one_level.codelength)?;
    outcome.set_item("one_level_penalty", one_level.penalty)?;
    outcome.set_item("flow_unsettled", control.flow_unsettled())?;
    Ok(outcome)
}
