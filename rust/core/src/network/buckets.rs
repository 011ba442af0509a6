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
    /// The same where the sources never fall. Their items need no buckets, and follow those of the targets.
    SortedEnds(&'a [u32], &'a [u32]),
}

impl Owners<'_> {
    /// Calls `visit` with each owner of some rows that needs a bucket, the row's place among them, and which of its
    /// ends that is.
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
            Self::SortedEnds(sources, targets) => {
                for (place, (&source, &target)) in sources[rows.clone()].iter().zip(&targets[rows]).enumerate() {
                    if source != target {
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
        let (Owners::One(column) | Owners::Ends(column, _) | Owners::SortedEnds(column, _)) = owners;
        let rows = column.len();
        let shift = shift_for(nodes, rows, 512).min(u16::BITS);
        let count = nodes.div_ceil(1 << shift);
        let parts = (4 * crew::hands()).max(rows >> 23).min(rows / TASK + 1);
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
            let (first, mut starts) = (index << shift, vec![0; rows + 1]);
            let own = match owners {
                Owners::SortedEnds(sources, targets) => Leaving::new(sources, targets, first..first + rows),
                _ => Leaving::default(),
            };
            let total = count_by_row(&buckets, &own.counts, &mut starts[1..]);
            let mut segment = Segment { starts, items: room_for(total) };
            segment.items.resize(total, T::default());
            sort_by_row(&buckets, &mut segment.starts[1..], &mut segment.items);
            own.place(fill, &mut segment.starts[1..], &mut segment.items);
            drop(buckets);
            finish(index << shift, &mut segment);
            segment
        };
        Self { shift, segments: crew::map(by_segment.into_iter().enumerate(), segment) }
    }
}

/// The rows that leave the nodes of one segment, where the sources never fall.
#[derive(Default)]
struct Leaving<'a> {
    first_node: u32,
    first_row: usize,
    sources: &'a [u32],
    targets: &'a [u32],
    /// For each node, how many of them leave it or an earlier one, but for self-links.
    counts: Vec<u32>,
}

impl<'a> Leaving<'a> {
    #[inline(never)]
    fn new(sources: &'a [u32], targets: &'a [u32], nodes: Range<usize>) -> Self {
        let [first_row, end] =
            [nodes.start, nodes.end].map(|node| sources.partition_point(|&own| (own as usize) < node));
        let (sources, targets, first_node) = (&sources[first_row..end], &targets[first_row..end], nodes.start as u32);
        let (mut counts, mut count) = (vec![0; nodes.len()], 0);
        for (&source, &target) in sources.iter().zip(targets) {
            count += u32::from(source != target);
            counts[(source - first_node) as usize] = count;
        }
        counts.iter_mut().fold(0, |most, count| {
            *count = most.max(*count);
            *count
        });
        Self { first_node, first_row, sources, targets, counts }
    }

    /// Appends their items to the rows, which so far have these `ends`.
    #[inline(never)]
    fn place<T: Item>(mut self, fill: Fill<T>, ends: &mut [u32], sorted: &mut [T]) {
        let mut before = 0;
        // From here on `counts` holds how far each node's items lie beyond their places among these rows.
        for (end, count) in ends.iter_mut().zip(&mut self.counts) {
            let shift = *end - std::mem::replace(&mut before, *count);
            (*end, *count) = (shift + *count, shift);
        }
        let (mut items, mut place) = ([[T::default(); 2]; BLOCK], 0);
        let blocks = self.sources.chunks(BLOCK).zip(self.targets.chunks(BLOCK));
        for ((sources, targets), first) in blocks.zip((self.first_row..).step_by(BLOCK)) {
            fill(first..first + sources.len(), &mut items[..sources.len()]);
            for ((&source, &target), item) in sources.iter().zip(targets).zip(&items) {
                if source != target {
                    sorted[self.counts[(source - self.first_node) as usize] as usize + place] = item[0];
                    place += 1;
                }
            }
        }
    }
}

/// Sets the `starts` of the rows from zeros, and returns the number of items. `more` of them, if any, are to come in
/// each row and those before it.
#[inline(never)]
fn count_by_row<T: Item>(buckets: &[Vec<Entry<T>>], more: &[u32], starts: &mut [u32]) -> usize {
    for bucket in buckets {
        for &Entry(row, _) in bucket {
            starts[usize::from(row)] += 1;
        }
    }
    let mut total = 0;
    for start in &mut *starts {
        total += std::mem::replace(start, total);
    }
    starts[1..].iter_mut().zip(more).for_each(|(start, more)| *start += more);
    (total + more.last().unwrap_or(&0)) as usize
}

/// A counting sort, which moves the `ends` of the rows on from their starts.
#[inline(never)]
fn sort_by_row<T: Item>(buckets: &[Vec<Entry<T>>], ends: &mut [u32], sorted: &mut [T]) {
    for bucket in buckets {
        for &Entry(row, item) in bucket {
            let next = &mut ends[usize::from(row)];
            sorted[*next as usize] = item;
            *next += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sorted_rows_give_each_node_its_arrivals_and_then_its_departures() {
        let mut random = fastrand::Rng::with_seed(1);
        for (nodes, count) in [(1, 3), (40, 30), (300, 60_000), (50_000, 60_000)] {
            let mut sources: Vec<u32> = (0..count).map(|_| random.u32(..nodes)).collect();
            sources.sort_unstable();
            let targets: Vec<u32> = (0..count).map(|_| random.u32(..nodes)).collect();
            let mut expected = vec![Vec::new(); nodes as usize];
            for (end, owners) in [(1, &targets), (0, &sources)] {
                let rows = (0..count).filter(|&row| sources[row] != targets[row]);
                rows.for_each(|row| expected[owners[row] as usize].push((row, end)));
            }
            let fill = |rows: Range<usize>, items: &mut [[(usize, u8); 2]]| {
                rows.zip(items).for_each(|(row, item)| *item = [(row, 0), (row, 1)]);
            };
            let owners = Owners::SortedEnds(&sources, &targets);
            let found = Adjacency::from_rows(nodes as usize, owners, &Control::default(), &fill, &|_, _| ());
            assert!((0..nodes as usize).all(|node| found.row(node) == expected[node]), "{nodes} nodes");
        }
    }
}
