//! The best moves of many units against one state, found in stages that each take a whole run of units.

use std::cell::RefCell;

use super::briefs::{Briefs, brief};
use super::choose::{Choice, FAINT, HELD, Scratch, faint_share, least_tie, slack_at, slack_without_ties};
use super::eights::{Column, ROWS};
use super::kernel::{Kernel, Move, Visit};
use super::limits::Load;
use super::offers::{Columns, Offers, Room, STEP, price};
use super::sift::{Sifter, WIDTH, sifting};
use super::tally::Tally;
use super::ties::{NO_TIE, Ties, price_of};
use super::wishes::Wishes;
use crate::groups::NONE;
use crate::math::{larger, smaller};
use crate::memory::prefetch;
use crate::objective::{Rates, least_gain};

/// A module counts as its unit alone if the rest has less than this share of the rate.
const ALONE: f32 = 1e-5;
/// In a first visit, a module is priced only if it gets this share of the most flow that any gets.
const STRONG: f32 = 0.5;

/// What is known of the units of a run.
struct Run {
    /// The briefs of each unit and of its module without it, and the flow between the two.
    unit: [Column<f32>; 3],
    rest: [Column<f32>; 3],
    flow: Column<f32>,
    /// The least flow of a tie, and the slack of a unit that has none.
    least: Column<f32>,
    slack: Column<f32>,
    /// What it costs to put the unit back, and in a module of its own.
    staying: Column<f32>,
    alone: Column<f32>,
    /// What is added to the latter: infinity if the unit is alone already.
    barrier: Column<f32>,
    best: Column<u64>,
    ties: Columns,
}

impl Run {
    /// Lends this thread's space; see [`Tally::with`].
    fn with<T>(work: impl FnOnce(&mut Tally, &mut Self) -> T) -> T {
        thread_local!(static RUN: RefCell<Run> = RefCell::new(Run::new()));
        Tally::with(|tally| RUN.with_borrow_mut(|run| work(tally, run)))
    }

    fn new() -> Self {
        let ([unit, rest], [flow, least, slack, staying, alone, barrier]) = ([[[0.0; ROWS]; 3]; 2], [[0.0; ROWS]; 6]);
        Self { unit, rest, flow, least, slack, staying, alone, barrier, best: [0; ROWS], ties: Default::default() }
    }
}

