use std::ops::Range;

use crate::bulk;
use crate::memory::room_for;

/// The label of a unit that belongs to no group.
pub const NONE: u32 = u32::MAX;

/// The members of each group, in rising order.
pub struct Groups {
    starts: Vec<u32>,
    members: Vec<u32>,
}

impl Groups {
    pub fn new(group_of: &[u32], count: usize) -> Self {
        let grouped = group_of.iter().zip(0..).filter(|(group, _)| **group != NONE);
        let (starts, members) = sort_by_group(count, grouped.map(|(&group, unit)| (group as usize, unit)));
        Self { starts, members }
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// Where some consecutive groups lie among all members.
    #[inline]
    pub fn span(&self, groups: Range<usize>) -> Range<usize> {
        self.starts[groups.start] as usize..self.starts[groups.end] as usize
    }

    #[inline]
    pub fn of(&self, group: usize) -> &[u32] {
        &self.members[self.span(group..group + 1)]
    }

    pub fn members(&self) -> &[u32] {
        &self.members
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u32]> {
        (0..self.len()).map(|group| self.of(group))
    }

    /// Each unit's place among all members.
    pub fn places(&self, units: usize) -> Vec<u32> {
        bulk::scatter(units, NONE, &self.members, |place| place as u32)
    }

    /// Runs of consecutive groups with at least `size` members each, but for the last.
    pub fn runs(&self, size: usize) -> Vec<Range<usize>> {
        let (mut runs, mut first) = (Vec::new(), 0);
        for end in 1..=self.len() {
            if end == self.len() || self.span(first..end).len() >= size {
                runs.push(first..end);
                first = end;
            }
        }
        runs
    }
}

/// A counting sort of items, each with its group below `count`. Also gives where each group starts, and then the end.
#[inline(always)]
pub fn sort_by_group<T: Copy + Default>(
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

/// How often each label below `count` occurs.
pub fn sizes(labels: &[u32], count: usize) -> Vec<u32> {
    let mut sizes = vec![0; count];
    labels.iter().for_each(|&label| sizes[label as usize] += 1);
    sizes
}

/// From a label of each unit to that of each block. The units of a block must agree.
pub fn of_blocks(labels: &[u32], block_of: &[u32], blocks: usize) -> Vec<u32> {
    bulk::scatter(blocks, 0, block_of, |unit| labels[unit])
}

/// Renumbers labels below `bound` from 0 in order of first appearance, and returns the old label of each new one.
pub fn renumber(labels: &mut [u32], bound: usize) -> Vec<u32> {
    let mut numbers = vec![NONE; bound];
    let mut old = vec![0; bound.min(labels.len()) + 1];
    let mut count = 0;
    for label in labels {
        let number = &mut numbers[*label as usize];
        let new = *number == NONE;
        old[count] = *label;
        *number = (*number).min(count as u32);
        count += usize::from(new);
        *label = *number;
    }
    old.truncate(count);
    old
}
