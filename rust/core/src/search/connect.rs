//! Settles what the codelength leaves open: modules fall into their components, and units without flow follow their
//! links.

use super::gather::Gather;
use super::graph::Graph;
use super::hierarchy::Hierarchy;
use super::kernel::{Grouping, Kernel, Move, Parent, Visit};
use super::limits::Shortfall;
use super::multilevel::Level;
use super::rows::Row;
use super::two_level::Problem;
use crate::bulk;
use crate::crew;
use crate::groups::{Groups, NONE};
use crate::objective::Rates;

/// A loss of this share of the flow involved is only the rounding of link flows.
const NO_LOSS: f64 = 1e-10;

impl<R: Rates> Graph<R> {
    /// Appends to `order` the units that can be reached from `first`, until it has `most`. `enter` marks a unit, and
    /// says whether it is allowed and new.
    #[inline(always)]
    pub fn reach(&self, first: u32, order: &mut Vec<u32>, most: usize, mut enter: impl FnMut(u32) -> bool) {
        let mut next = order.len();
        order.extend(enter(first).then_some(first));
        while next < order.len() && order.len() < most {
            self.links(order[next] as usize).for_each(|link| {
                if enter(link.target) {
                    order.push(link.target);
                }
            });
            next += 1;
        }
    }

    /// For each group that is not connected, the component of each member and their number.
    fn scattered_groups(&self, groups: &Groups) -> Vec<(usize, Vec<u32>, usize)> {
        let places = groups.places(self.len());
        let search = |run: std::ops::Range<usize>| {
            let (mut order, mut component_of, mut found) = (Vec::new(), Vec::new(), Vec::new());
            for group in run.filter(|&group| groups.of(group).len() > 1) {
                let (members, start, mut count) = (groups.of(group), groups.span(group..group + 1).start as u32, 0);
                order.resize(order.len().max(members.len() + 1), 0);
                component_of.clear();
                component_of.resize(members.len() + 1, NONE);
                component_of[members.len()] = 0; // stands for all units outside
                let (mut next, mut len) = (0, 0);
                for first in 0..members.len() {
                    if component_of[first] != NONE {
                        continue;
                    }
                    (component_of[first], order[len], len) = (count, members[first], len + 1);
                    while next < len && len < members.len() {
                        order.get(next + 2).inspect(|&&unit| self.prefetch(unit as usize));
                        let links = self.links(order[next] as usize);
                        len += enlist(links, &places, (start, count), &mut component_of, &mut order[len..]);
                        next += 1;
                    }
                    count += 1;
                }
                found.extend((count > 1).then(|| (group, component_of[..members.len()].to_vec(), count as usize)));
            }
            found
        };
        crew::map(groups.runs(crate::math::scaled(30_000, self.len(), self.work()).max(1)).into_iter(), search).concat()
    }

    /// The connected pieces of `count` groups, and their number. The first piece of a group keeps its number.
    pub fn components(&self, group_of: &[u32], mut count: usize) -> (Vec<u32>, usize) {
        let (groups, mut piece_of) = (Groups::new(group_of, count), group_of.to_vec());
        for (group, component_of, pieces) in self.scattered_groups(&groups) {
            for (&unit, component) in groups.of(group).iter().zip(component_of).filter(|(_, component)| *component > 0)
            {
                piece_of[unit as usize] = count as u32 + component - 1;
            }
            count += pieces - 1;
        }
        (piece_of, count)
    }
}

/// Gives a `component` to the targets that have none yet, by their place from `start` on. Lists those, and returns how
/// many they are. All units outside share the last entry.
#[inline(never)]
fn enlist(
    links: Row,
    places: &[u32],
    (start, component): (u32, u32),
    component_of: &mut [u32],
    list: &mut [u32],
) -> usize {
    let (mut len, Some(last)) = (0, component_of.len().checked_sub(1)) else { return 0 };
    links.with_each(
        |target| (places[target].wrapping_sub(start) as usize).min(last),
        |link, place| {
            list[len] = link.target;
            len += usize::from(component_of[place] == NONE);
            component_of[place] = component_of[place].min(component);
        },
    );
    len
}