impl<R: Rates> Kernel<'_, R> {
    /// Must come before [`Self::choose_together`].
    pub fn get_ready(&mut self) {
        self.compact();
        if !self.chooses_singly() {
            self.briefs.make(self.modules.len(), |module| self.modules[module].rates);
        }
    }

    #[inline(always)]
    pub fn chooses_singly(&self) -> bool {
        R::JUMPS || R::PARTS > 1 || self.wide || matches!(self.visit, Visit::Short | Visit::Exhaustive)
    }

    /// As [`Self::choose`] for each of the `units`: appends its wish, or else sets its slack.
    pub fn choose_together(&self, mut units: &[u32], mut slack: &mut [f32], wishes: &mut Wishes) {
        if self.chooses_singly() {
            return self.choose_singly(units, slack, wishes);
        }
        Run::with(|tally, run| {
            while !units.is_empty() {
                let count = tally.survey(self.graph, units, &self.module_of);
                let ((some, others), (own, rest)) =
                    (units.split_at(count), std::mem::take(&mut slack).split_at_mut(count));
                let is_large = sifting!(|_sifter| self.weigh(some, tally, run));
                tally.keep(&run.least[..count]);
                tally.find_ties();
                if self.visit == Visit::First {
                    tally.ties.keep_strong(STRONG);
                }
                self.price(some, is_large, tally, run);
                sifting!(|sifter| self.decide(sifter, some, wishes, tally, run));
                own.copy_from_slice(&run.slack[..count]);
                (units, slack) = (others, rest);
            }
        });
    }

    #[inline(never)]
    fn choose_singly(&self, units: &[u32], slack: &mut [f32], wishes: &mut Wishes) {
        Scratch::with(self.modules.len(), |gather, scratch| {
            for (place, (&unit, slack)) in units.iter().zip(slack).enumerate() {
                self.look_ahead(&units[place..]);
                match self.choose(unit as usize, gather, scratch) {
                    Choice::Stay(left) => *slack = left,
                    Choice::Move(step) => wishes.push_alone(step, self.graph.links(unit as usize), &self.module_of),
                }
            }
        });
    }

    /// Finds what is known of each unit before its ties are. Says whether one is too large for the parent's term to be
    /// linear.
    #[inline(always)]
    fn weigh(&self, units: &[u32], tally: &Tally, run: &mut Run) -> bool {
        let (all, briefs, terms) = (&self.graph.units[..], self.briefs.all(), Briefs::<R>::WIDTH);
        for (row, &unit) in units[..units.len().min(ROWS)].iter().enumerate() {
            let unit = brief::<3>(all[unit as usize].part(0));
            let module = &briefs[terms * tally.eights.own[row] as usize..][..terms];
            for term in 0..terms {
                (run.unit[term][row], run.rest[term][row]) = (unit[term], module[term]);
            }
        }
        let (per_rate, large, mut is_large) = (self.per_rate as f32, self.index.large() as f32, false);
        for row in 0..units.len().next_multiple_of(STEP).min(ROWS) {
            let ([total, exit, enter], flow) =
                ([run.unit[0][row], run.unit[1][row], run.unit[terms - 1][row]], tally.eights.inside[row] as f32);
            let share = faint_share(FAINT, (run.rest[0][row] - run.rest[1][row]) * per_rate);
            let is_alone = (flow == 0.0) & (run.rest[0][row] - total <= ALONE * total);
            let floor = if is_alone { least_tie([total, exit, enter]) } else { 0.0 };
            (run.flow[row], run.least[row]) = (flow, larger(share * flow, floor));
            run.slack[row] = slack_without_ties(larger(flow, floor));
            run.barrier[row] = if is_alone { f32::INFINITY } else { 0.0 };
            for term in 0..terms {
                let rest = run.rest[term][row] - run.unit[term][row] + flow;
                run.rest[term][row] = if is_alone { 0.0 } else { rest };
            }
            is_large |= (exit + enter > large) & (row < units.len());
        }
        is_large
    }

    /// Prices each unit's way back into its module, one of its own, and all ties.
    #[inline(never)]
    fn price(&self, units: &[u32], is_large: bool, tally: &Tally, run: &mut Run) {
        let (rows, slope, mut totals) = (units.len().next_multiple_of(STEP), self.index.slope as f32, [0.0; ROWS]);
        if is_large {
            totals.iter_mut().zip(&run.flow[..rows]).for_each(|(total, flow)| *total = self.index.least as f32 + flow);
        }
        let (modules, flows) = (columns(&run.rest), &run.flow);
        let back = Offers { modules, units: columns(&run.unit), flows, slope, totals: is_large.then_some(&totals) };
        price(back, R::SYMMETRIC, &mut run.staying[..rows]);
        price(Offers { modules: [&[0.0; ROWS]; 3], flows: &[0.0; ROWS], ..back }, R::SYMMETRIC, &mut run.alone[..rows]);

        let (mut room, briefs, terms) = (run.ties.room(tally.ties.len), self.briefs.all(), Briefs::<R>::WIDTH);
        if self.graph.is_far_flung() {
            tally.ties.iter().for_each(|tie| prefetch(briefs, terms * tie.label as usize));
        }
        let (ties, Room { modules, units: own, flows, .. }) = (&tally.ties, &mut room);
        flows[..ties.len].copy_from_slice(&ties.flows[..ties.len]);
        match R::SYMMETRIC {
            true => spread::<2>(ties, briefs, &run.unit, modules, own),
            false => spread::<3>(ties, briefs, &run.unit, modules, own),
        }
        if is_large {
            room.totals.iter_mut().zip(tally.ties.iter()).for_each(|(total, tie)| *total = totals[tie.row]);
        }
        room.price(R::SYMMETRIC, (!is_large).then_some(slope));
        let prices = room.prices;
        if self.graph.limits.is_some() {
            let load = |module: u32| self.modules[module as usize].load;
            let barrier = |row: usize, to| self.barrier(units[row] as usize, load(tally.eights.own[row]), to) as f32;
            (0..units.len()).for_each(|row| run.barrier[row] += barrier(row, Load::default()));
            prices
                .iter_mut()
                .zip(tally.ties.iter())
                .for_each(|(price, tie)| *price += barrier(tie.row, load(tie.label)));
        }
        run.best[..rows].fill(NO_TIE);
        tally.ties.cheapest(prices, &mut run.best);
    }

    #[inline(always)]
    fn decide(&self, sifter: impl Sifter, units: &[u32], wishes: &mut Wishes, tally: &Tally, run: &mut Run) {
        let held = if matches!(self.visit, Visit::Boundary | Visit::First) { HELD } else { f32::INFINITY };
        let (mut wants, mut targets) = ([0u32; ROWS], [0u32; ROWS]);
        for row in 0..units.len().next_multiple_of(STEP).min(ROWS) {
            let (joining, alone, flow) = (price_of(run.best[row]), run.alone[row] + run.barrier[row], run.flow[row]);
            let price = smaller(alone, joining) - run.staying[row];
            let is_open = (run.best[row] != NO_TIE) | !((alone == f32::INFINITY) | (flow > held * run.unit[1][row]));
            run.slack[row] = if is_open { slack_at(price, flow) } else { run.slack[row] };
            wants[row] = u32::from(is_open & (price < -least_gain(run.unit[0][row])) & (row < units.len()));
            targets[row] = if alone < joining { NONE } else { run.best[row] as u32 };
        }
        // The price of a shortfall would leave no digits for the rest.
        let is_short =
            |row: usize| self.graph.limits.is_some() && self.is_short(&self.modules[tally.eights.own[row] as usize]);
        if self.graph.limits.is_some() {
            (0..units.len()).for_each(|row| wants[row] |= u32::from(is_short(row)));
        }
        let (mut rows, sets) = ([0; ROWS], wants.as_chunks().0[..units.len().div_ceil(WIDTH)].iter());
        let count = sifter.list(
            sets.map(
                #[inline(always)]
                |&wants| sifter.at_least(wants, [1; WIDTH]),
            ),
            &mut rows,
        );
        for row in rows[..count].iter().map(|&row| row as usize % ROWS) {
            if is_short(row) {
                wishes.settle(&tally.eights);
                self.choose_singly(&units[row..=row], &mut run.slack[row..], wishes);
                continue;
            }
            let tie = tally.ties.labels.get(targets[row] as usize).zip(tally.ties.flows.get(targets[row] as usize));
            let (target, target_flow) = tie.map_or((NONE, 0.0), |(&label, &flow)| (label, flow.into()));
            let step = Move { unit: units[row], target, own_flow: tally.eights.inside[row], target_flow };
            wishes.push(sifter, step, &tally.eights, row);
        }
        wishes.settle(&tally.eights);
    }
}

