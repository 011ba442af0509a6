//! Sums the link flows of a run of units by the label at the far end, in a few passes over all their links.
//!
//! For one unit at a time, most of the work would be the ends of short loops, which the processor cannot foresee.

use std::cell::RefCell;
use std::ops::Range;

use super::rows::Onward;
use super::sift::{Mesh, Sieve, Sifter, WIDTH};

/// The most units in a run.
pub const ROWS: usize = 128;
/// A run ends with the unit that brings it to this many links that leave.
const LINKS: usize = 1024;
/// The fewest slots of the hash table.
const SLOTS: usize = 4096;

/// Reusable space for one thread.
pub struct Tally {
    /// A link's mark is the count of the first in its row.
    sieve: Sieve,
    rows: usize,
    /// Where each row starts, and then the end.
    starts: [u32; ROWS + 1],
    /// The links of all runs are counted on from here, so that `latest` need not be cleared.
    first: u32,
    /// By a hash of the label, the count of the last link that had it; and for each link, what was there before it.
    latest: Vec<u32>,
    earlier: Vec<u32>,
    /// For each link, the sum of its row and label if it is the last of those, or else zero.
    sums: Vec<f64>,
    spare: Vec<u32>,
}

impl Tally {
    /// Lends this thread's space. `work` must not call into rayon, which might run another borrower on this thread.
    pub fn with<T>(work: impl FnOnce(&mut Self) -> T) -> T {
        thread_local!(static TALLY: RefCell<Tally> = RefCell::new(Tally::new()));
        TALLY.with_borrow_mut(work)
    }

    fn new() -> Self {
        let (sieve, latest, earlier, sums, spare) = Default::default();
        Self { sieve, rows: 0, starts: [0; ROWS + 1], first: 0, latest, earlier, sums, spare }
    }

    /// Begins a run.
    pub fn clear(&mut self) {
        self.first += self.sieve.len() as u32 + 1;
        if self.first > 1 << 30 {
            self.latest.fill(0);
            self.first = 1;
        }
        self.sieve.clear();
        self.rows = 0;
    }

    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.rows == ROWS || self.sieve.len() >= LINKS
    }

    /// Adds a unit to a run that is not full. Returns its flow to its `own` label, and whether it has other links. It
    /// has none if together they carry less than a `share` of that flow.
    #[inline(always)]
    pub fn add(&mut self, sifter: impl Sifter, own: u32, share: f64, links: Onward, label_of: &[u32]) -> (f64, bool) {
        let start = self.sieve.len();
        let inside =
            sifter.sift(&mut self.sieve, Mesh { own, share, mark: self.first + start as u32 }, links, label_of);
        self.starts[self.rows % ROWS + 1] = self.sieve.len() as u32;
        self.rows += 1;
        (inside, self.sieve.len() > start)
    }

    /// Ends the run, and returns the number of its rows.
    #[inline(always)]
    pub fn sum(&mut self, sifter: impl Sifter) -> usize {
        let ((labels, flows), marks, first) = (self.sieve.kept(), self.sieve.marks(), self.first);
        let (len, bits) = (labels.len(), (4 * labels.len()).max(SLOTS).ilog2());
        if self.sums.len() < len + WIDTH {
            self.latest.resize(2 << bits, 0);
            self.sums.resize(2 * len + WIDTH, 0.0);
            self.earlier.resize(2 * len + WIDTH, 0);
            self.spare.resize(2 * len + WIDTH, 0);
        }
        let (earlier, sums) = (&mut self.earlier[..len], &mut self.sums[..len]);
        sums.iter_mut().zip(flows).for_each(|(sum, &flow)| *sum = flow.into());
        self.spare
            .iter_mut()
            .zip(labels)
            .for_each(|(slot, label)| *slot = label.wrapping_mul(0x9E37_79B9) >> (32 - bits));
        chain(&self.spare[..len], first, &mut self.latest[..1 << bits], earlier);
        let repeats = sifter.at_least(earlier, marks, &mut self.spare);
        merge(&self.spare[..repeats], labels, marks, earlier, first, sums);
        self.rows
    }

    #[inline(always)]
    fn span(&self, row: usize) -> Range<usize> {
        self.starts[row % ROWS] as usize..self.starts[row % ROWS + 1] as usize
    }

    /// The labels and flows of the links that leave a row.
    #[inline(always)]
    pub fn links(&self, row: usize) -> (&[u32], &[f32]) {
        let (labels, flows) = self.sieve.kept();
        (&labels[self.span(row)], &flows[self.span(row)])
    }

    /// Appends each label that gets at least `least` from a row, with that sum and the `mark`.
    #[inline(always)]
    pub fn ties(&self, sifter: impl Sifter, row: usize, least: f64, mark: u32, ties: &mut Sieve) {
        let (Range { start, end }, least) = (self.span(row), least as f32);
        let columns = (&self.sieve.labels_onward()[start..], &self.sums[start..]);
        sifter.heavy(
            ties,
            if least > f32::MIN_POSITIVE { least } else { f32::MIN_POSITIVE },
            mark,
            columns,
            end - start,
        );
    }
}

