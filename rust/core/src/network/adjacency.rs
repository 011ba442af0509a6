use std::ops::Range;

use rayon::prelude::*;

use crate::Control;

/// About how many items are worth a task of their own.
const TASK: usize = 12_000;

/// The rows of some consecutive nodes.
#[derive(Clone, Debug)]
pub struct Segment<T> {
    /// Where each row starts in `items`, and then the end.
    pub starts: Vec<u32>,
    pub items: Vec<T>,
}

impl<T> Segment<T> {
    pub fn with_capacity(rows: usize, items: usize) -> Self {
        let mut starts = Vec::with_capacity(rows + 1);
        starts.push(0);
        Self { starts, items: Vec::with_capacity(items) }
    }

    fn empty(rows: usize) -> Self {
        Self { starts: vec![0; rows + 1], items: Vec::new() }
    }

    /// Makes a row of the items pushed since the last one.
    pub fn end_row(&mut self) {
        self.starts.push(self.items.len() as u32);
    }

    pub fn rows(&self) -> impl Iterator<Item = &[T]> {
        self.starts.windows(2).map(|span| &self.items[span[0] as usize..span[1] as usize])
    }

    pub fn rows_mut(&mut self) -> impl Iterator<Item = &mut [T]> {
        let mut rest = &mut self.items[..];
        self.starts.windows(2).filter_map(move |span| rest.split_off_mut(..(span[1] - span[0]) as usize))
    }
}

/// Compressed sparse rows, cut into segments of 2^`shift` rows so that threads build them apart and nothing is copied
/// afterwards. The cut depends on the sizes alone.
///
/// The builders leave rows empty once the control is cancelled; the caller's result is then thrown away.
#[derive(Clone, Debug)]
pub struct Adjacency<T> {
    pub shift: u32,
    pub segments: Vec<Segment<T>>,
}

/// Lists of items, each with its row within a segment.
type Buckets<T> = Vec<Vec<Entry<T>>>;

/// Packed, because these are the peak of the memory use.
#[derive(Clone, Copy)]
#[repr(C, packed(2))]
struct Entry<T: Copy>(u16, T);

fn shift_for(nodes: usize, work: usize, most_segments: usize) -> u32 {
    let segments = (work / TASK).clamp(1, most_segments);
    nodes.div_ceil(segments).next_power_of_two().trailing_zeros()
}

impl<T: Copy + Default + Send + Sync> Adjacency<T> {
    #[inline(always)]
    pub fn row(&self, node: usize) -> &[T] {
        let segment = &self.segments[node >> self.shift];
        let span = &segment.starts[node & ((1 << self.shift) - 1)..][..2];
        &segment.items[span[0] as usize..span[1] as usize]
    }

    #[inline(always)]
    pub fn prefetch_start(&self, node: usize) {
        crate::prefetch::prefetch(&self.segments[node >> self.shift].starts, node & ((1 << self.shift) - 1));
    }

    pub fn num_items(&self) -> usize {
        self.segments.iter().map(|segment| segment.items.len()).sum()
    }

    /// Builds the rows of `values.len()` nodes, and a value for each, in about `work` steps. `fill` gets the nodes of
    /// one segment and their values.
    pub fn build<V: Send>(
        values: &mut [V],
        work: usize,
        control: &Control,
        fill: impl Fn(Range<usize>, &mut [V]) -> Segment<T> + Sync,
    ) -> Self {
        let shift = shift_for(values.len(), work, 4096);
        let segment = |(index, values): (usize, &mut [V])| {
            if control.cancelled() {
                return Segment::empty(values.len());
            }
            let mut segment = fill(index << shift..(index << shift) + values.len(), values);
            segment.items.shrink_to_fit();
            segment
        };
        let segments = if values.len() <= 1 << shift {
            vec![segment((0, values))]
        } else {
            values.par_chunks_mut(1 << shift).enumerate().with_max_len(1).map(segment).collect()
        };
        Self { shift, segments }
    }

    /// Groups by node the items that each of `rows` rows gives, keeping their order.
    pub fn from_rows(
        nodes: usize,
        rows: usize,
        control: &Control,
        items: impl Fn(usize) -> [Option<(usize, T)>; 2] + Sync,
    ) -> Self {
        Self::from_rows_with(&mut vec![(); nodes], rows, control, items, |_, _, _| ())
    }

    /// As [`Self::from_rows`]; `finish` may then rewrite each segment, while it is in the cache, and set its values.
    /// It also gets the segment's first node.
    ///
    /// Two passes, each of which writes to few places at a time: rows into buckets by segment, buckets into rows.
    pub fn from_rows_with<V: Send>(
        values: &mut [V],
        rows: usize,
        control: &Control,
        items: impl Fn(usize) -> [Option<(usize, T)>; 2] + Sync,
        finish: impl Fn(usize, &mut Segment<T>, &mut [V]) + Sync,
    ) -> Self {
        let shift = shift_for(values.len(), rows, 512).min(u16::BITS);
        let count = values.len().div_ceil(1 << shift);
        let parts = rayon::current_num_threads().max(rows >> 23).min(rows / TASK + 1);
        let bucket_part = |part: usize| {
            let rows = if control.cancelled() { 0..0 } else { part * rows / parts..(part + 1) * rows / parts };
            let mut sizes = vec![0; count];
            for row in rows.clone() {
                let [first, second] = items(row);
                first.inspect(|(node, _)| sizes[node >> shift] += 1);
                second.inspect(|(node, _)| sizes[node >> shift] += 1);
            }
            let mut buckets: Buckets<T> = sizes.into_iter().map(Vec::with_capacity).collect();
            for row in rows {
                let [first, second] = items(row);
                first.inspect(|&(node, item)| {
                    buckets[node >> shift].push(Entry((node & ((1 << shift) - 1)) as u16, item))
                });
                second.inspect(|&(node, item)| {
                    buckets[node >> shift].push(Entry((node & ((1 << shift) - 1)) as u16, item))
                });
            }
            buckets
        };
        let mut by_segment: Vec<Buckets<T>> = (0..count).map(|_| Vec::new()).collect();
        for buckets in (0..parts).into_par_iter().map(bucket_part).collect::<Vec<_>>() {
            by_segment.iter_mut().zip(buckets).for_each(|(all, bucket)| all.push(bucket));
        }
        let segment = |(index, (buckets, values)): (usize, (Buckets<T>, &mut [V]))| {
            if control.cancelled() {
                return Segment::empty(values.len());
            }
            let mut segment = sort_buckets(&buckets, values.len());
            drop(buckets);
            finish(index << shift, &mut segment, values);
            segment
        };
        let segments = by_segment.into_par_iter().zip(values.par_chunks_mut(1 << shift)).enumerate().with_max_len(1);
        Self { shift, segments: segments.map(segment).collect() }
    }
}

fn sort_buckets<T: Copy + Default>(buckets: &[Vec<Entry<T>>], rows: usize) -> Segment<T> {
    let mut starts = vec![0u32; rows + 1];
    buckets.iter().flatten().for_each(|&Entry(row, _)| starts[row as usize + 1] += 1);
    let mut total = 0;
    for start in &mut starts[1..] {
        total += std::mem::replace(start, total);
    }
    let mut items = vec![T::default(); total as usize];
    for bucket in buckets {
        for &Entry(row, item) in bucket {
            let next = &mut starts[row as usize + 1];
            items[*next as usize] = item;
            *next += 1;
        }
    }
    Segment { starts, items }
}
