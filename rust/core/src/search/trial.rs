//! One trial: the order of the search's steps for each effort.

use super::graph::Graph;
use super::hierarchy::Hierarchy;
use super::kernel::{Grouping, Parent};
use super::multilevel::Level;
use super::two_level::Problem;
use super::{Context, Settings, knob, script};
use crate::objective::Rates;
use crate::{Model, Scored, Tree};

pub struct Trial<'a, R> {
    pub model: &'a Model<'a>,
    pub graph: &'a Graph<R>,
    pub settings: &'a Settings,
    pub start: Option<&'a Scored>,
    pub one_level: &'a Scored,
}

impl<R: Rates> Trial<'_, R> {
    fn root(&self) -> Parent {
        let preferred = self.model.preferred_modules.map(|count| count as i64);
        Parent { fixed: [0.0; 2], module_cost: self.model.word_cost, preferred }
    }

    /// The best tree found; nothing if cancelled.
    pub fn run(&self, context: Context) -> Option<Scored> {
        let start = self.start.filter(|start| start.tree.parent.len() > 2);
        let tree =
            if self.settings.two_level { self.two_level(start, context) } else { self.multilevel(start, context) };
        context.control.check().ok()?;
        let found = self.model.score_valid(&tree);
        if super::trace() {
            eprintln!("scored t={:.3}", super::clock());
        }
        context.control.advance(1.0 / self.settings.num_trials as f64);
        let rivals = start.into_iter().chain((!self.settings.prefer_modular).then_some(self.one_level));
        let rival = rivals.min_by(|a, b| a.codelength.total_cmp(&b.codelength));
        Some(rival.filter(|rival| rival.codelength < found.codelength + 1e-12).cloned().unwrap_or(found))
    }

    fn two_level(&self, start: Option<&Scored>, context: Context) -> Tree {
        let problem = Problem::new(self.graph, self.root(), context);
        let grouping = match start {
            Some(start) => {
                let module_of: Vec<u32> = start.tree.leaf_module.iter().map(|module| module - 1).collect();
                let rates = self.graph.contract(&module_of, start.tree.parent.len() - 1, context.control).units;
                problem.moves(Grouping { module_of, rates }, 10, &mut 0.0)
            }
            None => problem.build(&mut 0.0),
        };
        if super::trace() {
            eprintln!("build t={:.3}", super::clock());
        }
        Tree::two_level(&problem.refine(grouping, knob("CYC", 2.0) as usize, knob("TOL", 0.0)).module_of)
    }

    fn multilevel(&self, start: Option<&Scored>, context: Context) -> Tree {
        let mut hierarchy = match start {
            Some(start) => Hierarchy::from_tree(self.graph, &start.tree, context.control),
            None => {
                let problem = Problem::new(self.graph, self.root(), context);
                Hierarchy::from_grouping(
                    self.graph,
                    problem.refine(problem.build(&mut 0.0), knob("MCYC", 0.0) as usize, 0.0),
                )
            }
        };
        if super::trace() {
            eprintln!("build t={:.3}", super::clock());
        }
        let level = Level { graph: self.graph, leaves: true, height: 0, root: self.root(), context: context.at(7) };
        level.run(&mut hierarchy, script("ML", "UciUcmUd"));
        hierarchy.into_tree()
    }
}
