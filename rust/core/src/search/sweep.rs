//! Sweeps: visits to the units that may want to move, in random order.
//!
//! Large sweeps go in parallel batches. Which way is taken depends on the graph alone, so the result does not depend on
//! the threads.

use std::cell::LazyCell;

use super::Context;
use super::batches::in_batches;
use super::choose::{Choice, Scratch};
use super::kernel::{Kernel, Visit};
use super::order::{Order, Rota};
use super::sift::sifting;
use super::slack::{DUE, disturb};
use crate::bulk;
use crate::math::scaled;
use crate::objective::Rates;

/// Sweeps with less work than this, in links, stay on one thread.
const PARALLEL: usize = 25_000;
/// Few units leave modules that have already formed, so their choices go stale this many times more slowly.
const CALM: usize = 8;

/// Sweeps until nothing moves, or `most` times, and returns the gain. Without `slack` all units are due. It is brought up
/// to date, unless the modules grow from singletons, which will be contracted.
pub fn sweep<R: Rates>(
    kernel: &mut Kernel<R>,
    most: usize,
    slack: &mut Option<Vec<f32>>,
    Context { control, seed, .. }: Context,
) -> f64 {
    let (units, work) = (kernel.graph.len(), kernel.graph.work());
    let order = LazyCell::new(|| Order::new(units, seed));
    let slack = slack.get_or_insert_with(|| bulk::collect(units, |_| DUE));
    let calm = if kernel.modules.len() < units { CALM } else { 1 };
    let mut total = 0.0;
    for left in (0..most).rev() {
        let due = scaled(work, slack.iter().map(|&slack| u32::from(slack < 0.0)).sum::<u32>() as usize, units);
        // After the first sweep from singletons nearly all units would be due anyway.
        let keeps_slack = calm == 1 && (left == 0 || left + 1 == most);
        let gain = if due < PARALLEL / calm.min(2) {
            one_by_one(kernel, &order.due(slack), (!keeps_slack).then_some(slack))
        } else {
            in_batches(kernel, Rota::new(units, kernel.graph.window(), seed), due, calm, slack, keeps_slack, control)
        };
        total += gain;
        if kernel.visit == Visit::First {
            kernel.visit = Visit::Boundary;
        }
        if gain == 0.0 {
            break;
        }
    }
    total
}

/// A sweep without `slack` leaves it as it is.
#[inline(never)]
fn one_by_one<R: Rates>(kernel: &mut Kernel<R>, order: &[u32], mut slack: Option<&mut [f32]>) -> f64 {
    // Each visit may open a module.
    Scratch::with(kernel.modules.len() + order.len(), |gather, scratch| {
        sifting!(|_sifter| {
            let mut total = 0.0;
            for &unit in order {
                let unit = unit as usize;
                let (gain, left) = match kernel.choose(unit, gather, scratch) {
                    Choice::Move(step) => (kernel.commit(step), 0.0),
                    Choice::Stay(left) => (None, left),
                };
                total += gain.unwrap_or(0.0);
                let Some(slack) = &mut slack else { continue };
                slack[unit] = left;
                if gain.is_some() {
                    disturb(kernel.graph.links(unit), kernel.module_of[unit], &kernel.module_of, slack);
                }
            }
            total
        })
    })
}
