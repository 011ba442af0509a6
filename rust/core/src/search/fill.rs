//! Brings all modules up to the least size: by a price, then by joining neighbours, and last by handing over units.

use super::gather::Gather;
use super::graph::Graph;
use super::kernel::{Grouping, Kernel, Parent, Visit};
use super::limits::{Limits, Load, Shortfall};
use super::sweep::sweep;
use super::two_level::Problem;
use crate::groups::{Groups, NONE, renumber};
use crate::objective::Rates;
use crate::{Control, bulk};

/// The price of a missing leaf, in bits for each visit to an average one.
const BITS: f64 = 1.0;

impl<R: Rates> Problem<'_, R> {
    fn with_shortfall(self, shortfall: Shortfall) -> Self {
        self.under(Parent { shortfall, ..self.parent })
    }

    /// The limits, if a grouping falls short of them.
    fn unmet(&self, grouping: &Grouping<R>) -> Option<&Limits> {
        let limits = self.graph.limits.as_ref();
        limits.filter(|limits| limits.least > 1 && limits.count_short(&grouping.module_of, grouping.count()) > 0)
    }

    /// Finds modules from nothing that keep to the limits, unless no way to do so is found.
    pub fn build_within_limits(self) -> Grouping<R> {
        self.fill(self.with_shortfall(Shortfall::Ignored).build(&mut 0.0))
    }

    /// Brings a grouping that keeps to the upper limits within the lower one too.
    pub fn mend(self, grouping: Grouping<R>) -> Grouping<R> {
        let free = self.with_shortfall(Shortfall::Ignored);
        self.fill(free.cycle(free.moves(grouping, &mut 0.0), &mut 0.0))
    }

    fn fill(self, grouping: Grouping<R>) -> Grouping<R> {
        let Some(limits) = self.unmet(&grouping) else { return grouping };
        let rate = bulk::sum(self.graph.len(), |unit| self.graph.units[unit].part(0).rate);
        let size = bulk::sum(self.graph.len(), |unit| limits.loads[unit].size().into());
        let priced = self.at(5).with_shortfall(Shortfall::Priced(BITS * rate / size));
        let filled = self.make_up(priced.moves(grouping, &mut 0.0), false);
        self.at(6).moves(filled, &mut 0.0)
    }

    /// Ends the shortfalls at any price, and keeps modules `connected` if asked to. The time limit does not hold here.
    pub fn make_up(self, grouping: Grouping<R>, connected: bool) -> Grouping<R> {
        let grouping = self.join_short(grouping);
        let Some(limits) = self.unmet(&grouping) else { return grouping };
        let Grouping { mut module_of, rates, .. } = grouping;
        Repack::new(self.graph, limits, &mut module_of, rates.len(), connected).run(self.context.control);
        let count = renumber(&mut module_of, self.graph.len() + rates.len()).len();
        self.graph.grouping(module_of, count, self.context.control)
    }

    /// Each module that is too small joins the neighbour that costs least.
    fn join_short(self, grouping: Grouping<R>) -> Grouping<R> {
        if self.unmet(&grouping).is_none() || self.context.control.cancelled() {
            return grouping;
        }
        let coarse = self.graph.contract(&grouping.module_of, grouping.count(), self.context.control);
        let problem = self.on(&coarse).with_shortfall(Shortfall::Forbidden);
        let mut kernel = Kernel::new(&coarse, None, problem.parent, Visit::Short, problem.context.seed);
        sweep(&mut kernel, 2, &mut None, super::Context { control: &Control::default(), ..problem.context });
        let joined = kernel.into_grouping();
        // A level that shrinks this little is stuck against the upper limits.
        let stuck = 50 * (coarse.len() - joined.count()) < coarse.len();
        if stuck { joined } else { problem.join_short(joined) }.projected(grouping.module_of)
    }
}

