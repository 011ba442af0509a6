//! One trial on a graph of units: the order of the search's steps for each effort.

use super::graph::Graph;
use super::hierarchy::Hierarchy;
use super::kernel::{Grouping, Parent};
use super::multilevel::{Care, Level, Task};
use super::recombine::tournament;
use super::two_level::Problem;
use super::{Context, Effort, Settings};
use crate::groups::{Groups, renumber};
use crate::objective::Rates;
use crate::{Tree, crew};

const QUICK: Task = Task::Above(Care::Quick);
const REFIT: Task = Task::Refit(Care::Quick);
const FAST_ROUND: &[Task] = &[Task::Insert, Task::Connect, QUICK];
const ON_BLOCKS: Task = Task::OnBlocks(&[
    &[Task::Insert, Task::Hopeful, Task::Refit(Care::Fresh), Task::Move],
    &[QUICK, REFIT, Task::Move],
]);
const ROUND: &[Task] = &[Task::InsertTight, ON_BLOCKS, Task::Move, Task::Connect, Task::Dissolve, Task::ConnectAbove];
/// Blocks follow the links alone, so they do not serve where tags draw units together. Nor are they needed among few.
const FINE_ROUND: &[Task] = &[Task::Insert, Task::Hopeful, REFIT, Task::Move, Task::Connect, Task::Dissolve, QUICK];
/// Blocks of a huge graph would take nearly as much memory again, so there they are made for one module at a time.
const LEAN_ROUND: &[Task] =
    &[Task::Insert, Task::Hopeful, Task::Refit(Care::Full), Task::Move, Task::Connect, Task::Dissolve, QUICK];
const UPDATE: &[Task] = &[REFIT, Task::Move, Task::Connect, Task::Dissolve, QUICK];

/// Thorough effort recombines 2^this solutions.
const TOURNAMENT: u32 = 2;
/// A cycle that gains this share of the one-level codelength has found a poor grouping, and earns another.
const LARGE_GAIN: f64 = 0.005;
/// A graph with less work than this, in links, gets as many cycles or rounds as fit in it, at next to no cost.
const SPARE_WORK: usize = 150_000;
const MOST_REPEATS: usize = 4;
/// Among so few units, several modules may pay as one although no two do. So modules are also peeled off the whole.
const FEW_UNITS: usize = 32;

#[derive(Clone, Copy)]
pub struct Trial<'a, R> {
    pub graph: &'a Graph<R>,
    pub root: Parent,
    pub settings: &'a Settings,
    /// A tree of the units.
    pub start: Option<&'a Tree>,
    /// In an update, which units the change has reached.
    pub reached: Option<&'a [bool]>,
    /// The one-level codelength.
    pub entropy: f64,
}

