//! Sums a unit's link flows by the label at the far end, with no allocation.

use std::cell::RefCell;

use super::rows::{Link, Row};
use crate::math::flow_if;
use crate::memory::{CACHED_BYTES, prefetch};

/// From this many labels on, their sums do not stay in the cache, and a row is summed in a small hash table instead.
const MANY: usize = CACHED_BYTES / size_of::<f64>();
/// The largest hash table. A row fills an eighth of its table at most, so that labels rarely collide.
const SLOTS: usize = 1 << 13;
/// Up to this length, a row's labels are compared with each other.
pub const SHORT: usize = 4;
/// No flow to speak of.
const TRACE: f64 = 1e-200;

/// Which labels are passed over: those with less than a `share` of the flow to the unit's own, or less than `least`.
#[derive(Clone, Copy)]
pub struct Faint {
    pub share: f64,
    pub least: f64,
}

/// Reusable space for one thread. Between uses all sums are zero.
#[derive(Default)]
pub struct Gather {
    sums: Vec<f64>,
    /// A little longer than `sums`, since a label is written before it is known to be new, and labels are read in
    /// fours.
    touched: Vec<u32>,
    len: usize,
    /// The heavy labels, and their sums.
    kept: Vec<u32>,
    flows: Vec<f64>,
    own_sums: Vec<f64>,
    /// One more than the label in each slot of the hash table, or 0. Its sum is in that place of `sums`.
    keys: Vec<u32>,
    labels: usize,
}

impl Gather {
    /// Lends this thread's space, with room for `labels` labels. `work` must not call into rayon, which might run
    /// another borrower on this thread.
    pub fn with<T>(labels: usize, work: impl FnOnce(&mut Self) -> T) -> T {
        thread_local!(static GATHER: RefCell<Gather> = RefCell::default());
        GATHER.with_borrow_mut(|gather| {
            gather.reserve(labels);
            work(gather)
        })
    }

    #[inline]
    fn reserve(&mut self, labels: usize) {
        debug_assert_eq!(self.len, 0);
        self.labels = labels;
        if labels >= MANY {
            self.keys.resize(SLOTS, 0);
        }
        if self.sums.len() < labels {
            let room = labels + labels / 8;
            (self.sums, self.touched) = (vec![0.0; room], vec![0; room + 4]);
        }
    }

    /// Adds a positive flow.
    #[inline(always)]
    pub fn add(&mut self, label: u32, flow: f64) {
        add_one(&mut self.sums, &mut self.touched, &mut self.len, label, flow);
    }

    /// Lists a label that may get no flow.
    #[inline(always)]
    pub fn touch(&mut self, label: u32) {
        self.add(label, TRACE);
    }

    #[inline(always)]
    pub fn add_links(&mut self, links: Row, label_of: &[u32]) {
        self.len = add_all(&mut self.sums, &mut self.touched, self.len, links, label_of);
    }

    /// Prefetches the sums of some labels, if there are too many to stay in the cache.
    pub fn prefetch(&self, labels: &[u32]) {
        if self.labels >= 4 * MANY {
            labels.iter().for_each(|&label| prefetch(&self.sums, label as usize));
        }
    }

    /// As [`Self::add_links`], for links whose labels are known.
    #[inline(always)]
    pub fn add_known(&mut self, links: (&[u32], &[f32])) {
        self.len = add_known(&mut self.sums, &mut self.touched, self.len, links);
    }

    #[inline(always)]
    pub fn labels(&self) -> &[u32] {
        &self.touched[..self.len]
    }

    #[inline(always)]
    pub fn sum(&self, label: u32) -> f64 {
        self.sums[label as usize]
    }

    /// Overwrites the sum of a listed label.
    #[inline(always)]
    pub fn set(&mut self, label: u32, sum: f64) {
        self.sums[label as usize] = sum;
    }

    /// Adds each sum to all the labels on the chain that `next` gives for it.
    pub fn spread(&mut self, next: impl Fn(u32) -> Option<u32>) {
        self.own_sums.clear();
        self.own_sums.extend(self.touched[..self.len].iter().map(|&label| self.sums[label as usize]));
        for place in 0..self.own_sums.len() {
            std::iter::successors(next(self.touched[place]), |&label| next(label))
                .for_each(|label| self.add(label, self.own_sums[place]));
        }
    }

