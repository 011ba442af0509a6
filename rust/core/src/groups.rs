use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crate::bulk;
use crate::crew;

/// The label of a unit that belongs to no group.
pub const NONE: u32 = u32::MAX;

/// The members of each group, in rising order.
pub struct Groups {
    starts: Vec<u32>,
    members: Vec<u32>,
}

impl Groups {
    pub fn new(group_of: &[u32], count: usize) -> Self {
        let grouped = |units: Range<usize>| {
            let labelled = group_of[units.clone()].iter().zip(units).filter(|(group, _)| **group != NONE);
            labelled.map(|(&group, unit)| (group as usize, unit as u32))
        };
        // Each part counts by itself, so many groups allow few parts. Their number does not change the result.
        let parts = (group_of.len() / (2 * count + 15_000)).clamp(1, 2 * crew::hands());
        let part = |part| grouped(bulk::share(part, parts, group_of.len()));
        let mut next = vec![vec![0; count + 1]; parts];
        crew::each(next.iter_mut().enumerate(), |(at, sizes)| part(at).for_each(|(group, _)| sizes[group + 1] += 1));
        let mut total = 0;
        for group in 1..=count {
            next.iter_mut().for_each(|next| total += std::mem::replace(&mut next[group], total));
        }
        let members = bulk::collect(total as usize, |_| AtomicU32::new(0));
        crew::each(next.iter_mut().enumerate(), |(at, next)| {
            part(at).for_each(|(group, unit)| {
                members[next[group + 1] as usize].store(unit, Relaxed);
                next[group + 1] += 1;
            });
        });
        // The last part has stopped at the end of each group.
        let starts = next.swap_remove(parts - 1);
        Self { starts, members: members.into_iter().map(AtomicU32::into_inner).collect() }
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

/// How often each label below `count` occurs.
pub fn sizes(labels: &[u32], count: usize) -> Vec<u32> {
    let mut sizes = vec![0; count];
    labels.iter().for_each(|&label| sizes[label as usize] += 1);
    sizes
}

/// For each of `count` groups, whether one of its members is `marked`.
pub fn any_in_group(marked: &[bool], group_of: &[u32], count: usize) -> Vec<bool> {
    let mut any = vec![false; count];
    marked.iter().zip(group_of).filter(|(marked, _)| **marked).for_each(|(_, &group)| any[group as usize] = true);
    any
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn groups_list_their_members_in_order_however_long() {
        for units in [50, 100_000] {
            let mut random = fastrand::Rng::with_seed(1);
            let group_of: Vec<u32> = (0..units).map(|_| if random.bool() { random.u32(1..6) } else { NONE }).collect();
            let groups = Groups::new(&group_of, 7);
            for group in 0..7 {
                let members: Vec<u32> = (0..units).filter(|&unit| group_of[unit as usize] == group).collect();
                assert_eq!(groups.of(group as usize), members);
            }
        }
    }
}