impl<R: Rates> Trial<'_, R> {
    /// The hierarchy found. Under limits it may still have modules that are too small.
    pub fn find(&self, context: Context) -> Hierarchy<R> {
        // Where it costs little, make sure that flat modules would not be shorter.
        let is_doubtful =
            self.start.is_none() && self.settings.effort != Effort::Fast && self.graph.work() < self.doubtful_work();
        let found = if self.settings.two_level {
            self.two_level(context)
        } else if is_doubtful {
            let flat = Trial { settings: &Settings { two_level: true, ..self.settings.clone() }, ..*self };
            let (found, flat) = crew::join(|| self.multilevel(context), || flat.find(context));
            if self.level(context).cost(&flat) < self.level(context).cost(&found) {
                return flat;
            }
            found
        } else {
            self.multilevel(context)
        };
        let is_settled =
            !self.settings.two_level && self.settings.effort != Effort::Thorough && !context.control.expired();
        if is_settled && !self.settings.constraints.connected { found } else { self.connected(found, context) }
    }

    pub fn level<'a>(&'a self, context: Context<'a>) -> Level<'a, R> {
        Level::new(self.graph, self.root, context)
    }

    /// Splits modules into their components: where that loses nothing, or everywhere if they must be connected.
    pub fn connected(&self, mut hierarchy: Hierarchy<R>, context: Context) -> Hierarchy<R> {
        let (level, always) = (self.level(context), self.settings.constraints.connected);
        level.connect(&mut hierarchy, always);
        if always && self.is_short(&hierarchy) {
            let mut module_of = hierarchy.unit_module.clone();
            let rates =
                renumber(&mut module_of, hierarchy.len()).iter().map(|&old| hierarchy.rates[old as usize]).collect();
            let filled = Problem::new(self.graph, self.root, context).make_up(Grouping::new(module_of, rates), true);
            // Each module stays where its fixed class is, or else its first unit.
            let (mut tree, limits) = (hierarchy.into_tree(), self.graph.limits.as_ref());
            for members in Groups::new(&filled.module_of, filled.count()).iter() {
                let pinned =
                    members.iter().find(|&&unit| limits.is_some_and(|limits| limits.loads[unit as usize].is_pinned()));
                tree.parent.push(tree.parent[tree.leaf_module[*pinned.unwrap_or(&members[0]) as usize] as usize]);
                members.iter().for_each(|&unit| tree.leaf_module[unit as usize] = tree.parent.len() as u32 - 1);
            }
            hierarchy = Hierarchy::from_tree(self.graph, &tree, context.control);
        }
        level.connect_above(&mut hierarchy, always);
        hierarchy
    }

    pub fn is_short(&self, hierarchy: &Hierarchy<R>) -> bool {
        self.graph.limits.as_ref().is_some_and(|limits| limits.count_short(&hierarchy.unit_module, hierarchy.len()) > 0)
    }

    /// Whether a tree of the units keeps to the limits.
    pub fn allows(&self, tree: &Tree) -> bool {
        let Some(limits) = &self.graph.limits else { return true };
        let (modules, upper) = (tree.parent.len(), limits.clone().into_upper_level());
        !limits.overfull(&Groups::new(&tree.leaf_module, modules)).contains(&true)
            && limits.count_short(&tree.leaf_module, modules) == 0
            && upper.is_none_or(|upper| !upper.overfull(&Groups::new(&tree.top_modules(), modules)).contains(&true))
    }

    fn doubtful_work(&self) -> usize {
        if self.graph.tags.is_some() { 4 * SPARE_WORK } else { super::TINY }
    }

    fn tournament_rounds(&self) -> u32 {
        if self.settings.effort == Effort::Thorough { TOURNAMENT } else { 0 }
    }

    fn is_update(&self) -> bool {
        self.settings.focus.is_some()
    }

    fn repeats(&self) -> usize {
        let passes = if self.settings.two_level { 1 } else { 2 };
        if self.settings.effort == Effort::Fast || self.is_update() {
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
        self.start.filter(|tree| first && tree.parent.len() > 2)
    }

    /// Flat modules to begin with: the finest of a start, less those that break an upper limit, or else fresh ones.
    fn first_grouping(&self, problem: Problem<R>, start: Option<&Tree>) -> Grouping<R> {
        let Some(tree) = start else { return problem.adopt(problem.pool(problem.build_within_limits())) };
        let (mut module_of, modules) = (tree.leaf_module.clone(), tree.parent.len());
        if let Some(limits) = &self.graph.limits {
            let overfull = limits.overfull(&Groups::new(&module_of, modules));
            let units = (modules as u32..).zip(&mut module_of);
            units.filter(|(_, module)| overfull[**module as usize]).for_each(|(own, module)| *module = own);
        }
        let count = renumber(&mut module_of, modules + self.graph.len()).len();
        let start = self.graph.grouping(module_of, count, problem.context.control);
        problem.adopt(if self.graph.limits.is_some() && !self.allows(tree) {
            problem.mend(start)
        } else {
            problem.moves(start, &mut 0.0)
        })
    }

    fn two_level(&self, context: Context) -> Hierarchy<R> {
        let problem = Problem::new(self.graph, self.root, context);
        let make = |place| {
            let start = self.start_at(place);
            let problem = problem.at(place).trusting(self.is_update() && start.is_some());
            // Where there is time for several cycles, a second opinion does more than half of them.
            let (first, cycles) = (|| self.first_grouping(problem, start), self.repeats());
            let (mut grouping, cycles) = match cycles > 1 && start.is_none() && self.graph.limits.is_none() {
                true => (problem.reconsider(first), cycles.div_ceil(2)),
                false => (first(), cycles),
            };
            self.advance(context, 0.6);
            if start.is_some() || self.settings.effort == Effort::Default {
                grouping = problem.refine(grouping, cycles..=MOST_REPEATS, LARGE_GAIN * self.entropy);
            }
            if start.is_none() && self.graph.len() <= FEW_UNITS && self.graph.limits.is_none() {
                let whole = Tree::one_module(self.graph.len());
                let peeled = problem.at(7).refine(self.first_grouping(problem, Some(&whole)), 2..=2, 0.0);
                grouping = if problem.cost(&peeled) < problem.cost(&grouping) - 1e-9 { peeled } else { grouping };
            }
            self.advance(context, 0.4);
            grouping
        };
        let best = self.best_of(context, make, |place, parents| problem.at(place).recombine(parents));
        Hierarchy::from_grouping(self.graph, best)
    }

    fn multilevel(&self, context: Context) -> Hierarchy<R> {
        let level = self.level(context);
        let make = |place| {
            let (level, start) = (level.at(place), self.start_at(place));
            let mut hierarchy = match start.filter(|tree| self.allows(tree)) {
                Some(tree) => Hierarchy::from_tree(self.graph, tree, context.control),
                None => {
                    let is_built = start.is_none() && self.settings.effort != Effort::Fast;
                    let problem = Problem::new(self.graph, self.root, level.context).expecting_levels(is_built);
                    Hierarchy::from_grouping(self.graph, self.first_grouping(problem, start))
                }
            };
            self.advance(context, 0.3);
            let round = match self.settings.effort {
                _ if self.is_update() && start.is_some() => UPDATE,
                Effort::Fast if start.is_none() => FAST_ROUND,
                _ if context.tiny || self.graph.tags.is_some() => FINE_ROUND,
                _ if self.graph.is_huge() => LEAN_ROUND,
                _ => ROUND,
            };
            let level = level.near(self.reached.filter(|_| start.is_some()));
            let tasks = round.repeat(self.repeats());
            for (place, &task) in (100..).zip(&tasks) {
                // Shared codewords leave a build far from done. A refit that then gains much earns another.
                let gains = (0..MOST_REPEATS as u64)
                    .map(|repeat| level.at(place + 1000 * repeat).perform(&mut hierarchy, task));
                _ = gains.take_while(|&gain| self.graph.tags.is_some() && gain > LARGE_GAIN * self.entropy).count();
                self.advance(context, 0.7 / tasks.len() as f64);
            }
            hierarchy
        };
        self.best_of(context, make, |place, parents| level.at(place).recombine(parents))
    }
}