/// Moves units between modules by their sizes and links alone.
struct Repack<'a, R> {
    graph: &'a Graph<R>,
    limits: &'a Limits,
    connected: bool,
    module_of: &'a mut [u32],
    members: Vec<Vec<u32>>,
    loads: Vec<Load>,
    /// Space for marking the units that a walk has reached.
    reached: Vec<bool>,
}

impl<'a, R: Rates> Repack<'a, R> {
    fn new(graph: &'a Graph<R>, limits: &'a Limits, module_of: &'a mut [u32], count: usize, connected: bool) -> Self {
        let members = Groups::new(module_of, count).iter().map(<[u32]>::to_vec).collect();
        let (loads, reached) = (limits.sums(module_of, count), vec![false; graph.len()]);
        Self { graph, limits, connected, module_of, members, loads, reached }
    }

    fn is_short(&self, module: u32) -> bool {
        self.limits.is_short(self.loads[module as usize])
    }

    fn load(&self, units: &[u32]) -> Load {
        units.iter().fold(Load::default(), |sum, &unit| sum.with(self.limits.loads[unit as usize]))
    }

    fn hand_over(&mut self, units: &[u32], to: u32) {
        let (from, load) = (self.module_of[units[0] as usize] as usize, self.load(units));
        units.iter().for_each(|&unit| self.module_of[unit as usize] = to);
        self.members[from].retain(|&unit| self.module_of[unit as usize] != to);
        self.members[to as usize].extend(units);
        (self.loads[from], self.loads[to as usize]) =
            (self.loads[from].without(load), self.loads[to as usize].with(load));
    }

    fn run(mut self, control: &Control) {
        let all: Vec<u32> = (0..self.members.len() as u32).collect();
        // One module's surplus may be what another's neighbour needs, so this goes on while it helps.
        let mut before = usize::MAX;
        while !control.cancelled() {
            let short: Vec<u32> = all.iter().copied().filter(|&module| self.is_short(module)).collect();
            if short.is_empty() || short.len() >= std::mem::replace(&mut before, short.len()) {
                break;
            }
            for module in short {
                while self.is_short(module) && self.connected && (self.join(module) || self.draw(module)) {}
                while self.is_short(module) && !self.connected && self.join(module) {}
            }
        }
        if !self.connected {
            let (component_of, count) = self.graph.components(&vec![0; self.graph.len()], 1);
            let component = |units: &Vec<u32>| units.first().map_or(NONE, |&unit| component_of[unit as usize]);
            let by_component = Groups::new(&self.members.iter().map(component).collect::<Vec<_>>(), count);
            by_component.iter().for_each(|modules| self.balance(modules));
            self.balance(&all);
        }
    }

    /// The units outside a module that it has links to, by falling flow.
    fn neighbours(&self, module: u32) -> Vec<u32> {
        let mut found = Vec::new();
        Gather::with(self.graph.len(), |gather| {
            for &unit in &self.members[module as usize] {
                self.graph.links(unit as usize).for_each(|link| gather.add(link.target, link.flow.into()));
            }
            gather.drain(|unit, flow| found.extend((self.module_of[unit as usize] != module).then_some((flow, unit))));
        });
        found.sort_by(|a, b| b.0.total_cmp(&a.0));
        found.into_iter().map(|found| found.1).collect()
    }

    /// Lets a whole module join a neighbour that has room.
    fn join(&mut self, module: u32) -> bool {
        let mut others = self.neighbours(module).into_iter().map(|unit| self.module_of[unit as usize]);
        let other = others.find(|&other| self.limits.fits(self.loads[module as usize], self.loads[other as usize]));
        other.map(|other| self.hand_over(&self.members[module as usize].clone(), other)).is_some()
    }

    /// Takes a neighbour from a module that can spare it, together with the units that would be cut off there.
    fn draw(&mut self, module: u32) -> bool {
        for unit in self.neighbours(module) {
            let donor = self.module_of[unit as usize];
            let units = self.hanging_on(unit);
            let (load, whole) = (self.load(&units), self.loads[donor as usize]);
            if self.limits.fits(load, self.loads[module as usize]) && whole.without(load).size() >= self.limits.least {
                self.hand_over(&units, module);
                return true;
            }
        }
        false
    }

