//! The search for the tree with the shortest codelength.

/// The instance of a generic function for the sums that a model needs.
macro_rules! for_rates {
    ($model:expr, $function:ident) => {
        match ($model.memory, $model.flow.jumps.is_empty(), $model.flow.undirected) {
            (Some(_), _, _) => $function::<TwoPart>,
            (_, false, _) => $function::<Jumping>,
            (_, _, true) => $function::<Undirected>,
            _ => $function::<Directed>,
        }
    };
}

mod batches;
mod choose;
mod gather;
mod graph;

mod hierarchy;
mod kernel;
mod lanes;
mod leaves;
mod levels;
mod multilevel;
mod order;
mod pool;
mod recombine;
mod regroup;
mod rows;
mod sweep;
#[cfg(test)]
mod tests;
mod tree_moves;
mod trial;
mod two_level;

use rayon::prelude::*;

use self::graph::Graph;
use crate::error::ensure;
use crate::math::mix;
use crate::objective::{Directed, Jumping, Rates, TwoPart, Undirected};
use crate::{Control, Model, Result, Scored, Tree};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effort {
    Fast,
    #[default]
    Default,
    /// Also recombines several solutions.
    Thorough,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    pub two_level: bool,
    pub num_trials: usize,
    /// Trial `i` uses `seed + i`.
    pub seed: u64,
    pub effort: Effort,
    /// Returns modules even if one module has a shorter codelength.
    pub prefer_modular: bool,
    /// A number of levels, the leaves' own included, and the share of codelength that each level nearer it may cost.
    pub preferred_levels: Option<(usize, f64)>,
    /// Keeps the top modules of this many first trials.
    pub num_samples: usize,
}

impl Default for Settings {
    fn default() -> Self {
        let effort = Effort::Default;
        Self {
            two_level: false,
            num_trials: 1,
            seed: 123,
            effort,
            prefer_modular: false,
            preferred_levels: None,
            num_samples: 0,
        }
    }
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Found {
    /// The best trial; of equal ones the first.
    pub best: Scored,
    pub one_level: Scored,
    /// One per trial, but for those that the time limit kept from starting.
    pub codelengths: Vec<f64>,
    /// Each leaf's top module in the first trials.
    pub samples: Vec<Vec<u32>>,
}

/// The work, in links, below which a search takes a few milliseconds whatever it does.
const TINY: usize = 25_000;

/// What every part of a trial needs. The seed is derived from the part's place, never from a thread.
#[derive(Clone, Copy)]
struct Context<'a> {
    control: &'a Control,
    seed: u64,
    /// Whether the network is so small that no short cut is worth taking.
    tiny: bool,
}

impl Context<'_> {
    fn at(self, place: u64) -> Self {
        Self { seed: mix(self.seed, place), ..self }
    }
}

/// Searches for a short codelength, from `start` if given, in time about linear in the links. Trials run in parallel
/// on one copy of the graph, and each trial is parallel too.
pub fn search(model: &Model, settings: &Settings, start: Option<&Tree>, control: &Control) -> Result<Found> {
    ensure!(settings.num_trials > 0, "The number of trials is 0. Use 1 or more.");
    let start = match start {
        Some(tree) if settings.two_level => {
            tree.validate(model.num_leaves())?;
            let mut top = tree.top_modules();
            crate::groups::renumber(&mut top, tree.parent.len());
            Some(model.score_valid(&Tree::two_level(&top)))
        }
        Some(tree) => Some(model.score(tree)?),
        None => None,
    };
    for_rates!(model, trials)(model, settings, start.as_ref(), control)
}

fn trials<R: Rates>(model: &Model, settings: &Settings, start: Option<&Scored>, control: &Control) -> Result<Found> {
    let (graph, one_level) = rayon::join(|| Graph::<R>::of_leaves(model, control), || model.one_level());
    control.check()?;
    let trial = trial::Trial { model, graph: &graph, settings, start, one_level: &one_level };
    // Large graphs keep all threads busy in one trial, and running several at once would only multiply the memory
    // and the time to stop.
    let threads = rayon::current_num_threads();
    let at_once = (4_000_000 * threads / graph.work()).clamp(1, 8 * threads);
    let (mut best, mut codelengths, mut samples) = (None::<Scored>, Vec::new(), Vec::new());
    for first in (0..settings.num_trials).step_by(at_once) {
        let run = |index: usize| {
            let context =
                Context { control, seed: settings.seed.wrapping_add(index as u64), tiny: graph.work() < TINY };
            (index == 0 || !control.expired()).then(|| trial.run(context.at(0))).flatten()
        };
        let wave = (first..settings.num_trials.min(first + at_once)).into_par_iter().with_max_len(1);
        for scored in wave.filter_map(run).collect::<Vec<_>>() {
            codelengths.push(scored.codelength);
            if samples.len() < settings.num_samples {
                samples.push(scored.tree.top_modules());
            }
            if best.as_ref().is_none_or(|best| scored.codelength < best.codelength) {
                best = Some(scored);
            }
        }
        if control.expired() {
            break;
        }
    }
    control.check()?;
    Ok(Found { best: best.expect("the first trial runs unless cancelled"), one_level, codelengths, samples })
}
