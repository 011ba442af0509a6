//! Copies of what choices read, one for each thread.
//!
//! Without them each move takes three cache lines from every other core, which fetches them back one at a time. That can
//! cost as much as a second thread gains. With them a thread reads the moves of a batch as one list, and the kernel is
//! free, so its moves are made while the rest of their batch still chooses. The result is the same.

use super::briefs::brief;
use super::kernel::{Index, Kernel};
use crate::crew::{self, Apart};
use crate::memory::prefetch;
use crate::objective::Rates;

/// The most units in all copies together, at up to 16 bytes each.
const MOST_UNITS: usize = 1 << 22;

/// A move that was made: the module left and the module joined, with their new briefs.
struct Made {
    unit: u32,
    modules: [u32; 2],
    briefs: [[f32; 3]; 2],
}

/// The moves of one batch.
#[derive(Default)]
pub struct Log(Vec<Made>);

impl Log {
    /// Notes that a unit has just left its `own` module.
    #[inline(always)]
    pub fn note<R: Rates>(&mut self, kernel: &Kernel<R>, unit: u32, own: u32) {
        let modules = [own, kernel.module_of[unit as usize]];
        let brief = |module: u32| brief(kernel.modules[module as usize].rates.part(0));
        self.0.push(Made { unit, modules, briefs: [brief(modules[0]), brief(modules[1])] });
    }

    /// Brings a mirror up to date. The moves have left the parent with this `index`.
    #[inline(never)]
    fn replay<R: Rates>(&self, mirror: &mut Kernel<R>, index: Index) {
        const AHEAD: usize = 64;
        (0..self.0.len().min(AHEAD)).for_each(|place| prefetch(&self.0, place));
        for (place, Made { unit, modules, briefs }) in self.0.iter().enumerate() {
            prefetch(&self.0, place + AHEAD);
            mirror.module_of[*unit as usize] = modules[1];
            mirror.briefs.put(modules[0], briefs[0]);
            mirror.briefs.put(modules[1], briefs[1]);
        }
        mirror.index = index;
    }
}

pub struct Mirrors<'a, R> {
    all: Vec<Apart<Kernel<'a, R>>>,
    /// The moves that they have yet to see, and room for the next.
    logs: [Log; 2],
}

impl<'a, R: Rates> Mirrors<'a, R> {
    /// Takes over the briefs of a kernel that is ready, if briefs are all that its choices need and a second thread is
    /// free.
    pub fn of(kernel: &mut Kernel<'a, R>) -> Option<Self> {
        let (hands, graph) = (crew::hands(), kernel.graph);
        let is_too_large = graph.is_huge() || hands * graph.len() > MOST_UNITS;
        if hands == 1 || is_too_large || kernel.chooses_singly() || graph.limits.is_some() {
            return None;
        }
        let all = crew::on_each(hands, || Apart(kernel.mirror()))?;
        kernel.briefs = Default::default();
        Some(Self { all, logs: Default::default() })
    }

    /// Lets each of the `tasks` of a batch `choose`, and has `commit` make their moves in order. What comes `first` is
    /// done while the other threads begin.
    pub fn batch<T: Send + Sync>(
        &mut self,
        kernel: &mut Kernel<'a, R>,
        tasks: usize,
        first: impl FnOnce(&Kernel<R>) + Send,
        choose: impl Fn(&Kernel<R>, usize) -> T + Sync,
        mut commit: impl FnMut(&mut Kernel<R>, &T, &mut Log) + Send,
    ) -> Vec<T> {
        self.logs.swap(0, 1);
        let ([log, unseen], index, mut first) = (&mut self.logs, kernel.index, Some(first));
        log.0.clear();
        crew::relay(
            &mut self.all,
            tasks,
            |mirror| unseen.replay(&mut mirror.0, index),
            |mirror, task| choose(&mirror.0, task),
            |chosen| match chosen {
                Some(chosen) => commit(kernel, chosen, log),
                None => _ = first.take().map(|first| first(kernel)),
            },
        )
    }

    /// Hands the briefs back.
    pub fn close(mut self, kernel: &mut Kernel<R>) {
        let Apart(mut mirror) = self.all.swap_remove(0);
        self.logs[0].replay(&mut mirror, kernel.index);
        kernel.briefs = mirror.briefs;
    }
}
