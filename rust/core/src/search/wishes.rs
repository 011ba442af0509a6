//! Moves that were chosen against the state at the start of a batch, and are made later at their true price.
//!
//! For that price, only the links to *rivals*, the earlier units of the same batch, must be looked at again.

use bytemuck::cast;

use super::eights::{EightLinks, Eights};
use super::kernel::{Kernel, Move};
use super::mirrors::Log;
use super::order::Rota;
use super::rows::{Link, Row};
use super::sift::{Sifter, WIDTH};
use crate::memory::{prefetch, prefetch_all, with_spare};
use crate::objective::Rates;

/// A move, with the flows that it had when it was chosen.
pub struct Wish {
    pub step: Move,
    pub own: u32,
    /// Where its links to rivals end.
    end: u32,
}

/// The wishes of some units of a batch, in the order of their turns.
pub struct Wishes {
    rota: Rota,
    /// The first turn of the batch.
    first: u32,
    pub all: Vec<Wish>,
    /// The links to rivals: their targets, the modules that those were in, and the bits of their flows. The columns go
    /// on beyond the last wish's.
    rivals: [Vec<u32>; 3],
    /// How far they have been copied.
    settled: usize,
}

impl Wishes {
    pub fn new(rota: Rota, first: u32, units: usize) -> Self {
        Self { rota, first, all: Vec::with_capacity(units), rivals: Default::default(), settled: 0 }
    }

    #[inline(always)]
    fn end(&self) -> usize {
        self.all.last().map_or(0, |wish| wish.end as usize)
    }

    /// Where the links to rivals end, and the number of turns that are rivals of a unit.
    #[inline(always)]
    fn begin(&self, unit: u32) -> (usize, u32) {
        (self.end(), self.rota.turn(unit) - self.first + 1)
    }

    #[inline(always)]
    fn room(&mut self, len: usize) -> [&mut [u32]; 3] {
        if self.rivals[0].len() < len {
            self.rivals.iter_mut().for_each(|column| column.resize(with_spare(len.max(128)), 0));
        }
        let [targets, modules, flows] = &mut self.rivals;
        [&mut targets[..len], &mut modules[..len], &mut flows[..len]]
    }

    /// Adds the move of the unit in a `row` of a run. Its rivals are only noted by their places, until [`Self::settle`].
    #[inline(always)]
    pub fn push(&mut self, sifter: impl Sifter, step: Move, eights: &Eights, row: usize) {
        let ((mut end, turns), rota, first) = (self.begin(step.unit), self.rota, self.first);
        let (start, links) = eights.of(row);
        let ([rivals, ..], mut places) = (self.room(end + WIDTH * links.len()), [0, 1, 2, 3, 4, 5, 6, 7]);
        places.iter_mut().for_each(|place| *place += start * WIDTH as u32);
        for EightLinks { targets, flows, .. } in links {
            let later = sifter.at_least(sifter.turns_since(rota, first, *targets), [turns; WIDTH]);
            let set = !later & sifter.at_least(cast(*flows), [1; WIDTH]);
            sifter.append(set, places, rivals, end);
            end += set.count_ones() as usize;
            places.iter_mut().for_each(|place| *place += WIDTH as u32);
        }
        self.all.push(Wish { step, own: eights.own[row], end: end as u32 });
    }

    /// Copies the links to the rivals that have been noted in this run.
    #[inline(always)]
    pub fn settle(&mut self, eights: &Eights) {
        let (span, [targets, modules, flows]) = (self.settled..self.end(), &mut self.rivals);
        self.settled = span.end;
        for ((target, module), flow) in
            targets[span.clone()].iter_mut().zip(&mut modules[span.clone()]).zip(&mut flows[span])
        {
            let (links, lane) = (eights.at(*target as usize / WIDTH), *target as usize % WIDTH);
            (*target, *module, *flow) = (links.targets[lane], links.labels[lane], links.flows[lane].to_bits());
        }
    }

    /// Adds the move of a unit that has chosen alone. All others must be settled.
    pub fn push_alone(&mut self, step: Move, links: Row, module_of: &[u32]) {
        let ((mut end, turns), rota, first) = (self.begin(step.unit), self.rota, self.first);
        let ([targets, modules, flows], own) = (self.room(end + links.len()), module_of[step.unit as usize]);
        links.for_each(|Link { target, flow }| {
            (targets[end], modules[end], flows[end]) = (target, module_of[target as usize], flow.to_bits());
            end += usize::from(rota.turn(target).wrapping_sub(first) < turns);
        });
        self.all.push(Wish { step, own, end: end as u32 });
        self.settled = end;
    }

    /// Asks for all of them at once, since another core may hold them.
    #[inline(always)]
    fn prefetch(&self) {
        prefetch_all(&self.all);
        self.rivals.iter().for_each(|column| prefetch_all(&column[..self.end()]));
    }

    /// Makes those moves that still gain, now that rivals may have moved.
    #[inline(always)]
    pub fn commit<R: Rates>(&self, kernel: &mut Kernel<R>, mut log: Option<&mut Log>) -> f64 {
        const AHEAD: usize = 8;
        static SIGNS: [f64; 3] = [-1.0, 0.0, 1.0];
        let fetch = |kernel: &Kernel<R>, Wish { step, own, .. }: &Wish| {
            prefetch(&kernel.modules, *own as usize);
            prefetch(&kernel.modules, step.target as usize);
            prefetch(&kernel.graph.units, step.unit as usize);
            prefetch(&kernel.module_of, step.unit as usize);
        };
        self.prefetch();
        self.all.iter().take(AHEAD).for_each(|wish| fetch(kernel, wish));
        let (mut total, mut start, [targets, modules, flows]) = (0.0, 0, &self.rivals);
        for (place, &Wish { mut step, own, end }) in self.all.iter().enumerate() {
            self.all.get(place + AHEAD).inspect(|wish| fetch(kernel, wish));
            targets.get(start + 2 * AHEAD).inspect(|&&target| prefetch(&kernel.module_of, target as usize));
            let span = std::mem::replace(&mut start, end as usize)..end as usize;
            for ((&target, &old), &flow) in targets[span.clone()].iter().zip(&modules[span.clone()]).zip(&flows[span]) {
                let (new, flow) = (kernel.module_of[target as usize], f64::from(f32::from_bits(flow)));
                let change = |module: u32| SIGNS[1 + usize::from(new == module) - usize::from(old == module)] * flow;
                (step.own_flow, step.target_flow) =
                    (step.own_flow + change(own), step.target_flow + change(step.target));
            }
            let Some(gain) = kernel.commit(step) else { continue };
            total += gain;
            if let Some(log) = &mut log {
                log.note(kernel, step.unit, own);
            }
        }
        total
    }
}
