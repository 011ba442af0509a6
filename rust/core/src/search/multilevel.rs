//! The multilevel search: tasks that improve one explicit hierarchy, at the leaves or at any height above them.

use super::Context;
use super::graph::Graph;
use super::hierarchy::Hierarchy;
use super::kernel::Parent;
use super::limits::FORBIDDING;
use super::regroup::Step;
use super::two_level::GIANT;
use crate::bulk;
use crate::groups::{any_in_group, of_blocks};
use crate::objective::Rates;

/// Bounds the recursion; real networks stay far below it.
const MOST_HEIGHT: usize = 24;
/// The [`Level::hope`] of a [`Task::Hopeful`].
const HOPE: f64 = 0.75;
const NEARLY_ALL: f64 = 0.85;
/// How many modules are shaken on a level, if it has less work than this.
const SHAKES: usize = 8;
const SHAKE_WORK: usize = 2000;
/// In a leakier module too many exits would need two codewords, which submodules hardly ever repay.
const INSERT: Step = Step::Insert { allowance: 0.0, leaky: 0.35, heavy: f64::INFINITY };
/// The submodules of a giant one would be larger than a block.
const INSERT_TIGHT: Step = Step::Insert { allowance: 0.0, leaky: 0.15, heavy: GIANT };

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Care {
    /// Improves the present grouping.
    Quick,
    /// Tries a fresh one instead.
    Fresh,
    /// Does both.
    Full,
}

#[derive(Clone, Copy)]
pub enum Task {
    /// Does all tasks on every level above this one, from the top down.
    Above(Care),
    /// The same, but keeps modules that nearly pay, since they may once their submodules are refitted to them.
    Hopeful,
    Refit(Care),
    /// Does some tasks on small blocks of units, which are fewer and can move where single units cannot; then the next
    /// ones on blocks of those blocks.
    OnBlocks(&'static [&'static [Task]]),
    Insert,
    /// The same, only in modules that are seldom left. Their submodules may be smaller than a block.
    InsertTight,
    Move,
    Connect,
    /// The same on all levels above this one.
    ConnectAbove,
    Dissolve,
}

/// The graph whose units lie at one height of the hierarchy.
#[derive(Clone, Copy)]
pub struct Level<'a, R> {
    pub graph: &'a Graph<R>,
    pub root: Parent,
    pub context: Context<'a>,
    height: usize,
    /// Bits per unit of codeword rate by which a module above the bottom ones may fail to pay and still be kept.
    pub hope: f64,
    /// In an update, which units the change has reached. Modules without one are left as they are.
    pub reached: Option<&'a [bool]>,
}

impl<'a, R: Rates> Level<'a, R> {
    pub fn new(leaves: &'a Graph<R>, root: Parent, context: Context<'a>) -> Self {
        Self { graph: leaves, root, context, height: 0, hope: 0.0, reached: None }
    }

    /// The same level with another random stream.
    pub fn at(self, place: u64) -> Self {
        Self { context: self.context.at(place), ..self }
    }

    /// Whether the units are leaves or blocks of leaves, which cannot lie beside modules.
    pub fn has_leaves(self) -> bool {
        self.height == 0
    }

    /// Whether some units above the leaves are nearly `all`. Grouping them has then just been tried, as the root's.
    pub fn is_nearly_all(self, units: usize, all: usize) -> bool {
        !self.has_leaves() && !self.context.tiny && units as f64 > NEARLY_ALL * all as f64
    }

    /// The level for an update that has `reached` some units.
    pub fn near(self, reached: Option<&'a [bool]>) -> Self {
        Self { reached, ..self }
    }

    pub fn is_reached(self, unit: usize) -> bool {
        self.reached.is_none_or(|reached| reached[unit])
    }

    /// The codelength, less a constant of the graph.
    pub fn cost(self, hierarchy: &Hierarchy<R>) -> f64 {
        let modules: f64 = hierarchy.rates.iter().map(|rates| rates.cost() + self.root.module_cost).sum();
        let tags = self.graph.tags_cost(&hierarchy.unit_module, hierarchy.len());
        let short =
            self.graph.limits.as_ref().map_or(0, |limits| limits.count_short(&hierarchy.unit_module, hierarchy.len()));
        modules + tags + FORBIDDING * short as f64 + self.root.penalty(hierarchy.num_top())
    }

    pub fn perform_all(self, hierarchy: &mut Hierarchy<R>, tasks: &[Task]) {
        (1..).zip(tasks).for_each(|(place, &task)| _ = self.at(place).perform(hierarchy, task));
    }

