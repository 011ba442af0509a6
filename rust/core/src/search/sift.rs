//! Parts a unit's links into those within its own module and the rest, eight at a time.
//!
//! Most links of a settled unit stay inside. Added one by one to a sum in memory, each would wait for the last.

use std::cell::RefCell;

use super::order::Rota;
use super::rows::{Link, Onward, Row};

pub const WIDTH: usize = 8;

/// For each set of lanes, its members.
pub static MEMBERS: [[u8; WIDTH]; 256] = {
    let (mut members, mut set) = ([[0; WIDTH]; 256], 0);
    while set < 256 {
        let (mut rest, mut count): (usize, _) = (set, 0);
        while rest != 0 {
            members[set][count] = rest.trailing_zeros() as u8;
            (rest, count) = (rest & (rest - 1), count + 1);
        }
        set += 1;
    }
    members
};

/// The labels at the far ends of the links that leave, their flows, and the mark of the row that each is from.
#[derive(Default)]
pub struct Sieve {
    /// These three are equally long.
    labels: Vec<u32>,
    flows: Vec<f32>,
    marks: Vec<u32>,
    len: usize,
}

/// What to sift a row by.
#[derive(Clone, Copy)]
pub struct Mesh {
    pub own: u32,
    /// No link is kept if those that leave have less than this share of the flow that stays.
    pub share: f64,
    pub mark: u32,
}

/// The units that have `count` turns from `first` on.
#[derive(Clone, Copy)]
pub struct Turns {
    pub rota: Rota,
    pub first: u32,
    pub count: u32,
}

/// A way to sift. All give the same sums.
pub trait Sifter: Copy {
    /// Appends the links that leave, and returns the flow of the rest.
    fn sift(self, sieve: &mut Sieve, mesh: Mesh, links: Onward, label_of: &[u32]) -> f64;

    /// Appends the links to some units, with their targets for labels.
    fn among(self, sieve: &mut Sieve, turns: Turns, mark: u32, links: Onward);

    /// Appends those of the first `count` labels whose sums, in 32 bits, are at least `least`. Both columns must go on
    /// for [`WIDTH`] more.
    fn heavy(self, sieve: &mut Sieve, least: f32, mark: u32, columns: (&[u32], &[f64]), count: usize);

    /// Lists the places at which `values` are at least their `bounds`, and returns how many they are. All must be
    /// below 2^31, and the list must have room for all and [`WIDTH`] more.
    fn at_least(self, values: &[u32], bounds: &[u32], list: &mut [u32]) -> usize;
}

/// Evaluates an expression with the quickest [`Sifter`] that the processor has. What is inlined into it is compiled for
/// that one's instructions.
macro_rules! sifting {
    (|$sifter:ident| $work:expr) => {
        'done: {
            #[cfg(target_arch = "x86_64")]
            if let Some($sifter) = $crate::search::vectors::Vectors::detect() {
                break 'done $sifter.run(
                    #[inline(always)]
                    || $work,
                );
            }
            let $sifter = $crate::search::sift::Plainly;
            break 'done $crate::search::sift::Plainly::run(
                #[inline(always)]
                || $work,
            );
        }
    };
}
pub(super) use sifting;

