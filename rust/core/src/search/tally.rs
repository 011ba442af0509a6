//! Sums the link flows of a run of units by the label at the far end, in a few passes over all their links.

use std::cell::RefCell;
use std::ops::Range;

use bytemuck::cast;

use super::eights::{Eights, ROWS};
use super::graph::Graph;
use super::sift::{Eight, Sifter, WIDTH, put, sifting};
use super::ties::Ties;
use crate::memory::with_spare;
use crate::objective::Rates;

/// The fewest slots of the hash table.
const SLOTS: usize = 4096;

/// Reusable space for one thread. Its steps are [`Self::survey`], [`Self::keep`] and [`Self::find_ties`].
pub struct Tally {
    pub eights: Eights,
    /// Where the kept links of each row start, and then their end.
    starts: [u32; ROWS + 1],
    kept: Ties,
    /// The links of all runs are counted on from here, so that `latest` need not be cleared.
    first: u32,
    /// For each kept link, the count at which its row starts.
    marks: Vec<u32>,
    /// By a hash of the label, the count of the last link that had it; and for each link, what was there before it.
    latest: Vec<u32>,
    earlier: Vec<u32>,
    sums: Vec<f64>,
    places: Vec<u32>,
    pub ties: Ties,
}

impl Tally {
    /// Lends this thread's space. `work` must not call into rayon, which might run another borrower on this thread.
    pub fn with<T>(work: impl FnOnce(&mut Self) -> T) -> T {
        thread_local!(static TALLY: RefCell<Tally> = RefCell::new(Tally::new()));
        TALLY.with_borrow_mut(work)
    }

    pub fn new() -> Self {
        let (kept, first, marks, latest, earlier, sums, places, ties) = Default::default();
        Self { eights: Eights::new(), starts: [0; ROWS + 1], kept, first, marks, latest, earlier, sums, places, ties }
    }

    #[cold]
    fn grow(&mut self, room: usize) {
        self.sums.resize(room, 0.0);
        [&mut self.kept, &mut self.ties].into_iter().for_each(|links| links.grow(room));
        [&mut self.marks, &mut self.earlier, &mut self.places].into_iter().for_each(|column| column.resize(room, 0));
    }

    /// Finds the labels and flows of a run of the first `units`, and returns its length.
    #[inline(always)]
    pub fn survey<R: Rates>(&mut self, graph: &Graph<R>, units: &[u32], label_of: &[u32]) -> usize {
        let prepare = |run: &[u32]| {
            if graph.is_far_flung() {
                run.iter().for_each(|&unit| graph.prefetch_labels(unit as usize, label_of));
            }
        };
        self.eights.fill(graph.rows(), units, label_of, &prepare);
        let room = (self.eights.len() + 2) * WIDTH;
        if self.marks.len() < room {
            self.grow(with_spare(room));
        }
        self.eights.num_rows
    }

    /// Keeps the links that leave, of those units that could have a tie of about their `least` flow.
    #[inline(never)]
    pub fn keep(&mut self, least: &[f32]) {
        self.first += (self.kept.len + WIDTH) as u32;
        if self.first > 1 << 30 {
            self.latest.fill(0);
            self.first = 1;
        }
        self.kept.len = sifting!(|sifter| {
            let (mut bounds, mut masks) = ([0; ROWS], [0u8; ROWS]);
            for row in 0..least.len().min(ROWS) {
                // Positive numbers are in the order of their bits.
                bounds[row] = (least[row].to_bits() / ROWS as u32).max(2) * ROWS as u32 - (ROWS - row) as u32;
                masks[row] = u8::from(self.eights.outside[row] >= least[row]).wrapping_neg();
            }
            let (room, first, mut len) = (self.marks.len(), self.first, 0);
            let ([labels, flows, bounds_of], marks) = (self.kept.room(room), &mut self.marks[..room]);
            for (lanes, row, set) in self.eights.iter() {
                let set = set & masks[row];
                sifter.append(set, lanes.labels, labels, len);
                sifter.append(set, cast(lanes.flows), flows, len);
                put(bounds_of, len, [bounds[row]; WIDTH]);
                put(marks, len, [first + self.starts[row]; WIDTH]);
                len += set.count_ones() as usize;
                self.starts[row + 1] = len as u32;
            }
            put(flows, len, [0; WIDTH]);
            put(bounds_of, len, [1; WIDTH]);
            put(marks, len, [i32::MAX as u32; WIDTH]);
            len
        });
    }

    /// Keeps all links that leave, for a caller that wants no ties.
    #[inline(never)]
    pub fn keep_all(&mut self) {
        sifting!(|sifter| {
            let ([labels, flows, _], mut len) = (self.kept.room(self.marks.len()), 0);
            for (lanes, row, set) in self.eights.iter() {
                sifter.append(set, lanes.labels, labels, len);
                sifter.append(set, cast(lanes.flows), flows, len);
                len += set.count_ones() as usize;
                self.starts[row + 1] = len as u32;
            }
        });
    }

