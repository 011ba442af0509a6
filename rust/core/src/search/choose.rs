//! A unit's best move: gather its flow to each neighbouring module, and price those together.

use std::cell::RefCell;

use super::gather::Gather;
use super::kernel::{Kernel, Move, Visit};
use super::lanes::Lanes;
use super::limits::Load;
use crate::groups::NONE;
use crate::math::mix;
use crate::memory::{CACHED_BYTES, prefetch};
use crate::objective::{Extra, Rates};

/// Up to this many candidates are priced one by one, which is quicker than filling a vector.
const FEW: usize = 5;
/// A module is not priced if the unit's flow to it is less than this share of the flow to its own; see [`faint_share`].
pub const FAINT: f64 = 0.4;
/// About the link flow that must change sides to shift a price by one bit.
const FLOW_PER_BIT: f64 = 0.05;
/// The parent's term is linearised for units whose flow is less than this share of its total.
const SMALL: f64 = 0.05;

/// Beside a module with this many times its flow, a unit is lost in 32 bits.
const COARSE: f64 = 3000.0;

/// A unit may gain by leaving a large module for one to which it has much less flow, since its codeword there is so much
/// shorter. So the share that counts as faint falls with the part of all flow that its own module has.
#[inline(always)]
pub fn faint_share(usual: f64, part: f64) -> f64 {
    usual * (1.0 - 6.0 * part).clamp(0.15, 1.0)
}

/// What a unit wants.
#[derive(Clone, Copy, Debug)]
pub enum Choice {
    Move(Move),
    /// To stay, probably until neighbours with about this much link flow to it have moved.
    Stay(f64),
}

/// Space for [`Kernel::choose`].
#[derive(Default)]
pub struct Scratch {
    lanes: Lanes,
    flows: Vec<f64>,
    extras: Vec<Extra>,
}

impl Scratch {
    /// Lends this thread's space; see [`Gather::with`].
    pub fn with<T>(labels: usize, work: impl FnOnce(&mut Gather, &mut Self) -> T) -> T {
        thread_local!(static SCRATCH: RefCell<Scratch> = RefCell::default());
        Gather::with(labels, |gather| SCRATCH.with_borrow_mut(|scratch| work(gather, scratch)))
    }
}

