//! The best moves of many units against one state, found in stages that each take a whole run of units.

use std::hint::select_unpredictable;

use super::briefs::brief;
use super::choose::{Choice, SMALL, Scratch, slack_at, slack_without_ties};
use super::gather::Faint;
use super::kernel::{Kernel, Move, Visit};
use super::lanes::ordered;
use super::limits::Load;
use super::rows::Onward;
use super::sift::{Sieve, Sifter, WIDTH, sifting};
use super::tally::{ROWS, Tally};
use crate::groups::NONE;
use crate::math::{larger, plogp_change};
use crate::objective::Rates;

const NO_OFFER: i64 = (ordered(f32::INFINITY.to_bits() as i32) as i64) << 32 | NONE as i64;

/// What is known of the units of a run.
struct Run {
    own_flow: [f64; ROWS],
    /// The rows of those that may want to move, and their number. The columns below are in this order.
    open: [u8; ROWS],
    count: usize,
    /// The briefs of each unit and of its module without it, and the flow between the two.
    unit: [[f32; ROWS]; 3],
    rest: [[f32; ROWS]; 3],
    flow: [f32; ROWS],
    /// What it costs to put the unit back, and in a module of its own.
    staying: [f32; ROWS],
    alone: [f32; ROWS],
    /// Its cheapest tie: the price as an integer in the same order, and then the tie's place.
    best: [i64; ROWS],
}

/// What it costs a module, apart from its parent, to take a unit with which it shares this `flow`.
#[inline(always)]
fn joining<R: Rates>(module: [f32; 3], unit: [f32; 3], flow: f32) -> f32 {
    let exit = plogp_change(module[1], unit[1] - flow);
    let enter = if R::SYMMETRIC { exit } else { plogp_change(module[2], unit[2] - flow) };
    plogp_change(module[0], unit[0] - flow) - (exit + enter)
}

