//! The search on units whose flows are given, for the coarsest level of a network in shards.

use std::ops::Range;

use super::graph::Graph;
use super::kernel::Parent;
use super::leaves::both_ways;
use super::rows::{Link, Rows};
use super::trial::Trial;
use super::{Context, Settings};
use crate::error::ensure;
use crate::math::exact_plogp;
use crate::network::{Adjacency, Owners};
use crate::objective::{Directed, Leaf, Rates, Undirected};
use crate::{Control, FlowOptions, Model, Network, Objective, Result, Scored, Tree, bulk};

/// Units that carry their flows apart from their links, so that faint links may be missing.
#[derive(Clone, Copy, Debug)]
pub struct Coarse<'a> {
    /// The visit rate, the enter flow and the exit flow of each unit.
    pub units: &'a [[f32; 3]],
    pub sources: &'a [u32],
    pub targets: &'a [u32],
    /// One way; undirected links carry as much back.
    pub flows: &'a [f32],
    pub directed: bool,
}

impl Coarse<'_> {
    /// One trial, without constraints. The tree is not scored, since the units are not the leaves.
    pub fn search(&self, settings: &Settings, start: Option<&Tree>, control: &Control) -> Result<Tree> {
        let (units, links) = (self.units.len(), self.flows.len());
        ensure!(
            units > 0
                && [self.sources, self.targets]
                    .iter()
                    .all(|ends| ends.len() == links && ends.iter().all(|&end| (end as usize) < units)),
            "The links do not fit the units. Give {links} sources and targets below {units}."
        );
        start.map(|tree| tree.validate(units)).transpose()?;
        let search = if self.directed { Self::search_with::<Directed> } else { Self::search_with::<Undirected> };
        let tree = search(self, settings, start, control);
        control.check().map(|()| tree)
    }

    fn search_with<R: Rates>(&self, settings: &Settings, start: Option<&Tree>, control: &Control) -> Tree {
        let fill = |rows: Range<usize>, items: &mut [[Link; 2]]| {
            for (item, row) in items.iter_mut().zip(rows) {
                let flow = both_ways(!self.directed, self.flows[row].into());
                *item = [self.targets[row], self.sources[row]].map(|target| Link { target, flow });
            }
        };
        let owners = Owners::Ends(self.sources, self.targets);
        let links = Adjacency::from_rows(self.units.len(), owners, control, &fill, &|_, _| ());
        let unit = |unit: usize| {
            let [rate, enter, exit] = self.units[unit].map(f64::from);
            R::leaf(Leaf { rate, enter, exit, ..Leaf::default() })
        };
        let graph = Graph::new(bulk::collect(self.units.len(), unit), None, Rows::Weighted(links));
        let entropy = -bulk::sum(graph.len(), |unit| exact_plogp(self.units[unit][0].into()));
        let trial = Trial { graph: &graph, root: Parent::default(), settings, start, reached: None, entropy };
        trial
            .find(Context::new(&graph, settings.seed, control))
            .into_tree()
            .ordered(&bulk::collect(graph.len(), |unit| self.units[unit][0].into()))
    }
}

/// The scores of a tree and of one module, from the leaves' visit rates and each module's enter and exit flow. The
/// tree must have no empty module.
pub fn score_flows(tree: &Tree, leaf_flow: &[f64], enter: &[f64], exit: &[f64]) -> Result<[Scored; 2]> {
    let modules = tree.parent.len();
    ensure!(enter.len() == modules && exit.len() == modules, "Flows are missing. Give them for {modules} modules.");
    let network = Network::new(leaf_flow.len(), Vec::new(), Vec::new());
    let mut model = Model::new(&network, &FlowOptions::default(), Objective::default(), &Control::default())?;
    model.flow.node.copy_from_slice(leaf_flow);
    tree.validate(leaf_flow.len())?;
    Ok([model.score_crossed(tree, enter, exit), model.one_level()])
}
