//! A hierarchy in which single units move, and the price of such a move along both chains of ancestors.

use super::graph::Graph;
use super::hierarchy::Hierarchy;
use super::limits::Load;
use super::multilevel::Level;
use super::tally::Tally;
use crate::bulk;
use crate::groups::sizes;
use crate::math::plogp;
use crate::objective::{Holdings, Rates};
use crate::tree::depths;

#[derive(Clone, Copy)]
pub struct Node<R> {
    pub rates: R,
    cost: f64,
    pub parent: u32,
    depth: u32,
    /// The number of modules in the subtree. They follow each other, from this one on.
    pub span: u32,
    /// The number of units in the subtree.
    size: u32,
    /// The load of its own units, and whether the subtree has a fixed class.
    load: Load,
}

/// A unit's flow to its `own` module, and its other links by the modules at their far ends.
#[derive(Clone, Copy)]
pub struct Around<'a> {
    pub own: u32,
    pub own_flow: f64,
    pub others: (&'a [u32], &'a [f32]),
}

impl<'a> Around<'a> {
    #[inline(always)]
    pub fn of(tally: &'a Tally, row: usize) -> Self {
        Self { own: tally.eights.own[row], own_flow: tally.eights.inside[row], others: tally.links(row..row + 1) }
    }

    /// The flow to `span` modules from `first` on.
    #[inline(always)]
    fn flow_to(&self, first: u32, span: u32) -> f64 {
        let is_in = |module: u32| module.wrapping_sub(first) < span;
        let own = if is_in(self.own) { self.own_flow } else { 0.0 };
        if span == 1 && first == self.own { own } else { own + sum_within(self.others, first, span) }
    }
}

/// The flow to the `span` labels from `first` on.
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

pub struct Mover<'a, R> {
    pub graph: &'a Graph<R>,
    pub leaves: bool,
    module_cost: f64,
    /// Whether the root must keep its number of children.
    fixed_top: bool,
    pub nodes: Vec<Node<R>>,
    pub unit_module: &'a mut [u32],
    holdings: Option<Holdings<'a>>,
}

impl<'a, R: Rates> Mover<'a, R> {
    pub fn new(level: Level<'a, R>, hierarchy: &'a mut Hierarchy<R>) -> Self {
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

    pub fn around<'s>(&self, unit: usize, tally: &'s mut Tally) -> Around<'s> {
        tally.survey(self.graph, &[unit as u32], self.unit_module);
        tally.keep_all();
        Around::of(tally, 0)
    }

    /// [`Self::price`] from a bottom module to a sibling without submodules, unless more than links count.
    #[inline(always)]
    pub fn price_as_sibling(&self, unit: usize, around: &Around) -> Option<impl Fn(u32, f64) -> f64> {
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

    /// The same to any module.
    #[inline(never)]
    pub fn price_far(&self, unit: usize, target: u32, tie: Option<f64>, around: &Around) -> f64 {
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
    pub fn commit(
        &mut self,
        unit: usize,
        target: u32,
        least: f64,
        tally: &mut Tally,
        changes: &mut Vec<(u32, Node<R>)>,
    ) -> Option<f64> {
        changes.clear();
        let price =
            self.price(unit, target, None, &self.around(unit, tally), |module, node| changes.push((module, node)));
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
