//! Sweeps: visits to the units that may want to move, in random order.
//!
//! Each unit has a slack, which its last visit set from how clearly it preferred to stay. A neighbour that moves to
//! another module uses up the flow of their link, and a unit is visited again only when its slack is gone.
//!
//! On a large graph a sweep is cut into batches. The units of a batch choose their moves in parallel, all against the
//! same state, and the moves are then made in order at their true price. Which way is taken depends on the graph
//! alone, so the result does not depend on the threads.

use fastrand::Rng;
use rayon::prelude::*;

use super::Context;
use super::choose::{Choice, Scratch};
use super::gather::Gather;
use super::kernel::{Kernel, Move};
use crate::prefetch::prefetch;

use crate::objective::Rates;

/// The slack of a unit that is due for a visit.
const DUE: f32 = -1.0;
/// Sweeps with less work than this, in links, stay on one thread.
const PARALLEL: usize = 100_000;
/// The work of a batch, within the bounds on their number. With fewer, too many choices would be stale.
const BATCH: usize = 40_000;
const BATCHES: (usize, usize) = (8, 64);
/// The least work of a task within a batch.
const TASK: usize = 3000;
const LONGEST_RUN: usize = 16;

/// Sweeps until nothing moves, or `most` times, and returns the gain.
pub fn sweep<R: Rates>(kernel: &mut Kernel<R>, most: usize, Context { control, seed, .. }: Context) -> f64 {
    let (units, work) = (kernel.graph.len(), kernel.graph.work());
    let mut random = Rng::with_seed(seed);
    let mut slack = vec![DUE; units];
    let (mut order, mut total) = (Vec::new(), 0.0);
    for left in (0..most).rev() {
        shuffle_due(&slack, &mut order, &mut random);
        let mut gain = 0.0;
        let due = work * order.len() / units;
        if due < PARALLEL {
            gain = one_by_one(kernel, &order, (left > 0).then_some(&mut slack));
        } else {
            let batches = (due / BATCH).clamp(BATCHES.0, BATCHES.1);
            for batch in order.chunks(order.len().div_ceil(batches)).take_while(|_| !control.expired()) {
                gain += together(kernel, batch, &mut slack, (TASK * units / work).max(batch.len() / 256).max(1));
            }
        }
        total += gain;
        if gain == 0.0 {
            break;
        }
    }
    total
}

/// Lists the units without slack. Large graphs are shuffled in runs of consecutive units, which keeps the cache warm.
/// Longer runs would let a consecutively numbered clique follow one neighbour as a whole.
fn shuffle_due(slack: &[f32], order: &mut Vec<u32>, random: &mut Rng) {
    let run = (slack.len() / 512).clamp(1, LONGEST_RUN);
    let mut shuffle = |items: &mut [u32]| {
        for last in (1..items.len()).rev() {
            items.swap(last, (((random.u64(..) >> 32) * (last as u64 + 1)) >> 32) as usize);
        }
    };
    order.resize(slack.len() + 1, 0);
    let mut len = 0;
    let mut list = |start: usize, slack: &[f32]| {
        for (unit, &slack) in (start as u32..).zip(slack) {
            order[len] = unit;
            len += usize::from(slack < 0.0);
        }
    };
    if run == 1 {
        list(0, slack);
        shuffle(&mut order[..len]);
    } else {
        let mut starts: Vec<u32> = (0..slack.len() as u32).step_by(run).collect();
        shuffle(&mut starts);
        starts
            .into_iter()
            .map(|start| start as usize)
            .for_each(|start| list(start, &slack[start..slack.len().min(start + run)]));
    }
    order.truncate(len);
}

/// `flow` if the condition holds and otherwise zero, without a branch.
#[inline(always)]
fn flow_if(holds: bool, flow: f32) -> f32 {
    f32::from_bits(flow.to_bits() & u32::from(holds).wrapping_neg())
}

