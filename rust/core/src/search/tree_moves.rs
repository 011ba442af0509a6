//! Moves of a unit to a neighbour's module anywhere in the tree, priced along both chains of ancestors.

use super::choose::{FLOW_PER_BIT, faint_share};
use super::graph::Graph;
use super::hierarchy::Hierarchy;
use super::limits::Load;
use super::multilevel::Level;
use super::sift::{Sieve, Sifter, sifting};
use super::sweep::DUE;
use super::tally::{ROWS, Tally};
use crate::groups::sizes;
use crate::math::{flow_if, plogp};
use crate::objective::{Holdings, Rates};
use crate::tree::depths;
use crate::{bulk, crew};

/// Only the modules with the most flow to and from the unit are priced.
const MOST_CANDIDATES: usize = 4;
/// Nor those with less than this share of the flow to its own.
const FAINT: f64 = 0.25;
/// A module elsewhere in the tree is passed over if, as a sibling, it would lose this many bits for each exit of the unit.
const FAR: f64 = 2.0;
const SWEEPS: usize = 5;

#[derive(Clone, Copy)]
struct Node<R> {
    rates: R,
    cost: f64,
    parent: u32,
    depth: u32,
    /// The number of modules in the subtree. They follow each other, from this one on.
    span: u32,
    /// The number of units in the subtree.
    size: u32,
    /// The load of its own units, and whether the subtree has a fixed class.
    load: Load,
}

/// A unit's flow to its `own` module, and its other links by the modules at their far ends.
#[derive(Clone, Copy)]
struct Around<'a> {
    own: u32,
    own_flow: f64,
    others: (&'a [u32], &'a [f32]),
}

impl Around<'_> {
    /// The flow to `span` modules from `first` on.
    #[inline(always)]
    fn flow_to(&self, first: u32, span: u32) -> f64 {
        let is_in = |module: u32| module.wrapping_sub(first) < span;
        let own = if is_in(self.own) { self.own_flow } else { 0.0 };
        if span == 1 && first == self.own { own } else { own + sum_within(self.others, first, span) }
    }
}

#[inline(never)]
fn sum_within((labels, flows): (&[u32], &[f32]), first: u32, span: u32) -> f64 {
    let within = |label: u32, flow: f32| {
        f64::from(f32::from_bits(flow.to_bits() & u32::from(label.wrapping_sub(first) < span).wrapping_neg()))
    };
    let (labels, flows, mut sums) = (labels.as_chunks::<4>(), flows.as_chunks::<4>(), [0.0; 4]);
    for (labels, flows) in labels.0.iter().zip(flows.0) {
        (0..4).for_each(|lane| sums[lane] += within(labels[lane], flows[lane]));
    }
    let rest = labels.1.iter().zip(flows.1).map(|(&label, &flow)| within(label, flow));
    rest.fold((sums[0] + sums[2]) + (sums[1] + sums[3]), |sum, flow| sum + flow)
}

struct Mover<'a, R> {
    graph: &'a Graph<R>,
    leaves: bool,
    module_cost: f64,
    /// Whether the root must keep its number of children.
    fixed_top: bool,
    nodes: Vec<Node<R>>,
    unit_module: &'a mut [u32],
    holdings: Option<Holdings<'a>>,
}

