//! The order in which units are visited.

use std::ops::Range;

use fastrand::Rng;

/// Longer runs would let a consecutively numbered clique follow one neighbour as a whole.
const LONGEST_RUN: usize = 16;

/// A random order of the units. Large graphs are shuffled in runs of consecutive units, which keeps the cache warm.
pub struct Order {
    /// A run has 2^this units.
    shift: u32,
    runs: Vec<u32>,
}

impl Order {
    pub fn new(units: usize, seed: u64) -> Self {
        let shift = run_shift(units);
        let mut runs: Vec<u32> = (0..units.div_ceil(1 << shift) as u32).collect();
        let mut random = Rng::with_seed(seed);
        for last in (1..runs.len()).rev() {
            runs.swap(last, (((random.u64(..) >> 32) * (last as u64 + 1)) >> 32) as usize);
        }
        Self { shift, runs }
    }

    /// All of the `units`.
    pub fn all(self, units: usize) -> Vec<u32> {
        let run = |&run: &u32| run << self.shift..((run + 1) << self.shift).min(units as u32);
        if self.shift == 0 { self.runs } else { self.runs.iter().flat_map(run).collect() }
    }

    /// The units without slack.
    pub fn due(&self, slack: &[f32]) -> Vec<u32> {
        due(self.runs.iter().copied(), self.shift, slack)
    }
}

/// The units without slack, as they are numbered.
pub fn due_in_order(slack: &[f32]) -> Vec<u32> {
    due(0..slack.len().div_ceil(LONGEST_RUN) as u32, LONGEST_RUN.ilog2(), slack)
}

fn run_shift(units: usize) -> u32 {
    (units / 512).clamp(1, LONGEST_RUN).ilog2()
}

#[inline(always)]
fn due(runs: impl ExactSizeIterator<Item = u32>, shift: u32, slack: &[f32]) -> Vec<u32> {
    let (mut units, mut len) = (vec![0; runs.len() << shift], 0);
    for first in runs.map(|run| (run << shift) as usize).filter(|&first| first < slack.len()) {
        let run = &slack[first..slack.len().min(first + (1 << shift))];
        if run.first_chunk::<LONGEST_RUN>().is_some_and(|run| run.iter().fold(true, |all, &left| all & (left >= 0.0))) {
            continue;
        }
        for (unit, &left) in (first as u32..).zip(run) {
            units[len] = unit;
            len += usize::from(left < 0.0);
        }
    }
    units.truncate(len);
    units
}

/// An order of runs in which a unit's turn can be computed, and need not be looked up. Some turns are nobody's.
#[derive(Clone, Copy, Debug)]
pub struct Rota {
    pub shift: u32,
    /// The runs come window by window, and `last` is the last place in one. There a run's turn is
    /// `(run ^ flip) * factor & last`. The factor, near the golden section, spreads neighbours evenly.
    pub flip: u32,
    pub factor: u32,
    pub last: u32,
    pub windows: usize,
}

impl Rota {
    /// An order in which about `window` units come before any later one.
    pub fn new(units: usize, window: usize, seed: u64) -> Self {
        let shift = run_shift(units);
        let turns = units.min(window).div_ceil(1 << shift).next_power_of_two();
        let (last, factor) = (turns as u32 - 1, ((turns as u64 * 0x9E37_79B9) >> 32) as u32 | 1);
        Self { shift, flip: (seed >> 32) as u32 & last, factor, last, windows: units.div_ceil(turns << shift) }
    }

    pub fn num_turns(self) -> usize {
        self.windows * (self.last as usize + 1)
    }

    #[inline(always)]
    pub fn turn(self, unit: u32) -> u32 {
        let run = unit >> self.shift;
        (run ^ self.flip).wrapping_mul(self.factor) & self.last | run & !self.last
    }

    /// The units without slack that have these turns.
    pub fn due(self, turns: Range<u32>, slack: &[f32]) -> Vec<u32> {
        // Each of Newton's steps doubles the bits of the inverse that are right.
        let step = |inverse: u32, _| inverse.wrapping_mul(2u32.wrapping_sub(self.factor.wrapping_mul(inverse)));
        let inverse = (0..4).fold(self.factor, step);
        due(
            turns.map(|turn| (turn.wrapping_mul(inverse) & self.last ^ self.flip) | turn & !self.last),
            self.shift,
            slack,
        )
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn each_unit_that_is_due_comes_once_at_its_turn(units in 1..20_000usize, window in 1..30_000usize, seed: u64, cut in 0.0..1f64) {
            let slack: Vec<f32> = (0..units).map(|unit| if unit % 50 < 20 { -1.0 } else { 0.0 }).collect();
            let rota = Rota::new(units, window, seed);
            let cut = (cut * rota.num_turns() as f64) as u32;
            let (early, late) = (rota.due(0..cut, &slack), rota.due(cut..rota.num_turns() as u32, &slack));
            prop_assert!(early.iter().all(|&unit| rota.turn(unit) < cut));
            prop_assert!(late.iter().all(|&unit| rota.turn(unit) >= cut));
            for mut found in [[early, late].concat(), Order::new(units, seed).due(&slack)] {
                found.sort_unstable();
                prop_assert_eq!(found, (0..units as u32).filter(|unit| unit % 50 < 20).collect::<Vec<_>>());
            }
        }
    }
}
