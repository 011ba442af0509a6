//! The one problem that the search solves everywhere: group some units under one parent. This file keeps the state and
//! makes single moves; `choose` picks them.

use std::f64::consts::LOG2_E;

use super::briefs::Briefs;
use super::graph::Graph;
use super::limits::{Load, Shortfall};
use crate::groups::{NONE, sizes};
use crate::math::{at_least_tiny, log2, plogp};
use crate::objective::{Holdings, Rates};
use crate::{Model, bulk};

/// The parent's term is linearised for units whose flow is less than this share of its total.
const SMALL: f64 = 0.05;

/// What the units' parent module contributes to the problem.
#[derive(Clone, Copy, Debug, Default)]
pub struct Parent {
    /// The total rate of its other codewords, per codebook: its exit, and the children left alone.
    pub fixed: [f64; 2],
    /// The price of having a module at all.
    pub module_cost: f64,
    /// A bit is charged for each module more or fewer than this.
    pub preferred: Option<i64>,
    pub shortfall: Shortfall,
    /// The codewords of its children are taken to be this many bits shorter, as levels between will make them.
    pub rebate: f64,
}

impl Parent {
    pub fn root(model: &Model) -> Self {
        Self {
            module_cost: model.word_cost,
            preferred: model.preferred_modules.map(|count| count as i64),
            ..Self::default()
        }
    }

    #[inline]
    pub fn penalty(&self, children: usize) -> f64 {
        self.preferred.map_or(0.0, |preferred| (children as i64 - preferred).abs() as f64)
    }
}

/// Modules numbered from 0 without gaps, and their sums. The sums hold for any contraction within the modules too.
#[derive(Clone, Debug)]
pub struct Grouping<R> {
    pub module_of: Vec<u32>,
    pub rates: Vec<R>,
    /// What the sweep that found it left each unit, for a cycle to go on from.
    pub slack: Option<Vec<f32>>,
}

impl<R: Rates> Grouping<R> {
    pub fn new(module_of: Vec<u32>, rates: Vec<R>) -> Self {
        Self { module_of, rates, slack: None }
    }

    pub fn count(&self) -> usize {
        self.rates.len()
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Module<R> {
    pub rates: R,
    pub cost: f64,
    pub size: u32,
    pub load: Load,
}

/// A unit's way out of its module.
#[derive(Clone, Copy, Debug)]
pub struct Move {
    pub unit: u32,
    /// `NONE` for an empty module.
    pub target: u32,
    /// The link flow between the unit and the rest of its module, and that between it and the target.
    pub own_flow: f64,
    pub target_flow: f64,
}

/// Which units are worth pricing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Visit {
    /// All, and towards every neighbouring module however faint the link.
    Exhaustive,
    All,
    /// Not those with much of their flow inside their module and no other module to speak of.
    Boundary,
    /// The same in the first sweep of leaves from singletons. All modules are then small, and their flow to a unit decides
    /// most.
    First,
    /// Only those in modules that are too small.
    Short,
}

/// The total rate of the parent's codebooks, and their cost as a function of it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Index {
    totals: [f64; 2],
    /// The sum of `x log2 x` over the totals, and its derivative when each gets an equal share of a change.
    cost: f64,
    pub slope: f64,
    /// The smallest total.
    pub least: f64,
    rebate: f64,
}

impl Index {
    #[inline(always)]
    fn shifted<R: Rates>(&self, change: f64) -> Self {
        let mut next = Self { least: f64::INFINITY, slope: -self.rebate, rebate: self.rebate, ..Self::default() };
        for part in 0..R::PARTS {
            let total = at_least_tiny(self.totals[part] + change / R::PARTS as f64);
            let log = log2(total);
            next.totals[part] = total;
            next.cost += total * (log - self.rebate);
            next.slope += (log + LOG2_E) / R::PARTS as f64;
            next.least = if total < next.least { total } else { next.least };
        }
        next
    }