impl Sieve {
    /// Lends this thread's sieve, empty. `work` must not call into rayon, which might run another borrower on it.
    pub fn with<T>(work: impl FnOnce(&mut Self) -> T) -> T {
        thread_local!(static SIEVE: RefCell<Sieve> = RefCell::default());
        SIEVE.with_borrow_mut(|sieve| {
            sieve.clear();
            work(sieve)
        })
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        self.len = 0;
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    /// The columns from the first free place on, with room for `count` links and [`WIDTH`] more.
    #[inline(always)]
    pub fn room(&mut self, count: usize) -> (&mut [u32], &mut [f32], &mut [u32]) {
        let span = self.len..self.len.saturating_add(count + WIDTH);
        if self.labels.len() < span.end {
            self.grow(span.end.saturating_mul(2));
        }
        let Self { labels, flows, marks, .. } = self;
        // SAFETY: the span does not run backwards, and now ends within the labels. `grow` keeps the columns equally
        // long.
        unsafe {
            (
                labels.get_unchecked_mut(span.clone()),
                flows.get_unchecked_mut(span.clone()),
                marks.get_unchecked_mut(span),
            )
        }
    }

    #[cold]
    fn grow(&mut self, room: usize) {
        self.flows.resize(room, 0.0);
        self.marks.resize(room, 0);
        self.labels.resize(room, 0);
    }

    /// Keeps `count` links that were put in the room.
    #[inline(always)]
    pub fn keep_all(&mut self, count: usize) {
        self.len += count;
    }

    /// The same, unless their flow is too little.
    #[inline(always)]
    pub fn keep(&mut self, count: usize, share: f64, inside: f64, outside: f32) -> f64 {
        self.len += count & usize::from(f64::from(outside) >= share * inside).wrapping_neg();
        inside
    }

    #[inline(always)]
    pub fn kept(&self) -> (&[u32], &[f32]) {
        (&self.labels[..self.len], &self.flows[..self.len])
    }

    #[inline(always)]
    pub fn marks(&self) -> &[u32] {
        &self.marks[..self.len]
    }

    /// Fills up the last eight with links of no flow to label 0.
    #[inline(always)]
    pub fn pad(&mut self) {
        let (labels, flows, _) = self.room(0);
        labels.fill(0);
        flows.fill(0.0);
        self.len = self.len.next_multiple_of(WIDTH);
    }

    /// The labels, and at least [`WIDTH`] meaningless ones after them.
    #[inline(always)]
    pub fn labels_onward(&self) -> &[u32] {
        &self.labels
    }

    /// Holds only the links of one row that lead to other labels than `own`, and returns the flow of the rest.
    #[inline(always)]
    pub fn sift_one(&mut self, own: u32, links: Onward, label_of: &[u32]) -> f64 {
        self.clear();
        sifting!(|sifter| sifter.sift(self, Mesh { own, share: 0.0, mark: 0 }, links, label_of))
    }
}

#[derive(Clone, Copy)]
pub struct Plainly;

impl Plainly {
    #[inline(never)]
    pub fn run<T>(work: impl FnOnce() -> T) -> T {
        work()
    }
}

impl Sifter for Plainly {
    #[inline(never)]
    fn sift(self, sieve: &mut Sieve, mesh: Mesh, Onward(links, count): Onward, label_of: &[u32]) -> f64 {
        let (mut inside, mut outside, mut place, mut len) = ([0.0; WIDTH], [0.0; WIDTH], 0, 0);
        let (labels, flows, marks) = sieve.room(count);
        let sift = |Link { flow, .. }, label| {
            let staying = flow.to_bits() & u32::from(label == mesh.own).wrapping_neg();
            inside[place % WIDTH] += f64::from(f32::from_bits(staying));
            outside[place % WIDTH] += f32::from_bits(flow.to_bits() ^ staying);
            (labels[len], flows[len]) = (label, flow);
            (place, len) = (place + 1, len + usize::from(label != mesh.own));
        };
        Row::first(links, count).with_each(|target| label_of[target], sift);
        marks[..len].fill(mesh.mark);
        sieve.keep(len, mesh.share, total(inside), total(outside))
    }

    #[inline(never)]
    fn among(self, sieve: &mut Sieve, turns: Turns, mark: u32, Onward(links, count): Onward) {
        let ((targets, flows, marks), mut len) = (sieve.room(count), 0);
        links.first(count).for_each(|Link { target, flow }| {
            (targets[len], flows[len]) = (target, flow);
            len += usize::from(turns.rota.turn(target).wrapping_sub(turns.first) < turns.count);
        });
        marks[..len].fill(mark);
        sieve.keep_all(len);
    }

    #[inline(always)]
    fn heavy(self, sieve: &mut Sieve, least: f32, mark: u32, (labels, sums): (&[u32], &[f64]), count: usize) {
        let ((kept, flows, marks), mut len) = (sieve.room(count), 0);
        for (&label, &sum) in labels[..count].iter().zip(sums) {
            (kept[len], flows[len]) = (label, sum as f32);
            len += usize::from(sum as f32 >= least);
        }
        marks[..len].fill(mark);
        sieve.keep_all(len);
    }