    /// A unit, and all of its module but the largest piece that remains without it.
    fn hanging_on(&mut self, unit: u32) -> Vec<u32> {
        let module = self.module_of[unit as usize];
        let (mut order, mut largest) = (vec![unit], 0..0);
        self.reached[unit as usize] = true;
        for &first in &self.members[module as usize] {
            let start = order.len();
            self.graph.reach(first, &mut order, usize::MAX, |other| {
                self.module_of[other as usize] == module && !std::mem::replace(&mut self.reached[other as usize], true)
            });
            if self.load(&order[start..]).size() > self.load(&order[largest.clone()]).size() {
                largest = start..order.len();
            }
        }
        order.iter().for_each(|&unit| self.reached[unit as usize] = false);
        order.drain(largest);
        order
    }

    /// Evens out some modules without regard to links. With leaves as units, this finds sizes if there are any.
    fn balance(&mut self, modules: &[u32]) {
        let mut open: Vec<u32> = modules.iter().copied().filter(|&module| self.is_short(module)).collect();
        if open.is_empty() {
            return;
        }
        let size = |this: &Self, module: u32| u64::from(this.loads[module as usize].size());
        let (least, most) = (u64::from(self.limits.least), u64::from(self.limits.most));
        let total: u64 = modules.iter().map(|&module| size(self, module)).sum();
        let mut count = modules.iter().filter(|&&module| size(self, module) > 0).count() as u64;
        let mut surplus: u64 = modules.iter().map(|&module| size(self, module).saturating_sub(least)).sum();
        open.sort_by_key(|&module| std::cmp::Reverse(size(self, module)));
        let mut need: u64 = open.iter().map(|&module| least - size(self, module)).sum();

        // The smallest are dissolved while that is needed, or moves fewer leaves: first into the other small ones.
        let (mut next_open, mut next_full) = (0, 0);
        while let Some(&module) = open.last().filter(|_| next_open < open.len() && (count - 1) * most >= total) {
            if need <= surplus && 2 * size(self, module) >= least {
                break;
            }
            open.pop();
            need -= least.saturating_sub(size(self, module)).min(need);
            for unit in self.members[module as usize].clone() {
                let load = self.limits.loads[unit as usize];
                next_open +=
                    open[next_open.min(open.len())..].iter().take_while(|&&other| !self.is_short(other)).count();
                next_full += modules[next_full..].iter().take_while(|&&other| size(self, other) % most == 0).count();
                let mut others = open[next_open.min(open.len())..].iter().chain(&modules[next_full..]).copied();
                let has_room =
                    |&other: &u32| size(self, other) > 0 && self.limits.fits(load, self.loads[other as usize]);
                let Some(other) = others.find(|other| *other != module && has_room(other)) else { continue };
                let missing = least.saturating_sub(size(self, other)).min(load.size().into());
                (need, surplus) = (need.saturating_sub(missing), surplus + u64::from(load.size()) - missing);
                self.hand_over(&[unit], other);
            }
            count -= u64::from(size(self, module) == 0);
        }

        let mut next_donor = 0;
        for &module in modules {
            while self.is_short(module) {
                next_donor += modules[next_donor..].iter().take_while(|&&donor| size(self, donor) <= least).count();
                let can_go = |&unit: &u32| {
                    let load = self.limits.loads[unit as usize];
                    let left = size(self, self.module_of[unit as usize]) - u64::from(load.size());
                    load.size() > 0 && left >= least && self.limits.fits(load, self.loads[module as usize])
                };
                let others = modules[next_donor..].iter().flat_map(|&donor| self.members[donor as usize].iter().rev());
                let Some(unit) = self.neighbours(module).into_iter().chain(others.copied()).find(can_go) else { break };
                self.hand_over(&[unit], module);
            }
        }
    }
}
