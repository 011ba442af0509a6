//! Regroups the units below one module of a hierarchy, for many modules at once.

use super::graph::Graph;
use super::hierarchy::Hierarchy;
use super::kernel::{Grouping, Parent};
use super::limits::{FORBIDDING, Limits};
use super::multilevel::{Care, Level};
use super::two_level::Problem;
use crate::bulk;
use crate::crew;
use crate::groups::{Groups, NONE, sizes};
use crate::math::plogp;
use crate::objective::Rates;

/// The fewest units that are tried under a new level: in a tiny network, in another, and in an update, where most have
/// been tried before.
const SPLITTABLE: [usize; 3] = [4, 6, 7];

#[derive(Clone, Copy, Debug)]
pub enum Step {
    /// In each module that holds modules, regroup the units of its bottom modules, and its own.
    Refit(Care),
    /// In each bottom module, group the units under a new level, even at a loss of `allowance` bits per unit of flow.
    /// Modules of leaves are passed over if they are left at more than the share `leaky` of their steps, or have more
    /// flow than `heavy`.
    Insert { allowance: f64, leaky: f64, heavy: f64 },
}

/// The units that a step regroups in one module.
#[derive(Clone, Copy)]
pub struct Job<'a, R> {
    pub step: Step,
    pub hierarchy: &'a Hierarchy<R>,
    pub module: usize,
    pub members: &'a [u32],
    /// The graph of the members.
    pub part: &'a Graph<R>,
}

/// Groups of units, of which those that are not `kept` stand for units that lie directly in the parent.
struct Layout<R> {
    grouping: Grouping<R>,
    kept: Vec<bool>,
    cost: f64,
}

