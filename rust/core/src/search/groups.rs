use std::ops::Range;

/// The label of a unit that belongs to no group.
pub const NONE: u32 = u32::MAX;

/// The members of each group, in rising order.
pub struct Groups {
    starts: Vec<u32>,
    members: Vec<u32>,
}

impl Groups {
    pub fn new(group_of: &[u32], count: usize) -> Self {
        let grouped = || group_of.iter().enumerate().filter(|(_, group)| **group != NONE);
        let mut starts = vec![0; count + 1];
        grouped().for_each(|(_, &group)| starts[group as usize + 1] += 1);
        let mut total = 0;
        for start in &mut starts[1..] {
            total += std::mem::replace(start, total);
        }
        let mut members = vec![0; total as usize];
        for (unit, &group) in grouped() {
            let next = &mut starts[group as usize + 1];
            members[*next as usize] = unit as u32;
            *next += 1;
        }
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
        let mut places = vec![NONE; units];
        self.members.iter().enumerate().for_each(|(place, &unit)| places[unit as usize] = place as u32);
        places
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