    /// The labels around a unit, its `own` first, with their sums, but for the faint ones.
    #[inline(always)]
    pub fn heavy(&mut self, own: u32, links: Row, label_of: &[u32], faint: Faint) -> (&[u32], &[f64]) {
        if self.flows.len() < links.len() + 8 {
            self.flows.resize(2 * links.len() + 8, 0.0);
            self.kept.resize(2 * links.len() + 8, 0);
        }
        let Self { sums, touched, keys, kept, flows, .. } = self;
        let count = if links.len() <= SHORT
            && let Some(links) = links.padded()
        {
            heavy_of_few(own, links, label_of, faint, kept, flows)
        } else if self.labels >= MANY && links.len() < SLOTS / 8 {
            let len = add_hashed(keys, sums, touched, own, links, label_of);
            let count = drain_heavy(sums, touched, len, faint, kept, flows);
            kept[..count].iter_mut().for_each(|slot| *slot = keys[*slot as usize] - 1);
            touched[..len].iter().for_each(|&slot| keys[slot as usize] = 0);
            count
        } else {
            (sums[own as usize], touched[0]) = (TRACE, own);
            let len = add_all(sums, touched, 1, links, label_of);
            drain_heavy(sums, touched, len, faint, kept, flows)
        };
        (&kept[..count], &flows[..count])
    }

    /// Resets, and appends a link to each label.
    #[inline(always)]
    pub fn drain_links(&mut self, links: &mut Vec<Link>) {
        let sums = &mut self.sums[..];
        let link = move |&target: &u32| Link { target, flow: std::mem::take(&mut sums[target as usize]) as f32 };
        links.extend(self.touched[..std::mem::take(&mut self.len)].iter().map(link));
    }

    /// Hands out each label with its sum, in order of first appearance, and resets.
    #[inline(always)]
    pub fn drain(&mut self, mut take: impl FnMut(u32, f64)) {
        let sums = &mut self.sums[..];
        for &label in &self.touched[..self.len] {
            take(label, std::mem::take(&mut sums[label as usize]));
        }
        self.len = 0;
    }
}

/// [`Gather::heavy`] without a branch or a table.
#[inline(always)]
fn heavy_of_few(
    own: u32,
    links: [Link; SHORT],
    label_of: &[u32],
    faint: Faint,
    kept: &mut [u32],
    flows: &mut [f64],
) -> usize {
    let (mut labels, kept, flows) = ([0; SHORT], &mut kept[..=SHORT], &mut flows[..=SHORT]);
    (0..SHORT).for_each(|place| labels[place] = label_of[links[place].target as usize]);
    // For each link, the flow of all with its label, and whether it is the first of them.
    let (mut sums, mut is_first, mut own_flow) = ([0.0f64; SHORT], [true; SHORT], TRACE);
    for (other, link) in links.iter().enumerate() {
        let flow = f64::from(link.flow).to_bits();
        let flow_to = |label: u32| f64::from_bits(flow & u64::from(label == labels[other]).wrapping_neg());
        own_flow += flow_if(labels[other] == own, link.flow) as f64;
        for place in 0..SHORT {
            sums[place] += flow_to(labels[place]);
            is_first[place] &= (other >= place) | (labels[other] != labels[place]);
        }
    }
    let (least, mut count) = ((faint.share * own_flow).max(faint.least), 1);
    (kept[0], flows[0]) = (own, own_flow);
    for place in 0..SHORT {
        (kept[count], flows[count]) = (labels[place], sums[place]);
        count += usize::from(is_first[place] & (labels[place] != own) & (sums[place] >= least));
    }
    count
}

#[inline(always)]
fn add_one(sums: &mut [f64], touched: &mut [u32], len: &mut usize, label: u32, flow: f64) {
    let sum = &mut sums[label as usize];
    let old = *sum;
    (*sum, touched[*len]) = (old + flow, label);
    *len += usize::from(old.to_bits() == 0);
}

// The loops over links are functions of their own. Inlined, they would keep their counters in memory.

/// Adds each link's flow to its label, lists the new labels from `len` on, and returns where that list ends.
#[inline(never)]
fn add_all(sums: &mut [f64], touched: &mut [u32], mut len: usize, links: Row, label_of: &[u32]) -> usize {
    links.with_each(
        |target| label_of[target],
        #[inline(always)]
        |link, label| add_one(sums, touched, &mut len, label, link.flow.into()),
    );
    len
}