/// Chains each link to the last one in the same slot. There are a power of two of those.
#[inline(never)]
fn chain(slots: &[u32], first: u32, latest: &mut [u32], earlier: &mut [u32]) {
    let Some(last) = latest.len().checked_sub(1) else { return };
    let mut link = |slot: u32, count: u32| std::mem::replace(&mut latest[slot as usize & last], count);
    let (slots, earlier, mut count) = (slots.as_chunks::<WIDTH>(), earlier.as_chunks_mut::<WIDTH>(), first);
    for (slots, earlier) in slots.0.iter().zip(earlier.0) {
        for lane in 0..WIDTH {
            (earlier[lane], count) = (link(slots[lane], count), count + 1);
        }
    }
    for (&slot, earlier) in slots.1.iter().zip(earlier.1) {
        (*earlier, count) = (link(slot, count), count + 1);
    }
}

/// Lets each of the links at some `places` take the sum of the last one in its row and chain that has the same label.
#[inline(never)]
fn merge(places: &[u32], labels: &[u32], marks: &[u32], earlier: &[u32], first: u32, sums: &mut [f64]) {
    let (marks, earlier, sums) = (&marks[..labels.len()], &earlier[..labels.len()], &mut sums[..labels.len()]);
    'places: for place in places.iter().map(|&place| place as usize) {
        let mut other = (earlier[place] - first) as usize;
        while labels[other] != labels[place] {
            if earlier[other] < marks[place] {
                continue 'places;
            }
            other = (earlier[other] - first) as usize;
        }
        sums[place] += std::mem::take(&mut sums[other]);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use proptest::prelude::*;

    use super::super::rows::{Link, Row};
    use super::super::sift::{Plainly, sifting};
    use super::*;

    /// For each row, the labels but 0 that get at least 3.
    fn ties(sifter: impl Sifter, rows: &[Vec<Link>], label_of: &[u32]) -> Vec<Vec<(u32, f32)>> {
        Tally::with(|tally| {
            tally.clear();
            rows.iter().for_each(|row| _ = tally.add(sifter, 0, 0.0, Onward(Row::Weighted(row), row.len()), label_of));
            assert_eq!(tally.sum(sifter), rows.len());
            let of_row = |row| {
                let mut ties = Sieve::default();
                tally.ties(sifter, row, 3.0, 0, &mut ties);
                let mut ties: Vec<_> = ties.kept().0.iter().copied().zip(ties.kept().1.iter().copied()).collect();
                ties.sort_by_key(|tie| tie.0);
                ties
            };
            (0..rows.len()).map(of_row).collect::<Vec<_>>()
        })
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(40))]

        /// So many labels are sure to share slots.
        #[test]
        fn ties_are_the_sums_by_row_and_label(
            rows in prop::collection::vec(prop::collection::vec((0..400u32, 1..4u8), 0..300), 1..4),
            label_of in prop::collection::vec(prop_oneof![0..5u32, 0..1u32 << 30], 400),
        ) {
            let link = |&(target, flow): &(u32, u8)| Link { target, flow: flow.into() };
            let rows: Vec<Vec<Link>> = rows.iter().map(|row| row.iter().map(link).collect()).collect();
            let of_row = |row: &Vec<Link>| {
                let mut sums = BTreeMap::new();
                row.iter().for_each(|link| *sums.entry(label_of[link.target as usize]).or_insert(0.0) += link.flow);
                sums.into_iter().filter(|&(label, sum)| label != 0 && sum >= 3.0).collect()
            };
            let expected: Vec<Vec<_>> = rows.iter().map(of_row).collect();
            prop_assert_eq!(&ties(Plainly, &rows, &label_of), &expected);
            prop_assert_eq!(&sifting!(|sifter| ties(sifter, &rows, &label_of)), &expected);
        }
    }
}
