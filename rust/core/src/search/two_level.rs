//! The two-level search: moves of units, of small blocks of units, and of whole modules.

use std::ops::{Range, RangeInclusive};

use super::Context;
use super::graph::Graph;
use super::kernel::{Grouping, Kernel, Parent, Visit};
use super::sweep::sweep;
use crate::groups::of_blocks;
use crate::objective::Rates;
use crate::{bulk, crew};

/// Bounds the recursion where contraction shrinks the graph slowly.
const MOST_LEVELS: usize = 24;
const SPLITS: usize = 3;
const SWEEPS: usize = 3;
/// The sweeps where more moves follow.
const SWEEPS_HASTY: usize = 2;
/// More sweeps give larger modules, whose graph takes less memory.
const SWEEPS_HUGE: usize = 5;
/// The sweeps on the way back from a cycle. After the first, they visit few units.
const SWEEPS_BACK: usize = 5;
/// On a contraction with this many times less work than the leaves, a second opinion costs next to nothing.
const CHEAP: usize = 12;
/// Contracted units are not contracted again if fewer than this share of those with links have joined. Next to none of
/// their modules would, whose graph would have nearly all the links.
const SETTLED: f64 = 0.15;
/// The same in a step of a multilevel search.
const SETTLED_STEP: f64 = 0.3;
/// With this much work, two attempts at one problem run side by side. Larger ones keep all threads busy alone.
const SIDE_BY_SIDE: Range<usize> = 2000..2_000_000;
/// A module with this share of all flow may have swallowed others, which no move of one block would bring out again.
pub const GIANT: f64 = 1.0 / 7.0;
/// The [`Parent::rebate`] in a build that levels will be put above.
const REBATE: f64 = 2.0;

/// A kernel problem on one graph of a stack of contractions.
#[derive(Clone, Copy)]
pub struct Problem<'a, R> {
    pub graph: &'a Graph<R>,
    pub parent: Parent,
    pub context: Context<'a>,
    level: usize,
    /// Whether it is one of many steps of a multilevel search, for which less will do.
    is_step: bool,
    /// Whether a later step moves the single units, so that they need not move on the way back.
    rough: bool,
    /// A cycle splits modules into blocks this many times, and then contracts them whole.
    splits: usize,
    /// Whether modules grow by one sweep for each contraction.
    gentle: bool,
    /// Whether the start needs no second opinion: it has had one, as that of an update has, or gets one on finer units.
    trusted: bool,
    /// Whether levels will be put above its modules.
    expects_levels: bool,
}

impl<'a, R: Rates> Problem<'a, R> {
    pub fn new(graph: &'a Graph<R>, parent: Parent, context: Context<'a>) -> Self {
        Self {
            graph,
            parent,
            context,
            level: 0,
            is_step: false,
            rough: false,
            splits: SPLITS,
            gentle: false,
            trusted: false,
            expects_levels: false,
        }
    }

    /// The same problem with another random stream.
    pub fn at(self, place: u64) -> Self {
        Self { context: self.context.at(place), ..self }
    }

    /// The problem as a step of a multilevel search.
    pub fn roughly(self, rough: bool) -> Self {
        Self { is_step: !self.context.tiny, rough, splits: SPLITS - usize::from(!self.context.tiny), ..self }
    }

    pub fn trusting(self, trusted: bool) -> Self {
        Self { trusted, ..self }
    }

    /// The problem for the bottom modules of a hierarchy, if its objective has links alone.
    pub fn expecting_levels(self, expects: bool) -> Self {
        let is_plain = !R::JUMPS && R::PARTS == 1 && self.parent.module_cost == 0.0 && self.parent.preferred.is_none();
        Self { expects_levels: expects && is_plain && self.may_reconsider(), ..self }
    }

    pub fn under(self, parent: Parent) -> Self {
        Self { parent, ..self }
    }

    /// The same problem on a contraction of the graph.
    pub fn on(self, coarse: &'a Graph<R>) -> Self {
        Self { graph: coarse, level: self.level + 1, ..self.at(0) }
    }

    /// Moves single units, and adds the gain to `gain`.
    pub fn moves(self, grouping: Grouping<R>, gain: &mut f64) -> Grouping<R> {
        self.sweeps(Some(Grouping { slack: None, ..grouping }), SWEEPS, gain)
    }