/// The same for known labels. Four are summed before any is listed, since their loads would wait for those stores.
#[inline(never)]
fn add_known(sums: &mut [f64], touched: &mut [u32], mut len: usize, (labels, flows): (&[u32], &[f32])) -> usize {
    let (labels, flows) = (labels.as_chunks::<4>(), flows.as_chunks::<4>());
    for (labels, flows) in labels.0.iter().zip(flows.0) {
        let mut places = [0; 5];
        for lane in 0..4 {
            let sum = &mut sums[labels[lane] as usize];
            places[lane + 1] = places[lane] + usize::from(sum.to_bits() == 0);
            *sum += f64::from(flows[lane]);
        }
        let room = &mut touched[len..len + 4];
        (0..4).for_each(|lane| room[places[lane]] = labels[lane]);
        len += places[4];
    }
    labels.1.iter().zip(flows.1).for_each(|(&label, &flow)| add_one(sums, touched, &mut len, label, flow.into()));
    len
}

/// The same in a hash table, from nothing but the `own` label. Lists slots instead of labels.
#[inline(never)]
fn add_hashed(
    keys: &mut [u32],
    sums: &mut [f64],
    touched: &mut [u32],
    own: u32,
    links: Row,
    label_of: &[u32],
) -> usize {
    let last = (8 * links.len()).next_power_of_two().clamp(1024, SLOTS) - 1;
    let (keys, sums, touched) = (&mut keys[..=last], &mut sums[..=last], &mut touched[..=last]);
    let mut len = 0;
    let mut add = std::convert::identity(
        #[inline(always)]
        |label: u32, flow: f64| {
            let mut slot = (label.wrapping_mul(0x9E37_79B9) >> (u32::BITS - SLOTS.ilog2())) as usize & last;
            // One product, as two tests would branch on whether the label is new.
            while u64::from(keys[slot]) * u64::from(keys[slot] ^ (label + 1)) != 0 {
                slot = (slot + 1) & last;
            }
            touched[len] = slot as u32;
            len += usize::from(keys[slot] == 0);
            keys[slot] = label + 1;
            sums[slot] += flow;
        },
    );
    add(own, TRACE);
    links.with_each(
        |target| label_of[target],
        #[inline(always)]
        |link, label| add(label, link.flow.into()),
    );
    len
}

/// Resets the sums of `len` listed labels, keeps the first and those that are not faint, and returns how many.
#[inline(never)]
fn drain_heavy(
    sums: &mut [f64],
    touched: &mut [u32],
    len: usize,
    faint: Faint,
    kept: &mut [u32],
    flows: &mut [f64],
) -> usize {
    let first = touched[0];
    // Positive numbers are in the order of their bits.
    let own = std::mem::take(&mut sums[first as usize]);
    let (least, mut count, kept) = ((faint.share * own).max(faint.least).to_bits().max(1), 1, &mut kept[..flows.len()]);
    (kept[0], flows[0]) = (first, own);
    touched[len..len + 3].fill(first);
    for labels in touched[1..len + 3].as_chunks::<4>().0 {
        let mut take = |label: u32| (label, std::mem::take(&mut sums[label as usize]));
        for (label, flow) in [take(labels[0]), take(labels[1]), take(labels[2]), take(labels[3])] {
            (flows[count], kept[count]) = (flow, label);
            count += usize::from(flow.to_bits() >= least);
        }
    }
    count
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use proptest::prelude::*;

    use super::*;

    proptest! {
        /// Short rows are compared, and longer ones summed in an array or, among many labels, in the hash table.
        #[test]
        fn heavy_labels_are_those_with_enough_flow(
            row in prop_oneof![0..=SHORT, 0..300usize].prop_flat_map(|len| prop::collection::vec((0..200u32, 1..4u8), len)),
            labels in prop_oneof![Just(50), Just(MANY as u32)],
            seed: u64,
        ) {
            let label_of: Vec<u32> = (0..200).map(|unit| crate::math::mix(seed, unit / 2) as u32 % labels).collect();
            let links: Vec<Link> = row.iter().map(|&(target, flow)| Link { target, flow: flow.into() }).collect();
            let mut expected = BTreeMap::from([(label_of[0], 0)]);
            row.iter().for_each(|&(target, flow)| *expected.entry(label_of[target as usize]).or_default() += u32::from(flow));
            let least = 0.3 * f64::from(expected[&label_of[0]]);
            expected.retain(|&label, sum| label == label_of[0] || f64::from(*sum) >= least.max(2.0));
            let found: BTreeMap<u32, u32> = Gather::with(labels as usize, |gather| {
                let faint = Faint { share: 0.3, least: 2.0 };
                let (labels, flows) = gather.heavy(label_of[0], Row::Weighted(&links), &label_of, faint);
                labels.iter().zip(flows).map(|(&label, &flow)| (label, flow as u32)).collect()
            });
            prop_assert_eq!(found, expected);
        }
    }
}