    /// What it costs when the flow into the parent's children grows by `change`.
    #[inline(always)]
    pub fn price<R: Rates>(&self, change: f64) -> f64 {
        let totals = (0..R::PARTS).map(|part| self.totals[part] + change / R::PARTS as f64);
        totals.fold(-self.cost, |sum, total| sum + plogp(total) - self.rebate * total)
    }

    /// The flow above which a unit is too large to choose by the slope. A rebate is too rough for that to matter.
    #[inline(always)]
    pub fn large(&self) -> f64 {
        if self.rebate > 0.0 { f64::INFINITY } else { SMALL * self.least }
    }
}

pub struct Kernel<'a, R> {
    pub graph: &'a Graph<R>,
    pub module_of: Vec<u32>,
    pub modules: Vec<Module<R>>,
    /// In sweeps that choose together, what a unit needs to know of other modules.
    pub briefs: Briefs<R>,
    pub holdings: Option<Holdings<'a>>,
    pub index: Index,
    pub visit: Visit,
    /// Whether a module may attract a unit that has no link to it.
    pub wide: bool,
    /// One over the total rate of the units.
    pub per_rate: f64,
    /// Picks the modules that are offered without a link, beside the one that was `largest` at the start.
    pub seed: u64,
    pub largest: u32,
    parent: Parent,
    empty: Vec<u32>,
}

impl<'a, R: Rates> Kernel<'a, R> {
    /// Starts from a grouping, or without one from singletons.
    pub fn new(graph: &'a Graph<R>, start: Option<Grouping<R>>, parent: Parent, visit: Visit, seed: u64) -> Self {
        let (module_of, mut modules) = match start {
            Some(Grouping { module_of, rates, .. }) => {
                let sizes = sizes(&module_of, rates.len());
                (module_of, bulk::collect(rates.len(), |module| Module::new(rates[module], sizes[module])))
            }
            None => (
                bulk::collect(graph.len(), |unit| unit as u32),
                bulk::collect(graph.len(), |unit| Module::new(graph.units[unit], 1)),
            ),
        };
        if let Some(limits) = &graph.limits {
            let loads = limits.sums(&module_of, modules.len());
            modules.iter_mut().zip(loads).for_each(|(module, load)| module.load = load);
        }
        let mut totals = parent.fixed;
        for (part, total) in totals.iter_mut().enumerate().take(R::PARTS) {
            *total += bulk::sum(modules.len(), |module| modules[module].rates.part(part).enter);
        }
        let index = Index { totals, rebate: parent.rebate, ..Index::default() }.shifted::<R>(0.0);
        let per_rate = 1.0 / at_least_tiny(bulk::sum(modules.len(), |module| modules[module].rates.part(0).rate));
        let holdings = graph.tags.as_ref().map(|tags| Holdings::new(tags, &module_of));
        let wide = R::JUMPS || holdings.is_some() || parent.module_cost > 0.0 || parent.preferred.is_some();
        let rate = |module: &usize| modules[*module].rates.part(0).rate;
        let largest = wide.then(|| (0..modules.len()).max_by(|a, b| rate(a).total_cmp(&rate(b)))).flatten();
        let largest = largest.unwrap_or(0) as u32;
        Self {
            graph,
            module_of,
            modules,
            briefs: Briefs::default(),
            holdings,
            index,
            visit,
            wide,
            per_rate,
            seed,
            largest,
            parent,
            empty: Vec::new(),
        }
    }

    /// A copy with briefs in place of the modules, which can choose together and nothing else.
    pub fn mirror(&self) -> Self {
        let (module_of, briefs) = (self.module_of.clone(), self.briefs.clone());
        Self { module_of, briefs, modules: Vec::new(), holdings: None, empty: Vec::new(), ..*self }
    }

    pub fn into_grouping(mut self) -> Grouping<R> {
        let kept = self.close_gaps();
        let rates = bulk::collect(kept.len(), |module| self.modules[kept[module] as usize].rates);
        Grouping::new(self.module_of, rates)
    }

    /// Drops the empty modules if they are most, so that the others fit in the cache.
    pub fn compact(&mut self) {
        if !self.wide && 2 * self.empty.len() > self.modules.len() {
            let kept = self.close_gaps();
            kept.iter().enumerate().for_each(|(new, &old)| self.modules[new] = self.modules[old as usize]);
            self.modules.truncate(kept.len());
            (self.empty, self.briefs) = (Vec::new(), Briefs::default());
        }
    }

