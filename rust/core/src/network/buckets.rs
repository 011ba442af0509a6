//! From rows of links to compressed sparse rows in two passes, each of which writes to few places at a time: rows into
//! buckets by segment, and buckets into the segments' rows.

use std::ops::Range;

use super::adjacency::{TASK, shift_for};
use super::{Adjacency, Item, Segment};
use crate::crew;
use crate::memory::room_for;
use crate::{Control, bulk};

/// The most rows whose items are asked for at a time.
pub const BLOCK: usize = 256;

/// Writes for each of some rows the items of its two ends.
pub type Fill<'a, T> = &'a (dyn Fn(Range<usize>, &mut [[T; 2]]) + Sync);

/// An item with its row within a segment. Packed, because these may be the peak of the memory use.
#[derive(Clone, Copy)]
#[repr(C, packed(2))]
struct Entry<T: Copy>(u16, T);

/// The nodes that get an item from each row.
#[derive(Clone, Copy)]
pub enum Owners<'a> {
    One(&'a [u32]),
    /// Both ends, unless they are the same.
    Ends(&'a [u32], &'a [u32]),
}

impl Owners<'_> {
    /// Calls `visit` with each owner of some rows, the row's place among them, and which of its ends that is.
    #[inline(always)]
    fn each(self, rows: Range<usize>, mut visit: impl FnMut(u32, usize, usize)) {
        match self {
            Self::One(nodes) => {
                for (place, &node) in nodes[rows].iter().enumerate() {
                    visit(node, place, 0);
                }
            }
            Self::Ends(sources, targets) => {
                for (place, (&source, &target)) in sources[rows.clone()].iter().zip(&targets[rows]).enumerate() {
                    if source != target {
                        visit(source, place, 0);
                        visit(target, place, 1);
                    }
                }
            }
        }
    }

    #[inline(never)]
    fn count(self, rows: Range<usize>, shift: u32, sizes: &mut [usize]) {
        self.each(rows, |node, _, _| sizes[(node >> shift) as usize] += 1);
    }

    #[inline(never)]
    fn deal<T: Item>(self, rows: Range<usize>, items: &[[T; 2]; BLOCK], shift: u32, buckets: &mut [Vec<Entry<T>>]) {
        self.each(rows, |node, place, end| {
            let entry = Entry((node & ((1 << shift) - 1)) as u16, items[place % BLOCK][end]);
            buckets[(node >> shift) as usize].push(entry);
        });
    }
}

impl<T: Item> Adjacency<T> {
    /// Groups by their owners the items of some rows, keeping their order. `fill` writes those of a block of rows, and
    /// `finish` gets each segment, with its first node, while it is in the cache.
    pub fn from_rows(
        nodes: usize,
        owners: Owners,
        control: &Control,
        fill: Fill<T>,
        finish: &(dyn Fn(usize, &mut Segment<T>) + Sync),
    ) -> Self {
        let (Owners::One(column) | Owners::Ends(column, _)) = owners;
        let rows = column.len();
        let shift = shift_for(nodes, rows, 512).min(u16::BITS);
        let count = nodes.div_ceil(1 << shift);
        let parts = (4 * rayon::current_num_threads()).max(rows >> 23).min(rows / TASK + 1);
        let bucket_part = |part: usize| {
            let rows = if control.cancelled() { 0..0 } else { bulk::share(part, parts, rows) };
            let (mut sizes, mut items) = (vec![0; count], [[T::default(); 2]; BLOCK]);
            owners.count(rows.clone(), shift, &mut sizes);
            let mut buckets: Vec<Vec<_>> = sizes.into_iter().map(Vec::with_capacity).collect();
            for block in rows.clone().step_by(BLOCK).map(|first| first..rows.end.min(first + BLOCK)) {
                fill(block.clone(), &mut items[..block.len()]);
                owners.deal(block, &items, shift, &mut buckets);
            }
            buckets
        };
        let mut by_segment = vec![Vec::new(); count];
        for buckets in crew::map(0..parts, bucket_part) {
            by_segment.iter_mut().zip(buckets).for_each(|(all, bucket)| all.push(bucket));
        }
        let segment = |(index, buckets): (usize, Vec<Vec<Entry<T>>>)| {
            let rows = (nodes - (index << shift)).min(1 << shift);
            if control.cancelled() {
                return Segment::empty(rows);
            }
            let total = buckets.iter().map(Vec::len).sum();
            let mut segment = Segment { starts: vec![0; rows + 1], items: room_for(total) };
            segment.items.resize(total, T::default());
            sort_by_row(&buckets, &mut segment.starts[1..], &mut segment.items);
            drop(buckets);
            finish(index << shift, &mut segment);
            segment
        };
        Self { shift, segments: crew::map(by_segment.into_iter().enumerate(), segment) }
    }
}

/// A counting sort, which also sets the `ends` of the rows from zeros.
#[inline(never)]
fn sort_by_row<T: Item>(buckets: &[Vec<Entry<T>>], ends: &mut [u32], sorted: &mut [T]) {
    for bucket in buckets {
        for &Entry(row, _) in bucket {
            ends[usize::from(row)] += 1;
        }
    }
    let mut total = 0;
    for end in &mut *ends {
        total += std::mem::replace(end, total);
    }
    for bucket in buckets {
        for &Entry(row, item) in bucket {
            let next = &mut ends[usize::from(row)];
            sorted[*next as usize] = item;
            *next += 1;
        }
    }
}