    fn at_least(self, values: &[u32], bounds: &[u32], list: &mut [u32]) -> usize {
        let mut len = 0;
        for (place, (value, bound)) in (0..).zip(values.iter().zip(bounds)) {
            list[len] = place;
            len += usize::from(value >= bound);
        }
        len
    }
}

/// The flow to the `span` labels from `first` on.
#[inline(never)]
pub fn sum_within((labels, flows): (&[u32], &[f32]), first: u32, span: u32) -> f64 {
    let within = |label: u32, flow: f32| {
        f64::from(f32::from_bits(flow.to_bits() & u32::from(label.wrapping_sub(first) < span).wrapping_neg()))
    };
    let (labels, flows, mut sums) = (labels.as_chunks::<4>(), flows.as_chunks::<4>(), [0.0; 4]);
    for (labels, flows) in labels.0.iter().zip(flows.0) {
        (0..4).for_each(|lane| sums[lane] += within(labels[lane], flows[lane]));
    }
    let rest = labels.1.iter().zip(flows.1).map(|(&label, &flow)| within(label, flow));
    rest.fold((sums[0] + sums[2]) + (sums[1] + sums[3]), |sum, flow| sum + flow)
}

#[inline(always)]
fn total<T: Copy + std::ops::Add<Output = T>>([a, b, c, d, e, f, g, h]: [T; WIDTH]) -> T {
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn every_way_finds_the_links_to_some_turns(
            targets in prop::collection::vec(0..9000u32, 0..60),
            (seed, first, count) in (any::<u64>(), 0..500u32, 0..500u32),
        ) {
            let turns = Turns { rota: Rota::new(9000, seed), first, count };
            let (links, mut sieve) = (Onward(Row::Even(&targets, 1.0), targets.len()), Sieve::default());
            sifting!(|sifter| sifter.among(&mut sieve, turns, 0, links));
            Plainly.among(&mut sieve, turns, 0, links);
            let is_among = |&target: &u32| (first..first + count).contains(&turns.rota.turn(target));
            prop_assert_eq!(sieve.kept().0, targets.iter().copied().filter(is_among).collect::<Vec<_>>().repeat(2));
        }

        #[test]
        fn every_way_keeps_the_links_that_leave(
            rows in prop::collection::vec((0..20u32, 1e-12..1f32), 0..60),
            beyond in 0..10usize,
            label_of in prop::collection::vec(0..3u32, 20),
        ) {
            let links: Vec<Link> = rows.iter().map(|&(target, flow)| Link { target, flow }).collect();
            let count = links.len().saturating_sub(beyond);
            let ends = rows[..count].iter().map(|&(target, flow)| (label_of[target as usize], flow));
            let (inside, outside): (Vec<_>, Vec<_>) = ends.partition(|end| end.0 == 1);
            let (labels, flows): (Vec<u32>, Vec<f32>) = outside.into_iter().unzip();
            let both_ways = |share| {
                let (mut sieve, mesh) = (Sieve::default(), Mesh { own: 1, share, mark: 7 });
                let links = Onward(Row::Weighted(&links), count);
                let sum = sifting!(|sifter| sifter.sift(&mut sieve, Mesh { mark: 0, ..mesh }, links, &label_of));
                assert_eq!(Plainly.sift(&mut sieve, mesh, links, &label_of), sum);
                (sieve, sum)
            };
            let (sieve, sum) = both_ways(0.0);
            prop_assert_eq!(sieve.kept(), (&labels.repeat(2)[..], &flows.repeat(2)[..]));
            prop_assert_eq!(sieve.marks(), [vec![0; labels.len()], vec![7; labels.len()]].concat());
            prop_assert!((sum - inside.iter().map(|end| f64::from(end.1)).sum::<f64>()).abs() < 1e-12);
            let even = f64::from(flows.iter().sum::<f32>()) / sum;
            for (share, kept) in [(0.99 * even, labels.len()), (1.01 * even, 0)].into_iter().filter(|_| sum > 0.0) {
                prop_assert_eq!(both_ways(share).0.len(), 2 * kept);
            }
        }
    }
}