impl<R: Rates> Level<'_, R> {
    /// Takes the step in every module where it gains, and returns the gain.
    pub fn regroup(self, hierarchy: &mut Hierarchy<R>, step: Step) -> f64 {
        let submodules = hierarchy.submodules();
        let owner = |module: usize| match (step, submodules[module] == 0) {
            (Step::Insert { .. }, true) | (Step::Refit(_), false) => module as u32,
            (Step::Refit(_), true) if module > 0 => hierarchy.parent[module],
            _ => NONE,
        };
        let owners: Vec<u32> = (0..hierarchy.len()).map(owner).collect();
        // Whole components stay in the root, and would otherwise be carried through every level for nothing.
        let may_rest = !self.has_leaves() && !R::JUMPS && self.root.preferred.is_none();
        let owner = |unit: usize| {
            let module = hierarchy.unit_module[unit];
            if may_rest && module == 0 && self.graph.links(unit).len() == 0 { NONE } else { owners[module as usize] }
        };
        let groups = Groups::new(&bulk::collect(self.graph.len(), owner), hierarchy.len());
        let places = groups.places(self.graph.len());
        let worthwhile = |&module: &usize| match step {
            Step::Refit(_) => groups.of(module).len() >= 2,
            Step::Insert { leaky, heavy, .. } => {
                let rates = hierarchy.rates[module].part(0);
                let is_unfit = rates.exit > leaky * rates.rate || rates.rate > heavy;
                let is_passed = self.has_leaves() && self.graph.tags.is_none() && is_unfit;
                let nodes = |limits: &Limits| {
                    groups.of(module).iter().map(|&unit| limits.loads[unit as usize].size()).sum::<u32>()
                };
                let has_room = || self.graph.limits.as_ref().is_none_or(|limits| nodes(limits) >= 2 * limits.least);
                let fewest = SPLITTABLE[if self.reached.is_some() { 2 } else { usize::from(!self.context.tiny) }];
                let size = groups.of(module).len();
                size >= fewest
                    && !is_passed
                    && (module == 0 || !self.is_nearly_all(size, self.graph.len()))
                    && has_room()
            }
        };
        let is_reached = |&module: &usize| groups.of(module).iter().any(|&unit| self.is_reached(unit as usize));
        let mut jobs: Vec<usize> = (0..hierarchy.len()).filter(is_reached).filter(worthwhile).collect();
        jobs.sort_by_key(|&module| std::cmp::Reverse(groups.of(module).len().ilog2()));

        let shared = &*hierarchy;
        let attempt = |&module: &usize| {
            if self.context.control.expired() {
                return None;
            }
            let members = groups.of(module);
            let part = (members.len() < self.graph.len())
                .then(|| self.graph.select(&groups, &places, module..module + 1, self.context.control));
            let part = part.as_ref().unwrap_or(self.graph);
            let (layout, gain) = self.improve(Job { step, hierarchy: shared, module, members, part })?;
            Some((module, layout, gain))
        };
        let changes = crew::map(jobs.iter(), attempt);

        let mut total = 0.0;
        for (module, Layout { grouping, kept, .. }, gain) in changes.into_iter().flatten() {
            let place = |(rates, kept)| if kept { hierarchy.push(module as u32, rates) } else { module as u32 };
            let modules: Vec<u32> = grouping.rates.into_iter().zip(kept).map(place).collect();
            for (&unit, group) in groups.of(module).iter().zip(grouping.module_of) {
                hierarchy.unit_module[unit as usize] = modules[group as usize];
            }
            total += gain;
        }
        hierarchy.tidy(self.graph);
        total
    }

    /// The kernel problem below a module: what its other children fix, how the members lie, and which groups are
    /// modules.
    pub fn situation(self, job: Job<R>) -> (Parent, Grouping<R>, Vec<bool>) {
        let (Job { hierarchy, module, .. }, (present, kept)) = (job, present_layout(job));
        let mut parent = Parent { module_cost: self.root.module_cost, ..Parent::default() };
        for codebook in 0..R::PARTS {
            let word =
                |(rates, &kept): (&R, &bool)| if kept { rates.part(codebook).enter } else { rates.part(codebook).rate };
            let own = hierarchy.rates[module].part(codebook);
            parent.fixed[codebook] =
                (own.exit + own.rate - present.rates.iter().zip(&kept).map(word).sum::<f64>()).max(0.0);
        }
        if module == 0 {
            parent.preferred = self.root.preferred.map(|count| count - (hierarchy.num_top() - present.count()) as i64);
        }
        (parent, present, kept)
    }

    /// A better layout for the members, and its gain.
    fn improve(self, job: Job<R>) -> Option<(Layout<R>, f64)> {
        let Job { step, hierarchy, module, part, .. } = job;
        let (parent, present, kept) = self.situation(job);
        // Leaves are many, and the round's moves in the tree come after this.
        let is_rough = self.has_leaves() && !self.context.tiny && part.tags.is_none();
        let problem = Problem::new(part, parent, self.context.at(module as u64)).roughly(is_rough);
        let before = cost(problem, &present, &kept, self.hope);
        let (built, cycled, allowance) = match step {
            Step::Insert { allowance, .. } => (Some(problem.build_within_limits()), None, allowance),
            Step::Refit(care) => {
                let doubts = care != Care::Quick && self.has_leaves() && problem.doubts(&present);
                let cycle = || problem.at(1).cycle(present, &mut 0.0);
                match care {
                    _ if doubts => (None, Some(problem.reconsider(cycle)), 0.0),
                    Care::Quick => (None, Some(cycle()), 0.0),
                    Care::Fresh => (Some(problem.build_within_limits()), None, 0.0),
                    Care::Full => {
                        let (built, cycled) = problem.both(|| problem.build_within_limits(), cycle);
                        (Some(built), Some(cycled), 0.0)
                    }
                }
            }
        };
        let layouts = built.into_iter().chain(cycled).map(|grouping| self.lay_out(problem, grouping));
        let best = layouts.min_by(|a, b| a.cost.total_cmp(&b.cost))?;
        let gain = before - best.cost;
        let rates = &hierarchy.rates[module];
        let allowed = if best.grouping.count() > 1 { allowance * rates.part(0).rate } else { 0.0 };
        (gain + allowed > rates.least_gain()).then_some((best, gain))
    }

    /// Keeps the groups that pay. Leaves cannot lie beside modules, so their groups are all kept.
    fn lay_out(self, problem: Problem<R>, grouping: Grouping<R>) -> Layout<R> {
        let mut kept = vec![true; grouping.count()];
        if !self.has_leaves() {
            let mut totals = totals(problem.parent, &grouping, &kept);
            let growth = |rates: &R, part| rates.part(part).rate - rates.part(part).enter;
            let worth =
                |rates: &R| rates.cost() / (0..R::PARTS).map(|part| growth(rates, part)).sum::<f64>().max(1e-30);
            let mut order: Vec<(f64, usize)> = grouping.rates.iter().map(worth).zip(0..).collect();
            order.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
            let sizes = sizes(&grouping.module_of, kept.len());
            for (_, group) in order {
                let rates = &grouping.rates[group];
                let after = [0, 1].map(|part| if part < R::PARTS { totals[part] + growth(rates, part) } else { 0.0 });
                let price: f64 = (0..R::PARTS).map(|part| plogp(after[part]) - plogp(totals[part])).sum();
                let wanted = problem.parent.preferred.is_some();
                if sizes[group] == 1
                    || (!wanted && price < rates.cost() + problem.parent.module_cost - self.hope * rates.part(0).rate)
                {
                    (kept[group], totals) = (false, after);
                }
            }
        }
        Layout { cost: cost(problem, &grouping, &kept, self.hope), grouping, kept }
    }
}