    /// Sums the kept links of each unit by label. Those sums that are large enough are its `ties`.
    #[inline(never)]
    pub fn find_ties(&mut self) {
        let (len, bits) = (self.kept.len.next_multiple_of(WIDTH), (4 * self.kept.len).max(SLOTS).ilog2());
        if self.latest.len() < 1 << bits {
            self.latest.resize(1 << bits, 0);
        }
        self.ties.len = sifting!(|sifter| {
            let Ties { labels, flows, bounds, .. } = &mut self.kept;
            let (labels, flows, bounds, marks) =
                (&labels[..len], &mut flows[..len], &bounds[..len], &self.marks[..len]);
            let (earlier, sums, places) = (&mut self.earlier[..len], &mut self.sums[..len], &mut self.places[..len]);
            earlier
                .iter_mut()
                .zip(labels)
                .for_each(|(slot, label)| *slot = label.wrapping_mul(0x9E37_79B9) >> (32 - bits));
            chain(earlier.as_chunks_mut().0, self.first, &mut self.latest[..1 << bits]);
            let pairs = earlier.as_chunks().0.iter().zip(marks.as_chunks().0);
            let repeats = sifter.list(
                pairs.map(
                    #[inline(always)]
                    |(&earlier, &marks)| sifter.at_least(earlier, marks),
                ),
                places,
            );
            if repeats > 0 {
                sums.iter_mut().zip(&*flows).for_each(|(sum, &flow)| *sum = flow.into());
                merge(&places[..repeats], labels, marks, earlier, self.first, sums);
                flows.iter_mut().zip(&*sums).for_each(|(flow, &sum)| *flow = sum as f32);
            }
            let (ties, mut count) = (self.ties.room(len), 0);
            let (labels, flows, bounds) = (labels.as_chunks().0, flows.as_chunks::<WIDTH>().0, bounds.as_chunks().0);
            for ((&labels, &flows), &bounds) in labels.iter().zip(flows).zip(bounds) {
                let set = sifter.at_least(cast(flows), bounds);
                sifter.append(set, labels, ties[0], count);
                sifter.append(set, cast(flows), ties[1], count);
                sifter.append(set, bounds, ties[2], count);
                count += set.count_ones() as usize;
            }
            count
        });
    }

    /// Where the kept links of some rows are.
    #[inline(always)]
    fn span(&self, rows: Range<usize>) -> Range<usize> {
        self.starts[rows.start] as usize..self.starts[rows.end] as usize
    }

    /// The labels and flows of the kept links of some rows. Once the ties are found, one has the flow of all with its
    /// label.
    #[inline(always)]
    pub fn links(&self, rows: Range<usize>) -> (&[u32], &[f32]) {
        (&self.kept.labels[self.span(rows.clone())], &self.kept.flows[self.span(rows)])
    }
}

/// Replaces each link's slot by the count of the last link in it. There are a power of two of slots.
#[inline(never)]
fn chain(slots: &mut [Eight<u32>], mut count: u32, latest: &mut [u32]) {
    let Some(last) = latest.len().checked_sub(1) else { return };
    for slots in slots {
        for slot in slots {
            (*slot, count) = (std::mem::replace(&mut latest[*slot as usize & last], count), count + 1);
        }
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

    use super::super::rows::{Link, Rows};
    use super::*;
    use crate::network::{Adjacency, Segment};
    use crate::objective::Undirected;

    const UNITS: u32 = 400;

    /// The first units have these rows of targets and flows.
    fn graph(rows: &[Vec<(u32, u8)>]) -> Graph<Undirected> {
        let mut segment = Segment::with_capacity(0, 0);
        for unit in 0..UNITS as usize {
            let row = rows.get(unit).into_iter().flatten();
            segment.items.extend(row.map(|&(target, flow)| Link { target, flow: flow.into() }));
            segment.end_row();
        }
        let links = Rows::Weighted(Adjacency { shift: 16, segments: vec![segment] });
        Graph::new(vec![Undirected::default(); UNITS as usize], None, links)
    }

    fn rows() -> impl Strategy<Value = Vec<Vec<(u32, u8)>>> {
        let row = |most| prop::collection::vec((0..UNITS, 1..4u8), 0..most);
        prop::collection::vec(prop_oneof![9 => row(12), 1 => row(600)], 1..200)
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(40))]

        /// So many labels are sure to share slots.
        #[test]
        fn ties_are_the_sums_by_row_and_label(
            rows in rows(),
            label_of in prop::collection::vec(prop_oneof![0..5u32, 0..1u32 << 30], UNITS as usize),
            least in 0..5u8,
        ) {
            let mut expected = BTreeMap::new();
            for (unit, row) in rows.iter().enumerate() {
                expected.insert((unit, label_of[unit]), 0.0);
                for &(target, flow) in row {
                    *expected.entry((unit, label_of[target as usize])).or_default() += f32::from(flow);
                }
            }
            expected.retain(|&(unit, label), sum| label == label_of[unit] || *sum >= least.into());
            let (graph, units, mut found, mut first) = (graph(&rows), Vec::from_iter(0..rows.len() as u32), vec![], 0);
            while first < units.len() {
                first += Tally::with(|tally| {
                    let count = tally.survey(&graph, &units[first..], &label_of);
                    tally.keep(&[least.into(); ROWS]);
                    tally.find_ties();
                    found.extend((0..count).map(|row| ((first + row, tally.eights.own[row]), tally.eights.inside[row] as f32)));
                    found.extend(tally.ties.iter().map(|tie| ((first + tie.row, tie.label), tie.flow)));
                    count
                });
            }
            found.sort_by_key(|sum| sum.0);
            prop_assert_eq!(found, Vec::from_iter(expected));
        }
    }
}
