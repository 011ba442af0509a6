//! One trial: the order of the search's steps for each effort.

use super::graph::Graph;
use super::hierarchy::Hierarchy;
use super::kernel::{Grouping, Parent};
use super::multilevel::{Care, Level, Task};
use super::recombine::tournament;
use super::two_level::Problem;
use super::{Context, Effort, Settings};
use crate::objective::Rates;
use crate::{Model, Scored, Tree};

const QUICK: Task = Task::Above(Care::Quick);
const FAST_ROUND: &[Task] = &[Task::Insert, QUICK];
const ROUND: &[Task] = &[Task::Insert, Task::Hopeful, Task::Refit(Care::Quick), QUICK, Task::Move, Task::Dissolve];

/// Thorough effort recombines 2^this solutions.
const TOURNAMENT: u32 = 2;
/// A cycle that gains this share of the one-level codelength has found a poor grouping, and earns another.
const LARGE_GAIN: f64 = 0.005;
/// A graph with less work than this, in links, gets as many cycles or rounds as fit in it, at next to no cost.
const SPARE_WORK: usize = 150_000;
const MOST_REPEATS: usize = 4;

pub struct Trial<'a, R> {
    pub model: &'a Model<'a>,
    pub graph: &'a Graph<R>,
    pub settings: &'a Settings,
    pub start: Option<&'a Scored>,
    pub one_level: &'a Scored,
}

impl<R: Rates> Trial<'_, R> {
    /// The best of the tree found, the start and one module; nothing if cancelled.
    pub fn run(&self, context: Context) -> Option<Scored> {
        let found = if self.settings.two_level { self.two_level(context) } else { self.multilevel(context) };
        context.control.check().ok()?;
        let rivals = self.start.into_iter().chain((!self.settings.prefer_modular).then_some(self.one_level));
        let rival = rivals.min_by(|a, b| a.codelength.total_cmp(&b.codelength));
        Some(rival.filter(|rival| rival.codelength < found.codelength + 1e-12).cloned().unwrap_or(found))
    }

    /// Scoring a half-built tree can take seconds, which a cancelled trial must not spend.
    fn score(&self, context: Context, tree: &Tree) -> Scored {
        if context.control.cancelled() { self.one_level.clone() } else { self.model.score_valid(tree) }
    }

    fn tournament_rounds(&self) -> u32 {
        if self.settings.effort == Effort::Thorough { TOURNAMENT } else { 0 }
    }

    fn repeats(&self) -> usize {
        let passes = if self.settings.two_level { 1 } else { 2 };
        if self.settings.effort == Effort::Fast {
            1
        } else {
            (SPARE_WORK / (passes * self.graph.work())).clamp(1, MOST_REPEATS)
        }
    }

    /// Reports a share of one solution, or of one recombination, as done.
    fn advance(&self, context: Context, share: f64) {
        let parts = (2 << self.tournament_rounds()) - 1;
        context.control.advance(share / f64::from(parts) / self.settings.num_trials as f64);
    }

    /// One solution, or with thorough effort the winner of a tournament.
    fn best_of<T: Send>(
        &self,
        context: Context,
        make: impl Fn(u64) -> T + Sync,
        recombine: impl Fn(u64, (T, T)) -> T + Sync,
    ) -> T {
        let recombine = |place, parents| {
            let child = recombine(place, parents);
            self.advance(context, 1.0);
            child
        };
        tournament(self.tournament_rounds(), 0, &make, &recombine)
    }

    /// The start, for the first solution of a tournament. One module is no start at all.
    fn start_at(&self, place: u64) -> Option<&Tree> {
        let first = place + 1 == 1 << self.tournament_rounds();
        self.start.map(|start| &start.tree).filter(|tree| first && tree.parent.len() > 2)
    }

    fn two_level(&self, context: Context) -> Scored {
        let problem = Problem::new(self.graph, Parent::root(self.model), context);
        let make = |place| {
            let (problem, start) = (problem.at(place), self.start_at(place));
            let mut grouping =
                start.map_or_else(|| problem.pool(problem.build(&mut 0.0)), |tree| self.warm_start(problem, tree));
            self.advance(context, 0.6);
            let least = match self.settings.effort {
                _ if start.is_some() => 2,
                Effort::Default => self.repeats(),
                Effort::Fast | Effort::Thorough => 0,
            };
            if least > 0 {
                grouping = problem.refine(grouping, least..=MOST_REPEATS, LARGE_GAIN * self.entropy());
            }
            self.advance(context, 0.4);
            grouping
        };
        let best = self.best_of(context, make, |place, parents| problem.at(place).recombine(parents));
        self.score(context, &Tree::two_level(&best.module_of))
    }

    fn entropy(&self) -> f64 {
        self.one_level.codelength - self.one_level.penalty
    }

    fn warm_start(&self, problem: Problem<R>, tree: &Tree) -> Grouping<R> {
        let module_of: Vec<u32> = tree.leaf_module.iter().map(|module| module - 1).collect();
        let rates = self.graph.contract(&module_of, tree.parent.len() - 1, problem.context.control).units;
        problem.moves(Grouping { module_of, rates }, &mut 0.0)
    }

    fn multilevel(&self, context: Context) -> Scored {
        let root = Parent::root(self.model);
        let level = Level::new(self.graph, root, context);
        let make = |place| {
            let (level, start) = (level.at(place), self.start_at(place));
            let mut hierarchy = match start {
                Some(tree) => Hierarchy::from_tree(self.graph, tree, context.control),
                None => {
                    let problem = Problem::new(self.graph, root, level.context);
                    Hierarchy::from_grouping(self.graph, problem.pool(problem.build(&mut 0.0)))
                }
            };
            self.advance(context, 0.3);
            let round = if self.settings.effort == Effort::Fast { FAST_ROUND } else { ROUND };
            let tasks = round.repeat(self.repeats() + usize::from(start.is_some()));
            for (place, &task) in (100..).zip(&tasks) {
                level.at(place).perform(&mut hierarchy, task);
                self.advance(context, 0.7 / tasks.len() as f64);
            }
            hierarchy
        };
        let best = self.best_of(context, make, |place, parents| level.at(place).recombine(parents));
        let Some((levels, price)) = self.settings.preferred_levels else {
            return self.score(context, &best.into_tree());
        };

        let steered = level.with_levels(best.clone(), levels, price * self.entropy());
        let [free, steered] = [best, steered].map(|hierarchy| self.score(context, &hierarchy.into_tree()));
        let charged =
            |scored: &Scored| scored.codelength + price * free.codelength * scored.num_levels().abs_diff(levels) as f64;
        if charged(&steered) < charged(&free) { steered } else { free }
    }
}
