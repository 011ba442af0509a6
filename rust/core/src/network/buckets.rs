//! From rows of links to compressed sparse rows in two passes, each of which writes to few places at a time: rows into
//! buckets by segment, and buckets into the segments' rows.

use super::adjacency::{TASK, shift_for};
use super::{Adjacency, Item, Segment};
use crate::crew;
use crate::memory::room_for;
use crate::{Control, bulk};

/// An item with its row within a segment. Packed, because these may be the peak of the memory use.
#[derive(Clone, Copy)]
#[repr(C, packed(2))]
struct Entry<T: Copy>(u16, T);

impl<T: Item> Adjacency<T> {
    /// Groups by node the items that each of `rows` rows gives, keeping their order.
    pub fn from_rows(
        nodes: usize,
        rows: usize,
        control: &Control,
        items: impl Fn(usize) -> [Option<(usize, T)>; 2] + Sync,
    ) -> Self {
        let shift = shift_for(nodes, rows, 512).min(u16::BITS);
        let count = nodes.div_ceil(1 << shift);
        let parts = (4 * rayon::current_num_threads()).max(rows >> 23).min(rows / TASK + 1);
        let bucket_part = |part: usize| {
            let rows = if control.cancelled() { 0..0 } else { bulk::share(part, parts, rows) };
            let mut sizes = vec![0; count];
            for row in rows.clone() {
                let [first, second] = items(row);
                first.inspect(|(node, _)| sizes[node >> shift] += 1);
                second.inspect(|(node, _)| sizes[node >> shift] += 1);
            }
            let mut buckets: Vec<Vec<_>> = sizes.into_iter().map(Vec::with_capacity).collect();
            let mut push = |(node, item): (usize, T)| {
                buckets[node >> shift].push(Entry((node & ((1 << shift) - 1)) as u16, item));
            };
            for row in rows {
                let [first, second] = items(row);
                first.map(&mut push);
                second.map(&mut push);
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
            let entries = buckets.iter().flatten().map(|&Entry(row, item)| (row.into(), item));
            let (starts, items) = sort_by_group(rows, entries);
            Segment { starts, items }
        };
        Self { shift, segments: crew::map(by_segment.into_iter().enumerate(), segment) }
    }
}

/// A counting sort of items, each with its group below `count`. Also gives where each group starts, and then the end.
#[inline(always)]
fn sort_by_group<T: Copy + Default>(
    count: usize,
    items: impl Iterator<Item = (usize, T)> + Clone,
) -> (Vec<u32>, Vec<T>) {
    let mut starts = vec![0u32; count + 1];
    items.clone().for_each(|(group, _)| starts[group + 1] += 1);
    let mut total = 0;
    for start in &mut starts[1..] {
        total += std::mem::replace(start, total);
    }
    let mut sorted = room_for(total as usize);
    sorted.resize(total as usize, T::default());
    items.for_each(|(group, item)| {
        let next = &mut starts[group + 1];
        sorted[*next as usize] = item;
        *next += 1;
    });
    (starts, sorted)
}
