use std::ops::Range;

use crate::Control;
use crate::crew;
use crate::memory::prefetch;

/// About how many items are worth a task of their own.
pub(super) const TASK: usize = 12_000;

/// What a row can hold.
pub trait Item: Copy + Default + Send + Sync {}

impl<T: Copy + Default + Send + Sync> Item for T {}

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

    pub(super) fn empty(rows: usize) -> Self {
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

pub(super) fn shift_for(nodes: usize, work: usize, most_segments: usize) -> u32 {
    let segments = (work / TASK).clamp(1, most_segments);
    nodes.div_ceil(segments).next_power_of_two().trailing_zeros()
}

impl<T: Item> Adjacency<T> {
    #[inline(always)]
    pub fn row(&self, node: usize) -> &[T] {
        let segment = &self.segments[node >> self.shift];
        let span = &segment.starts[node & ((1 << self.shift) - 1)..][..2];
        &segment.items[span[0] as usize..span[1] as usize]
    }

    /// The items from a row's first to the end of its segment, and how many are in the row.
    #[inline(always)]
    pub fn onward(&self, node: usize) -> (&[T], usize) {
        let segment = &self.segments[node >> self.shift];
        let span = &segment.starts[node & ((1 << self.shift) - 1)..][..2];
        (&segment.items[span[0] as usize..], (span[1] - span[0]) as usize)
    }

    #[inline(always)]
    pub fn prefetch_start(&self, node: usize) {
        prefetch(&self.segments[node >> self.shift].starts, node & ((1 << self.shift) - 1));
    }

    pub fn num_rows(&self) -> usize {
        self.segments.iter().map(|segment| segment.starts.len() - 1).sum()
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
        let segments = crew::map(values.chunks_mut(1 << shift).enumerate(), segment);
        Self { shift, segments }
    }

    /// Rewrites each segment, and sets the `values` of its nodes. `rewrite` also gets the first of those nodes.
    pub fn map<U: Send, V: Send>(
        self,
        values: &mut [V],
        control: &Control,
        rewrite: impl Fn(usize, Segment<T>, &mut [V]) -> Segment<U> + Sync,
    ) -> Adjacency<U> {
        let shift = self.shift;
        let rewrite = |(index, (segment, values)): (usize, (_, &mut [V]))| {
            if control.cancelled() { Segment::empty(values.len()) } else { rewrite(index << shift, segment, values) }
        };
        let segments = self.segments.into_iter().zip(values.chunks_mut(1 << shift));
        Adjacency { shift, segments: crew::map(segments.enumerate(), rewrite) }
    }
}
