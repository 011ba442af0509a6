//! The columns that a link list is read into.

use std::mem::MaybeUninit;
use std::ops::Range;

use crate::memory::ask_for_huge_pages;
use crate::{Error, MAX_LINKS, Result};

/// Rows whose sources and targets are places among the ids.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Rows {
    pub sources: Vec<u32>,
    pub targets: Vec<u32>,
    /// Empty without a column of weights.
    pub weights: Vec<f64>,
}

/// Does the same with each column.
macro_rules! each_column {
    ($rows:expr, |$column:ident| $work:expr) => {{
        let $column = &mut $rows.sources;
        $work;
        let $column = &mut $rows.targets;
        $work;
        let $column = &mut $rows.weights;
        $work;
    }};
}

impl Rows {
    pub(super) fn len(&self) -> usize {
        self.sources.len()
    }

    pub(super) fn clear(&mut self) {
        each_column!(self, |column| column.clear());
    }

    pub(super) fn shrink_to_fit(&mut self) {
        each_column!(self, |column| column.shrink_to_fit());
    }

    /// Room for `more` rows in the columns that are in use. If it can be had, there is also room for so many `times` the
    /// present rows, and a little more.
    pub(super) fn make_room(&mut self, more: usize, times: Option<f64>) -> Result<()> {
        fn make<T>(column: &mut Vec<T>, more: usize, times: Option<f64>) -> Result<()> {
            let len = column.len();
            if len == 0 || column.capacity() - len >= more {
                return Ok(());
            }
            let expected = times.map_or(len, |times| ((1.05 * times - 1.0) * len as f64) as usize).min(MAX_LINKS);
            column.try_reserve_exact(expected + more).or_else(|_| column.try_reserve_exact(len / 16 + more))?;
            ask_for_huge_pages(column);
            Ok(())
        }
        if self.len() > MAX_LINKS {
            return Err(Error::Input(format!(
                "There are over {MAX_LINKS} links. Use shards=\"auto\" (--shards auto)."
            )));
        }
        each_column!(self, |column| make(column, more, times)?);
        Ok(())
    }

    pub(super) fn append(&mut self, more: &Self) {
        self.sources.extend(&more.sources);
        self.targets.extend(&more.targets);
        self.weights.extend(&more.weights);
    }

    /// Lets `fill` take stretches of the room that has been made, for threads to write side by side. It returns what
    /// [`Stretch::write`] has given for each, or `None` to keep nothing.
    pub(super) fn fill(&mut self, fill: impl FnOnce(Stretch) -> Option<Vec<Written>>) -> Option<()> {
        let (first, is_weighted) = (self.len(), !self.weights.is_empty());
        let weights = Some(self.weights.spare_capacity_mut()).filter(|_| is_weighted);
        let (sources, targets) = (self.sources.spare_capacity_mut(), self.targets.spare_capacity_mut());
        let mut written = fill(Stretch { first, sources, targets, weights })?;
        written.sort_unstable_by_key(|Written(rows)| rows.start);
        fn close_gaps<T: Copy>(column: &mut Vec<T>, written: &[Written]) {
            let (first, mut len) = (column.len(), 0);
            for Written(rows) in written.iter().take_while(|_| first > 0) {
                if rows.start - first > len {
                    column.spare_capacity_mut().copy_within(rows.start - first..rows.end - first, len);
                }
                len += rows.len();
            }
            // SAFETY: only `Stretch::write` makes a `Written`, for rows that it has written in each column that is in
            // use. Stretches do not overlap, and those rows now follow the old ones without a gap.
            unsafe { column.set_len(first + len) };
        }
        each_column!(self, |column| close_gaps(column, &written));
        Some(())
    }
}

/// Room for consecutive rows.
pub(super) struct Stretch<'a> {
    first: usize,
    sources: &'a mut [MaybeUninit<u32>],
    targets: &'a mut [MaybeUninit<u32>],
    weights: Option<&'a mut [MaybeUninit<f64>]>,
}

pub(super) struct Written(Range<usize>);

impl Stretch<'_> {
    pub fn len(&self) -> usize {
        let ends = self.sources.len().min(self.targets.len());
        self.weights.as_ref().map_or(ends, |weights| ends.min(weights.len()))
    }

    /// Splits off the room for the first `count` rows.
    pub fn take(&mut self, count: usize) -> Option<Self> {
        let (sources, targets) = (self.sources.split_off_mut(..count)?, self.targets.split_off_mut(..count)?);
        let weights = match &mut self.weights {
            Some(weights) => Some(weights.split_off_mut(..count)?),
            None => None,
        };
        self.first += count;
        Some(Self { first: self.first - count, sources, targets, weights })
    }

    /// Writes rows that fit. The rest of the room is given up.
    pub fn write(self, rows: &Rows) -> Written {
        fn write<T: Copy>(room: &mut [MaybeUninit<T>], values: &[T]) {
            room[..values.len()].iter_mut().zip(values).for_each(|(place, &value)| _ = place.write(value));
        }
        write(self.sources, &rows.sources);
        write(self.targets, &rows.targets[..rows.len()]);
        if let Some(weights) = self.weights {
            write(weights, &rows.weights[..rows.len()]);
        }
        Written(self.first..self.first + rows.len())
    }
}
