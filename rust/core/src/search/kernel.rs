//! The one problem that the search solves everywhere: group some units under one parent. This file prices and makes
//! single moves.

use std::f64::consts::LOG2_E;

use super::gather::Gather;
use super::graph::Graph;
use super::groups::{NONE, renumber};
use super::lanes::Lanes;
use crate::math::{at_least_tiny, log2, mix, plogp};
use crate::objective::{Extra, Holdings, Rates};

/// What the units' parent module contributes to the problem.
#[derive(Clone, Copy, Debug, Default)]
pub struct Parent {
    /// The total rate of its other codewords, per codebook: its exit, and the children left alone.
    pub fixed: [f64; 2],
    /// The price of having a module at all.
    pub module_cost: f64,
    /// A bit is charged for each module more or fewer than this.
    pub preferred: Option<i64>,
}

impl Parent {
    #[inline]
    pub fn penalty(&self, children: usize) -> f64 {
        self.preferred.map_or(0.0, |preferred| (children as i64 - preferred).abs() as f64)
    }

    #[inline]
    fn count_cost(&self, modules: usize) -> f64 {
        self.module_cost * modules as f64 + self.penalty(modules)
    }
}

/// Modules numbered from 0 without gaps, and their sums. The sums hold for any contraction within the modules too.
#[derive(Clone, Debug)]
pub struct Grouping<R> {
    pub module_of: Vec<u32>,
    pub rates: Vec<R>,
}

impl<R: Rates> Grouping<R> {
    pub fn singletons(graph: &Graph<R>) -> Self {
        Self { module_of: (0..graph.len() as u32).collect(), rates: graph.units.clone() }
    }

    pub fn count(&self) -> usize {
        self.rates.len()
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct Module<R> {
    rates: R,
    cost: f64,
    size: u32,
}

/// A unit's best way out of its module.
#[derive(Clone, Copy, Debug)]
pub struct Move {
    pub unit: u32,
    /// `NONE` for an empty module.
    pub target: u32,
    /// The link flow between the unit and the rest of its module, and that between it and the target.
    pub own_flow: f64,
    pub target_flow: f64,
}

/// Space for [`Kernel::choose`].
#[derive(Default)]
pub struct Scratch {
    lanes: Lanes,
    flows: Vec<f64>,
    extras: Vec<Extra>,
}

/// Fewer candidates than this are priced one by one, which is quicker than filling a vector.
const FEW: usize = 5;

pub struct Kernel<'a, R> {
    pub graph: &'a Graph<R>,
    pub module_of: Vec<u32>,
    parent: Parent,
    modules: Vec<Module<R>>,
    empty: Vec<u32>,
    holdings: Option<Holdings<'a>>,
    /// The total rate of the parent's codebooks.
    total: [f64; 2],
    /// The first derivative of their cost in that rate, and the smaller total.
    slope: f64,
    least_total: f64,
    /// Whether units are offered modules that they have no link to, and the seed that picks those.
    far: Option<u64>,
    /// The module with the most flow at the start.
    largest: u32,
    /// Whether a unit whose links all stay inside its module is priced.
    pub price_interior: bool,
}

impl<'a, R: Rates> Kernel<'a, R> {
    pub fn new(graph: &'a Graph<R>, grouping: Grouping<R>, parent: Parent, far: Option<u64>) -> Self {
        let Grouping { module_of, rates } = grouping;
        let mut modules: Vec<_> =
            rates.into_iter().map(|rates| Module { rates, cost: rates.cost(), size: 0 }).collect();
        module_of.iter().for_each(|&module| modules[module as usize].size += 1);
        let (mut total, mut largest) = (parent.fixed, (0, 0.0));
        for (number, module) in modules.iter().enumerate() {
            (0..R::PARTS).for_each(|part| total[part] += module.rates.part(part).enter);
            if module.rates.part(0).rate > largest.1 {
                largest = (number as u32, module.rates.part(0).rate);
            }
        }
        let holdings = graph.tags.as_ref().map(|tags| Holdings::new(tags, &module_of));
        let (empty, largest) = (Vec::new(), largest.0);
        let mut kernel = Self {
            graph,
            module_of,
            parent,
            modules,
            empty,
            holdings,
            total,
            slope: 0.0,
            least_total: 0.0,
            far,
            largest,
            price_interior: true,
        };
        kernel.shift_total(0.0);
        kernel
    }

