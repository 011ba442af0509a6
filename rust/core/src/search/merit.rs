//! The rule that chooses among the scales of a scan. It sees only flows and partitions.

use super::recombine::agreed;

/// Steadiness looks this many scales each way, which is a factor of two in Markov time.
pub const NEAR: usize = 2;
/// Partitions at least this alike count as the same.
const SAME: f64 = 0.9;
/// A partition that a search from nothing repeats this well is no accident, if it is also this steady.
const REPEATED: f64 = 0.6;
const STEADY: f64 = 0.5;
/// Below this separation, there are no modules to speak of.
const FAINT: f64 = 0.2;
/// Above this concentration, there is one module and some crumbs.
const GIANT: f64 = 0.8;
const MOST_STABLE: usize = 5;

/// The partition at one Markov time.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Scale {
    pub time: f64,
    pub modules: usize,
    /// NaN unless it was scored.
    pub codelength: f64,
    /// The share of the link flow that stays inside modules.
    pub inside: f64,
    /// The mean adjusted Rand index, by flow, with the partitions from half to twice the time.
    pub steadiness: f64,
    pub merit: f64,
    /// The chance that two nodes, drawn by flow, share a module.
    concentration: f64,
    /// The adjusted Rand index with the scales just before, the nearest first.
    alike: [f64; NEAR],
}

impl Scale {
    pub(super) fn new(time: f64, modules: usize, inside: f64, concentration: f64, alike: [f64; NEAR]) -> Self {
        Self { time, modules, codelength: f64::NAN, inside, steadiness: 0.0, merit: 0.0, concentration, alike }
    }

    fn has_modules(&self) -> bool {
        self.separation() >= FAINT && self.concentration <= GIANT
    }

    /// How much of the flow that would leave by chance stays inside, from 0 to 1.
    fn separation(&self) -> f64 {
        if self.concentration > 1.0 - 1e-9 {
            0.0
        } else {
            ((self.inside - self.concentration) / (1.0 - self.concentration)).max(0.0)
        }
    }
}

pub fn concentration(module_of: &[u32], flows: &[f64]) -> f64 {
    let mut sums = vec![0.0; module_of.iter().max().map_or(0, |&last| last as usize + 1)];
    module_of.iter().zip(flows).for_each(|(&module, flow)| sums[module as usize] += flow);
    let total: f64 = sums.iter().sum();
    if total > 0.0 { sums.iter().map(|sum| (sum / total) * (sum / total)).sum() } else { 1.0 }
}

/// The adjusted Rand index of two partitions of units with these flows, or 0 if it is negative.
pub fn likeness(first: &[u32], second: &[u32], flows: &[f64]) -> f64 {
    let [a, b, both] = [first, second, &agreed(first, second).0].map(|module_of| concentration(module_of, flows));
    ((both - a * b) / (0.5 * (a + b) - a * b + 1e-12)).clamp(0.0, 1.0)
}

/// Sets the steadiness and the merit. Before the first scale nothing is alike, and the last one lasts for ever.
pub fn judge(scales: &mut [Scale]) {
    for place in 0..scales.len() {
        let later = |steps: usize| match steps.min(scales.len() - 1 - place) {
            0 => 1.0,
            steps => scales[place + steps].alike[steps - 1],
        };
        let sum = scales[place].alike.iter().sum::<f64>() + (1..=NEAR).map(later).sum::<f64>();
        let scale = &mut scales[place];
        scale.steadiness = sum / (2 * NEAR) as f64;
        scale.merit = scale.separation() * ((1.0 - scale.concentration).max(0.0) * scale.steadiness).sqrt().sqrt();
    }
}

/// The place of the scale with most merit, and then of those that are nearly the same as a neighbour, and
/// unlike any chosen before. Of scales without merit, the coarsest is best.
pub fn stable(scales: &[Scale], partition: impl Fn(usize) -> Vec<u32>, flows: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..scales.len()).collect();
    order.sort_by(|&a, &b| {
        (scales[b].merit as f32)
            .total_cmp(&(scales[a].merit as f32))
            .then_with(|| if scales[a].merit > 0.0 { a.cmp(&b) } else { b.cmp(&a) })
    });
    let persistence =
        |place: usize| scales[place].alike[0].max(scales.get(place + 1).map_or(1.0, |next| next.alike[0]));
    let is_plateau = |&place: &usize| {
        let (scale, mut around) = (&scales[place], place.saturating_sub(1)..scales.len().min(place + 2));
        persistence(place) >= SAME
            && around.all(|other| persistence(other) <= persistence(place) + 1e-6)
            && scale.has_modules()
    };
    let mut chosen = vec![(order[0], partition(order[0]))];
    for place in order[1..].iter().copied().filter(is_plateau) {
        let module_of = partition(place);
        if chosen.len() < MOST_STABLE && chosen.iter().all(|other| likeness(&other.1, &module_of, flows) < SAME) {
            chosen.push((place, module_of));
        }
    }
    chosen.into_iter().map(|chosen| chosen.0).collect()
}

/// Whether a scale is no accident of the search, given how `alike` a search from nothing came out.
pub fn is_real(scale: &Scale, alike: f64) -> bool {
    scale.has_modules() && (alike >= SAME || (alike >= REPEATED && scale.steadiness >= STEADY))
}