impl<R: Rates> Level<'_, R> {
    /// Splits the bottom modules into their components where that loses nothing, or `always`. Says whether any split.
    pub fn connect(self, hierarchy: &mut Hierarchy<R>, always: bool) -> bool {
        let submodules = hierarchy.submodules();
        let bottom =
            |unit: usize| Some(hierarchy.unit_module[unit]).filter(|&own| own > 0 && submodules[own as usize] == 0);
        let groups =
            Groups::new(&bulk::collect(self.graph.len(), |unit| bottom(unit).unwrap_or(NONE)), hierarchy.len());
        let scattered = self.graph.scattered_groups(&groups);
        if scattered.is_empty() {
            return false;
        }
        let (places, before, mut top) = (groups.places(self.graph.len()), hierarchy.len(), hierarchy.num_top());
        for (module, component_of, count) in scattered {
            let (control, above) = (self.context.control, hierarchy.parent[module]);
            let part = self.graph.select(&groups, &places, module..module + 1, control);
            let pieces = part.contract(&component_of, count, control);
            let (own, outer) = (hierarchy.rates[module], &mut hierarchy.rates[above as usize]);
            let others = |part| (outer.part(part).rate + outer.part(part).exit - own.part(part).enter).max(0.0);
            let parent = Parent {
                fixed: [0, 1].map(|part| if part < R::PARTS { others(part) } else { 0.0 }),
                preferred: self.root.preferred.filter(|_| above == 0).map(|count| count - (top as i64 - 1)),
                shortfall: if always { Shortfall::Ignored } else { Shortfall::Forbidden },
                ..self.root
            };
            let split = Problem::new(&pieces, parent, self.context).fall_apart(own, always);
            if split.count() == 1 {
                continue;
            }
            for part in 0..R::PARTS {
                let more = split.rates.iter().map(|rates| rates.part(part).enter).sum::<f64>() - own.part(part).enter;
                outer.set_rate(part, outer.part(part).rate + more);
            }
            top += if above == 0 { split.count() - 1 } else { 0 };
            let modules: Vec<u32> = split.rates.iter().map(|&rates| hierarchy.push(above, rates)).collect();
            for (&unit, piece) in groups.of(module).iter().zip(component_of) {
                hierarchy.unit_module[unit as usize] = modules[split.module_of[piece as usize] as usize];
            }
        }
        let changed = hierarchy.len() > before;
        hierarchy.tidy(self.graph);
        if changed && !self.has_leaves() {
            hierarchy.dissolve(self, |_| false);
        }
        changed
    }

    /// The same on all levels above this one, from the bottom up.
    pub fn connect_above(self, hierarchy: &mut Hierarchy<R>, always: bool) {
        if hierarchy.parent.iter().any(|&parent| parent > 0) {
            self.above(hierarchy, |level, upper| {
                level.connect(upper, always);
                level.connect_above(upper, always);
            });
        }
    }
}

impl<R: Rates> Problem<'_, R> {
    /// Parts the unlinked pieces of one module with these rates: all of them, or else those that lose nothing.
    fn fall_apart(self, rates: R, always: bool) -> Grouping<R> {
        let (pieces, slack) = (self.graph.len(), 1e-200 + NO_LOSS * (rates.part(0).rate + rates.part(0).exit));
        let whole = Grouping { module_of: vec![0; pieces], rates: vec![rates] };
        let apart = Grouping { module_of: (0..pieces as u32).collect(), rates: self.graph.units.clone() };
        if always || self.cost(&apart) <= self.cost(&whole) + slack {
            return apart;
        }
        let mut kernel = Kernel::new(self.graph, Some(whole), self.parent, Visit::All, 0);
        for unit in 0..pieces as u32 {
            kernel.commit_above(Move { unit, target: NONE, own_flow: 0.0, target_flow: 0.0 }, -slack);
        }
        kernel.into_grouping()
    }

    /// Lets each unit that is alone and never visited join the nearest module, if that loses nothing.
    pub fn adopt(self, grouping: Grouping<R>) -> Grouping<R> {
        let is_idle = |rates: &R| (0..R::PARTS).all(|part| rates.part(part).rate <= 0.0);
        if !grouping.rates.iter().any(is_idle) {
            return grouping;
        }
        let graph = self.graph;
        let mut kernel = Kernel::new(graph, Some(grouping), self.parent, Visit::All, 0);
        let waits = |kernel: &Kernel<R>, unit: u32| {
            is_idle(&graph.units[unit as usize]) && kernel.modules[kernel.module_of[unit as usize] as usize].size == 1
        };
        // Modules with flow grow outwards first; only then do the others begin modules of their own.
        for among_idle in [false, true] {
            let mut queue: Vec<u32> = (0..graph.len() as u32).filter(|&unit| waits(&kernel, unit)).collect();
            let mut next = 0;
            while let Some(&unit) = queue.get(next) {
                next += 1;
                if !waits(&kernel, unit) {
                    continue;
                }
                let mut step = Move { unit, target: NONE, own_flow: 0.0, target_flow: 0.0 };
                Gather::with(kernel.modules.len(), |gather| {
                    gather.add_links(graph.links(unit as usize), &kernel.module_of);
                    gather.drain(|target, target_flow| {
                        if target_flow > step.target_flow
                            && (among_idle || !is_idle(&kernel.modules[target as usize].rates))
                        {
                            step = Move { target, target_flow, ..step };
                        }
                    });
                });
                if kernel.commit_above(step, -1e-14 - NO_LOSS * step.target_flow).is_some() {
                    graph
                        .links(unit as usize)
                        .for_each(|link| queue.extend(waits(&kernel, link.target).then_some(link.target)));
                }
            }
        }
        kernel.into_grouping()
    }
}