    pub fn into_grouping(mut self) -> Grouping<R> {
        let old = renumber(&mut self.module_of, self.modules.len());
        Grouping {
            rates: old.into_iter().map(|module| self.modules[module as usize].rates).collect(),
            module_of: self.module_of,
        }
    }

    /// One more than the largest module number.
    pub fn num_labels(&self) -> usize {
        self.modules.len()
    }

    #[inline(always)]
    fn shift_total(&mut self, change: f64) {
        (self.slope, self.least_total) = (0.0, f64::INFINITY);
        for total in &mut self.total[..R::PARTS] {
            *total = at_least_tiny(*total + change / R::PARTS as f64);
            self.slope += (log2(*total) + LOG2_E) / R::PARTS as f64;
            self.least_total = self.least_total.min(*total);
        }
    }

    /// What it costs the parent when the flow into its children grows by `change`.
    #[inline(always)]
    fn parent_change(&self, change: f64) -> f64 {
        let of_part = |part: usize| plogp(self.total[part] + change / R::PARTS as f64) - plogp(self.total[part]);
        (0..R::PARTS).map(of_part).sum()
    }

    /// What it costs to have one module more (1) or fewer (-1).
    #[inline(always)]
    fn count_change(&self, change: isize) -> f64 {
        if self.parent.preferred.is_none() {
            return self.parent.module_cost * change as f64;
        }
        let count = self.modules.len() - self.empty.len();
        self.parent.count_cost(count.wrapping_add_signed(change)) - self.parent.count_cost(count)
    }

    /// The move of this unit that seems to gain most, if any gains. The parent's term is linearised where the unit is
    /// small beside it, which can only overrate a move.
    #[inline(always)]
    pub fn choose(&self, unit: usize, gather: &mut Gather, scratch: &mut Scratch) -> Option<Move> {
        let own = self.module_of[unit];
        gather.touch(own);
        gather.add_links(self.graph.links(unit), &self.module_of);
        if R::JUMPS || self.holdings.is_some() || self.parent.module_cost > 0.0 || self.parent.preferred.is_some() {
            return self.choose_widely(unit, gather, scratch);
        }
        let mut found = None;
        if gather.labels().len() > 1 || self.price_interior {
            let labels = gather.labels();
            found =
                self.best(unit, labels, |slot| Extra { flow: gather.sum(labels[slot]), cost: 0.0 }, &mut scratch.lanes);
        }
        let found = found.map(|slot| {
            let (target, target_flow) =
                if slot == 0 { (NONE, 0.0) } else { (gather.labels()[slot], gather.sum(gather.labels()[slot])) };
            Move { unit: unit as u32, target, own_flow: gather.sum(own), target_flow }
        });
        gather.drain(|_, _| ());
        found
    }

    /// As [`Self::choose`], for objectives under which a module may attract a unit without a link to it.
    #[inline(never)]
    fn choose_widely(&self, unit: usize, gather: &mut Gather, scratch: &mut Scratch) -> Option<Move> {
        let own = self.module_of[unit];
        if let Some(seed) = self.far {
            let random = mix(seed, unit as u64);
            match &self.holdings {
                Some(holdings) if !R::JUMPS => holdings.attracting(unit, random, |module| gather.touch(module)),
                _ => {
                    gather.touch(self.module_of[((random >> 32) * self.module_of.len() as u64 >> 32) as usize]);
                    if self.modules[self.largest as usize].size > 0 {
                        gather.touch(self.largest);
                    }
                }
            }
        }
        let Scratch { lanes, flows, extras } = scratch;
        flows.clear();
        flows.extend(gather.labels().iter().map(|&module| gather.sum(module)));
        extras.clear();
        extras.extend(flows.iter().map(|&flow| Extra { flow, cost: 0.0 }));
        if let Some(holdings) = &self.holdings {
            (0..flows.len()).for_each(|slot| gather.set(gather.labels()[slot], (slot + 1) as f64));
            let slot_of = |module| (gather.sum(module) as usize).checked_sub(1);
            holdings.in_modules(unit, own, gather.labels(), slot_of, extras);
        }
        let found = self.best(unit, gather.labels(), |slot| extras[slot], lanes).map(|slot| {
            let (target, target_flow) = if slot == 0 { (NONE, 0.0) } else { (gather.labels()[slot], flows[slot]) };
            Move { unit: unit as u32, target, own_flow: flows[0], target_flow }
        });
        gather.drain(|_, _| ());
        found
    }

