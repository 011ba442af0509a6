//! The links of a run of units, copied to columns in which each unit has whole eights.
//!
//! A pass over such columns has no branch that depends on the data, so the processor works on many links at once. For
//! one unit at a time, most of the time would go to the ends of short loops, and to waiting for memory.

use std::hint::select_unpredictable as select;

use bytemuck::cast;

use super::rows::{Link, Rows};
use super::sift::{Eight, Sifter, Sums, WIDTH, sifting};
use crate::memory::{prefetch, with_spare};
use crate::network::{Adjacency, Item};

/// The most units in a run.
pub const ROWS: usize = 128;
/// A run ends with the unit that brings it to this many eights.
const EIGHTS: usize = 256;
/// How far ahead of the copying a long row is asked for, in bytes.
const AHEAD: usize = 1024;

/// A value for each unit of a run.
pub type Column<T> = [T; ROWS];

/// Eight links of one unit. Its last are filled up with links of no flow.
#[derive(Clone, Copy, Default)]
#[repr(C, align(32))]
pub struct EightLinks {
    pub targets: Eight<u32>,
    pub labels: Eight<u32>,
    pub flows: Eight<f32>,
}

/// A unit without links has an eight too.
pub struct Eights {
    lanes: Vec<EightLinks>,
    /// For each eight, the place of its unit in the run, and the lanes that lead to another label.
    notes: Vec<[u8; 2]>,
    /// Where the eights of each unit start, and then their end.
    starts: [u32; ROWS + 1],
    sums: Column<Sums>,
    pub num_rows: usize,
    /// Each unit's label, its flow to that label, and its flow to all others.
    pub own: Column<u32>,
    pub inside: Column<f64>,
    pub outside: Column<f32>,
}

impl Eights {
    pub fn new() -> Self {
        let (own, inside, outside) = ([0; ROWS], [0.0; ROWS], [0.0; ROWS]);
        let (starts, sums) = ([0; ROWS + 1], [Sums::default(); ROWS]);
        Self { lanes: Vec::new(), notes: Vec::new(), starts, sums, num_rows: 0, own, inside, outside }
    }

    /// Holds the links of a run of the first `units`, with their labels. `prepare` is told the run before those are
    /// looked up.
    #[inline(never)]
    pub fn fill(&mut self, links: &Rows, units: &[u32], label_of: &[u32], prepare: &dyn Fn(&[u32])) {
        let units = &units[..units.len().min(ROWS)];
        match links {
            Rows::Weighted(links) => sifting!(|sifter| self.copy(sifter, (links, 0.0), units, label_of, prepare)),
            Rows::Even(targets, flow) => {
                sifting!(|sifter| self.copy(sifter, (targets, *flow), units, label_of, prepare))
            }
        }
    }

    #[inline(always)]
    fn copy<I: End>(
        &mut self,
        sifter: impl Sifter,
        (links, even): (&Adjacency<I>, f32),
        units: &[u32],
        label_of: &[u32],
        prepare: &dyn Fn(&[u32]),
    ) {
        let (mut rows, mut count, mut len) = ([(&[][..], 0); ROWS + 1], 0, 0);
        for (row, &unit) in units.iter().enumerate().take(ROWS) {
            let (items, left) = links.onward(unit as usize);
            [0, left / 2, left].into_iter().for_each(|place| prefetch(items, place));
            (rows[row], self.own[row]) = ((items, left), label_of[unit as usize]);
            (count, len) = (row + 1, len + left.max(1).div_ceil(WIDTH));
            self.starts[row + 1] = len as u32;
            if len >= EIGHTS {
                break;
            }
        }
        if self.notes.len() < len {
            self.grow(with_spare(len));
        }
        self.num_rows = count;
        prepare(&units[..count]);
        let Some(last) = label_of.len().checked_sub(1).map(|last| last as u32) else { return };
        // One loop goes through all rows, since the processor could not foresee where each ends.
        let ((mut items, mut left), mut row, mut sums) = (rows[0], 0, Sums::default());
        for (lanes, note) in self.lanes[..len].iter_mut().zip(&mut self.notes[..len]) {
            prefetch(items, AHEAD / size_of::<I>());
            let spare;
            let (eight, rest) = match items.split_first_chunk() {
                Some(split) => split,
                None => {
                    spare = padded(items);
                    (&spare, items)
                }
            };
            let ([targets, flows], own, is_last) = (I::split(sifter, eight, even), self.own[row], left <= WIDTH);
            assert!(sifter.are_at_most(targets, last), "a link leads to no unit");
            let mut labels = [0; WIDTH];
            for (label, item) in labels.iter_mut().zip(eight) {
                // SAFETY: the target comes from a reference. It has just been checked, and is read again
                // since taking it out of the vector is slower.
                *label = unsafe { *label_of.get_unchecked(std::ptr::read_volatile(item.target()) as usize) };
            }
            let (labels, flows) = (sifter.first(left as u32, labels, own), cast(sifter.first(left as u32, flows, 0)));
            *lanes = EightLinks { targets, labels, flows };
            *note = [row as u8, sifter.leaving(own, labels, flows, &mut sums)];
            (self.sums[row], sums) = (sums, sifter.cleared_if(is_last, sums));
            let next = rows[row + 1];
            (items, left) = (select(is_last, next.0, rest), select(is_last, next.1, left.wrapping_sub(WIDTH)));
            row = (row + usize::from(is_last)) % ROWS;
        }
        for row in 0..count.min(ROWS) {
            (self.inside[row], self.outside[row]) = sifter.totals(self.sums[row]);
        }
    }

    #[cold]
    fn grow(&mut self, room: usize) {
        self.lanes.resize(room, EightLinks::default());
        self.notes.resize(room, [0; 2]);
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.starts[self.num_rows] as usize
    }

    /// Each eight with its row and the lanes that leave.
    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = (&EightLinks, usize, u8)> {
        let columns = self.lanes[..self.len()].iter().zip(&self.notes[..self.len()]);
        columns.map(|(lanes, &[row, set])| (lanes, usize::from(row) % ROWS, set))
    }

    /// Where the eights of a row start, and those eights.
    #[inline(always)]
    pub fn of(&self, row: usize) -> (u32, &[EightLinks]) {
        (self.starts[row], &self.lanes[self.starts[row] as usize..self.starts[row + 1] as usize])
    }

    #[inline(always)]
    pub fn at(&self, place: usize) -> &EightLinks {
        &self.lanes[place]
    }
}

/// What a row holds.
trait End: Item {
    fn target(&self) -> &u32;

    /// The targets and the bits of the flows of eight, where those that hold no flow have the `even` one.
    fn split(sifter: impl Sifter, eight: &Eight<Self>, even: f32) -> [Eight<u32>; 2];
}

impl End for u32 {
    #[inline(always)]
    fn target(&self) -> &u32 {
        self
    }

    #[inline(always)]
    fn split(_: impl Sifter, targets: &Eight<Self>, even: f32) -> [Eight<u32>; 2] {
        [*targets, [even.to_bits(); WIDTH]]
    }
}

impl End for Link {
    #[inline(always)]
    fn target(&self) -> &u32 {
        &self.target
    }

    #[inline(always)]
    fn split(sifter: impl Sifter, links: &Eight<Self>, _: f32) -> [Eight<u32>; 2] {
        sifter.split(links)
    }
}

/// The last items of a segment.
#[cold]
fn padded<I: Item>(items: &[I]) -> Eight<I> {
    std::array::from_fn(|lane| items.get(lane).copied().unwrap_or_default())
}
