//! Moves of units. Each shard chooses for its units of one batch, all against the same state, and one place commits.
//!
//! Links within a batch are not looked at again, so the modules' flows drift, and are counted anew after each sweep.

use std::ops::Range;

use super::Shard;
use crate::math::{at_least_tiny, flow_if, log2, plogp};
use crate::memory::prefetch;
use crate::objective::{Part, Rates};
use crate::search::{Above, FAINT, Faint, Gather, Lanes, Link, Row, faint_share};

/// This many units wait for their modules together.
const TOGETHER: usize = 32;

/// A module's visit rate, enter flow, exit flow and number of units.
pub type Module = [f32; 4];

/// A unit and its target; then its visit rate, enter and exit flow, its link flow to its own and the target module,
/// and the price of changing parents.
pub type Wish = ([u32; 2], [f32; 6]);

/// The modules above those that hold units.
#[derive(Clone, Copy, Debug)]
pub struct Upper<'a> {
    pub parent: &'a [u32],
    /// The bits that one more unit of flow into each costs, and one more out of it.
    pub slopes: &'a [[f32; 2]],
}

impl Upper<'_> {
    fn above(&self, module: u32) -> Option<u32> {
        (module > 0).then(|| self.parent[module as usize])
    }

    /// What it costs to take a unit out of a module and all above that, given its `flows` to each.
    fn leaving(&self, module: u32, unit: &Part, flows: &Gather) -> f64 {
        let price = |module: u32| {
            let ([enter, exit], flow) = (self.slopes[module as usize].map(f64::from), flows.sum(module));
            enter * (flow - unit.enter) + exit * (flow - unit.exit)
        };
        std::iter::successors(Some(module), |&module| self.above(module)).map(price).sum()
    }
}

/// What stays the same during a sweep.
#[derive(Clone, Copy, Debug)]
pub struct Standing<'a> {
    /// With a number for each module, units move only between modules with the same.
    pub fences: Option<&'a [u32]>,
    /// The total rate of the codebook above the modules: one for all, or one for each fence.
    pub totals: &'a [f64],
    /// If the fences are modules of a tree, units cross them at a price.
    pub upper: Option<Upper<'a>>,
    /// Whether only units that are alone move, which keeps modules small.
    pub singles: bool,
    /// No unit joins a module that has this many.
    pub full: f32,
}

#[inline(always)]
fn rates(module: &[f32]) -> Part {
    Part { rate: module[0].into(), enter: module[1].into(), exit: module[2].into() }
}

/// A unit, the places of its ends, and its rates.
type Mover = (usize, Range<usize>, Part);

/// Units whose flows have been gathered, while memory fetches the modules around them.
#[derive(Default)]
struct Waiting {
    /// Each unit, and where its modules end in the other two.
    units: Vec<(Mover, usize)>,
    targets: Vec<u32>,
    flows: Vec<f64>,
}

impl Waiting {
    fn add(&mut self, mover: Mover, targets: &[u32], flows: &[f64]) {
        self.targets.extend(targets);
        self.flows.extend(flows);
        self.units.push((mover, self.targets.len()));
    }

    fn drain(&mut self, mut visit: impl FnMut(Mover, &[u32], &[f64])) {
        let mut start = 0;
        for (mover, end) in self.units.drain(..) {
            visit(mover, &self.targets[start..end], &self.flows[start..end]);
            start = end;
        }
        self.targets.clear();
        self.flows.clear();
    }
}

