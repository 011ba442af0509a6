//! Moves of units to their neighbours' modules anywhere in the tree.

use super::choose::{FLOW_PER_BIT, faint_share};
use super::eights::ROWS;
use super::hierarchy::Hierarchy;
use super::mover::{Around, Mover};
use super::multilevel::Level;
use super::order::due_in_order;
use super::sift::sifting;
use super::slack::{DUE, disturb};
use super::tally::Tally;
use super::ties::Tie;
use crate::groups::sizes;
use crate::objective::Rates;
use crate::{bulk, crew};

/// Only the modules with the most flow to and from the unit are priced.
const MOST_CANDIDATES: usize = 4;
/// Nor those with less than this share of the flow to its own.
const FAINT: f32 = 0.25;
/// A module elsewhere in the tree is passed over if, as a sibling, it would lose this many bits for each exit.
const FAR: f64 = 2.0;
const SWEEPS: usize = 5;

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
        let (mut total, mut changes) = (0.0, Vec::new());
        for _ in 0..SWEEPS {
            let wishes = |(index, slack): (usize, &mut [f32])| {
                if control.expired() { Vec::new() } else { mover.wishes(index * task, slack) }
            };
            let (wishes, before) = (crew::map(slack.chunks_mut(task).enumerate(), wishes).concat(), total);
            for (place, &(unit, target)) in
                wishes.iter().enumerate().take_while(|(place, _)| place % 256 > 0 || !control.expired())
            {
                graph.look_ahead(|ahead| wishes.get(place + ahead).map(|wish| wish.0), mover.unit_module);
                let (unit, least) = (unit as usize, graph.units[unit as usize].least_gain());
                let Some(gain) = Tally::with(|tally| mover.commit(unit, target, least, tally, &mut changes)) else {
                    slack[unit] = DUE;
                    continue;
                };
                total += gain;
                disturb(graph.links(unit), target, mover.unit_module, &mut slack);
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
        let (mut tally, mut changes) = (Tally::new(), Vec::new());
        while let Some(unit) = queue.pop_front().map(|unit| unit as usize).filter(|_| !self.context.control.cancelled())
        {
            waiting[unit] = false;
            let around = mover.around(unit, &mut tally);
            let mut targets: Vec<u32> =
                around.others.0.iter().copied().filter(|&module| others[module as usize] > 0).collect();
            targets.sort_unstable();
            targets.dedup();
            let prices = targets.into_iter().map(|target| (mover.price_far(unit, target, None, &around), target));
            let is_placed = others[around.own as usize] > 0;
            let least = if is_placed { self.graph.units[unit].least_gain() } else { f64::NEG_INFINITY };
            let Some((_, target)) = prices.min_by(|a, b| a.0.total_cmp(&b.0)) else { continue };
            if mover.commit(unit, target, least, &mut tally, &mut changes).is_some() {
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

impl<R: Rates> Mover<'_, R> {
    /// Those of the units from `first` on that have no `slack` and want to move, with their targets. All that are
    /// looked at get new slack.
    fn wishes(&self, first: usize, slack: &mut [f32]) -> Vec<(u32, u32)> {
        let (mut due, mut wishes) = (due_in_order(slack), Vec::new());
        due.iter_mut().for_each(|unit| *unit += first as u32);
        let mut units = &due[..];
        while !units.is_empty() {
            let mut run =
                |tally: &mut Tally| sifting!(|_sifter| self.look_at(units, (first, slack), tally, &mut wishes));
            units = &units[Tally::with(&mut run)..];
        }
        wishes
    }

    /// The same for a run of the first `units`, whose number it returns.
    #[inline(always)]
    fn look_at(
        &self,
        units: &[u32],
        (first, slack): (usize, &mut [f32]),
        tally: &mut Tally,
        wishes: &mut Vec<(u32, u32)>,
    ) -> usize {
        let (count, mut least) = (tally.survey(self.graph, units, self.unit_module), [0.0; ROWS]);
        for (row, &unit) in units[..count].iter().enumerate() {
            let (own, flow) = (&self.nodes[tally.eights.own[row] as usize], tally.eights.inside[row] as f32);
            // A unit that may move up needs its links to the submodules of its own.
            least[row] = if own.span > 1 { 0.0 } else { faint_share(FAINT, own.rates.part(0).rate as f32) * flow };
            slack[unit as usize - first] = 0.3 * flow;
        }
        tally.keep(&least[..count]);
        tally.find_ties();
        let mut ties = tally.ties.iter().peekable();
        let mut next = 0;
        while let Some(row) = if self.leaves { ties.peek().map(|tie| tie.row) } else { (next < count).then_some(next) }
        {
            let (unit, own) = (units[row] as usize, std::iter::from_fn(|| ties.next_if(|tie| tie.row == row)));
            let (price, target) = self.choose(unit, &Around::of(tally, row), own);
            slack[unit - first] = slack[unit - first].min((price as f32 * FLOW_PER_BIT).max(0.0));
            if price < -self.graph.units[unit].least_gain() {
                wishes.push((unit as u32, target));
            }
            next = row + 1;
        }
        count
    }

    /// The cheapest move, with its target.
    #[inline(always)]
    fn choose(&self, unit: usize, around: &Around, ties: impl Iterator<Item = Tie>) -> (f64, u32) {
        let above = (!self.leaves && around.own != 0).then(|| self.nodes[around.own as usize].parent);
        // Positive numbers are in the order of their bits.
        let mut heaviest = [0u64; MOST_CANDIDATES];
        for Tie { label, flow, .. } in ties.filter(|tie| Some(tie.label) != above) {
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
            let quick = as_sibling.as_ref().zip(flow).filter(|_| self.nodes[target as usize].span == 1);
            let price = match quick.map(|(price, flow)| price(target, flow)) {
                Some(price) if price > doubt => price,
                _ => self.price_far(unit, target, flow, around),
            };
            best = if price < best.0 { (price, target) } else { best };
        }
        best
    }
}
