//! A unit's best move: gather its flow to each neighbouring module, and price those together.

use std::cell::RefCell;

use super::briefs::brief;
use super::gather::{Faint, Gather, SHORT};
use super::kernel::{Kernel, Module, Move, Visit};
use super::lanes::{Above, Lanes};
use super::limits::Load;
use crate::groups::NONE;
use crate::math::{flow_if, larger, mix, smaller};
use crate::memory::{CACHED_BYTES, prefetch};
use crate::objective::{Extra, Rates};

/// Where small differences matter, up to this many candidates are priced exactly, one by one.
const FEW: usize = 6;
/// Up to this many are quicker to price one by one than to put in a vector.
const FEWEST: usize = 4;
/// A module is not priced if the unit's flow to it is less than this share of the flow to its own; see [`faint_share`].
pub const FAINT: f32 = 0.5;
/// A leaf whose module holds it by this share of its exit flow is not offered an empty one.
pub const HELD: f32 = 0.4;
/// About the link flow that must change sides to shift a price by one bit.
pub const FLOW_PER_BIT: f32 = 0.05;

/// A unit may gain by leaving a large module for one to which it has much less flow, since its codeword there is so
/// much shorter. So the share that counts as faint falls with the part of all flow that its own module has.
#[inline(always)]
pub fn faint_share(usual: f32, part: f32) -> f32 {
    usual * smaller(larger(1.0 - 6.0 * part, 0.05), 1.0)
}

/// The least flow that a unit must share with a module as large, for joining it to pay; a smaller one would come by
/// itself. Joining costs about two bits for the flow inside the unit, and saves at most twenty for the shared flow.
#[inline(always)]
pub fn least_tie([total, exit, enter]: [f32; 3]) -> f32 {
    0.1 * larger((total - exit) - larger(exit, enter), 0.0)
}

/// The slack of a unit whose other modules are all faint beside this flow.
#[inline(always)]
pub fn slack_without_ties(flow: f32) -> f32 {
    0.5 * (1.0 - FAINT) * flow
}

/// The slack of a unit whose best move has this price.
#[inline(always)]
pub fn slack_at(price: f32, own_flow: f32) -> f32 {
    larger(smaller(price * FLOW_PER_BIT, 0.5 * own_flow), 0.0)
}

/// What a unit wants.
#[derive(Clone, Copy, Debug)]
pub enum Choice {
    Move(Move),
    /// To stay, probably until neighbours with about this much link flow to it have moved.
    Stay(f32),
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
        self.graph.look_ahead(|ahead| units.get(ahead).copied(), &self.module_of);
        units.get(3).inspect(|&&unit| prefetch(&self.modules, self.module_of[unit as usize] as usize));
        // A visit in a sparse graph is too short to wait for the labels around it.
        if self.graph.is_sparse() && size_of_val(&self.module_of[..]) > CACHED_BYTES {
            let around = units.get(8).and_then(|&unit| self.graph.links(unit as usize).padded::<SHORT>());
            around.into_iter().flatten().for_each(|link| prefetch(&self.module_of, link.target as usize));
        }
    }

    /// Which modules a unit in the module `own` passes over.
    #[inline(always)]
    fn faint(&self, unit: usize, own: &Module<R>) -> Faint {
        if self.visit == Visit::Exhaustive || self.is_short(own) {
            return Faint { share: 0.0, least: 0.0 };
        }
        let least = if R::PARTS == 1 { least_tie(brief(self.graph.units[unit].part(0))) } else { 0.0 };
        let share = faint_share(FAINT, (own.rates.part(0).rate * self.per_rate) as f32);
        Faint { share: share.into(), least: flow_if(own.size == 1, least).into() }
    }

    /// Whether a unit with this flow to the rest of its module is not offered an empty one.
    #[inline(always)]
    fn is_held(&self, unit: usize, own_flow: f64) -> bool {
        matches!(self.visit, Visit::Boundary | Visit::First)
            & (own_flow > f64::from(HELD) * self.graph.units[unit].part(0).exit)
    }

    /// The move that seems to gain most.
    #[inline(always)]
    pub fn choose(&self, unit: usize, gather: &mut Gather, scratch: &mut Scratch) -> Choice {
        let own = self.module_of[unit];
        let module = &self.modules[own as usize];
        let is_short = self.is_short(module);
        if self.visit == Visit::Short && !is_short {
            return Choice::Stay(0.0);
        }
        if self.wide {
            return self.choose_widely(unit, gather, scratch);
        }
        let faint = self.faint(unit, module);
        let (modules, flows) = gather.heavy(own, self.graph.links(unit), &self.module_of, faint);
        if modules.len() == 1 && (module.size == 1 || self.is_held(unit, flows[0])) {
            return Choice::Stay(slack_without_ties(larger(flows[0], faint.least) as f32));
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
        let own = &self.modules[candidates[0] as usize];
        let modules = &self.modules[..];
        let offer = move |slot: usize, (&module, &flow): (&u32, &f64)| {
            let (module, extra) = (&modules[module as usize], extras.map_or(Extra::default(), |all| all[slot]));
            let flow = if R::JUMPS { flow + module.rates.jumps(rates) } else { flow };
            (module, if extras.is_some() { flow + extra.flow } else { flow }, extra.cost)
        };
        let (_, mut own_flow, own_extra) = offer(0, (&candidates[0], &flows[0]));
        if R::JUMPS {
            own_flow -= rates.jumps(rates);
        }
        let others =
            candidates[1..].iter().zip(&flows[1..]).enumerate().map(move |(place, pair)| offer(place + 1, pair));
        let (rest, staying, opening) = match own.size {
            1 => (R::default(), -self.count_change(-1), f64::INFINITY),
            _ => {
                let barrier = extras.map_or(0.0, |_| self.barrier(unit, own.load, Load::default()));
                (own.rates.without(rates, own_flow), own_extra, self.count_change(1) + barrier)
            }
        };
        let is_careful = (extras.is_some() || self.visit == Visit::Exhaustive) && candidates.len() <= FEW;
        let is_exact = R::PARTS > 1 || is_careful || (extras.is_some() && self.is_short(own));
        let (part, total) = (rates.part(0), self.index.least);
        let is_large = part.enter + part.exit > self.index.large();
        let (slot, price) = if is_exact || candidates.len() <= FEWEST {
            let parent = |flow: f64| match is_exact || is_large {
                true => self.index.price::<R>(own_flow - flow),
                false => self.index.slope * (own_flow - flow),
            };
            let (mut best, rest) = match own.size {
                1 => ((0, opening), 0.0),
                _ => ((0, rates.cost() + parent(0.0) + opening), rest.cost()),
            };
            for (slot, (module, flow, extra)) in (1..).zip(others) {
                let price = module.rates.with(rates, flow).cost() - module.cost + extra + parent(flow);
                best = if price < best.1 { (slot, price) } else { best };
            }
            (best.0, best.1 + rest - own.cost - staying)
        } else {
            let above = if is_large { Above::Total(total + own_flow) } else { Above::Slope(self.index.slope) };
            let others = others.map(|(module, flow, extra)| (module.rates.part(0), flow, extra));
            lanes.cheapest((part, R::SYMMETRIC, above), (rest.part(0), own_flow, staying), opening, others)
        };
        if price >= -rates.least_gain() {
            return Choice::Stay(slack_at(price as f32, flows[0] as f32));
        }
        let (target, target_flow) = if slot == 0 { (NONE, 0.0) } else { (candidates[slot], flows[slot]) };
        Choice::Move(Move { unit: unit as u32, target, own_flow: flows[0], target_flow })
    }
}
