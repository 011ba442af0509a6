//! A sweep on all threads.
//!
//! The units of a batch choose their moves in parallel, all against the same state. The moves are then made in order at
//! their true price, which is the only serial step. For that price, only the links to *rivals*, the units of the same
//! batch, must be looked at again. The slack is brought up to date while the next batch chooses.

use std::ops::Range;

use super::graph::Graph;
use super::kernel::{Kernel, Move};
use super::order::Rota;
use super::rows::Link;
use super::sift::{Sieve, Sifter, Turns, sifting};
use super::sweep::{DUE, disturb};
use crate::Control;
use crate::crew;
use crate::math::{flow_if, scaled};
use crate::memory::prefetch;
use crate::objective::Rates;

/// The work of a batch, in links, within the bounds on their number. With fewer, too many choices would be stale.
const BATCH: usize = 40_000;
const BATCHES: (usize, usize) = (8, 64);
/// Dense graphs get fewer batches, of this many units. Otherwise their first modules would swallow all that is near.
const UNITS: usize = 700;
/// The work of a task, within the bound on their number in a batch.
const TASK: usize = 2000;
const MOST_TASKS: usize = 256;

/// A move whose flows leave out the unit's links to rivals.
struct Wish {
    step: Move,
    own: u32,
    rivals: u32,
}

/// What one task found.
struct Choices<'a> {
    units: &'a [u32],
    slack: Vec<f32>,
    wishes: Vec<Wish>,
    /// The links to rivals, wish by wish.
    rivals: Vec<Link>,
}

/// Visits the units without slack, which have about `work` links, and returns the gain. Batches are `calm` times the
/// usual size. A sweep that `keeps_slack` leaves it as it is.
pub fn in_batches<R: Rates>(
    kernel: &mut Kernel<R>,
    rota: Rota,
    work: usize,
    calm: usize,
    slack: &mut [f32],
    keeps_slack: bool,
    control: &Control,
) -> f64 {
    kernel.get_ready();
    let batches = (work / BATCH).clamp(BATCHES.0, BATCHES.1).div_ceil(calm);
    let batches = batches.min((kernel.graph.len() / UNITS).max(2));
    let tasks_per_batch = (work / batches / TASK).clamp(1, MOST_TASKS);
    let (turns, tasks) = (rota.last as usize + 1, batches * tasks_per_batch);
    let turns =
        |tasks_of: Range<usize>| scaled(turns, tasks_of.start, tasks) as u32..scaled(turns, tasks_of.end, tasks) as u32;
    let tasks = crew::map(0..tasks, |task| rota.due(turns(task..task + 1), slack));

    let (mut gain, mut done) = (0.0, Vec::new());
    for (batch, tasks) in tasks.chunks(tasks_per_batch).enumerate().take_while(|_| !control.expired()) {
        let turns = turns(batch * tasks_per_batch..(batch + 1) * tasks_per_batch);
        let batch = Turns { rota, first: turns.start, count: turns.len() as u32 };
        let choose_all = || crew::map(tasks.iter(), |units| choose(kernel, units, batch));
        let chosen: Vec<Choices> = crew::join(|| update_slack(kernel, &done, slack), choose_all).1;
        gain += chosen.iter().map(|choices| sifting!(|_sifter| commit(kernel, choices))).sum::<f64>();
        if !keeps_slack {
            done = chosen;
        }
    }
    update_slack(kernel, &done, slack);
    gain
}

#[inline(never)]
fn choose<'a, R: Rates>(kernel: &Kernel<R>, units: &'a [u32], batch: Turns) -> Choices<'a> {
    let (mut slack, mut moves) = (vec![0.0; units.len()], Vec::with_capacity(units.len()));
    kernel.choose_together(units, &mut slack, &mut moves);
    let wish = |step: Move| Wish { step, own: kernel.module_of[step.unit as usize], rivals: 0 };
    let mut wishes: Vec<Wish> = moves.into_iter().map(wish).collect();
    let rivals = Sieve::with(|sieve| {
        sifting!(|sifter| find_rivals(sifter, kernel.graph, batch, &mut wishes, sieve));
        let (targets, flows) = sieve.kept();
        let rival = |((&target, &flow), &wish): ((&u32, &f32), &u32)| {
            let (wish, link) = (&mut wishes[wish as usize], Link { target, flow });
            wish.step = with_flow(kernel, wish.step, wish.own, link, -1.0);
            link
        };
        targets.iter().zip(flows).zip(sieve.marks()).map(rival).collect()
    });
    Choices { units, slack, wishes, rivals }
}

/// Puts the links from each wish to its rivals in the sieve, marked with its place, and counts them.
#[inline(always)]
fn find_rivals<R: Rates>(sifter: impl Sifter, graph: &Graph<R>, batch: Turns, wishes: &mut [Wish], sieve: &mut Sieve) {
    for (place, wish) in (0..).zip(wishes) {
        let before = sieve.len();
        sifter.among(sieve, batch, place, graph.onward(wish.step.unit as usize));
        wish.rivals = (sieve.len() - before) as u32;
    }
}

/// The move with the flow of a link added, or taken away if `sign` is -1.
#[inline(always)]
fn with_flow<R: Rates>(kernel: &Kernel<R>, mut step: Move, own: u32, link: Link, sign: f64) -> Move {
    let module = kernel.module_of[link.target as usize];
    step.own_flow += sign * f64::from(flow_if(module == own, link.flow));
    step.target_flow += sign * f64::from(flow_if(module == step.target, link.flow));
    step
}

/// Makes those moves that still gain, now that rivals may have moved.
#[inline(always)]
fn commit<R: Rates>(kernel: &mut Kernel<R>, Choices { wishes, rivals, .. }: &Choices) -> f64 {
    const AHEAD: usize = 8;
    let fetch = |kernel: &Kernel<R>, Wish { step, own, .. }: &Wish| {
        prefetch(&kernel.modules, *own as usize);
        prefetch(&kernel.modules, step.target as usize);
        prefetch(&kernel.graph.units, step.unit as usize);
        prefetch(&kernel.module_of, step.unit as usize);
    };
    wishes.iter().take(AHEAD).for_each(|wish| fetch(kernel, wish));
    let (mut total, mut rest) = (0.0, &rivals[..]);
    for (place, wish) in wishes.iter().enumerate() {
        wishes.get(place + AHEAD).inspect(|wish| fetch(kernel, wish));
        rest.get(2 * AHEAD).inspect(|link| prefetch(&kernel.module_of, link.target as usize));
        let links;
        (links, rest) = rest.split_at(wish.rivals as usize);
        let step = links.iter().fold(wish.step, |step, &link| with_flow(kernel, step, wish.own, link, 1.0));
        total += kernel.commit(step).unwrap_or(0.0);
    }
    total
}

/// Sets the slack of a batch whose moves have been made, and uses up that of its neighbours.
#[inline(never)]
fn update_slack<R: Rates>(kernel: &Kernel<R>, batch: &[Choices], slack: &mut [f32]) {
    for choices in batch {
        choices.units.iter().zip(&choices.slack).for_each(|(&unit, &left)| slack[unit as usize] = left);
    }
    for Choices { wishes, .. } in batch {
        for (place, wish) in wishes.iter().enumerate() {
            let unit = |ahead| wishes.get(place + ahead).map(|wish: &Wish| wish.step.unit);
            kernel.graph.look_ahead(unit, &kernel.module_of, &[]);
            match wish.step.unit as usize {
                unit if kernel.module_of[unit] == wish.own => slack[unit] = DUE,
                unit => disturb(kernel, unit, slack),
            }
        }
    }
}
