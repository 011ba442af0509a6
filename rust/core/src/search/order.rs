use fastrand::Rng;

/// Longer runs would let a consecutively numbered clique follow one neighbour as a whole.
const LONGEST_RUN: usize = 16;

/// A random order of the units. Large graphs are shuffled in runs of consecutive units, which keeps the cache warm.
pub struct Order {
    /// A run has 2^this units.
    pub shift: u32,
    runs: Vec<u32>,
}

impl Order {
    pub fn new(units: usize, seed: u64) -> Self {
        let shift = (units / 512).clamp(1, LONGEST_RUN).ilog2();
        let mut runs: Vec<u32> = (0..units.div_ceil(1 << shift) as u32).collect();
        let mut random = Rng::with_seed(seed);
        for last in (1..runs.len()).rev() {
            runs.swap(last, (((random.u64(..) >> 32) * (last as u64 + 1)) >> 32) as usize);
        }
        Self { shift, runs }
    }

    pub fn runs(&self) -> &[u32] {
        &self.runs
    }

    /// All of the `units`.
    pub fn all(self, units: usize) -> Vec<u32> {
        let run = |&run: &u32| run << self.shift..((run + 1) << self.shift).min(units as u32);
        if self.shift == 0 { self.runs } else { self.runs.iter().flat_map(run).collect() }
    }

    /// The units without slack in some runs.
    pub fn due(&self, runs: &[u32], slack: &[f32]) -> Vec<u32> {
        let mut units = Vec::with_capacity(runs.len() << self.shift);
        for first in runs.iter().map(|&run| run << self.shift) {
            let run = &slack[first as usize..slack.len().min(first as usize + (1 << self.shift))];
            let mut mask = run.iter().rev().fold(0u32, |mask, &slack| mask << 1 | u32::from(slack < 0.0));
            while mask != 0 {
                units.push(first + mask.trailing_zeros());
                mask &= mask - 1;
            }
        }
        units
    }
}
