//! Sweeps: visits to the units that may want to move, in random order.
//!
//! On a large graph a sweep is cut into batches. The units of a batch choose their moves in parallel, all against the
//! same state, and the moves are then made in order at their true price. Which way is taken depends on the graph
//! alone, so the result does not depend on the threads.

use fastrand::Rng;
use rayon::prelude::*;

use super::gather::Gather;
use super::kernel::{Kernel, Move, Scratch};
use super::knob;
use crate::Control;
use crate::objective::Rates;

/// Sweeps until nothing moves, or `most` times, and returns the gain. Only `active` units are visited; a move
/// activates the unit's neighbours outside its new module.
pub fn sweep<R: Rates>(kernel: &mut Kernel<R>, active: &mut [bool], most: usize, seed: u64, control: &Control) -> f64 {
    let (units, work) = (kernel.graph.len(), kernel.graph.work());
    let mut random = Rng::with_seed(seed);
    let (mut order, mut scratch, mut total) = (Vec::new(), Scratch::default(), 0.0);
    for _ in 0..most {
        shuffle_active(active, &mut order, &mut random);
        let mut gain = 0.0;
        let share = order.len() as f64 / units as f64;
        if work as f64 * share < knob("PAR", 100_000.0) {
            gain = one_by_one(kernel, &order, active, &mut scratch);
        } else {
            let batches =
                (work as f64 * share / knob("BATCH", 40_000.0)).clamp(knob("MINB", 8.0), knob("MAXB", 64.0)) as usize;
            for batch in order.chunks(order.len().div_ceil(batches)).take_while(|_| !control.expired()) {
                gain += together(kernel, batch, active, (3000 * units / work).max(1));
            }
        }
        total += gain;
        if gain == 0.0 {
            break;
        }
    }
    total
}

/// Lists the active units. Large graphs are shuffled in runs of consecutive units, which keeps the cache warm.
fn shuffle_active(active: &[bool], order: &mut Vec<u32>, random: &mut Rng) {
    let run = (active.len() / 512).clamp(1, knob("RUN", 32.0) as usize);
    let mut starts: Vec<u32> = (0..active.len() as u32).step_by(run).collect();
    for last in (1..starts.len()).rev() {
        starts.swap(last, random.u32(..=last as u32) as usize);
    }
    order.resize(active.len() + 1, 0);
    let mut len = 0;
    for start in starts {
        for (unit, &active) in (start..).zip(active[start as usize..].iter().take(run)) {
            order[len] = unit;
            len += usize::from(active);
        }
    }
    order.truncate(len);
}

fn one_by_one<R: Rates>(kernel: &mut Kernel<R>, order: &[u32], active: &mut [bool], scratch: &mut Scratch) -> f64 {
    Gather::with(kernel.graph.len(), |gather| {
        let mut total = 0.0;
        for &unit in order {
            let unit = unit as usize;
            active[unit] = false;
            let Some(gain) = kernel.choose(unit, gather, scratch).and_then(|step| kernel.commit(step)) else {
                continue;
            };
            total += gain;
            let module = kernel.module_of[unit];
            for link in kernel.graph.links(unit) {
                active[link.target as usize] |= kernel.module_of[link.target as usize] != module;
            }
        }
        total
    })
}

/// One batch, in tasks of at least `task` units.
fn together<R: Rates>(kernel: &mut Kernel<R>, batch: &[u32], active: &mut [bool], task: usize) -> f64 {
    let shared = &*kernel;
    let choose = |scratch: &mut Scratch, units: &[u32]| -> Vec<Move> {
        Gather::with(shared.num_labels(), |gather| {
            units.iter().filter_map(|&unit| shared.choose(unit as usize, gather, scratch)).collect()
        })
    };
    let chosen: Vec<Vec<Move>> = batch.par_chunks(task).map_init(Scratch::default, choose).collect();
    batch.iter().for_each(|&unit| active[unit as usize] = false);
    let mut total = 0.0;
    for mut step in chosen.into_iter().flatten() {
        // Neighbours may have moved since the choice.
        let own = kernel.module_of[step.unit as usize];
        (step.own_flow, step.target_flow) = (0.0, 0.0);
        for link in kernel.graph.links(step.unit as usize) {
            let module = kernel.module_of[link.target as usize];
            let flow_if =
                |holds: bool| f64::from(f32::from_bits(link.flow.to_bits() & u32::from(holds).wrapping_neg()));
            step.own_flow += flow_if(module == own);
            step.target_flow += flow_if(module == step.target);
            active[link.target as usize] |= module != step.target;
        }
        match kernel.commit(step) {
            Some(gain) => total += gain,
            None => active[step.unit as usize] = true,
        }
    }
    total
}
