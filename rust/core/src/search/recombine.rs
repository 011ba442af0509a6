//! Recombination: the groups on which two solutions agree make a small graph, in which the better one is improved.

use rustc_hash::FxHashMap;

use super::hierarchy::Hierarchy;
use super::kernel::Grouping;
use super::multilevel::Care::{Full, Quick};
use super::multilevel::Level;
use super::multilevel::Task::{Above, Dissolve, Insert, Move, Refit};
use super::two_level::Problem;
use crate::crew;
use crate::objective::Rates;

/// The groups of units that share a module in both solutions, and their number.
pub fn agreed(first: &[u32], second: &[u32]) -> (Vec<u32>, usize) {
    let mut numbers = FxHashMap::default();
    let number = |pair| {
        let next = numbers.len() as u32;
        *numbers.entry(pair).or_insert(next)
    };
    (first.iter().copied().zip(second.iter().copied()).map(number).collect(), numbers.len())
}

fn ranked<T>(pair: (T, T), cost: impl Fn(&T) -> f64) -> (T, T) {
    if cost(&pair.1) < cost(&pair.0) { (pair.1, pair.0) } else { pair }
}

/// The winner of a tournament between 2^`rounds` solutions, each of which `make` finds at its own place.
pub fn tournament<T: Send>(
    rounds: u32,
    place: u64,
    make: &(impl Fn(u64) -> T + Sync),
    recombine: &(impl Fn(u64, (T, T)) -> T + Sync),
) -> T {
    let Some(rounds) = rounds.checked_sub(1) else { return make(place) };
    let half = |side| tournament(rounds, 2 * place + side, make, recombine);
    recombine(place, crew::join(|| half(1), || half(2)))
}

impl<R: Rates> Problem<'_, R> {
    /// A grouping no worse than either parent.
    pub fn recombine(self, parents: (Grouping<R>, Grouping<R>)) -> Grouping<R> {
        self.at(1).cycle(self.cross(parents), &mut 0.0)
    }

    /// The same without a last cycle.
    pub fn cross(self, parents: (Grouping<R>, Grouping<R>)) -> Grouping<R> {
        let (better, other) = ranked(parents, |grouping| self.cost(grouping));
        if self.context.control.expired() {
            return better;
        }
        let (block_of, blocks) = agreed(&better.module_of, &other.module_of);
        let coarse = self.graph.contract(&block_of, blocks, self.context.control);
        let problem = self.on(&coarse);
        let polish = |grouping| problem.refine(problem.moves(grouping, &mut 0.0), 1..=3, 0.0);
        let children =
            crew::join(|| polish(better.contracted(&block_of, blocks)), || polish(problem.build_within_limits()));
        let child = ranked(children, |grouping| problem.cost(grouping)).0.projected(block_of);
        self.moves(child, &mut 0.0)
    }
}

impl<R: Rates> Level<'_, R> {
    /// A hierarchy no worse than either parent.
    pub fn recombine(self, parents: (Hierarchy<R>, Hierarchy<R>)) -> Hierarchy<R> {
        let (mut better, other) = ranked(parents, |hierarchy| self.cost(hierarchy));
        if !self.context.control.expired() {
            let blocks = agreed(&better.unit_module, &other.unit_module);
            self.perform_on_blocks(
                &mut better,
                blocks,
                &[&[Move, Refit(Full), Insert, Above(Full), Move, Above(Full)]],
            );
            self.at(0).perform_all(&mut better, &[Refit(Quick), Move, Above(Full), Dissolve]);
        }
        better
    }
}
