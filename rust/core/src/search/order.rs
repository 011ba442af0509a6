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

    #[inline(always)]
    pub fn run_of(&self, unit: u32) -> usize {
        (unit >> self.shift) as usize
    }

    /// The units without slack in some runs.
    pub fn due(&self, runs: &[u32], slack: &[f32]) -> Vec<u32> {
        let (mut units, mut len) = (vec![0; runs.len() << self.shift], 0);
        let mut list = |unit: u32| {
            units[len] = unit;
            len += usize::from(slack[unit as usize] < 0.0);
        };
        if self.shift == 0 {
            runs.iter().copied().for_each(list);
        } else {
            for &run in runs {
                (run << self.shift..((run + 1) << self.shift).min(slack.len() as u32)).for_each(&mut list);
            }
        }
        units.truncate(len);
        units
    }
}
