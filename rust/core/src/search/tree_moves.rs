//! Moves of a unit to a neighbour's module anywhere in the tree, priced along both chains of ancestors.

use super::choose::FLOW_PER_BIT;
use super::gather::Gather;
use super::graph::Graph;
use super::hierarchy::Hierarchy;
use super::limits::Load;
use super::multilevel::Level;
use super::sweep::DUE;
use crate::crew;
use crate::groups::sizes;
use crate::objective::{Holdings, Rates};
use crate::tree::depths;

/// Only the modules with the most flow to and from the unit are priced.
const MOST_CANDIDATES: usize = 4;
/// Nor those with less than this share of the flow to its own.
const FAINT: f64 = 0.25;
const SWEEPS: usize = 6;

#[derive(Clone, Copy)]
struct Node<R> {
    rates: R,
    cost: f64,
    parent: u32,
    depth: u32,
    /// The number of units in the subtree.
    size: u32,
    /// The load of its own units, and whether the subtree has a fixed class.
    load: Load,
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
    /// Moves units for a few sweeps and returns the gain. Threads find the units that want to move, and those
    /// then choose again in order. Slack works as in a flat sweep.
    pub fn move_in_tree(self, hierarchy: &mut Hierarchy<R>) -> f64 {
        // Jumps within classes would need sums per class in every ancestor.
        if hierarchy.len() == 1 || self.graph.tags.as_ref().is_some_and(|tags| tags.has_jumps()) {
            return 0.0;
        }
        let (graph, control, modules) = (self.graph, self.context.control, hierarchy.len());
        let mut mover = Mover::new(self, hierarchy);
        let mut slack = crate::bulk::collect(graph.len(), |unit| if self.is_reached(unit) { DUE } else { 0.0 });
        let task = crate::math::scaled(6000, graph.len(), graph.work()).max(graph.len() / 4096).max(1);
        let mut total = 0.0;
        for _ in 0..SWEEPS {
            let restless = |(index, slack): (usize, &mut [f32])| {
                if control.expired() { Vec::new() } else { mover.restless(index * task, slack) }
            };
            let units: Vec<Vec<usize>> = crew::map(slack.chunks_mut(task).enumerate(), restless);
            let before = total;
            Gather::with(modules, |gather| {
                for unit in units.into_iter().take_while(|_| !control.expired()).flatten() {
                    let Ok(target) = mover.choose(unit, gather) else { continue };
                    total += mover.commit(unit, target, gather);
                    graph.links(unit).for_each(|link| {
                        let is_apart = mover.unit_module[link.target as usize] != target;
                        slack[link.target as usize] -= crate::math::flow_if(is_apart, link.flow);
                    });
                }
            });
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
        let modules = hierarchy.len();
        let mut others = sizes(&hierarchy.unit_module, modules);
        let mut waiting = vec![false; self.graph.len()];
        for &unit in units.iter().filter(|&&unit| !std::mem::replace(&mut waiting[unit as usize], true)) {
            others[hierarchy.unit_module[unit as usize] as usize] -= 1;
        }
        let mut mover = Mover::new(self, hierarchy);
        let (is_free, mut queue) = (waiting.clone(), std::collections::VecDeque::from(units.to_vec()));
        Gather::with(modules, |gather| {
            while let Some(unit) =
                queue.pop_front().map(|unit| unit as usize).filter(|_| !self.context.control.cancelled())
            {
                waiting[unit] = false;
                mover.survey(unit, gather);
                let is_placed = others[mover.unit_module[unit] as usize] > 0;
                let targets: Vec<u32> =
                    gather.labels()[1..].iter().copied().filter(|&module| others[module as usize] > 0).collect();
                mover.sum_upwards(gather);
                let prices = targets.into_iter().map(|target| (mover.price(unit, target, gather, |_, _| ()), target));
                let most = if is_placed { -self.graph.units[unit].least_gain() } else { f64::INFINITY };
                let best = prices.filter(|best| best.0 < most).min_by(|a, b| a.0.total_cmp(&b.0));
                gather.drain(|_, _| ());
                let Some((_, target)) = best else { continue };
                mover.commit(unit, target, gather);
                self.graph.links(unit).for_each(|link| {
                    let other = link.target as usize;
                    queue.extend(
                        (is_free[other] && !std::mem::replace(&mut waiting[other], true)).then_some(link.target),
                    );
                });
            }
        });
        hierarchy.rates = mover.nodes.into_iter().map(|node| node.rates).collect();
        hierarchy.tidy(self.graph);
    }
}

impl<'a, R: Rates> Mover<'a, R> {
    fn new(level: Level<'a, R>, hierarchy: &'a mut Hierarchy<R>) -> Self {
        let (depths, sizes) = (depths(&hierarchy.parent), sizes(&hierarchy.unit_module, hierarchy.len()));
        let node = |module: usize| {
            let (rates, parent) = (hierarchy.rates[module], hierarchy.parent[module]);
            Node {
                rates,
                cost: rates.cost(),
                parent,
                depth: depths[module],
                size: sizes[module],
                load: Load::default(),
            }
        };
        let mut nodes = crate::bulk::collect(hierarchy.len(), node);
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

    /// Those of the units from `first` on that have no `slack` and want to move. The others get new slack.
    fn restless(&self, first: usize, slack: &mut [f32]) -> Vec<usize> {
        let units: Vec<u32> =
            (first as u32..).zip(&*slack).filter(|(_, slack)| **slack < 0.0).map(|due| due.0).collect();
        Gather::with(self.nodes.len(), |gather| {
            let wants = |(place, &unit): (usize, &u32)| {
                self.graph.look_ahead(|ahead| units.get(place + ahead).copied(), self.unit_module, gather.sums());
                let choice = self.choose(unit as usize, gather);
                slack[unit as usize - first] = choice.err().unwrap_or(0.0);
                choice.is_ok().then_some(unit as usize)
            };
            units.iter().enumerate().filter_map(wants).collect()
        })
    }

    /// Gathers the flow between the unit and each module's own units, starting with its own module.
    #[inline(always)]
    fn survey(&self, unit: usize, gather: &mut Gather) {
        gather.touch(self.unit_module[unit]);
        gather.add_links(self.graph.links(unit), self.unit_module);
    }

    /// Turns those flows into flows between the unit and each subtree.
    fn sum_upwards(&self, gather: &mut Gather) {
        gather.spread(|module| {
            let node = &self.nodes[module as usize];
            (node.depth > 1).then_some(node.parent)
        });
    }

    /// The module that a unit wants, or else its slack.
    fn choose(&self, unit: usize, gather: &mut Gather) -> Result<u32, f32> {
        let own = self.unit_module[unit];
        let above = (!self.leaves && own != 0).then(|| self.nodes[own as usize].parent);
        let faint = super::faint_share(FAINT, self.nodes[own as usize].rates.part(0).rate);
        gather.touch(own);
        gather.add_around(own, self.graph.links(unit), self.unit_module, if self.leaves { faint } else { 0.0 });
        let held = gather.sum(own);
        let mut heaviest = [(faint * held, None); MOST_CANDIDATES];
        for &module in &gather.labels()[1..] {
            let flow = gather.sum(module);
            if flow > heaviest[MOST_CANDIDATES - 1].0 && Some(module) != above {
                let place = heaviest.partition_point(|other| other.0 >= flow);
                heaviest[place..].rotate_right(1);
                heaviest[place] = (flow, Some(module));
            }
        }
        let mut best = (f64::INFINITY, own);
        if heaviest[0].1.or(above).is_some() {
            // A leaf's move between siblings changes no flow further up.
            let is_sibling = |other: u32| self.nodes[other as usize].parent == self.nodes[own as usize].parent;
            if !self.leaves || !heaviest.iter().filter_map(|other| other.1).all(is_sibling) {
                self.sum_upwards(gather);
            }
            for target in heaviest.iter().filter_map(|other| other.1).chain(above) {
                let price = self.price(unit, target, gather, |_, _| ());
                best = if price < best.0 { (price, target) } else { best };
            }
        }
        gather.drain(|_, _| ());
        if best.0 < -self.graph.units[unit].least_gain() {
            return Ok(best.1);
        }
        Err((best.0 * FLOW_PER_BIT).clamp(0.0, 0.3 * held) as f32)
    }

    /// The change in codelength if the unit goes to `target`. Tells `changed` the new state of each module on the way.
    #[inline(always)]
    fn price(&self, unit: usize, target: u32, gather: &Gather, mut changed: impl FnMut(u32, Node<R>)) -> f64 {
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
            let flow = gather.sum(at[side]) + old.rates.jumps(rates) - if side == 0 { rates.jumps(rates) } else { 0.0 };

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

    /// Makes the move and returns its gain.
    fn commit(&mut self, unit: usize, target: u32, gather: &mut Gather) -> f64 {
        self.survey(unit, gather);
        self.sum_upwards(gather);
        let mut changes = Vec::new();
        let price = self.price(unit, target, gather, |module, node| changes.push((module, node)));
        gather.drain(|_, _| ());
        changes.into_iter().for_each(|(module, node)| self.nodes[module as usize] = node);
        let own = std::mem::replace(&mut self.unit_module[unit], target);
        if let Some(holdings) = &mut self.holdings {
            holdings.remove(unit, own);
            holdings.add(unit, target);
        }
        -price
    }
}