impl<R: Rates> Level<'_, R> {
    /// Moves units for a few sweeps and returns the gain. Threads find the moves, which are then made in order if they
    /// still gain. Slack works as in a flat sweep.
    pub fn move_in_tree(self, hierarchy: &mut Hierarchy<R>) -> f64 {
        // Jumps within classes would need sums per class in every ancestor.
        if hierarchy.len() == 1 || self.graph.tags.as_ref().is_some_and(|tags| tags.has_jumps()) {
            return 0.0;
        }
        let (graph, control) = (self.graph, self.context.control);
        let mut mover = Mover::new(self, hierarchy);
        let mut slack = bulk::collect(graph.len(), |unit| if self.is_reached(unit) { DUE } else { 0.0 });
        let task = crate::math::scaled(12_000, graph.len(), graph.work()).max(graph.len() / 4096).max(1);
        let (mut total, mut sieve, mut changes) = (0.0, Sieve::default(), Vec::new());
        for _ in 0..SWEEPS {
            let wishes = |(index, slack): (usize, &mut [f32])| {
                if control.expired() { Vec::new() } else { mover.wishes(index * task, slack) }
            };
            let (wishes, before) = (crew::map(slack.chunks_mut(task).enumerate(), wishes).concat(), total);
            for (place, &(unit, target)) in
                wishes.iter().enumerate().take_while(|(place, _)| place % 256 > 0 || !control.expired())
            {
                graph.look_ahead(|ahead| wishes.get(place + ahead).map(|wish| wish.0), mover.unit_module, &[]);
                let (unit, least) = (unit as usize, graph.units[unit as usize].least_gain());
                let Some(gain) = mover.commit(unit, target, least, &mut sieve, &mut changes) else {
                    slack[unit] = DUE;
                    continue;
                };
                total += gain;
                let use_up =
                    |link: super::Link, other| slack[link.target as usize] -= flow_if(other != target, link.flow);
                graph.links(unit).with_each(|other| mover.unit_module[other], use_up);
            }
            if total == before {
                break;
            }
        }
        hierarchy.rates = mover.nodes.into_iter().map(|node| node.rates).collect();
        hierarchy.tidy(graph);
        total
    }

    /// Puts each of some units into the best of the modules with other units that its links reach, also through each
    /// other. No other unit moves.
    pub fn assign(self, hierarchy: &mut Hierarchy<R>, units: &[u32]) {
        let mut mover = Mover::new(self, hierarchy);
        let mut others = sizes(mover.unit_module, mover.nodes.len());
        let mut waiting = vec![false; self.graph.len()];
        for &unit in units.iter().filter(|&&unit| !std::mem::replace(&mut waiting[unit as usize], true)) {
            others[mover.unit_module[unit as usize] as usize] -= 1;
        }
        let (is_free, mut queue) = (waiting.clone(), std::collections::VecDeque::from(units.to_vec()));
        let (mut sieve, mut changes) = (Sieve::default(), Vec::new());
        while let Some(unit) = queue.pop_front().map(|unit| unit as usize).filter(|_| !self.context.control.cancelled())
        {
            waiting[unit] = false;
            let around = mover.around(unit, &mut sieve);
            let mut targets: Vec<u32> =
                around.others.0.iter().copied().filter(|&module| others[module as usize] > 0).collect();
            targets.sort_unstable();
            targets.dedup();
            let prices =
                targets.into_iter().map(|target| (mover.price(unit, target, None, &around, |_, _| ()), target));
            let is_placed = others[around.own as usize] > 0;
            let least = if is_placed { self.graph.units[unit].least_gain() } else { f64::NEG_INFINITY };
            let Some((_, target)) = prices.min_by(|a, b| a.0.total_cmp(&b.0)) else { continue };
            if mover.commit(unit, target, least, &mut sieve, &mut changes).is_some() {
                self.graph.links(unit).for_each(|link| {
                    let other = link.target as usize;
                    queue.extend(
                        (is_free[other] && !std::mem::replace(&mut waiting[other], true)).then_some(link.target),
                    );
                });
            }
        }
        hierarchy.rates = mover.nodes.into_iter().map(|node| node.rates).collect();
        hierarchy.tidy(self.graph);
    }
}

impl<'a, R: Rates> Mover<'a, R> {
    fn new(level: Level<'a, R>, hierarchy: &'a mut Hierarchy<R>) -> Self {
        let spans = hierarchy.order_depth_first();
        let (depths, sizes) = (depths(&hierarchy.parent), sizes(&hierarchy.unit_module, hierarchy.len()));
        let node = |module: usize| {
            let (rates, parent) = (hierarchy.rates[module], hierarchy.parent[module]);
            Node {
                rates,
                cost: rates.cost(),
                parent,
                depth: depths[module],
                span: spans[module],
                size: sizes[module],
                load: Load::default(),
            }
        };
        let mut nodes = bulk::collect(hierarchy.len(), node);
        if let Some(limits) = &level.graph.limits {
            nodes
                .iter_mut()
                .zip(limits.sums(&hierarchy.unit_module, hierarchy.len()))
                .for_each(|(node, load)| node.load = load);
        }
        for module in (1..nodes.len()).rev() {
            let Node { parent, size, load, .. } = nodes[module];
            let parent = &mut nodes[parent as usize];
            (parent.size, parent.load) = (parent.size + size, parent.load.with(Load::new(0, load.is_pinned())));
        }
        Self {
            graph: level.graph,
            leaves: level.has_leaves(),
            module_cost: level.root.module_cost,
            fixed_top: level.root.preferred.is_some(),
            nodes,
            holdings: level.graph.tags.as_ref().map(|tags| Holdings::new(tags, &hierarchy.unit_module)),
            unit_module: &mut hierarchy.unit_module,
        }
    }

    /// Those of the units from `first` on that have no `slack` and want to move, with their targets. All that are
    /// looked at get new slack.
    fn wishes(&self, first: usize, slack: &mut [f32]) -> Vec<(u32, u32)> {
        let (mut units, mut count, mut wishes) = (vec![0; slack.len() + 1], 0, Vec::new());
        for (unit, &slack) in (first as u32..).zip(&*slack) {
            units[count] = unit;
            count += usize::from(slack < 0.0);
        }
        let mut units = &units[..count];
        while !units.is_empty() {
            let mut run = |tally: &mut Tally, ties: &mut Sieve| {
                sifting!(|sifter| self.look_at(sifter, units, (first, slack), (tally, ties), &mut wishes))
            };
            units = &units[Tally::with(|tally| Sieve::with(|ties| run(tally, ties)))..];
        }
        wishes
    }