    fn sweeps(self, mut start: Option<Grouping<R>>, sweeps: usize, gain: &mut f64) -> Grouping<R> {
        let visit = match self.level {
            _ if self.context.tiny => Visit::Exhaustive,
            0 if start.is_none() => Visit::First,
            0 => Visit::Boundary,
            _ => Visit::All,
        };
        let mut slack = start.as_mut().and_then(|start| start.slack.take());
        let mut kernel = Kernel::new(self.graph, start, self.parent, visit, self.context.seed);
        *gain += sweep(&mut kernel, sweeps, &mut slack, self.context);
        // Slack knows only of links.
        let is_plain = !kernel.wide && self.graph.limits.is_none() && !self.context.tiny;
        Grouping { slack: slack.filter(|_| is_plain), ..kernel.into_grouping() }
    }

    /// Finds modules from nothing: move, contract, recurse, and move again on the way back.
    pub fn build(mut self, gain: &mut f64) -> Grouping<R> {
        let sweeps = if self.gentle {
            1
        } else if self.is_hasty() || (self.is_step && self.graph.tags.is_none()) {
            SWEEPS_HASTY
        } else if self.graph.is_huge() {
            SWEEPS_HUGE
        } else {
            SWEEPS
        };
        let mut grouping = self.sweeps(None, sweeps, gain);
        if grouping.count() == self.graph.len() || grouping.count() == 1 || self.is_last(&grouping) {
            return grouping;
        }
        // Modules that are merged to spare the root a codeword would mostly have to be split again. Beside a giant one
        // there is little hierarchy to find.
        if std::mem::take(&mut self.expects_levels) && !self.doubts(&grouping) {
            self.parent.rebate = REBATE;
        }
        let contract =
            |grouping: &Grouping<R>| self.graph.contract(&grouping.module_of, grouping.count(), self.context.control);
        let mut coarse = contract(&grouping);
        // Of the large contractions of a huge graph only one is kept at a time, so there is no way back through them.
        for _ in (0..3).take_while(|_| self.graph.is_huge()) {
            if 4 * coarse.work() < self.graph.work() {
                break;
            }
            grouping = self.on(&coarse).sweeps(None, SWEEPS_HASTY, gain).projected(grouping.module_of);
            drop(coarse);
            coarse = contract(&grouping);
        }
        let problem = self.on(&coarse);
        let reconsiders =
            self.level == 0 && !self.rough && self.may_reconsider() && coarse.work() < self.graph.work() / CHEAP;
        let mut build = || problem.build(gain);
        let upper = if reconsiders { problem.reconsider(build) } else { build() };
        drop(coarse);
        if upper.count() == grouping.count() && self.level > 0 {
            return grouping;
        }
        self.way_back(upper.projected(grouping.module_of), SWEEPS_HASTY, gain)
    }

    /// Improves a grouping: splits the modules into small blocks, moves those, recurses, and moves units on the way
    /// back.
    pub fn cycle(self, mut grouping: Grouping<R>, gain: &mut f64) -> Grouping<R> {
        let (units, modules) = (self.graph.len(), grouping.count());
        if self.is_last(&grouping) || (modules == units && self.level > 0) {
            return grouping;
        }
        if modules == units {
            return self.build(gain);
        }
        let split =
            (self.level < self.splits).then(|| self.graph.blocks_within(&grouping.module_of, modules, self.context));
        let shrinks = |(_, blocks): &(_, usize)| 5 * (blocks - modules) <= 4 * (units - modules);
        let (block_of, blocks) = split.filter(shrinks).unwrap_or_else(|| (grouping.module_of.clone(), modules));
        let coarse = self.graph.contract(&block_of, blocks, self.context.control);
        let is_cheap = self.may_reconsider() && coarse.work() < self.context.work / CHEAP;
        let reconsiders =
            self.splits == SPLITS && blocks > modules && (is_cheap || (self.level == 0 && self.doubts(&grouping)));
        let problem = self.on(&coarse);
        let (slack, start) = (grouping.slack.take(), grouping.contracted(&block_of, blocks));
        let earlier = slack.map(|slack| (slack, start.clone()));
        let improve = || {
            let swept = problem.at(2).sweeps(Some(start), if blocks == modules { 2 } else { 1 }, gain);
            problem.trusting(self.trusted || reconsiders).cycle(swept, gain)
        };
        let upper = if reconsiders { problem.reconsider(improve) } else { improve() };
        let changes = earlier.map(|(slack, start)| (slack, upper.moved_since(&start, &coarse.units)));
        drop(coarse);
        let grouping = match changes {
            Some((slack, moved)) => self.graph.follow(upper, block_of, &moved, slack),
            None => upper.projected(block_of),
        };
        // A further cycle starts afresh, lest a unit is never looked at again.
        Grouping { slack: None, ..self.way_back(grouping, SWEEPS_BACK, gain) }
    }

