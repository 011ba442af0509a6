//! A sweep on all threads.
//!
//! The units of a batch choose their moves in parallel, all against the same state. The moves are then made in order at
//! their true price, which is the only serial step. The slack is brought up to date while the next batch chooses.

use super::kernel::Kernel;
use super::mirrors::{Log, Mirrors};
use super::order::Rota;
use super::sift::sifting;
use super::slack::{DUE, disturb};
use super::wishes::{Wish, Wishes};
use crate::math::scaled;
use crate::objective::Rates;
use crate::{Control, crew};

/// The work of a batch, in links, within the bounds on their number in a window. With fewer, too many choices would be stale.
const BATCH: usize = 40_000;
const BATCHES: (usize, usize) = (8, 64);
/// Dense graphs get fewer batches, of this many units. Otherwise their first modules would swallow all that is near.
const UNITS: usize = 700;
/// The work of a task, within the bound on their number in a batch.
const TASK: usize = 4000;
const MOST_TASKS: usize = 256;

/// What one task found.
struct Choices<'a> {
    units: &'a [u32],
    slack: Vec<f32>,
    wishes: Wishes,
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
    let batches = (work / rota.windows / BATCH).clamp(BATCHES.0, BATCHES.1);
    let batches = (batches * rota.windows).div_ceil(calm).min((kernel.graph.len() / UNITS).max(2));
    let tasks_per_batch = (work / batches / TASK).clamp(1, MOST_TASKS);
    let (turns, tasks) = (rota.num_turns(), batches * tasks_per_batch);
    let turn = |task: usize| scaled(turns, task, tasks) as u32;
    let tasks = crew::map(0..tasks, |task| rota.due(turn(task)..turn(task + 1), slack));

    let (mut gain, mut done) = (0.0, Vec::new());
    let mut mirrors = (calm == 1).then(|| Mirrors::of(kernel)).flatten();
    for first in (0..tasks.len()).step_by(tasks_per_batch).take_while(|_| !control.expired()) {
        let choose = |kernel: &Kernel<R>, task: usize| {
            let units = &tasks[first + task][..];
            let (mut slack, mut wishes) = (vec![0.0; units.len()], Wishes::new(rota, turn(first), units.len()));
            kernel.choose_together(units, &mut slack, &mut wishes);
            Choices { units, slack, wishes }
        };
        let mut settle = |kernel: &Kernel<R>| update_slack(kernel, &done, slack);
        let chosen = if let Some(mirrors) = &mut mirrors {
            let commit = |kernel: &mut Kernel<R>, chosen: &_, log: &mut _| gain += commit(kernel, chosen, Some(log));
            mirrors.batch(kernel, tasks_per_batch, settle, choose, commit)
        } else {
            let chosen = crew::join(|| settle(kernel), || crew::map(0..tasks_per_batch, |task| choose(kernel, task))).1;
            chosen.iter().for_each(|chosen| gain += commit(kernel, chosen, None));
            chosen
        };
        if !keeps_slack {
            done = chosen;
        }
    }
    update_slack(kernel, &done, slack);
    if let Some(mirrors) = mirrors {
        mirrors.close(kernel);
    }
    gain
}

#[inline(never)]
fn commit<R: Rates>(kernel: &mut Kernel<R>, choices: &Choices, log: Option<&mut Log>) -> f64 {
    sifting!(|_sifter| choices.wishes.commit(kernel, log))
}

/// Sets the slack of a batch whose moves have been made, and uses up that of its neighbours.
#[inline(never)]
fn update_slack<R: Rates>(kernel: &Kernel<R>, batch: &[Choices], slack: &mut [f32]) {
    for choices in batch {
        choices.units.iter().zip(&choices.slack).for_each(|(&unit, &left)| slack[unit as usize] = left);
    }
    for wishes in batch.iter().map(|choices| &choices.wishes.all) {
        for (place, wish) in wishes.iter().enumerate() {
            let unit = |ahead| wishes.get(place + ahead).map(|wish: &Wish| wish.step.unit);
            kernel.graph.look_ahead(unit, &kernel.module_of);
            match wish.step.unit as usize {
                unit if kernel.module_of[unit] == wish.own => slack[unit] = DUE,
                unit => disturb(kernel.graph.links(unit), kernel.module_of[unit], &kernel.module_of, slack),
            }
        }
    }
}
