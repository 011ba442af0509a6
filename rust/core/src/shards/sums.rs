//! Sums over the rows of a shard, and the choice of the links that a search in memory gets to see.

use std::hint::select_unpredictable;

use super::Shard;

/// Links are told apart by this many degrees of faintness, each a quarter of an octave.
pub const SHADES: usize = 128;

/// In place of a choice, which would be compiled to a branch.
static FACTORS: [f64; 2] = [0.0, 1.0];

/// A value as what leaves and what arrives.
#[inline(always)]
fn by_way(arrives: bool, value: f64) -> [f64; 2] {
    static WAYS: [[f64; 2]; 2] = [[1.0, 0.0], [0.0, 1.0]];
    WAYS[usize::from(arrives)].map(|factor| factor * value)
}

/// Links with their flow one way. An undirected one is listed once.
#[derive(Clone, Debug, Default)]
pub struct Strong {
    pub sources: Vec<u32>,
    pub targets: Vec<u32>,
    pub flows: Vec<f32>,
}

impl Shard<'_> {
    /// For each row, the sum of a term for each end, from the row's unit and the end as [`Self::each_end`] gives it.
    #[inline(always)]
    fn sums<T>(&self, looked_up: &[T], term: impl Fn(usize, usize, bool, f64) -> [f64; 2]) -> [Vec<f64>; 2] {
        let mut columns = [(); 2].map(|()| Vec::with_capacity(self.starts.len()));
        for (unit, span) in self.rows() {
            let mut sums = [0.0; 2];
            self.each_end(
                span,
                looked_up,
                #[inline(always)]
                |far, arrives, value| {
                    let terms = term(unit, far, arrives, value);
                    sums = [sums[0] + terms[0], sums[1] + terms[1]];
                },
            );
            columns.iter_mut().zip(sums).for_each(|(column, sum)| column.push(sum));
        }
        columns
    }

    /// For each row, the values that leave it, those of self-links too.
    pub fn strengths(&self) -> Vec<f64> {
        let [leaving, _] = self.sums::<()>(&[], |_, _, arrives, value| by_way(arrives, value));
        leaving
    }

    /// For each row, the values that leave it for another label, and those that arrive from one. Without labels, each
    /// unit is alone. Nothing arrives by an undirected link.
    pub fn crossings(&self, label_of: Option<&[u32]>) -> [Vec<f64>; 2] {
        let term = |crosses: bool, arrives, value: f64| by_way(arrives, value * FACTORS[usize::from(crosses)]);
        match label_of {
            None => self.sums::<()>(&[], |unit, far, arrives, value| term(far != unit, arrives, value)),
            Some(labels) => {
                self.sums(labels, |unit, far, arrives, value| term(labels[far] != labels[unit], arrives, value))
            }
        }
    }

    /// What arrives at each row when every unit sends so much per unit of weight.
    pub fn arriving(&self, sent: &[f64]) -> Vec<f64> {
        let [_, arriving] = self.sums(sent, |_, far, arrives, weight| by_way(arrives, weight * sent[far]));
        arriving
    }

    /// The flow of each end when every unit sends so much per unit of weight.
    pub fn flows(&self, sent: &[f64]) -> Vec<f64> {
        let mut flows = Vec::with_capacity(self.ends.len());
        for (unit, span) in self.rows() {
            self.each_end(span, sent, |far, arrives, weight| {
                flows.push(weight * sent[select_unpredictable(arrives, far, unit)])
            });
        }
        flows
    }

    /// Each link once, with its faintness: the share that it has of the `volume` of the smaller of its units.
    fn shaded(&self, volumes: &[f32], mut visit: impl FnMut(usize, usize, f32, usize)) {
        for (unit, span) in self.rows() {
            self.each_end(span, volumes, |far, arrives, flow| {
                if !arrives && (self.deal.directed || unit < far) && flow > 0.0 {
                    let ratio = (volumes[unit].min(volumes[far]) / flow as f32).max(1.0);
                    visit(unit, far, flow as f32, ((ratio.to_bits() - 1f32.to_bits()) as usize >> 21).min(SHADES - 1));
                }
            });
        }
    }

    /// The number of links of each faintness.
    pub fn count_shades(&self, volumes: &[f32]) -> Vec<i64> {
        let mut counts = vec![0; SHADES];
        self.shaded(volumes, |_, _, _, shade| counts[shade] += 1);
        counts
    }

    /// A sample of the links, with these odds for each faintness. If `is_fair`, each stands for those left out.
    pub fn strong(&self, volumes: &[f32], odds: &[f64], is_fair: bool) -> Strong {
        let mut strong = Strong::default();
        self.shaded(volumes, |source, target, flow, shade| {
            if (crate::math::mix(source as u64, target as u64) >> 11) < (odds[shade] * (1u64 << 53) as f64) as u64 {
                strong.sources.push(source as u32);
                strong.targets.push(target as u32);
                strong.flows.push(if is_fair { flow / odds[shade] as f32 } else { flow });
            }
        });
        strong
    }
}
