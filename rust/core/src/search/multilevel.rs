//! The multilevel search: rounds that improve one explicit hierarchy from the top down.

use super::graph::Graph;
use super::hierarchy::Hierarchy;
use super::kernel::Parent;
use super::regroup::Step;
use super::{Context, knob};
use crate::objective::Rates;

/// Bounds the recursion; real networks stay far below it.
const MOST_LEVELS: usize = 24;

/// The graph whose units lie at one height of the hierarchy.
#[derive(Clone, Copy)]
pub struct Level<'a, R> {
    pub graph: &'a Graph<R>,
    /// Whether the units are leaves or blocks of leaves, which cannot lie beside modules.
    pub leaves: bool,
    pub height: usize,
    pub root: Parent,
    pub context: Context<'a>,
}

impl<R: Rates> Level<'_, R> {
    pub fn at(self, place: u64) -> Self {
        Self { context: self.context.at(place), ..self }
    }

    /// Improves everything above the bottom modules, and returns the gain.
    pub fn improve_above(self, hierarchy: &mut Hierarchy<R>, script: &str) -> f64 {
        if hierarchy.len() == 1 || self.height >= MOST_LEVELS || self.context.control.expired() {
            return 0.0;
        }
        hierarchy.on_upper_level(self.graph, self.context.control, |graph, upper| {
            let level = Level { graph, leaves: false, height: self.height + 1, root: self.root, context: self.context };
            let mut gain = 0.0;
            if upper.len() == 1 {
                gain += level.at(0).regroup(upper, Step::Insert);
                if upper.len() == 1 {
                    return gain;
                }
            }
            gain + level.run(upper, script)
        })
    }

    pub fn run(self, hierarchy: &mut Hierarchy<R>, script: &str) -> f64 {
        let mut total = 0.0;
        for (place, step) in script.chars().enumerate() {
            let level = self.at(place as u64 + 1);
            let gain = match step {
                'U' => level.improve_above(hierarchy, super::script(if self.leaves { "UP" } else { "UP2" }, "Ubimd")),
                'V' => level.improve_above(hierarchy, super::script("VP", "V")),
                'c' => level.regroup(hierarchy, Step::Refit { fresh: false, cycle: true }),
                'f' => level.regroup(hierarchy, Step::Refit { fresh: true, cycle: false }),
                'b' => level.regroup(hierarchy, Step::Refit { fresh: true, cycle: true }),
                'i' => level.regroup(hierarchy, Step::Insert),
                'm' => level.move_in_tree(hierarchy, knob("TS", 3.0) as usize),
                _ => hierarchy.dissolve(self.graph, self.leaves, self.root, |_| false),
            };
            if super::trace() && self.height <= knob("TRH", 0.0) as usize {
                eprintln!(
                    "{:w$}{step} {gain:.5} n={} k={} t={:.3}",
                    "",
                    self.graph.len(),
                    hierarchy.len(),
                    super::clock(),
                    w = 4 * self.height
                );
            }
            total += gain;
        }
        total
    }
}
