//! Signs that links which can be read were meant otherwise. Most look at a sample.

use rustc_hash::FxHashSet;

use crate::groups::sizes;

const SAMPLE: usize = 1000;

/// At least one row of links between `nodes` labels.
#[derive(Clone, Copy)]
pub struct Suspect<'a> {
    pub nodes: usize,
    pub sources: &'a [u32],
    pub targets: &'a [u32],
    pub weights: Option<&'a [f64]>,
    /// The number that a label is, or NaN.
    pub number: &'a dyn Fn(u32) -> f64,
}

fn bounds(values: &[f64]) -> (f64, f64) {
    values.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &value| (low.min(value), high.max(value)))
}

fn are_whole(values: &[f64]) -> bool {
    values.iter().all(|value| value.fract() == 0.0)
}

/// Whether all could be dates as 20240131, perhaps with a time of day, or some unit since 1970.
fn are_clock_numbers(values: &[f64]) -> bool {
    let (low, high) = bounds(values);
    let is_date = |packed: f64| {
        let date = packed as u64;
        (1800..2200).contains(&(date / 10_000))
            && (1..=12).contains(&(date / 100 % 100))
            && (1..=31).contains(&(date % 100))
    };
    [1.0, 1e3, 1e6, 1e9].iter().any(|unit| low >= 6e8 * unit && high < 2.2e9 * unit)
        || (are_whole(values) && [1.0, 1e4, 1e6].iter().any(|clock| values.iter().all(|value| is_date(value / clock))))
}

impl Suspect<'_> {
    fn sample(&self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        (0..self.sources.len()).step_by(self.sources.len() / SAMPLE + 1).map(value).collect()
    }

    /// Whether the targets have much more in common with the weights than with the sources.
    pub fn has_nodes_as_weights(&self) -> bool {
        let Some(weights) = self.weights.map(|weights| self.sample(|row| weights[row])) else { return false };
        // Names are NaN, and each counts as a value of its own.
        let set = |values: &[f64]| -> FxHashSet<u64> {
            let key =
                |value: &f64| if value.is_nan() { std::ptr::from_ref(value) as u64 | 1 << 63 } else { value.to_bits() };
            values.iter().map(key).collect()
        };
        if weights.len() < 6 || !are_whole(&weights) || set(&weights).len() < 4 {
            return false;
        }
        let [first, second] = [self.sources, self.targets].map(|ends| self.sample(|row| (self.number)(ends[row])));
        if are_whole(&first) && are_whole(&second) && bounds(&first).0 >= 1e7 && bounds(&second).1 < 1e6 {
            return are_clock_numbers(&first);
        }
        let [one, other, third] = [&first, &second, &weights].map(|values| set(values));
        let overlap = |a: &FxHashSet<u64>, b| a.intersection(b).count() as f64 / a.union(b).count() as f64;
        let counts_rows = first.len() == self.sources.len()
            && first[0] <= 1.0
            && first[0] >= 0.0
            && first.windows(2).all(|pair| pair[1] == pair[0] + 1.0);
        let shifted = overlap(&other, &third);
        shifted > 0.4
            && (overlap(&one, &other) < shifted / 2.5 || (counts_rows && one.len() > other.union(&third).count()))
    }

    /// Whether the weights are dates or years, or rise from row to row while pairs come again, as in a log.
    pub fn has_times_as_weights(&self) -> bool {
        let Some(weights) = self.weights.map(|weights| self.sample(|row| weights[row])) else { return false };
        let (low, high) = bounds(&weights);
        if low == high || (low >= 1800.0 && high <= 2100.0) {
            return low < high && are_whole(&weights);
        }
        if low >= 1e7 && are_clock_numbers(&weights) {
            return true;
        }
        let pairs = || self.sources.iter().zip(self.targets).take(SAMPLE);
        weights.len() >= 10
            && weights.is_sorted()
            && weights.windows(2).filter(|pair| pair[0] != pair[1]).count() >= 4
            && 10 * pairs().collect::<FxHashSet<_>>().len() < 9 * pairs().len()
    }

    /// Whether the first row is `nodes links`, or `rows columns entries` as in a Matrix Market file.
    pub fn starts_with_its_size(&self) -> bool {
        let (others, [nodes, count]) =
            ((self.sources.len() - 1) as f64, [self.sources[0], self.targets[0]].map(self.number));
        let is_matrix = self.weights.is_some_and(|weights| weights[0] == others);
        if others < 4.0 || !(is_matrix || [others, others / 2.0, others * 2.0].contains(&count)) {
            return false;
        }
        let mut used = vec![false; self.nodes];
        self.sources[1..].iter().chain(&self.targets[1..]).for_each(|&node| used[node as usize] = true);
        let largest = used.iter().rposition(|&used| used).map_or(f64::NAN, |node| (self.number)(node as u32));
        let is_size = [used.iter().filter(|&&used| used).count() as f64, largest, largest + 1.0].contains(&nodes);
        if is_matrix {
            return nodes == count && is_size;
        }
        let is_odd_one = |weights: &[f64]| {
            weights[0] == 1.0 && weights.iter().filter(|&&weight| weight != 1.0).count() as f64 > 0.9 * others
        };
        (is_size || (largest < nodes && nodes < count))
            && (!used[self.targets[0] as usize] || self.weights.is_some_and(is_odd_one))
            && nodes - 1.0 <= count
    }

    /// Whether the first row has two labels that occur nowhere else, unlike most.
    pub fn starts_with_strangers(&self) -> bool {
        let first = [self.sources[0], self.targets[0]];
        if self.sources.len() < 5 || self.sources[1..].iter().chain(&self.targets[1..]).any(|node| first.contains(node))
        {
            return false;
        }
        let [leaving, arriving] = [self.sources, self.targets].map(|ends| sizes(ends, self.nodes));
        let degree = |node: u32| leaving[node as usize] + arriving[node as usize];
        let lone =
            self.sources.iter().zip(self.targets).filter(|&(&source, &target)| degree(source) + degree(target) == 2);
        lone.count() <= 1 + self.sources.len() / 100
    }
}
