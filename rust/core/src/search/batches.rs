//! A sweep on all threads.
//!
//! The units of a batch choose their moves in parallel, all against the same state. The moves are then made in order at
//! their true price, which is the only serial step. For that price, only the links to *rivals*, the units of the same
//! batch, must be looked at again. The slack is brought up to date while the next batch chooses.

use super::choose::{Choice, Scratch};
use super::kernel::{Kernel, Move};
use super::order::Order;
use super::rows::{Link, Row};
use super::sweep::{DUE, disturb};
use crate::Control;
use crate::crew;
use crate::math::flow_if;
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

/// Which units choose together.
#[derive(Clone, Copy)]
struct Batch<'a> {
    of_run: &'a [u8],
    shift: u32,
    number: u8,
}

impl Batch<'_> {
    /// Copies the links to units of this batch, and returns their number.
    #[inline(never)]
    fn copy_rivals(self, links: Row, room: &mut [Link]) -> usize {
        let mut len = 0;
        links.with_each(
            |target| self.of_run[target >> self.shift],
            |link, batch| {
                room[len] = link;
                len += usize::from(batch == self.number);
            },
        );
        len
    }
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
    order: &Order,
    work: usize,
    calm: usize,
    slack: &mut [f32],
    keeps_slack: bool,
    control: &Control,
) -> f64 {
    kernel.compact();
    let batches = (work / BATCH).clamp(BATCHES.0, BATCHES.1).div_ceil(calm);
    let batches = batches.min((kernel.graph.len() / UNITS).max(BATCHES.0 / 2));
    let tasks_per_batch = (work / batches / TASK).clamp(1, MOST_TASKS);
    let runs_per_task = order.runs().len().div_ceil(batches * tasks_per_batch);
    let (tasks, batch_of_run) = crew::join(
        || crew::map(order.runs().chunks(runs_per_task), |runs| order.due(runs, slack)),
        || {
            let mut batch_of_run = vec![0u8; order.runs().len()];
            for (batch, runs) in order.runs().chunks(runs_per_task * tasks_per_batch).enumerate() {
                runs.iter().for_each(|&run| batch_of_run[run as usize] = batch as u8);
            }
            batch_of_run
        },
    );

    let (mut gain, mut done) = (0.0, Vec::new());
    for (batch, tasks) in tasks.chunks(tasks_per_batch).enumerate().take_while(|_| !control.expired()) {
        let batch = Batch { of_run: &batch_of_run, shift: order.shift, number: batch as u8 };
        let choose_all = || crew::map(tasks.iter(), |units| choose(kernel, units, batch));
        let chosen: Vec<Choices> = crew::join(|| update_slack(kernel, &done, slack), choose_all).1;
        gain += chosen.iter().map(|choices| commit(kernel, choices)).sum::<f64>();
        if !keeps_slack {
            done = chosen;
        }
    }
    update_slack(kernel, &done, slack);
    gain
}

#[inline(never)]
fn choose<'a, R: Rates>(kernel: &Kernel<R>, units: &'a [u32], batch: Batch) -> Choices<'a> {
    let (mut slack, mut wishes) = (vec![0.0; units.len()], Vec::with_capacity(units.len()));
    let (mut rivals, mut len) = (Vec::new(), 0);
    Scratch::with(kernel.modules.len(), |gather, scratch| {
        for (place, (&unit, slack)) in units.iter().zip(&mut slack).enumerate() {
            kernel.look_ahead(&units[place..]);
            match kernel.choose(unit as usize, gather, scratch) {
                Choice::Stay(left) => *slack = left.max(0.0) as f32,
                Choice::Move(step) => {
                    let (links, own, first) = (kernel.graph.links(unit as usize), kernel.module_of[unit as usize], len);
                    if rivals.len() < len + links.len() {
                        rivals.resize(2 * (len + links.len()) + 64, Link::default());
                    }
                    len += batch.copy_rivals(links, &mut rivals[len..]);
                    let step = with_flows(kernel, step, own, &rivals[first..len], -1.0);
                    wishes.push(Wish { step, own, rivals: (len - first) as u32 });
                }
            }
        }
    });
    Choices { units, slack, wishes, rivals }
}

/// The move with the flows of some links added, or taken away if `sign` is -1.
#[inline(always)]
fn with_flows<R: Rates>(kernel: &Kernel<R>, mut step: Move, own: u32, links: &[Link], sign: f64) -> Move {
    for link in links {
        let module = kernel.module_of[link.target as usize];
        step.own_flow += sign * f64::from(flow_if(module == own, link.flow));
        step.target_flow += sign * f64::from(flow_if(module == step.target, link.flow));
    }
    step
}

/// Makes those moves that still gain, now that rivals may have moved.
#[inline(never)]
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
        total += kernel.commit(with_flows(kernel, wish.step, wish.own, links, 1.0)).unwrap_or(0.0);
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