    /// Returns the gain if the task is a refit.
    pub fn perform(self, hierarchy: &mut Hierarchy<R>, task: Task) -> f64 {
        match task {
            _ if self.context.control.expired() => (),
            Task::Hopeful => Self { hope: HOPE, ..self }.improve_above(hierarchy, Care::Quick),
            Task::Above(care) => self.improve_above(hierarchy, care),
            Task::Refit(care) => return self.regroup(hierarchy, Step::Refit(care)),
            Task::OnBlocks(rounds) => self.perform_on_blocks(hierarchy, self.blocks(hierarchy), rounds),
            Task::Insert => _ = self.regroup(hierarchy, INSERT),
            Task::InsertTight => _ = self.regroup(hierarchy, INSERT_TIGHT),
            Task::Move => _ = self.move_in_tree(hierarchy),
            Task::Connect => _ = self.connect(hierarchy, false),
            Task::ConnectAbove => self.connect_above(hierarchy, false),
            Task::Dissolve => _ = hierarchy.dissolve(self, |_| false),
        }
        0.0
    }

    /// At the top, this groups the root's children for as long as that pays.
    fn improve_above(self, hierarchy: &mut Hierarchy<R>, care: Care) {
        if hierarchy.len() == 1 || self.height >= MOST_HEIGHT {
            return;
        }
        self.above(hierarchy, |level, upper| {
            if upper.len() == 1 && !self.is_nearly_all(level.graph.num_linked(), self.graph.num_linked()) {
                level.at(0).regroup(upper, INSERT);
            }
            if upper.len() > 1 {
                level.perform_all(
                    upper,
                    &[Task::Above(care), Task::Refit(care), Task::Insert, Task::Move, Task::Dissolve],
                );
                if (level.context.tiny || care == Care::Full) && level.hope == 0.0 && level.graph.work() < SHAKE_WORK {
                    level.shake(upper);
                }
                if level.height == 1 && level.hope == 0.0 {
                    level.connect(upper, false);
                    level.connect_above(upper, false);
                }
            }
        });
    }

    /// Tries to do without each of a few modules, whose children may then join others. Dissolving or moving alone
    /// would lose.
    fn shake(self, hierarchy: &mut Hierarchy<R>) {
        for attempt in 0..SHAKES.min(hierarchy.len() - 1) {
            let mut tried = hierarchy.clone();
            let doomed = ((self.context.seed >> 33) as usize + attempt) % hierarchy.len().saturating_sub(1).max(1) + 1;
            tried.dissolve(self, |module| module == doomed);
            self.perform_all(&mut tried, &[Task::Move, Task::Dissolve]);
            if self.cost(&tried) < self.cost(hierarchy) - 1e-9 {
                *hierarchy = tried;
            }
        }
    }

    /// Lets `improve` work one level higher.
    pub fn above<T>(self, hierarchy: &mut Hierarchy<R>, improve: impl FnOnce(Level<R>, &mut Hierarchy<R>) -> T) -> T {
        let height = self.height + 1;
        hierarchy.on_upper_level(self.graph, self.context.control, |graph, group_of, upper| {
            let reached = self.reached.map(|units| any_in_group(units, group_of, graph.len()));
            improve(Level { graph, height, reached: reached.as_deref(), ..self }, upper)
        })
    }

    fn blocks(self, hierarchy: &Hierarchy<R>) -> (Vec<u32>, usize) {
        self.graph.blocks_within(&hierarchy.unit_module, hierarchy.len(), self.context)
    }

    /// Performs the first tasks on blocks of units that lie inside the bottom modules, and any others on ever larger ones.
    pub fn perform_on_blocks(self, hierarchy: &mut Hierarchy<R>, blocks: (Vec<u32>, usize), rounds: &[&[Task]]) {
        let (mut context, mut next, mut coarse, mut way_back) = (self.context, Some(blocks), None, Vec::new());
        for (round, tasks) in (1..).zip(rounds) {
            let Some((block_of, blocks)) = next.take() else { break };
            let contracted = coarse.as_ref().unwrap_or(self.graph).contract(&block_of, blocks, context.control);
            let graph = &*coarse.insert(contracted); // which frees the finer one
            hierarchy.unit_module = of_blocks(&hierarchy.unit_module, &block_of, blocks);
            way_back.push(block_of);
            let level = Level { graph, context, reached: None, ..self };
            level.perform_all(hierarchy, tasks);
            context = context.at(tasks.len() as u64 + 1);
            next = (round < rounds.len() && !context.control.expired())
                .then(|| Level { context, ..level }.blocks(hierarchy));
        }
        for mut block_of in way_back.into_iter().rev() {
            bulk::look_up(&mut block_of, &hierarchy.unit_module);
            hierarchy.unit_module = block_of;
        }
    }
}
