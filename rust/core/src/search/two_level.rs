//! The two-level search: moves of units, of small blocks of units, and of whole modules.

use std::ops::RangeInclusive;

use super::Context;
use super::graph::Graph;
use super::kernel::{Grouping, Kernel, Parent, Visit};
use super::sweep::sweep;
use crate::bulk;
use crate::groups::of_blocks;
use crate::objective::Rates;

/// Bounds the recursion where contraction shrinks the graph slowly.
const MOST_LEVELS: usize = 24;
const SPLITS: usize = 3;
const SWEEPS: usize = 3;
/// After the first, sweeps on the way back visit few units.
const SWEEPS_BACK: usize = 5;
/// A module with this share of all flow may have swallowed others, which no move of one block would bring out again.
const GIANT: f64 = 1.0 / 7.0;

/// A kernel problem on one graph of a stack of contractions.
#[derive(Clone, Copy)]
pub struct Problem<'a, R> {
    pub graph: &'a Graph<R>,
    pub parent: Parent,
    pub context: Context<'a>,
    level: usize,
    /// Whether a later step moves the single units, so that they need not move on the way back.
    rough: bool,
    /// A cycle splits modules into blocks this many times, and then contracts them whole.
    splits: usize,
    /// Whether modules grow by one sweep for each contraction.
    gentle: bool,
}

impl<'a, R: Rates> Problem<'a, R> {
    pub fn new(graph: &'a Graph<R>, parent: Parent, context: Context<'a>) -> Self {
        Self { graph, parent, context, level: 0, rough: false, splits: SPLITS, gentle: false }
    }

    /// The same problem with another random stream.
    pub fn at(self, place: u64) -> Self {
        Self { context: self.context.at(place), ..self }
    }

    /// The problem as one of many steps of a multilevel search, for which less will do.
    pub fn roughly(self, rough: bool) -> Self {
        Self { rough, splits: SPLITS - usize::from(!self.context.tiny), ..self }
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
        self.sweeps(Some(grouping), SWEEPS, gain)
    }

    fn sweeps(self, start: Option<Grouping<R>>, sweeps: usize, gain: &mut f64) -> Grouping<R> {
        let visit = match self.level {
            _ if self.context.tiny => Visit::Exhaustive,
            0 => Visit::Boundary,
            _ => Visit::All,
        };
        let mut kernel = Kernel::new(self.graph, start, self.parent, visit, self.context.seed);
        *gain += sweep(&mut kernel, sweeps, self.context);
        kernel.into_grouping()
    }

    /// Finds modules from nothing: move, contract, recurse, and move again on the way back.
    pub fn build(self, gain: &mut f64) -> Grouping<R> {
        let sweeps = if self.gentle {
            1
        } else if self.is_hasty() || self.rough {
            2
        } else {
            SWEEPS
        };
        let grouping = self.sweeps(None, sweeps, gain);
        if grouping.count() == self.graph.len() || grouping.count() == 1 || self.is_last() {
            return grouping;
        }
        let coarse = self.graph.contract(&grouping.module_of, grouping.count(), self.context.control);
        let upper = self.on(&coarse).build(gain);
        drop(coarse);
        if upper.count() == grouping.count() && self.level > 0 {
            return grouping;
        }
        self.way_back(upper.projected(grouping.module_of), gain)
    }

    /// Improves a grouping: splits the modules into small blocks, moves those, recurses, and moves units on the way
    /// back.
    pub fn cycle(self, grouping: Grouping<R>, gain: &mut f64) -> Grouping<R> {
        let (units, modules) = (self.graph.len(), grouping.count());
        if self.is_last() || (modules == units && self.level > 0) {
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
        let problem = self.on(&coarse);
        let upper = problem.at(2).sweeps(
            Some(grouping.contracted(&block_of, blocks)),
            if blocks == modules { 2 } else { 1 },
            gain,
        );
        let upper = problem.cycle(upper, gain);
        let upper = if self.level == 0 && self.splits == SPLITS && blocks > modules {
            problem.reconsider(upper)
        } else {
            upper
        };
        drop(coarse);
        self.way_back(upper.projected(block_of), gain)
    }

    /// If a grouping of blocks has a giant module, recombines it with one in which modules have grown slowly.
    pub fn reconsider(self, grouping: Grouping<R>) -> Grouping<R> {
        if !self.doubts(&grouping) {
            return grouping;
        }
        let slow = Self { gentle: true, ..self.at(9) }.build(&mut 0.0);
        Self { splits: SPLITS - 1, ..self }.cross((grouping, slow))
    }

    /// Whether [`Self::reconsider`] would try anything.
    pub fn doubts(self, grouping: &Grouping<R>) -> bool {
        !self.context.tiny
            && self.graph.limits.is_none()
            && grouping.rates.iter().any(|rates| rates.part(0).rate > GIANT)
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

    fn way_back(self, grouping: Grouping<R>, gain: &mut f64) -> Grouping<R> {
        if self.rough && self.level == 0 {
            grouping
        } else {
            self.at(1).sweeps(Some(grouping), if self.is_hasty() { 2 } else { SWEEPS_BACK }, gain)
        }
    }

    /// Whether finer units will move later, in a search that is long enough for a sweep to matter.
    fn is_hasty(self) -> bool {
        self.level > 0 && !self.context.tiny
    }

    fn is_last(self) -> bool {
        self.level >= MOST_LEVELS || self.context.control.expired()
    }
}

impl<R: Rates> Grouping<R> {
    /// The same modules, as groups of blocks that lie inside them.
    pub fn contracted(self, block_of: &[u32], blocks: usize) -> Self {
        Self { module_of: of_blocks(&self.module_of, block_of, blocks), rates: self.rates }
    }

    /// The inverse: from modules of blocks to modules of units.
    pub fn projected(self, mut block_of: Vec<u32>) -> Self {
        bulk::look_up(&mut block_of, &self.module_of);
        Self { module_of: block_of, rates: self.rates }
    }
}
