//! Sums a unit's link flows by the label at the far end, with no hashing and no allocation.

use std::cell::RefCell;

use super::graph::Link;

/// Reusable space for one thread. Between uses all sums are zero.
#[derive(Default)]
pub struct Gather {
    sums: Vec<f64>,
    /// One entry longer than `sums`, since a label is written before it is known to be new.
    touched: Vec<u32>,
    len: usize,
    flows: Vec<f64>,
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
    pub fn prefetch(&self, label: u32) {
        crate::prefetch::prefetch(&self.sums, label as usize);
    }

    /// Lists a label without giving it flow to speak of.
    #[inline(always)]
    pub fn touch(&mut self, label: u32) {
        self.add(label, 1e-200);
    }

    #[inline(always)]
    pub fn add_links(&mut self, links: &[Link], label_of: &[u32]) {
        let (sums, touched, mut len) = (&mut self.sums[..], &mut self.touched[..], self.len);
        for link in links {
            let label = label_of[link.target as usize];
            let sum = &mut sums[label as usize];
            touched[len] = label;
            len += usize::from(sum.to_bits() == 0);
            *sum += f64::from(link.flow);
        }
        self.len = len;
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

    /// Resets, and lends the labels whose sums are at least `least`, with those sums.
    #[inline(always)]
    pub fn drain_heavy(&mut self, least: f64) -> (&[u32], &[f64]) {
        let len = std::mem::take(&mut self.len);
        if self.flows.len() < len {
            self.flows.resize(2 * len, 0.0);
        }
        let (sums, touched, flows) = (&mut self.sums[..], &mut self.touched[..len], &mut self.flows[..len]);
        let mut kept = 0;
        for place in 0..len {
            let label = touched[place];
            let sum = std::mem::take(&mut sums[label as usize]);
            (touched[kept], flows[kept]) = (label, sum);
            kept += usize::from(sum >= least);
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