impl Standing<'_> {
    fn total_of(&self, module: u32) -> usize {
        self.fences.filter(|_| self.totals.len() > 1).map_or(0, |fences| fences[module as usize] as usize)
    }

    fn slope(&self, module: u32) -> f64 {
        log2(at_least_tiny(self.totals[self.total_of(module)])) + std::f64::consts::LOG2_E
    }

    /// The move that seems best to each of a shard's units in one batch. `unit_rates` has their visit rates.
    pub fn choose(
        &self,
        shard: &Shard,
        batch: usize,
        unit_rates: &[f32],
        module_of: &[u32],
        modules: &[Module],
    ) -> Vec<Wish> {
        let (mut wishes, mut links, mut lanes, mut open) = (Vec::new(), Vec::new(), Lanes::default(), Vec::new());
        let mut waiting = Waiting::default();
        let mut rows = shard.rows_of(batch).zip(unit_rates).filter(|((_, span), _)| !span.is_empty()).peekable();
        let directed = shard.deal.directed;
        Gather::with(modules.len().max(self.totals.len()), |gather| {
            while rows.peek().is_some() {
                for ((unit, span), &rate) in rows.by_ref().take(TOGETHER) {
                    module_of.get(unit + 4).inspect(|&&next| prefetch(modules, next as usize));
                    let (own, from) = (module_of[unit], &modules[module_of[unit] as usize]);
                    if self.singles && from[3] > 1.0 {
                        continue;
                    }
                    let (row, [total, enter, inside]) = links_of(shard, unit, span.clone(), module_of, &mut links);
                    let share = f64::from(faint_share(FAINT, from[0]));
                    if total - inside < share * inside {
                        continue;
                    }
                    let (targets, flows) =
                        gather.heavy(own, Row::Weighted(row), module_of, Faint { share, least: 0.0 });
                    for &target in targets {
                        prefetch(modules, target as usize);
                        self.fences.inspect(|fences| prefetch(fences, target as usize));
                    }
                    let enter = if directed { enter } else { 0.5 * total };
                    waiting.add((unit, span, Part { rate: rate.into(), enter, exit: total - enter }), targets, flows);
                }
                waiting.drain(|(unit, span, mover), targets, flows| {
                    let (own, fence) = (targets[0], |module: u32| self.fences.map_or(0, |all| all[module as usize]));
                    let crosses = |slot: usize| fence(targets[slot]) != fence(own);
                    open.clear();
                    open.extend(
                        (1..targets.len())
                            .filter(|&slot| self.upper.is_some() || !crosses(slot))
                            .filter(|&slot| modules[targets[slot] as usize][3] < self.full)
                            .map(|slot| (slot, 0.0)),
                    );
                    if open.is_empty() {
                        return;
                    }
                    let slope = self.slope(own);
                    if let Some(upper) = self.upper.filter(|_| open.iter().any(|&(slot, _)| crosses(slot))) {
                        for link in links_of(shard, unit, span, module_of, &mut links).0 {
                            gather.add(fence(module_of[link.target as usize]), link.flow.into());
                        }
                        gather.spread(|module| upper.above(module));
                        let leaving = upper.leaving(fence(own), &mover, gather);
                        for (slot, toll) in open.iter_mut().filter(|(slot, _)| crosses(*slot)) {
                            *toll = leaving - upper.leaving(fence(targets[*slot]), &mover, gather)
                                + (mover.enter - flows[*slot]) * (self.slope(targets[*slot]) - slope);
                        }
                        gather.drain(|_, _| ());
                    }
                    let offer =
                        |&(slot, toll): &(usize, f64)| (rates(&modules[targets[slot] as usize]), flows[slot], toll);
                    let how = (mover, !directed, Above::Slope(slope));
                    let rest = left(&modules[own as usize], &mover, flows[0]);
                    let (place, price) =
                        lanes.cheapest(how, (rest, flows[0], 0.0), f64::INFINITY, open.iter().map(offer));
                    if price < -mover.least_gain() {
                        let (slot, toll) = open[place - 1];
                        let numbers = [mover.rate, mover.enter, mover.exit, flows[0], flows[slot], toll];
                        wishes.push(([unit as u32, targets[slot]], numbers.map(|number| number as f32)));
                    }
                });
            }
        });
        wishes
    }

    /// Makes those moves that still seem to gain, and returns the gain and the new totals.
    pub fn commit(
        &self,
        wishes: (&[[u32; 2]], &[[f32; 6]]),
        module_of: &mut [u32],
        modules: &mut [Module],
    ) -> (f64, Vec<f64>) {
        let (mut gain, mut totals) = (0.0, self.totals.to_vec());
        for (place, (&[unit, target], numbers)) in wishes.0.iter().zip(wishes.1).enumerate() {
            if let Some(&[unit, target]) = wishes.0.get(place + 8) {
                [module_of[unit as usize], target].into_iter().for_each(|module| prefetch(modules, module as usize));
            }
            let (own, mover, own_flow, target_flow) =
                (module_of[unit as usize], rates(numbers), f64::from(numbers[3]), f64::from(numbers[4]));
            let (from, to, total) = (modules[own as usize], modules[target as usize], totals[self.total_of(own)]);
            // A unit that others have joined since it chose no longer knows its flow to its own module.
            if to[3] == 0.0 || to[3] >= self.full || (own_flow == 0.0 && from[3] > 1.0 && (self.singles || own == unit))
            {
                continue;
            }
            let (rest, union) = (left(&from, &mover, own_flow), rates(&to).with(&mover, target_flow));
            let price = (rest.cost() - rates(&from).cost())
                + (union.cost() - rates(&to).cost())
                + (plogp(total + own_flow - target_flow) - plogp(total))
                + f64::from(numbers[5]);
            if price < -mover.least_gain() {
                let stored = |part: Part, size: f32| {
                    [part.rate as f32, part.enter.max(0.0) as f32, part.exit.max(0.0) as f32, size]
                };
                (modules[own as usize], modules[target as usize]) =
                    (stored(rest, from[3] - 1.0), stored(union, to[3] + 1.0));
                totals[self.total_of(own)] += own_flow - mover.enter;
                totals[self.total_of(target)] += mover.enter - target_flow;
                (module_of[unit as usize], gain) = (target, gain - price);
            }
        }
        (gain, totals)
    }
}

/// A unit's links to others, written to `room`; and their flow in all, towards the unit, and within its module.
#[inline(never)]
fn links_of<'a>(
    shard: &Shard,
    unit: usize,
    span: Range<usize>,
    module_of: &[u32],
    room: &'a mut Vec<Link>,
) -> (&'a [Link], [f64; 3]) {
    if room.len() < span.len() {
        room.resize(span.len(), Link::default());
    }
    let (links, own, ways) = (&mut room[..], module_of[unit], if shard.deal.directed { 1.0 } else { 2.0 });
    let (mut len, mut total, mut enter, mut inside) = (0, 0.0, 0.0, 0.0);
    shard.each_end(
        span,
        module_of,
        #[inline(always)]
        |far, arrives, flow| {
            if far != unit {
                let rounded = ((ways * flow) as f32).max(1e-36);
                (links[len], len) = (Link { target: far as u32, flow: rounded }, len + 1);
                total += ways * flow;
                enter += f64::from(flow_if(arrives, rounded));
                inside += f64::from(flow_if(module_of[far] == own, rounded));
            }
        },
    );
    (&links[..len], [total, enter, inside])
}

/// What is left of a module without a unit.
#[inline(always)]
fn left(module: &Module, unit: &Part, own_flow: f64) -> Part {
    if module[3] == 1.0 { Part::default() } else { rates(module).without(unit, own_flow) }
}
