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
mod blocks;
mod briefs;
mod choose;
mod coarse;
mod connect;
mod constraints;
mod contest;
mod contract;
mod eights;
mod enumerate;
mod fill;
mod gather;
mod graph;
mod ground;
mod hierarchy;
mod kernel;
mod lanes;
mod leaves;
mod levels;
mod limits;
mod merit;
mod mirrors;
mod mover;
mod multilevel;
mod offers;
mod order;
mod pieces;
mod pool;
mod recombine;
mod regroup;
mod rows;
mod scan;
mod sift;
mod slack;
mod sweep;
mod tally;
#[cfg(test)]
mod tests;
mod ties;
mod together;
mod tree_moves;
mod trial;
mod two_level;
mod wishes;

pub(crate) use self::choose::{FAINT, faint_share};
pub use self::coarse::{Coarse, score_flows};
pub use self::constraints::Constraints;
use self::contest::Contest;
use self::enumerate::FEW_LEAVES;
pub(crate) use self::gather::{Faint, Gather};
use self::graph::Graph;
pub use self::ground::Focus;
use self::ground::Ground;
use self::kernel::Parent;
pub(crate) use self::lanes::{Above, Lanes};
pub use self::merit::Scale;
pub(crate) use self::rows::{Link, Row};
pub use self::scan::{Scan, Stable, scan};
use self::trial::Trial;
use crate::crew;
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
    pub constraints: Constraints,
    /// Searches only near some nodes of the start.
    pub focus: Option<Focus>,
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
            constraints: Constraints::default(),
            focus: None,
        }
    }
}

#[derive(Clone, Debug)]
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
    /// The work of a pass over the leaves.
    work: usize,
}

impl<'a> Context<'a> {
    fn new<R: Rates>(graph: &Graph<R>, seed: u64, control: &'a Control) -> Self {
        Self { control, seed, tiny: graph.work() < TINY, work: graph.work() }.at(0)
    }

    fn at(self, place: u64) -> Self {
        Self { seed: mix(self.seed, place), ..self }
    }
}

/// Searches for a short codelength, from `start` if given, in time about linear in the links. Trials run in parallel
/// on one copy of the graph, and each trial is parallel too.
pub fn search(model: &Model, settings: &Settings, start: Option<&Tree>, control: &Control) -> Result<Found> {
    ensure!(settings.num_trials > 0, "The number of trials is 0. Use 1 or more.");
    let leaves = model.num_leaves();
    settings.constraints.validate(leaves)?;
    start.map(|tree| tree.validate(leaves)).transpose()?;
    if let Some(focus) = &settings.focus {
        ensure!(
            start.is_some() && focus.nodes.iter().all(|&node| (node as usize) < leaves),
            "A focus needs a start, and nodes below {leaves}. Give both."
        );
    }
    let widened =
        settings.focus.as_ref().map(|focus| Settings { focus: Some(focus.widened(model)), ..settings.clone() });
    let settings = widened.as_ref().unwrap_or(settings);
    let flat = start.filter(|tree| settings.two_level || tree.leaf_module[0] == 0).map(|tree| {
        let mut top = tree.top_modules();
        crate::groups::renumber(&mut top, tree.parent.len());
        Tree::two_level(&top)
    });
    let is_frozen = settings.focus.as_ref().is_some_and(|focus| focus.frozen);
    let search = if leaves <= FEW_LEAVES && !settings.constraints.is_free() && !is_frozen {
        for_rates!(model, enumerated)
    } else {
        for_rates!(model, trials)
    };
    search(model, settings, flat.as_ref().or(start), control)
}

/// The best of all flat partitions, unless the trials find a better hierarchy.
fn enumerated<R: Rates>(model: &Model, settings: &Settings, start: Option<&Tree>, control: &Control) -> Result<Found> {
    let (leaves, constraints) = (Graph::<R>::of_leaves(model, control), &settings.constraints);
    let mut bundles = constraints.bundles(leaves.len(), [])?;
    let limits = constraints.limits(&leaves, &mut bundles)?;
    let found = trials::<R>(model, settings, start, control);
    control.check()?;
    let Some(modules) =
        enumerate::best_partition(&leaves, Parent::root(model), &bundles, &limits, constraints.connected)
    else {
        return found;
    };
    let best = model.score_valid(&Tree::two_level(&modules));
    Ok(match found {
        Ok(found) if found.best.codelength < best.codelength + 1e-9 || settings.prefer_modular => found,
        _ => Found {
            one_level: model.one_level(),
            codelengths: vec![best.codelength; settings.num_trials],
            samples: vec![modules; settings.num_samples.min(settings.num_trials)],
            best,
        },
    })
}

fn trials<R: Rates>(model: &Model, settings: &Settings, start: Option<&Tree>, control: &Control) -> Result<Found> {
    // An update only ever improves on its start, which so needs no score.
    let scores = || (model.one_level(), start.filter(|_| settings.focus.is_none()).map(|tree| model.score_valid(tree)));
    let (ground, (one_level, given)) = crew::join(|| Ground::<R>::new(model, settings, start, control), scores);
    control.check()?;
    let ground = &ground?;
    let (graph, start) =
        (&ground.graph, given.as_ref().map(|given| &given.tree).or(start).map(|tree| ground.lower(tree)));
    let entropy = one_level.codelength - one_level.penalty;
    let reached = settings.focus.as_ref().zip(start.as_ref()).and_then(|(focus, start)| ground.reached(focus, start));
    let trial = Trial {
        graph,
        root: Parent::root(model),
        settings,
        start: start.as_ref(),
        reached: reached.as_deref(),
        entropy,
    };
    let contest = Contest { model, ground, trial, settings, start: given.as_ref(), one_level: &one_level };
    // Large graphs keep all threads busy in one trial, and running several at once would only multiply the memory
    // and the time to stop.
    let threads = crew::hands();
    let at_once = (4_000_000 * threads / graph.work()).clamp(1, 8 * threads);
    let (mut best, mut failure, mut codelengths, mut samples) = (None::<Scored>, None, Vec::new(), Vec::new());
    for first in (0..settings.num_trials).step_by(at_once) {
        let run = |index: usize| {
            let mut context = Context::new(graph, settings.seed.wrapping_add(index as u64), control);
            context.tiny &= model.flow.links.len() < TINY;
            (index == 0 || !control.expired()).then(|| contest.run(context))
        };
        let wave = first..settings.num_trials.min(first + at_once);
        for outcome in crew::map(wave, run).into_iter().flatten() {
            let Ok(scored) = outcome.map_err(|error| _ = failure.get_or_insert(error)) else { continue };
            codelengths.push(scored.codelength);
            if samples.len() < settings.num_samples {
                samples.push(scored.tree.top_modules());
            }
            if best.as_ref().is_none_or(|best| scored.codelength < best.codelength) {
                best = Some(scored);
            }
        }
        if first + at_once < settings.num_trials && control.expired() {
            break;
        }
    }
    control.check()?;
    let best = best.ok_or_else(|| failure.expect("the first trial always runs"))?;
    Ok(Found { best, one_level, codelengths, samples })
}
