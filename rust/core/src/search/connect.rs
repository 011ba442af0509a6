//! Settles what the codelength leaves open: modules fall into their components, and units without flow follow their
//! links.

use super::gather::Gather;
use super::hierarchy::Hierarchy;
use super::kernel::{Grouping, Kernel, Move, Parent, Visit};
use super::limits::Shortfall;
use super::multilevel::Level;
use super::two_level::Problem;
use crate::bulk;
use crate::groups::{Groups, NONE};
use crate::objective::Rates;

/// A loss of this share of the flow involved is only the rounding of link flows.
const NO_LOSS: f64 = 1e-10;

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
        let whole = Grouping::new(vec![0; pieces], vec![rates]);
        let apart = Grouping::new((0..pieces as u32).collect(), self.graph.units.clone());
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
