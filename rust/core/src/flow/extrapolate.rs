//! Reduced rank extrapolation: the mix of the last few iterates of a linear map whose own step would be shortest.

use crate::crew;

/// The number of steps that one extrapolation combines.
pub const STEPS: usize = 6;
const PART: usize = 1 << 12;

/// Replaces `iterates[0]` by the extrapolation from all `STEPS + 1` iterates, which are not negative.
pub fn extrapolate(iterates: &mut [Vec<f64>]) {
    let len = iterates[0].len();
    let products_of = |part: usize| {
        let span = part * PART..len.min((part + 1) * PART);
        let step =
            |pair: &[Vec<f64>]| pair[1][span.clone()].iter().zip(&pair[0][span.clone()]).map(|(a, b)| a - b).collect();
        let steps: Vec<Vec<f64>> = iterates.windows(2).map(step).collect();
        std::array::from_fn(|i| std::array::from_fn(|j| if j <= i { dot(&steps[i], &steps[j]) } else { 0.0 }))
    };
    let parts: Vec<[[f64; STEPS]; STEPS]> = crew::map(0..len.div_ceil(PART), products_of);
    let products =
        std::array::from_fn(|i| std::array::from_fn(|j| parts.iter().map(|part| part[i.max(j)][i.min(j)]).sum()));
    let Some(weights) = shortest_mix(products) else { return iterates.swap(0, STEPS) };
    let (mixed, later) = iterates.split_at_mut(1);
    crew::each(mixed[0].chunks_mut(PART).enumerate(), |(part, mixed)| {
        mixed.fill(0.0);
        for (iterate, weight) in later.iter().zip(weights) {
            mixed.iter_mut().zip(&iterate[part * PART..]).for_each(|(mixed, value)| *mixed += weight * value);
        }
        mixed.iter_mut().for_each(|mixed| *mixed = mixed.max(0.0));
    });
}

/// A dot product in eight running sums, which the compiler can keep in vectors.
fn dot(first: &[f64], second: &[f64]) -> f64 {
    let ((first, first_rest), (second, second_rest)) = (first.as_chunks::<8>(), second.as_chunks::<8>());
    let mut sums = [0.0; 8];
    first.iter().zip(second).for_each(|(a, b)| (0..8).for_each(|lane| sums[lane] += a[lane] * b[lane]));
    sums.iter().sum::<f64>() + first_rest.iter().zip(second_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// The weights, summing to 1, that minimise the quadratic form; nothing if it is too near singular.
fn shortest_mix(mut form: [[f64; STEPS]; STEPS]) -> Option<[f64; STEPS]> {
    let mut weights = [1.0; STEPS];
    (0..STEPS).for_each(|row| form[row][row] *= 1.0 + 1e-10);
    for pivot in 0..STEPS {
        let pivot_row = form[pivot];
        for row in (0..STEPS).filter(|&row| row != pivot) {
            let factor = form[row][pivot] / pivot_row[pivot];
            form[row].iter_mut().zip(pivot_row).for_each(|(entry, above)| *entry -= factor * above);
            weights[row] -= factor * weights[pivot];
        }
    }
    (0..STEPS).for_each(|row| weights[row] /= form[row][row]);
    let total: f64 = weights.iter().sum();
    let weights = weights.map(|weight| weight / total);
    weights.iter().all(|weight| weight.abs() < 1e6).then_some(weights)
}