/// Writes the `N` terms of the brief of each tie's module, and those of its unit.
#[inline(never)]
fn spread<const N: usize>(
    ties: &Ties,
    briefs: &[f32],
    of_rows: &[Column<f32>; 3],
    [a, b, c]: &mut [&mut [f32]; 3],
    [d, e, f]: &mut [&mut [f32]; 3],
) {
    let (len, briefs) = (ties.len, briefs.as_chunks::<N>().0);
    let modules = a[..len].iter_mut().zip(&mut b[..len]).zip(&mut c[..len]);
    for (((total, exit), enter), &label) in modules.zip(&ties.labels[..len]) {
        let brief = briefs[label as usize];
        (*total, *exit) = (brief[0], brief[1]);
        if N > 2 {
            *enter = brief[N - 1];
        }
    }
    let units = d[..len].iter_mut().zip(&mut e[..len]).zip(&mut f[..len]);
    for (((total, exit), enter), &bound) in units.zip(&ties.bounds[..len]) {
        let row = bound as usize % ROWS;
        (*total, *exit) = (of_rows[0][row], of_rows[1][row]);
        if N > 2 {
            *enter = of_rows[2][row];
        }
    }
}

fn columns([total, exit, enter]: &[Column<f32>; 3]) -> [&[f32]; 3] {
    [total, exit, enter]
}