/// How the members lie now. Those directly in the module are a group each, or in a bottom module one group.
fn present_layout<R: Rates>(Job { step, hierarchy, module, members, part }: Job<R>) -> (Grouping<R>, Vec<bool>) {
    let modules = || members.iter().map(|&unit| hierarchy.unit_module[unit as usize]);
    if matches!(step, Step::Insert { .. }) {
        let mut all = R::default();
        (0..R::PARTS)
            .for_each(|codebook| all.set_rate(codebook, part.units.iter().map(|unit| unit.part(codebook).rate).sum()));
        return (Grouping::new(vec![0; members.len()], vec![all]), vec![false]);
    }
    let mut numbers = rustc_hash::FxHashMap::default();
    let (mut rates, mut kept) = (Vec::new(), Vec::new());
    let mut open = |group: R, keep| {
        rates.push(group);
        kept.push(keep);
        rates.len() as u32 - 1
    };
    let group = |(own, unit): (u32, &R)| match own as usize == module {
        true => open(*unit, false),
        false => *numbers.entry(own).or_insert_with(|| open(hierarchy.rates[own as usize], true)),
    };
    let module_of = modules().zip(&part.units).map(group).collect();
    (Grouping::new(module_of, rates), kept)
}

/// The total rate of the parent's codebooks.
fn totals<R: Rates>(parent: Parent, grouping: &Grouping<R>, kept: &[bool]) -> [f64; 2] {
    let mut totals = parent.fixed;
    for (rates, &kept) in grouping.rates.iter().zip(kept) {
        (0..R::PARTS)
            .for_each(|part| totals[part] += if kept { rates.part(part).enter } else { rates.part(part).rate });
    }
    totals
}

/// The codelength with this layout, less a constant of the problem.
fn cost<R: Rates>(problem: Problem<R>, grouping: &Grouping<R>, kept: &[bool], hope: f64) -> f64 {
    let parent = problem.parent;
    let mut cost: f64 =
        totals(parent, grouping, kept)[..R::PARTS].iter().map(|&total| plogp(total) - parent.rebate * total).sum();
    let modules = grouping.rates.iter().zip(kept).filter(|(_, kept)| **kept);
    cost +=
        modules.clone().map(|(rates, _)| rates.cost() + parent.module_cost - hope * rates.part(0).rate).sum::<f64>();
    if parent.preferred.is_some() {
        cost +=
            parent.penalty(modules.count() + grouping.module_of.iter().filter(|&&group| !kept[group as usize]).count());
    }
    if let Some(limits) = problem.graph.limits.as_ref().filter(|limits| limits.least > 1) {
        cost += FORBIDDING * limits.count_short(&grouping.module_of, grouping.count()) as f64;
    }
    cost + problem.graph.tags_cost(&grouping.module_of, grouping.count())
}

impl<R: Rates> Problem<'_, R> {
    /// The codelength with all groups kept, less a constant of the problem.
    pub fn cost(self, grouping: &Grouping<R>) -> f64 {
        cost(self, grouping, &vec![true; grouping.count()], 0.0)
    }
}