    /// Renumbers `module_of` without the empty modules, and returns the old number of each new one.
    fn close_gaps(&mut self) -> Vec<u32> {
        let mut numbers = bulk::collect(self.modules.len(), |module| u32::from(self.modules[module].size > 0));
        let (mut kept, mut count) = (vec![0; self.modules.len() - self.empty.len() + 1], 0);
        for (module, number) in (0..).zip(&mut numbers) {
            kept[count as usize] = module;
            count += std::mem::replace(number, count);
        }
        kept.truncate(count as usize);
        bulk::look_up(&mut self.module_of, &numbers);
        kept
    }

    /// What it costs to have one module more (1) or fewer (-1).
    #[inline(always)]
    pub fn count_change(&self, change: isize) -> f64 {
        if !self.wide {
            return 0.0;
        }
        let (count, parent) = (self.modules.len() - self.empty.len(), &self.parent);
        parent.module_cost * change as f64 + parent.penalty(count.wrapping_add_signed(change)) - parent.penalty(count)
    }

    /// Whether a module is too small, where that matters.
    #[inline(always)]
    pub fn is_short(&self, module: &Module<R>) -> bool {
        let limits = self.graph.limits.as_ref().filter(|_| !matches!(self.parent.shortfall, Shortfall::Ignored));
        limits.is_some_and(|limits| limits.is_short(module.load))
    }

    /// What the limits add to the price of a move between modules with these loads.
    #[inline(always)]
    pub fn barrier(&self, unit: usize, from: Load, to: Load) -> f64 {
        self.graph
            .limits
            .as_ref()
            .map_or(0.0, |limits| limits.price(limits.loads[unit], from, to, self.parent.shortfall))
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
        let (mut own_flow, mut target_flow) = (step.own_flow, step.target_flow);
        if R::JUMPS {
            own_flow += from.rates.jumps(rates) - rates.jumps(rates);
            target_flow += to.rates.jumps(rates);
        }
        let mut price = self.count_change(isize::from(to.size == 0) - isize::from(from.size == 1));
        if let Some(holdings) = &self.holdings {
            let (left, met) = (holdings.in_module(unit, own, true), holdings.in_module(unit, step.target, false));
            own_flow += left.flow;
            target_flow += met.flow;
            price += met.cost - left.cost;
        }
        let mut rest = if from.size == 1 {
            Module::default()
        } else {
            Module::new(from.rates.without(rates, own_flow), from.size - 1)
        };
        let mut union = Module::new(to.rates.with(rates, target_flow), to.size + 1);
        let index = self.index.shifted::<R>(own_flow - target_flow);
        price += (rest.cost - from.cost) + (union.cost - to.cost) + (index.cost - self.index.cost);
        if let Some(limits) = &self.graph.limits {
            price += self.barrier(unit, from.load, to.load);
            (rest.load, union.load) = (from.load.without(limits.loads[unit]), to.load.with(limits.loads[unit]));
        }
        if price >= -least_gain {
            return None;
        }

        let target = if step.target == NONE { self.open_module() } else { step.target };
        self.modules[own as usize] = rest;
        self.modules[target as usize] = union;
        self.briefs.set(own, &rest.rates);
        self.briefs.set(target, &union.rates);
        self.module_of[unit] = target;
        self.index = index;
        if rest.size == 0 {
            self.empty.push(own);
        }
        if let Some(holdings) = &mut self.holdings {
            holdings.remove(unit, own);
            holdings.add(unit, target);
        }
        Some(-price)
    }

    fn open_module(&mut self) -> u32 {
        self.empty.pop().unwrap_or_else(|| {
            self.modules.push(Module::default());
            self.modules.len() as u32 - 1
        })
    }
}

impl<R: Rates> Module<R> {
    #[inline(always)]
    fn new(rates: R, size: u32) -> Self {
        Self { rates, cost: rates.cost(), size, load: Load::default() }
    }
}
