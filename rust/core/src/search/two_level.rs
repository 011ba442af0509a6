//! The two-level search: moves of units, of small blocks of units, and of whole modules.

use rayon::prelude::*;

use super::graph::Graph;
use super::groups::Groups;
use super::kernel::{Grouping, Kernel, Parent};
use super::sweep::sweep;
use super::{Context, knob};
use crate::objective::Rates;

/// Bounds the recursion where contraction shrinks the graph slowly.
const MOST_LEVELS: usize = 24;

/// A kernel problem on one graph of a stack of contractions.
#[derive(Clone, Copy)]
pub struct Problem<'a, R> {
    pub graph: &'a Graph<R>,
    pub parent: Parent,
    pub context: Context<'a>,
    level: usize,
}

impl<'a, R: Rates> Problem<'a, R> {
    pub fn new(graph: &'a Graph<R>, parent: Parent, context: Context<'a>) -> Self {
        Self { graph, parent, context, level: 0 }
    }

    /// The same problem with another random stream.
    pub fn at(self, place: u64) -> Self {
        Self { context: self.context.at(place), ..self }
    }

    pub fn on<'b>(self, coarse: &'b Graph<R>) -> Problem<'b, R>
    where
        'a: 'b,
    {
        Problem { graph: coarse, parent: self.parent, context: self.context.at(0), level: self.level + 1 }
    }

    /// Moves single units for up to `sweeps` sweeps, and adds the gain to `gain`.
    pub fn moves(self, grouping: Grouping<R>, sweeps: usize, gain: &mut f64) -> Grouping<R> {
        let mut kernel = Kernel::new(self.graph, grouping, self.parent, Some(self.context.seed));
        kernel.price_interior = self.level > 0 || knob("INT", 0.0) > 0.0;
        *gain += sweep(&mut kernel, &mut vec![true; self.graph.len()], sweeps, self.context.seed, self.context.control);
        kernel.into_grouping()
    }

    /// Finds modules from nothing: move, contract, recurse, and move again on the way back.
    pub fn build(self, gain: &mut f64) -> Grouping<R> {
        let sweeps = if self.level == 0 { knob("S0", 2.0) } else { knob("S1", 3.0) } as usize;
        let mut grouping = self.moves(Grouping::singletons(self.graph), sweeps, gain);
        if grouping.count() == self.graph.len() || grouping.count() == 1 || self.is_last() {
            return grouping;
        }
        let coarse = self.graph.contract(&grouping.module_of, grouping.count(), self.context.control);
        let upper = self.on(&coarse).build(gain);
        drop(coarse);
        grouping = upper.projected(grouping.module_of);
        self.at(1).moves(grouping, knob("SB", 3.0) as usize, gain)
    }

    /// Improves a grouping: splits the modules into small blocks, moves those, recurses, and moves units on the way
    /// back.
    pub fn cycle(self, grouping: Grouping<R>, gain: &mut f64) -> Grouping<R> {
        if self.is_last() {
            return grouping;
        }
        if grouping.count() == self.graph.len() {
            return if self.level == 0 { self.build(gain) } else { grouping };
        }
        let (mut block_of, mut blocks) = self.split(&grouping);
        if (blocks - grouping.count()) as f64 > knob("STALL", 0.8) * (self.graph.len() - grouping.count()) as f64 {
            (block_of, blocks) = (grouping.module_of.clone(), grouping.count());
        }
        let coarse = self.graph.contract(&block_of, blocks, self.context.control);
        let mut upper = grouping.contracted(&block_of, blocks);
        upper = self.on(&coarse).at(2).moves(upper, knob("SD", 2.0) as usize, gain);
        upper = self.on(&coarse).cycle(upper, gain);
        drop(coarse);
        self.at(1).moves(upper.projected(block_of), knob("SU", 3.0) as usize, gain)
    }

    /// Cycles up to `most` times, while a cycle gains more than `tolerance` bits.
    pub fn refine(self, mut grouping: Grouping<R>, most: usize, tolerance: f64) -> Grouping<R> {
        for cycle in 0..most {
            let mut gain = 0.0;
            grouping = self.at(10 + cycle as u64).cycle(grouping, &mut gain);
            if super::trace() && self.graph.len() > 4000 {
                eprintln!("  cycle {gain:.5} n={} k={} t={:.3}", self.graph.len(), grouping.count(), super::clock());
            }
            if gain <= tolerance {
                break;
            }
        }
        grouping
    }

    fn is_last(self) -> bool {
        self.level >= MOST_LEVELS || self.context.control.expired()
    }

    /// Blocks inside the modules, from one sweep that starts from singletons. Modules are independent here.
    fn split(self, grouping: &Grouping<R>) -> (Vec<u32>, usize) {
        let (graph, control) = (self.graph, self.context.control);
        let groups = Groups::new(&grouping.module_of, grouping.count());
        let mut places = groups.places(graph.len());
        let all_enter =
            |units: &[R]| [0, 1].map(|part| units.iter().map(|unit| unit.part(part % R::PARTS).enter).sum::<f64>());
        let whole = all_enter(&graph.units);
        let split_run = |run: std::ops::Range<usize>| {
            let inside = graph.select(&groups, &places, run.clone(), control);
            let here = all_enter(&inside.units);
            let fixed = [0, 1].map(|part| self.parent.fixed[part] + (whole[part] - here[part]).max(0.0));
            let mut kernel =
                Kernel::new(&inside, Grouping::singletons(&inside), Parent { fixed, ..Parent::default() }, None);
            sweep(&mut kernel, &mut vec![true; inside.len()], 1, self.context.at(3 + run.start as u64).seed, control);
            let blocks = kernel.into_grouping();
            (blocks.count(), blocks.module_of)
        };
        let runs = groups.runs((20_000 * graph.len() / graph.work()).max(1));
        let parts: Vec<_> = match runs.len() {
            1 => runs.into_iter().map(split_run).collect(),
            _ => runs.into_par_iter().with_max_len(1).map(split_run).collect(),
        };
        let (mut count, mut members) = (0, groups.members().iter());
        for (blocks, block_of) in parts {
            block_of
                .into_iter()
                .zip(&mut members)
                .for_each(|(block, &unit)| places[unit as usize] = count as u32 + block);
            count += blocks;
        }
        (places, count)
    }
}

impl<R: Rates> Grouping<R> {
    /// The same modules, as groups of blocks that lie inside them.
    pub fn contracted(self, block_of: &[u32], blocks: usize) -> Self {
        let mut module_of = vec![0; blocks];
        block_of.iter().zip(self.module_of).for_each(|(&block, module)| module_of[block as usize] = module);
        Self { module_of, rates: self.rates }
    }

    /// The inverse: from modules of blocks to modules of units.
    pub fn projected(self, mut block_of: Vec<u32>) -> Self {
        block_of.iter_mut().for_each(|block| *block = self.module_of[*block as usize]);
        Self { module_of: block_of, rates: self.rates }
    }
}