    /// The same for a run of the first `units`, whose number it returns.
    #[inline(always)]
    fn look_at(
        &self,
        sifter: impl Sifter,
        units: &[u32],
        (first, slack): (usize, &mut [f32]),
        (tally, ties): (&mut Tally, &mut Sieve),
        wishes: &mut Vec<(u32, u32)>,
    ) -> usize {
        let share = |own: u32| faint_share(FAINT, self.nodes[own as usize].rates.part(0).rate);
        let (mut open, mut count) = ([(0, 0.0); ROWS], 0);
        tally.clear();
        for (row, &unit) in units.iter().enumerate() {
            self.graph.look_ahead_in_runs(&units[row..], self.unit_module);
            let (unit, own) = (unit as usize, self.unit_module[unit as usize]);
            // A unit that may move up needs its links to the submodules of its own.
            let share = if self.nodes[own as usize].span > 1 { 0.0 } else { share(own) };
            let (own_flow, has_others) = tally.add(sifter, own, share, self.graph.onward(unit), self.unit_module);
            (slack[unit - first], open[count % ROWS]) = ((0.3 * own_flow) as f32, (row, own_flow));
            count += usize::from(has_others | !self.leaves);
            if tally.is_full() {
                break;
            }
        }
        let rows = tally.sum(sifter);
        for &(row, own_flow) in &open[..count] {
            let (unit, own) = (units[row] as usize, self.unit_module[units[row] as usize]);
            ties.clear();
            tally.ties(sifter, row, share(own) * own_flow, 0, ties);
            if self.leaves && ties.len() == 0 {
                continue;
            }
            let (price, target) = self.choose(unit, &Around { own, own_flow, others: tally.links(row) }, ties.kept());
            slack[unit - first] = slack[unit - first].min((price * FLOW_PER_BIT).max(0.0) as f32);
            if price < -self.graph.units[unit].least_gain() {
                wishes.push((unit as u32, target));
            }
        }
        rows
    }

