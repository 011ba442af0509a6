//! The flows from the units of a run to other labels, as columns.

use bytemuck::cast_slice_mut;

use super::eights::{Column, ROWS};
use super::offers::ordered;
use crate::groups::NONE;

/// The links from the unit in one row to another label.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tie {
    pub row: usize,
    pub label: u32,
    pub flow: f32,
}

/// Ties, or the links that make them, row by row. The columns go on beyond them.
#[derive(Default)]
pub struct Ties {
    pub labels: Vec<u32>,
    pub flows: Vec<f32>,
    /// The row in the last bits, and before it the first bits of the least flow of that row's ties.
    pub bounds: Vec<u32>,
    pub len: usize,
}

impl Ties {
    pub fn grow(&mut self, room: usize) {
        self.labels.resize(room, 0);
        self.flows.resize(room, 0.0);
        self.bounds.resize(room, 0);
    }

    /// The first places of the columns, with the flows as bits.
    #[inline(always)]
    pub fn room(&mut self, len: usize) -> [&mut [u32]; 3] {
        [&mut self.labels[..len], &mut cast_slice_mut(&mut self.flows)[..len], &mut self.bounds[..len]]
    }

    #[inline(always)]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Tie> {
        let columns = self.labels[..self.len].iter().zip(&self.flows[..self.len]).zip(&self.bounds[..self.len]);
        columns.map(|((&label, &flow), &bound)| Tie { row: bound as usize % ROWS, label, flow })
    }

    /// Drops those with under a `share` of the flow of their row's strongest.
    #[inline(never)]
    pub fn keep_strong(&mut self, share: f32) {
        let [labels, flows, bounds] = self.room(self.len);
        // The key of a tie begins with its row, so the greatest so far is that of this row.
        let (mut most, mut least) = (0, [0u32; ROWS]);
        for (&bound, flow) in bounds.iter().zip(&*flows) {
            most = (bound << 25 | flow >> 6).max(most);
            least[bound as usize % ROWS] = most;
        }
        least.iter_mut().for_each(|key| *key = (share * f32::from_bits(*key << 7 >> 1)).to_bits());
        let mut len = 0;
        for at in 0..labels.len() {
            let (flow, bound) = (flows[at], bounds[at]);
            (labels[len], flows[len], bounds[len]) = (labels[at], flow, bound);
            len += usize::from(flow >= least[bound as usize % ROWS]);
        }
        self.len = len;
    }

    /// Notes for each row that has ties the one with the least of the `prices`: its place in the lower half, and in the
    /// upper what [`price_of`] needs.
    #[inline(never)]
    pub fn cheapest(&self, prices: &[f32], best: &mut Column<u64>) {
        // The key of a tie begins with a falling number for its row, so the least so far is the best of this row.
        let mut least = u64::MAX;
        for (place, (&bound, price)) in (0..).zip(self.bounds[..self.len].iter().zip(prices)) {
            let price = ordered(price.to_bits() as i32) as u32 ^ 1 << 31;
            least = least.min(u64::from(!bound << 25 | price >> 7) << 32 | place);
            best[bound as usize % ROWS] = least;
        }
    }
}

/// The best tie of a row that has none; see [`Ties::cheapest`].
pub const NO_TIE: u64 = ((f32::INFINITY.to_bits() ^ 1 << 31) as u64 >> 7) << 32 | NONE as u64;

/// The first 25 bits of the price of a best tie.
#[inline(always)]
pub fn price_of(best: u64) -> f32 {
    f32::from_bits(ordered((((best >> 32) as u32) << 7 ^ 1 << 31) as i32) as u32)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn strong_ties_have_a_share_of_the_most_in_their_row(
            rows in prop::collection::vec(prop::collection::vec(1..40u8, 0..6), 1..=ROWS),
        ) {
            let tie = |row: usize, flow: u8| Tie { row, label: flow.into(), flow: f32::from(flow) / 1024.0 };
            let (mut ties, mut expected) = (Ties::default(), Vec::new());
            for (row, flows) in rows.iter().enumerate() {
                for &flow in flows {
                    ties.labels.push(flow.into());
                    ties.flows.push(tie(row, flow).flow);
                    ties.bounds.push((7 * usize::from(flow) * ROWS + row) as u32);
                    expected.extend(flows.iter().all(|&other| 2 * flow >= other).then_some(tie(row, flow)));
                }
            }
            ties.len = ties.labels.len();
            ties.keep_strong(0.5);
            prop_assert_eq!(Vec::from_iter(ties.iter()), expected);
        }
    }
}