/// The last sweep needs no `slack`.
#[inline(never)]
fn one_by_one<R: Rates>(kernel: &mut Kernel<R>, order: &[u32], mut slack: Option<&mut [f32]>) -> f64 {
    Scratch::with(kernel.graph.len(), |gather, scratch| {
        let mut total = 0.0;
        for &unit in order {
            let unit = unit as usize;
            let (gain, left) = match kernel.choose(unit, gather, scratch) {
                Choice::Move(step) => (kernel.commit(step), 0.0),
                Choice::Stay(left) => (None, left.max(0.0)),
            };
            total += gain.unwrap_or(0.0);
            let Some(slack) = &mut slack else { continue };
            slack[unit] = left as f32;
            if gain.is_some() {
                let module = kernel.module_of[unit];
                for link in kernel.graph.links(unit) {
                    slack[link.target as usize] -= flow_if(kernel.module_of[link.target as usize] != module, link.flow);
                }
            }
        }
        total
    })
}

/// One batch, in tasks of `task` units.
fn together<R: Rates>(kernel: &mut Kernel<R>, batch: &[u32], slack: &mut [f32], task: usize) -> f64 {
    let shared = &*kernel;
    let mut left = vec![0.0; batch.len()];
    let choose = |(units, left): (&[u32], &mut [f32])| -> Vec<(u32, u32)> {
        Scratch::with(shared.modules.len(), |gather, scratch| {
            let mut moves = Vec::with_capacity(units.len());
            for (place, (&unit, left)) in units.iter().zip(left).enumerate() {
                look_ahead(shared, &units[place..], gather);
                match shared.choose(unit as usize, gather, scratch) {
                    Choice::Move(step) => moves.push((unit, step.target)),
                    Choice::Stay(slack) => *left = slack.max(0.0) as f32,
                }
            }
            moves
        })
    };
    let chosen: Vec<_> = batch.par_chunks(task).zip(left.par_chunks_mut(task)).map(choose).collect();
    batch.iter().zip(left).for_each(|(&unit, left)| slack[unit as usize] = left);
    chosen.iter().map(|moves| commit_all(kernel, moves, slack)).sum()
}

#[inline(always)]
fn look_ahead<R: Rates>(kernel: &Kernel<R>, units: &[u32], gather: &Gather) {
    let module = |module| {
        gather.prefetch(module);
        prefetch(&kernel.modules, module as usize);
    };
    kernel.graph.look_ahead(|ahead| units.get(ahead).copied(), &kernel.module_of, module);
    units.get(2).inspect(|&&unit| module(kernel.module_of[unit as usize]));
}

/// Makes those moves of a unit to a target that still gain, now that neighbours may have moved.
#[inline(never)]
fn commit_all<R: Rates>(kernel: &mut Kernel<R>, moves: &[(u32, u32)], slack: &mut [f32]) -> f64 {
    let mut total = 0.0;
    for (place, &(unit, target)) in moves.iter().enumerate() {
        kernel.graph.look_ahead(|ahead| moves.get(place + ahead).map(|step| step.0), &kernel.module_of, |_| ());
        if let Some(&(unit, target)) = moves.get(place + 2) {
            prefetch(&kernel.modules, kernel.module_of[unit as usize] as usize);
            prefetch(&kernel.modules, target as usize);
        }
        let own = kernel.module_of[unit as usize];
        let mut step = Move { unit, target, own_flow: 0.0, target_flow: 0.0 };
        for link in kernel.graph.links(unit as usize) {
            let module = kernel.module_of[link.target as usize];
            step.own_flow += f64::from(flow_if(module == own, link.flow));
            step.target_flow += f64::from(flow_if(module == target, link.flow));
            slack[link.target as usize] -= flow_if(module != target, link.flow);
        }
        match kernel.commit(step) {
            Some(gain) => total += gain,
            None => slack[unit as usize] = DUE,
        }
    }
    total
}
