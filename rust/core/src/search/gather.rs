//! Sums a unit's link flows by the label at the far end, with no allocation.

use std::cell::RefCell;

use super::rows::{Link, Row};
use crate::memory::CACHED_BYTES;

/// From this many labels on, their sums do not stay in the cache, and a row is summed in a small hash table instead.
const MANY: usize = CACHED_BYTES / size_of::<f64>();
/// The largest hash table. A row fills an eighth of its table at most, so that labels rarely collide.
const SLOTS: usize = 1 << 13;
/// No flow to speak of.
const TRACE: f64 = 1e-200;

/// Reusable space for one thread. Between uses all sums are zero.
#[derive(Default)]
pub struct Gather {
    sums: Vec<f64>,
    /// One entry longer than `sums`, since a label is written before it is known to be new.
    touched: Vec<u32>,
    len: usize,
    flows: Vec<f64>,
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
            (self.sums, self.touched) = (vec![0.0; room], vec![0; room + 1]);
        }
    }

    /// Adds a positive flow.
    #[inline(always)]
    pub fn add(&mut self, label: u32, flow: f64) {
        let sum = &mut self.sums[label as usize];
        self.touched[self.len] = label;
        self.len += usize::from(sum.to_bits() == 0);
        *sum += flow;
    }

    #[inline(always)]
    pub fn sums(&self) -> &[f64] {
        &self.sums[..self.labels]
    }

    /// Lists a label that may get no flow.
    #[inline(always)]
    pub fn touch(&mut self, label: u32) {
        self.add(label, TRACE);
    }

    #[inline(always)]
    pub fn add_links(&mut self, links: Row, label_of: &[u32]) {
        let (sums, touched, len) = (&mut self.sums[..], &mut self.touched[..], self.len);
        self.len = match links {
            Row::Weighted(links) => {
                add_all(sums, touched, len, links, |link| (label_of[link.target as usize], link.flow))
            }
            Row::Even(targets, flow) => {
                add_all(sums, touched, len, targets, |target| (label_of[target as usize], flow))
            }
        };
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
        self.flows.clear();
        self.flows.extend(self.touched[..self.len].iter().map(|&label| self.sums[label as usize]));
        for place in 0..self.flows.len() {
            std::iter::successors(next(self.touched[place]), |&label| next(label))
                .for_each(|label| self.add(label, self.flows[place]));
        }
    }

    /// The labels around a unit, its `own` first, with their sums: those that get at least `share` of the own one's.
    #[inline(always)]
    pub fn heavy(&mut self, own: u32, links: Row, label_of: &[u32], share: f64) -> (&[u32], &[f64]) {
        if self.flows.len() <= links.len() {
            self.flows.resize(2 * links.len() + 1, 0.0);
        }
        if self.labels >= MANY && links.len() < SLOTS / 8 {
            self.add_hashed(own, links, label_of);
            return self.drain_heavy(share, |keys, slot| std::mem::take(&mut keys[slot as usize]) - 1);
        }
        self.touch(own);
        self.add_links(links, label_of);
        self.drain_heavy(share, |_, label| label)
    }

    /// Lists slots instead of labels.
    #[inline(always)]
    fn add_hashed(&mut self, own: u32, links: Row, label_of: &[u32]) {
        let slots = (8 * links.len()).next_power_of_two().max(1024);
        let (keys, sums, touched) = (&mut self.keys[..slots], &mut self.sums[..slots], &mut self.touched[..slots]);
        let mut len = 0;
        let mut add = |label: u32, flow: f64| {
            let mut slot = (label.wrapping_mul(0x9E37_79B9) >> (u32::BITS - SLOTS.ilog2())) as usize & (slots - 1);
            // One product, as two tests would branch on whether the label is new.
            while u64::from(keys[slot]) * u64::from(keys[slot] ^ (label + 1)) != 0 {
                slot = (slot + 1) & (slots - 1);
            }
            touched[len] = slot as u32;
            len += usize::from(keys[slot] == 0);
            keys[slot] = label + 1;
            sums[slot] += flow;
        };
        add(own, TRACE);
        links.with_each(
            |target| label_of[target],
            #[inline(always)]
            |link, label| add(label, f64::from(link.flow)),
        );
        self.len = len;
    }

    #[inline(always)]
    fn drain_heavy(&mut self, share: f64, take_label: impl Fn(&mut [u32], u32) -> u32) -> (&[u32], &[f64]) {
        let len = std::mem::take(&mut self.len);
        let (sums, touched, flows) = (&mut self.sums[..], &mut self.touched[..len], &mut self.flows[..len]);
        let (least, mut kept) = (share * sums[touched[0] as usize], 0);
        for (slot, flow) in touched.iter_mut().zip(&mut *flows) {
            *flow = std::mem::take(&mut sums[*slot as usize]);
            *slot = take_label(&mut self.keys, *slot);
        }
        if least < TRACE {
            return (touched, flows);
        }
        for first in (0..len).step_by(64) {
            let heavy = |mask: u64, flow: &f64| mask << 1 | u64::from(*flow >= least);
            let mut mask = flows[first..len.min(first + 64)].iter().rev().fold(0, heavy);
            while mask != 0 {
                let place = first + mask.trailing_zeros() as usize;
                (touched[kept], flows[kept]) = (touched[place], flows[place]);
                (kept, mask) = (kept + 1, mask & (mask - 1));
            }
        }
        (&touched[..kept], &flows[..kept])
    }

    /// Resets, and appends a link to each label but the `first`.
    #[inline(always)]
    pub fn drain_links(&mut self, first: u32, links: &mut Vec<Link>) {
        debug_assert_eq!(self.touched[0], first);
        self.sums[first as usize] = 0.0;
        let link = |&target: &u32| Link { target, flow: std::mem::take(&mut self.sums[target as usize]) as f32 };
        links.extend(self.touched[1..std::mem::take(&mut self.len)].iter().map(link));
    }

    /// Hands out each label with its sum, in order of first appearance, and resets.
    #[inline(always)]
    pub fn drain(&mut self, mut take: impl FnMut(u32, f64)) {
        for &label in &self.touched[..self.len] {
            take(label, std::mem::take(&mut self.sums[label as usize]));
        }
        self.len = 0;
    }
}

/// Adds each item's flow to its label, lists the new labels from `len` on, and returns where that list ends. Items go
/// in fours for the reason given at [`Row::with_each`].
#[inline(always)]
fn add_all<T: Copy>(
    sums: &mut [f64],
    touched: &mut [u32],
    mut len: usize,
    items: &[T],
    entry: impl Fn(T) -> (u32, f32),
) -> usize {
    let mut add = |(label, flow): (u32, f32)| {
        let sum = &mut sums[label as usize];
        let is_new = sum.to_bits() == 0;
        *sum += f64::from(flow);
        (label, usize::from(is_new))
    };
    let mut list = |(label, is_new): (u32, usize)| {
        touched[len] = label;
        len += is_new;
    };
    let (fours, rest) = items.as_chunks::<4>();
    for &[a, b, c, d] in fours {
        let (a, b, c, d) = (entry(a), entry(b), entry(c), entry(d));
        let (a, b, c, d) = (add(a), add(b), add(c), add(d));
        list(a);
        list(b);
        list(c);
        list(d);
    }
    rest.iter().for_each(|&item| list(add(entry(item))));
    len
}