impl<R: Rates> Kernel<'_, R> {
    /// Must come before [`Self::choose_together`].
    pub fn get_ready(&mut self) {
        self.compact();
        if !self.chooses_singly() {
            self.briefs.make(self.modules.len(), |module| self.modules[module].rates);
        }
    }

    fn chooses_singly(&self) -> bool {
        self.wide || R::PARTS > 1 || matches!(self.visit, Visit::Short | Visit::Exhaustive)
    }

    /// As [`Self::choose`] for each of the `units`: appends its move, or else sets its slack.
    pub fn choose_together(&self, units: &[u32], slack: &mut [f32], moves: &mut Vec<Move>) {
        if R::JUMPS || R::PARTS > 1 || self.chooses_singly() {
            return self.choose_singly(units, slack, moves);
        }
        let ([staying, alone, flow], [unit, rest]) = ([[0.0; ROWS]; 3], [[[0.0; ROWS]; 3]; 2]);
        let run = &mut Run {
            own_flow: [0.0; ROWS],
            open: [0; ROWS],
            count: 0,
            unit,
            rest,
            flow,
            staying,
            alone,
            best: [0; ROWS],
        };
        let mut first = 0;
        while first < units.len() {
            let (units, slack) = (&units[first..], &mut slack[first..]);
            first += Tally::with(|tally| {
                Sieve::with(|ties| {
                    let count = sifting!(|sifter| self.survey(sifter, units, slack, tally, run));
                    sifting!(|sifter| self.find_ties(sifter, units, slack, tally, ties, run));
                    sifting!(|_sifter| self.price_all(units, ties, run));
                    sifting!(|_sifter| self.decide(units, slack, moves, ties, run));
                    count
                })
            });
        }
    }

    #[inline(never)]
    fn choose_singly(&self, units: &[u32], slack: &mut [f32], moves: &mut Vec<Move>) {
        Scratch::with(self.modules.len(), |gather, scratch| {
            for (place, (&unit, slack)) in units.iter().zip(slack).enumerate() {
                self.look_ahead(&units[place..]);
                match self.choose(unit as usize, gather, scratch) {
                    Choice::Stay(left) => *slack = left.max(0.0) as f32,
                    Choice::Move(step) => moves.push(step),
                }
            }
        });
    }

    /// Tallies a run of the first `units`, and returns their number. Those that are clearly held get their slack.
    #[inline(always)]
    fn survey(&self, sifter: impl Sifter, units: &[u32], slack: &mut [f32], tally: &mut Tally, run: &mut Run) -> usize {
        tally.clear();
        let (module_of, mut count) = (&self.module_of[..], 0);
        for (row, (&unit, slack)) in units.iter().zip(slack).take(ROWS).enumerate() {
            self.graph.look_ahead_in_runs(&units[row..], module_of);
            let (unit, own) = (unit as usize, module_of[unit as usize]);
            // The units of a module that is too small choose singly in the end, and need no tally.
            let is_short = self.graph.limits.is_some() && self.is_short(&self.modules[own as usize]);
            let (Onward(links, len), share) = (self.graph.onward(unit), self.faint_share(self.briefs.rate(own)));
            let (own_flow, has_others) =
                tally.add(sifter, own, share, Onward(links, if is_short { 0 } else { len }), module_of);
            (run.own_flow[row], run.open[count % ROWS], *slack) =
                (own_flow, row as u8, slack_without_ties(own_flow) as f32);
            count += usize::from(has_others | is_short | !self.is_held(unit, own_flow));
            if tally.is_full() {
                break;
            }
        }
        run.count = count;
        tally.sum(sifter)
    }

    /// Lists the ties that are not faint, from a new eight for each unit, and keeps open the units that need a price.
    #[inline(always)]
    fn find_ties(
        &self,
        sifter: impl Sifter,
        units: &[u32],
        slack: &mut [f32],
        tally: &Tally,
        ties: &mut Sieve,
        run: &mut Run,
    ) {
        let mut count = 0;
        for place in 0..run.count {
            let (row, at) = (usize::from(run.open[place % ROWS]) % ROWS, count % ROWS);
            let (unit, own_flow, before) = (units[row] as usize, run.own_flow[row], ties.len());
            let (own, rates) = (&self.modules[self.module_of[unit] as usize], &self.graph.units[unit]);
            let Faint { share, least } = self.faint(unit, own);
            tally.ties(sifter, row, larger(share * own_flow, least), at as u32, ties);
            ties.pad();
            slack[row] = slack_without_ties(larger(own_flow, least)) as f32;
            let [whole, rest] = [brief::<3>(rates.part(0)), brief(own.rates.without(rates, own_flow).part(0))];
            for term in 0..if R::SYMMETRIC { 2 } else { 3 } {
                (run.unit[term][at], run.rest[term][at]) = (whole[term], rest[term]);
            }
            (run.open[at], run.flow[at], run.best[at]) = (row as u8, own_flow as f32, NO_OFFER);
            let is_held = (own.size == 1) | self.is_held(unit, own_flow);
            count += usize::from((ties.len() > before) | !is_held | self.is_short(own));
        }
        run.count = count;
    }

    #[inline(always)]
    fn price_all(&self, units: &[u32], ties: &Sieve, run: &mut Run) {
        let (total, slope) = (self.index.least as f32, self.index.slope as f32);
        let row_of = |columns: &[[f32; ROWS]; 3], at: usize| {
            [columns[0][at], columns[1][at], columns[2 - usize::from(R::SYMMETRIC)][at]]
        };
        for at in 0..run.count.next_multiple_of(WIDTH).min(ROWS) {
            let unit = row_of(&run.unit, at);
            run.staying[at] = joining::<R>(row_of(&run.rest, at), unit, run.flow[at]);
            run.alone[at] = joining::<R>([0.0; 3], unit, 0.0) + plogp_change(total, run.flow[at]);
        }
        let ((labels, flows), marks) = (ties.kept(), ties.marks().as_chunks::<WIDTH>().0);
        let eights = labels.as_chunks::<WIDTH>().0.iter().zip(flows.as_chunks::<WIDTH>().0).zip(marks);
        for (first, ((labels, flows), marks)) in (0..).step_by(WIDTH).zip(eights) {
            let at = marks[0] as usize % ROWS;
            let (unit, own_flow, modules) = (row_of(&run.unit, at), run.flow[at], self.briefs.of_eight(labels));
            let mut prices = [0.0; WIDTH];
            for lane in 0..WIDTH {
                prices[lane] = joining::<R>([modules[0][lane], modules[1][lane], modules[2][lane]], unit, flows[lane]);
            }
            if unit[1] + unit[2] > SMALL as f32 * total {
                (0..WIDTH).for_each(|lane| prices[lane] += plogp_change(total, own_flow - flows[lane]));
            } else {
                (0..WIDTH).for_each(|lane| prices[lane] += slope * (own_flow - flows[lane]));
            }
            if self.graph.limits.is_some() {
                prices = self.with_barriers(units[usize::from(run.open[at])] as usize, labels, prices);
            }
            // The last bits of a price make room for the lane.
            let mut least = i32::MAX;
            for lane in 0..WIDTH {
                let price = if flows[lane] > 0.0 { prices[lane] } else { f32::INFINITY };
                least = least.min(ordered(price.to_bits() as i32) & !7 | lane as i32);
            }
            run.best[at] = run.best[at].min(i64::from(least & !7) << 32 | first | i64::from(least & 7));
        }
    }

    #[inline(never)]
    fn with_barriers(&self, unit: usize, modules: &[u32; WIDTH], prices: [f32; WIDTH]) -> [f32; WIDTH] {
        let load = |module: u32| self.modules[module as usize].load;
        std::array::from_fn(|lane| {
            prices[lane] + self.barrier(unit, load(self.module_of[unit]), load(modules[lane])) as f32
        })
    }

    #[inline(always)]
    fn decide(&self, units: &[u32], slack: &mut [f32], moves: &mut Vec<Move>, ties: &Sieve, run: &Run) {
        let (labels, flows) = ties.kept();
        for (at, row) in run.open[..run.count].iter().map(|&row| usize::from(row) % ROWS).enumerate() {
            let (unit, own_flow) = (units[row], run.own_flow[row]);
            let own = &self.modules[self.module_of[unit as usize] as usize];
            if self.is_short(own) {
                // The price of a shortfall would leave no digits for the rest.
                self.choose_singly(&units[row..=row], &mut slack[row..], moves);
                continue;
            }
            let alone = run.alone[at] + self.barrier(unit as usize, own.load, Load::default()) as f32;
            let alone = i64::from(ordered(alone.to_bits() as i32)) << 32 | i64::from(NONE);
            let best = run.best[at].min(select_unpredictable(own.size > 1, alone, NO_OFFER));
            let price = f64::from(f32::from_bits(ordered((best >> 32) as i32) as u32) - run.staying[at]);
            slack[row] = larger(slack_at(price, own_flow), 0.0) as f32;
            if price < -self.graph.units[unit as usize].least_gain() {
                let tie = labels.get(best as u32 as usize).zip(flows.get(best as u32 as usize));
                let (target, target_flow) = tie.map_or((NONE, 0.0), |(&label, &flow)| (label, flow.into()));
                moves.push(Move { unit, target, own_flow, target_flow });
            }
        }
    }
}
