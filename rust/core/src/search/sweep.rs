//! Sweeps: visits to the units that may want to move, in random order.
//!
//! Each unit has a slack, which its last visit set from how clearly it preferred to stay. A neighbour that moves to
//! another module uses up the flow of their link, and a unit is visited again only when its slack is gone.
//!
//! Large sweeps go in parallel batches. Which way is taken depends on the graph alone, so the result does not depend on
//! the threads.

use std::cell::LazyCell;

use super::Context;
use super::batches::in_batches;
use super::choose::{Choice, Scratch};
use super::kernel::Kernel;
use super::order::{Order, Rota};
use super::rows::{Link, Row};
use super::sift::sifting;
use crate::bulk;
use crate::math::{flow_if, scaled};
use crate::objective::Rates;

/// The slack of a unit that is due for a visit.
pub const DUE: f32 = -1.0;
/// Sweeps with less work than this, in links, stay on one thread.
const PARALLEL: usize = 25_000;
/// Few units leave modules that have already formed, so their choices go stale this many times more slowly.
const CALM: usize = 8;

/// Sweeps until nothing moves, or `most` times, and returns the gain.
pub fn sweep<R: Rates>(kernel: &mut Kernel<R>, most: usize, Context { control, seed, .. }: Context) -> f64 {
    let (units, work) = (kernel.graph.len(), kernel.graph.work());
    let order = LazyCell::new(|| Order::new(units, seed));
    let mut slack = bulk::collect(units, |_| DUE);
    let calm = if kernel.modules.len() < units { CALM } else { 1 };
    let mut total = 0.0;
    for left in (0..most).rev() {
        let due = scaled(work, slack.iter().map(|&slack| u32::from(slack < 0.0)).sum::<u32>() as usize, units);
        // After the first sweep from singletons nearly all units would be due anyway.
        let keeps_slack = left == 0 || (left + 1 == most && calm == 1);
        let gain = if due < PARALLEL / calm.min(2) {
            one_by_one(kernel, &order.due(&slack), (!keeps_slack).then_some(&mut slack))
        } else {
            in_batches(
                kernel,
                Rota::new(units, kernel.graph.window(), seed),
                due,
                calm,
                &mut slack,
                keeps_slack,
                control,
            )
        };
        total += gain;
        if gain == 0.0 {
            break;
        }
    }
    total
}

/// Uses up slack along the `links` of a unit that has moved to a `module`.
#[inline(never)]
pub fn disturb(links: Row, module: u32, module_of: &[u32], slack: &mut [f32]) {
    let use_up = |link: Link, other| slack[link.target as usize] -= flow_if(other != module, link.flow);
    links.with_each(|target| module_of[target], use_up);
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