    fn around<'s>(&self, unit: usize, sieve: &'s mut Sieve) -> Around<'s> {
        let own = self.unit_module[unit];
        let own_flow = sieve.sift_one(own, 0.0, self.graph.onward(unit), self.unit_module);
        Around { own, own_flow, others: sieve.kept() }
    }

    /// The cheapest move, with its target.
    #[inline(always)]
    fn choose(&self, unit: usize, around: &Around, (labels, flows): (&[u32], &[f32])) -> (f64, u32) {
        let above = (!self.leaves && around.own != 0).then(|| self.nodes[around.own as usize].parent);
        // Positive numbers are in the order of their bits.
        let mut heaviest = [0u64; MOST_CANDIDATES];
        for (&label, flow) in labels.iter().zip(flows).filter(|tie| Some(*tie.0) != above) {
            let mut tie = u64::from(flow.to_bits()) << 32 | u64::from(label);
            if tie > heaviest[MOST_CANDIDATES - 1] {
                heaviest.iter_mut().for_each(|other| (*other, tie) = (tie.max(*other), tie.min(*other)));
            }
        }
        let parts = |tie: u64| (tie as u32, Some(f32::from_bits((tie >> 32) as u32).into()));
        let targets = heaviest.into_iter().take_while(|&tie| tie > 0).map(parts);
        let mut best = (f64::INFINITY, around.own);
        let as_sibling = self.price_as_sibling(unit, around);
        for (target, flow) in targets.chain(above.map(|above| (above, None))) {
            let is_sibling = self.nodes[target as usize].parent == self.nodes[around.own as usize].parent;
            let doubt = if is_sibling { f64::NEG_INFINITY } else { FAR * self.graph.units[unit].part(0).exit };
            let price = match as_sibling
                .as_ref()
                .zip(flow)
                .filter(|_| self.nodes[target as usize].span == 1)
                .map(|(price, flow)| price(target, flow))
            {
                Some(price) if price > doubt => price,
                _ => self.price_far(unit, target, flow, around),
            };
            best = if price < best.0 { (price, target) } else { best };
        }
        best
    }

    /// [`Self::price`] from a bottom module to a sibling without submodules, unless more than links count.
    #[inline(always)]
    fn price_as_sibling(&self, unit: usize, around: &Around) -> Option<impl Fn(u32, f64) -> f64> {
        let (own, rates, own_flow) = (&self.nodes[around.own as usize], &self.graph.units[unit], around.own_flow);
        let is_plain = !R::JUMPS && R::PARTS == 1 && self.holdings.is_none() && self.graph.limits.is_none();
        (is_plain && own.span == 1 && own.size > 1).then(
            #[inline(always)]
            move || {
                let parent = self.nodes[own.parent as usize].rates.part(0);
                let total = parent.rate + parent.exit;
                let leaving = own.rates.without(rates, own_flow).cost() - own.cost - plogp(total);
                std::convert::identity(
                    #[inline(always)]
                    move |target: u32, flow: f64| {
                        let target = &self.nodes[target as usize];
                        leaving + (target.rates.with(rates, flow).cost() - target.cost) + plogp(total + own_flow - flow)
                    },
                )
            },
        )
    }

    #[inline(never)]
    fn price_far(&self, unit: usize, target: u32, tie: Option<f64>, around: &Around) -> f64 {
        self.price(unit, target, tie, around, |_, _| ())
    }

    /// The change in codelength if the unit goes to `target`, to whose own units it has the flow `tie`, if that is
    /// known. Tells `changed` the new state of each module on the way.
    #[inline(always)]
    fn price(
        &self,
        unit: usize,
        target: u32,
        tie: Option<f64>,
        around: &Around,
        mut changed: impl FnMut(u32, Node<R>),
    ) -> f64 {
        let (rates, own) = (&self.graph.units[unit], self.unit_module[unit]);
        let mut price = self.holdings.as_ref().map_or(0.0, |holdings| {
            holdings.in_module(unit, target, false).cost - holdings.in_module(unit, own, true).cost
        });
        // The modules reached on the leaving and on the joining side, and the change of the codeword rate below each.
        let mut at = [own, target];
        let mut words = [-1.0, 1.0].map(|sign| [0, 1].map(|part| sign * rates.part(part % R::PARTS).rate));
        if self.fixed_top && at.contains(&0) {
            return f64::INFINITY;
        }
        while at[0] != at[1] {
            let side = usize::from(self.nodes[at[0] as usize].depth < self.nodes[at[1] as usize].depth);
            let old = self.nodes[at[side] as usize];
            let known = tie.filter(|_| side == 1 && old.span == 1);
            let linked = known.unwrap_or_else(|| around.flow_to(at[side], old.span));
            let flow = linked + old.rates.jumps(rates) - if side == 0 { rates.jumps(rates) } else { 0.0 };

            let mut new = Node {
                rates: old.rates.combine(rates, [-1.0, 1.0][side], flow),
                size: old.size + 2 * side as u32 - 1,
                ..old
            };
            if let Some(limits) = &self.graph.limits {
                let (load, is_bottom) = (limits.loads[unit], at[side] == [own, target][side]);
                let load = if is_bottom { load } else { Load::new(0, load.is_pinned()) };
                new.load = if side == 0 { old.load.without(load) } else { old.load.with(load) };
                if (side == 1 && !limits.fits(old.load, load))
                    || (limits.is_short(new.load) && !limits.is_short(old.load))
                {
                    return f64::INFINITY;
                }
            }
            (0..R::PARTS).for_each(|part| new.rates.set_rate(part, old.rates.part(part).rate + words[side][part]));
            if new.size == 0 {
                new.rates = R::default();
                price -= if self.fixed_top && old.depth == 1 { f64::NEG_INFINITY } else { self.module_cost };
            } else if old.size == 0 {
                return f64::INFINITY;
            }
            (0..R::PARTS).for_each(|part| words[side][part] = new.rates.part(part).enter - old.rates.part(part).enter);
            new.cost = new.rates.cost();
            price += new.cost - old.cost;
            changed(at[side], new);
            at[side] = old.parent;
        }
        let old = self.nodes[at[0] as usize];
        let mut new = old;
        (0..R::PARTS)
            .for_each(|part| new.rates.set_rate(part, old.rates.part(part).rate + words[0][part] + words[1][part]));
        new.cost = new.rates.cost();
        changed(at[0], new);
        price + new.cost - old.cost
    }

    /// Makes the move if it gains more than `least`, and returns the gain.
    fn commit(
        &mut self,
        unit: usize,
        target: u32,
        least: f64,
        sieve: &mut Sieve,
        changes: &mut Vec<(u32, Node<R>)>,
    ) -> Option<f64> {
        changes.clear();
        let price =
            self.price(unit, target, None, &self.around(unit, sieve), |module, node| changes.push((module, node)));
        if price >= -least {
            return None;
        }
        changes.iter().for_each(|&(module, node)| self.nodes[module as usize] = node);
        let own = std::mem::replace(&mut self.unit_module[unit], target);
        if let Some(holdings) = &mut self.holdings {
            holdings.remove(unit, own);
            holdings.add(unit, target);
        }
        Some(-price)
    }
}