    /// The place in `candidates` of the best target. The first is the unit's own module and stands for an empty one.
    #[inline(always)]
    fn best(&self, unit: usize, candidates: &[u32], ties: impl Fn(usize) -> Extra, lanes: &mut Lanes) -> Option<usize> {
        let rates = &self.graph.units[unit];
        let own = &self.modules[candidates[0] as usize];
        let own_flow = ties(0).flow + own.rates.jumps(rates) - rates.jumps(rates);
        let large = rates.part(0).enter + rates.part(0).exit > 0.05 * self.least_total;
        let parent =
            |flow: f64| if large { self.parent_change(own_flow - flow) } else { self.slope * (own_flow - flow) };

        let (mut best, leave) = match own.size {
            1 => ((f64::INFINITY, 0), self.count_change(-1) - own.cost),
            _ => {
                let leave = own.rates.without(rates, own_flow).cost() - own.cost - ties(0).cost;
                ((rates.cost() + parent(0.0) + self.count_change(1), 0), leave)
            }
        };
        let joined = |slot: usize| {
            let (module, ties) = (&self.modules[candidates[slot] as usize], ties(slot));
            let flow = ties.flow + module.rates.jumps(rates);
            (module.rates.with(rates, flow), flow, ties.cost - module.cost)
        };
        if candidates.len() <= FEW || large || R::PARTS > 1 {
            for slot in 1..candidates.len() {
                let (union, flow, offset) = joined(slot);
                let price = union.cost() + offset + parent(flow);
                best = if price < best.0 { (price, slot) } else { best };
            }
        } else {
            let (price, place) = lanes.cheapest(candidates.len() - 1, R::SYMMETRIC, |place| {
                let (union, flow, offset) = joined(place + 1);
                (union.part(0), offset + self.slope * (own_flow - flow))
            });
            best = if price < best.0 { (price, place + 1) } else { best };
        }
        (best.0 + leave < -rates.least_gain()).then_some(best.1)
    }

    /// Makes the move if it gains at its exact price, and returns the gain.
    #[inline(always)]
    pub fn commit(&mut self, step: Move) -> Option<f64> {
        self.commit_above(step, self.graph.units[step.unit as usize].least_gain())
    }

    #[inline(always)]
    pub fn commit_above(&mut self, step: Move, least_gain: f64) -> Option<f64> {
        let unit = step.unit as usize;
        let (rates, own) = (&self.graph.units[unit], self.module_of[unit]);
        let from = self.modules[own as usize];
        let to = self.modules.get(step.target as usize).copied().unwrap_or_default();
        if to.size == 0 && (step.target != NONE || from.size == 1) {
            return None;
        }
        let mut own_flow = step.own_flow + from.rates.jumps(rates) - rates.jumps(rates);
        let mut target_flow = step.target_flow + to.rates.jumps(rates);
        let mut price = self.count_change(isize::from(to.size == 0) - isize::from(from.size == 1));
        if let Some(holdings) = &self.holdings {
            let (left, met) = (holdings.in_module(unit, own, true), holdings.in_module(unit, step.target, false));
            own_flow += left.flow;
            target_flow += met.flow;
            price += met.cost - left.cost;
        }
        let module = |rates: R, size| Module { rates, cost: rates.cost(), size };
        let rest =
            if from.size == 1 { Module::default() } else { module(from.rates.without(rates, own_flow), from.size - 1) };
        let union = module(to.rates.with(rates, target_flow), to.size + 1);
        price += (rest.cost - from.cost) + (union.cost - to.cost) + self.parent_change(own_flow - target_flow);
        if price >= -least_gain {
            return None;
        }

        let target = if step.target == NONE { self.open_module() } else { step.target };
        self.modules[own as usize] = rest;
        self.modules[target as usize] = union;
        self.module_of[unit] = target;
        if rest.size == 0 {
            self.empty.push(own);
        }
        if let Some(holdings) = &mut self.holdings {
            holdings.remove(unit, own);
            holdings.add(unit, target);
        }
        self.shift_total(own_flow - target_flow);
        Some(-price)
    }

    fn open_module(&mut self) -> u32 {
        self.empty.pop().unwrap_or_else(|| {
            self.modules.push(Module::default());
            self.modules.len() as u32 - 1
        })
    }
}
