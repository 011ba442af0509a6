//! Sums over the rows of a shard, and the choice of the links that a search in memory gets to see.

use std::hint::select_unpredictable;

use super::Shard;

/// Links are told apart by this many degrees of faintness, each a quarter of an octave.
pub const SHADES: usize = 128;

/// In place of a choice, which would be compiled to a branch.
static FACTORS: [f64; 2] = [0.0, 1.0];

/// Links with their flow one way. An undirected one is listed once.
#[derive(Clone, Debug, Default)]
pub struct Strong {
    pub sources: Vec<u32>,
    pub targets: Vec<u32>,
    pub flows: Vec<f32>,
}

impl Shard<'_> {
    /// For each row, the values that leave it for another label, and those that arrive from one. Without labels, all
    /// values count, those of self-links too. Nothing arrives by an undirected link.
    pub fn crossings(&self, label_of: Option<&[u32]>) -> [Vec<f64>; 2] {
        let row = |(unit, span): (usize, std::ops::Range<usize>)| {
            span.map(|place| self.end(place, label_of.unwrap_or_default())).fold(
                (0.0, 0.0),
                |sums, (far, arrives, value)| {
                    let value = value * FACTORS[usize::from(label_of.is_none_or(|labels| labels[far] != labels[unit]))];
                    (sums.0 + value * FACTORS[usize::from(!arrives)], sums.1 + value * FACTORS[usize::from(arrives)])
                },
            )
        };
        let (leaving, arriving) = self.rows().map(row).unzip();
        [leaving, arriving]
    }

    /// What arrives at each row when every unit sends so much per unit of weight.
    pub fn arriving(&self, sent: &[f64]) -> Vec<f64> {
        let term = |(far, arrives, weight): (usize, bool, f64)| weight * sent[far] * FACTORS[usize::from(arrives)];
        self.rows().map(|(_, span)| span.map(|place| term(self.end(place, sent))).sum()).collect()
    }

    /// The flow of each end when every unit sends so much per unit of weight.
    pub fn flows(&self, sent: &[f64]) -> Vec<f64> {
        let mut flows = Vec::with_capacity(self.ends.len());
        for (unit, span) in self.rows() {
            let ends = span.map(|place| self.end(place, sent));
            flows.extend(ends.map(|(far, arrives, weight)| weight * sent[select_unpredictable(arrives, far, unit)]));
        }
        flows
    }

    /// Each link once, with its faintness: the share that it has of the `volume` of the smaller of its units.
    fn shaded(&self, volumes: &[f32], mut visit: impl FnMut(usize, usize, f32, usize)) {
        for (unit, span) in self.rows() {
            for (far, arrives, flow) in span.map(|place| self.end(place, volumes)) {
                if !arrives && (self.deal.directed || unit < far) && flow > 0.0 {
                    let ratio = (volumes[unit].min(volumes[far]) / flow as f32).max(1.0);
                    visit(unit, far, flow as f32, ((ratio.to_bits() - 1f32.to_bits()) as usize >> 21).min(SHADES - 1));
                }
            }
        }
    }

    /// The number of links of each faintness.
    pub fn count_shades(&self, volumes: &[f32]) -> Vec<i64> {
        let mut counts = vec![0; SHADES];
        self.shaded(volumes, |_, _, _, shade| counts[shade] += 1);
        counts
    }

    /// The links below a faintness, and this share of those that have it.
    pub fn strong(&self, volumes: &[f32], faintness: usize, share: f64) -> Strong {
        let mut strong = Strong::default();
        self.shaded(volumes, |source, target, flow, shade| {
            let is_drawn = || (crate::math::mix(source as u64, target as u64) as f64) < share * u64::MAX as f64;
            if shade < faintness || (shade == faintness && is_drawn()) {
                strong.sources.push(source as u32);
                strong.targets.push(target as u32);
                strong.flows.push(flow);
            }
        });
        strong
    }
}