impl<R: Rates> Kernel<'_, R> {
    /// Prefetches for visits to the `units`, in order.
    #[inline(always)]
    pub fn look_ahead(&self, units: &[u32]) {
        self.graph.look_ahead(|steps| units.get(steps).copied(), &self.module_of, &[]);
        units.get(3).inspect(|&&unit| prefetch(&self.modules, self.module_of[unit as usize] as usize));
    }

    /// The move that seems to gain most. Linearising the parent's term can only overrate a move, never miss one.
    #[inline(always)]
    pub fn choose(&self, unit: usize, gather: &mut Gather, scratch: &mut Scratch) -> Choice {
        let own = self.module_of[unit];
        let is_short =
            self.graph.limits.as_ref().is_some_and(|limits| limits.is_short(self.modules[own as usize].load));
        if self.visit == Visit::Short && !is_short {
            return Choice::Stay(0.0);
        }
        if self.wide {
            return self.choose_widely(unit, gather, scratch);
        }
        let part = self.modules[own as usize].rates.part(0).rate * self.per_rate;
        let share = if self.visit == Visit::Exhaustive || is_short { 0.0 } else { faint_share(FAINT, part) };
        let (modules, flows) = gather.heavy(own, self.graph.links(unit), &self.module_of, share);
        let own_flow = flows[0];
        if modules.len() == 1 && self.visit == Visit::Boundary && own_flow > self.graph.units[unit].part(0).exit {
            return Choice::Stay(0.5 * (1.0 - FAINT) * own_flow);
        }
        if size_of_val(&self.modules[..]) > CACHED_BYTES {
            modules[1..].iter().for_each(|&module| prefetch(&self.modules, module as usize));
        }
        if self.graph.limits.is_some() {
            scratch.extras.clear();
            scratch.extras.resize(modules.len(), Extra::default());
            return self.best_with(unit, modules, flows, &mut scratch.extras, &mut scratch.lanes);
        }
        self.best(unit, modules, flows, None, &mut scratch.lanes)
    }

    /// As [`Self::best`], with `extras` to which the limits are yet to be added.
    #[inline(never)]
    fn best_with(
        &self,
        unit: usize,
        candidates: &[u32],
        flows: &[f64],
        extras: &mut [Extra],
        lanes: &mut Lanes,
    ) -> Choice {
        if self.graph.limits.is_some() {
            let load = |slot: usize| self.modules[candidates[slot] as usize].load;
            (1..candidates.len()).for_each(|slot| extras[slot].cost += self.barrier(unit, load(0), load(slot)));
        }
        self.best(unit, candidates, flows, Some(extras), lanes)
    }

    /// As [`Self::choose`], for objectives under which more than links draw a unit to a module.
    #[inline(never)]
    fn choose_widely(&self, unit: usize, gather: &mut Gather, scratch: &mut Scratch) -> Choice {
        gather.touch(self.module_of[unit]);
        gather.add_links(self.graph.links(unit), &self.module_of);
        let random = mix(self.seed, unit as u64);
        match &self.holdings {
            _ if self.visit == Visit::Short => (),
            Some(holdings) if !R::JUMPS => holdings.attracting(unit, random, |module| gather.touch(module)),
            _ => {
                gather.touch(self.module_of[(((random >> 32) * self.module_of.len() as u64) >> 32) as usize]);
                if self.modules[self.largest as usize].size > 0 {
                    gather.touch(self.largest);
                }
            }
        }
        let Scratch { lanes, flows, extras } = scratch;
        flows.clear();
        flows.extend(gather.labels().iter().map(|&module| gather.sum(module)));
        extras.clear();
        extras.resize(flows.len(), Extra::default());
        if let Some(holdings) = &self.holdings {
            (0..flows.len()).for_each(|slot| gather.set(gather.labels()[slot], (slot + 1) as f64));
            let slot_of = |module| (gather.sum(module) as usize).checked_sub(1);
            holdings.in_modules(unit, self.module_of[unit], gather.labels(), slot_of, extras);
        }
        let choice = self.best_with(unit, gather.labels(), flows, extras, lanes);
        gather.drain(|_, _| ());
        choice
    }

    /// Prices the `candidates`, with the unit's link `flows` to them. The first is its own module, and as a target
    /// stands for an empty one.
    #[inline(always)]
    fn best(
        &self,
        unit: usize,
        candidates: &[u32],
        flows: &[f64],
        extras: Option<&[Extra]>,
        lanes: &mut Lanes,
    ) -> Choice {
        let (rates, flows) = (&self.graph.units[unit], &flows[..candidates.len()]);
        let ties = Ties { kernel: self, rates, candidates, flows, extras };
        let own = &self.modules[candidates[0] as usize];
        let (mut own_flow, own_offset) = ties.of(0);
        if R::JUMPS {
            own_flow -= rates.jumps(rates);
        }
        let large = rates.part(0).enter + rates.part(0).exit > SMALL * self.index.least;
        let slope = self.index.slope;
        let parent = |flow: f64| {
            if large { self.index.price::<R>(own_flow - flow) } else { slope * (own_flow - flow) }
        };

        let (mut best, leave) = match own.size {
            1 => ((f64::INFINITY, 0), self.count_change(-1) - own.cost),
            _ => {
                let barrier = extras.map_or(0.0, |_| self.barrier(unit, own.load, Load::default()));
                let alone = rates.cost() + parent(0.0) + self.count_change(1) + barrier;
                ((alone, 0), own.rates.without(rates, own_flow).cost() - own_offset - 2.0 * own.cost)
            }
        };
        let mut price_exactly = |slot: usize| {
            let (flow, offset) = ties.of(slot);
            let price = ties.union(slot, flow).cost() + offset + parent(flow);
            best = if price < best.0 { (price, slot) } else { best };
        };
        if candidates.len() <= FEW || large || R::PARTS > 1 {
            (1..candidates.len()).for_each(price_exactly);
        } else {
            let most = COARSE * (rates.part(0).rate + rates.part(0).exit);
            let place = lanes.cheapest(
                candidates.len() - 1,
                R::SYMMETRIC,
                #[inline(always)]
                |place| {
                    let (flow, offset) = ties.of(place + 1);
                    let union = ties.union(place + 1, flow).part(0);
                    if union.rate + union.exit > most {
                        price_exactly(place + 1);
                        return (union, f64::INFINITY);
                    }
                    (union, offset - slope * flow)
                },
            );
            price_exactly(place + 1);
        }

        let (price, slot) = (best.0 + leave, best.1);
        if price >= -rates.least_gain() {
            return Choice::Stay((price * FLOW_PER_BIT).min(0.5 * flows[0]));
        }
        let (target, target_flow) = if slot == 0 { (NONE, 0.0) } else { (candidates[slot], flows[slot]) };
        Choice::Move(Move { unit: unit as u32, target, own_flow: flows[0], target_flow })
    }
}

/// What ties a unit to each candidate.
struct Ties<'a, R> {
    kernel: &'a Kernel<'a, R>,
    rates: &'a R,
    candidates: &'a [u32],
    flows: &'a [f64],
    extras: Option<&'a [Extra]>,
}

impl<R: Rates> Ties<'_, R> {
    /// All flow between the unit and the module, and the cost of the unit's tags there less the module's present cost.
    #[inline(always)]
    fn of(&self, slot: usize) -> (f64, f64) {
        let module = &self.kernel.modules[self.candidates[slot] as usize];
        let flow = if R::JUMPS { self.flows[slot] + module.rates.jumps(self.rates) } else { self.flows[slot] };
        self.extras.map_or((flow, -module.cost), |extras| (flow + extras[slot].flow, extras[slot].cost - module.cost))
    }

    #[inline(always)]
    fn union(&self, slot: usize, flow: f64) -> R {
        self.kernel.modules[self.candidates[slot] as usize].rates.with(self.rates, flow)
    }
}