    /// Recombines the grouping that `find` gives with a second opinion, in which modules have grown slowly. What
    /// that adds is not counted in any gain.
    pub fn reconsider(self, find: impl FnOnce() -> Grouping<R> + Send) -> Grouping<R> {
        let opinion = |place| Self { gentle: true, ..self.at(place) }.build(&mut 0.0);
        let cross = |parents| Self { splits: SPLITS - 1, ..self }.cross(parents);
        let both = self.both(find, || opinion(9));
        if !self.doubts(&both.0) || self.graph.work() > self.context.work / 3 {
            return cross(both);
        }
        // Which groups belong in a giant module is settled by chance in each attempt, so where that is cheap there is a
        // third.
        cross(self.both(|| cross(both), || opinion(59)))
    }

    /// The outcomes of two attempts at the problem.
    pub fn both<T: Send>(self, first: impl FnOnce() -> T + Send, second: impl FnOnce() -> T + Send) -> (T, T) {
        if SIDE_BY_SIDE.contains(&self.graph.work()) { crew::join(first, second) } else { (first(), second()) }
    }

    /// Whether a grouping has a giant module, and so needs a second opinion.
    pub fn doubts(self, grouping: &Grouping<R>) -> bool {
        self.may_reconsider() && grouping.rates.iter().any(|rates| rates.part(0).rate > GIANT)
    }

    /// Tiny problems get several cycles instead, and under limits a second opinion would have to be mended. With tags
    /// it would take all those contractions again.
    fn may_reconsider(self) -> bool {
        !self.trusted && !self.context.tiny && self.graph.limits.is_none() && self.graph.tags.is_none()
    }

    /// Does the least number of `cycles`, and more while they gain over `tolerance` bits.
    pub fn refine(self, mut grouping: Grouping<R>, cycles: RangeInclusive<usize>, tolerance: f64) -> Grouping<R> {
        for cycle in 1..=*cycles.end() {
            let mut gain = 0.0;
            grouping = self.at(10 + cycle as u64).cycle(grouping, &mut gain);
            if cycle >= *cycles.start() && gain <= tolerance {
                break;
            }
        }
        grouping
    }

    /// The leaves get so many `sweeps`.
    fn way_back(self, grouping: Grouping<R>, sweeps: usize, gain: &mut f64) -> Grouping<R> {
        if self.rough && self.level == 0 {
            return grouping;
        }
        let sweeps = if self.context.tiny { SWEEPS_BACK } else { sweeps };
        let sweeps = if self.is_hasty() { SWEEPS_HASTY } else { sweeps };
        self.at(1).sweeps(Some(grouping), sweeps, gain)
    }

    /// Whether finer units will move later, in a search that is long enough for a sweep to matter. Tags can
    /// draw units together a few at a time, through many contractions.
    fn is_hasty(self) -> bool {
        self.level > 0 && !self.context.tiny && self.graph.tags.is_none()
    }

    /// Whether the modules of a grouping are not to be contracted.
    fn is_last(self, grouping: &Grouping<R>) -> bool {
        let joined = self.graph.len() - grouping.count();
        let share = if self.is_step { SETTLED_STEP } else { SETTLED };
        let is_settled = self.is_hasty() && (joined as f64) < share * self.graph.num_linked() as f64;
        is_settled || self.level >= MOST_LEVELS || self.context.control.expired()
    }
}

impl<R: Rates> Grouping<R> {
    /// The same modules, as groups of blocks that lie inside them.
    pub fn contracted(self, block_of: &[u32], blocks: usize) -> Self {
        Self::new(of_blocks(&self.module_of, block_of, blocks), self.rates)
    }

    /// The inverse: from modules of blocks to modules of units.
    pub fn projected(self, mut block_of: Vec<u32>) -> Self {
        bulk::look_up(&mut block_of, &self.module_of);
        Self::new(block_of, self.rates)
    }
}
