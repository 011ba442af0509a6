//! Numbers the distinct integers among many, in rising order.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::bulk;

const PIECE: usize = 1 << 16;

/// The distinct ids of some columns, and the place of each among them.
pub struct Numbering {
    pub ids: Vec<i64>,
    places: Places,
}

enum Places {
    /// The ids have no gaps.
    Shifted,
    Listed(Vec<u32>),
    Hashed(FxHashMap<i64, u32>),
}

impl Numbering {
    pub fn new<T: Copy + Send + Sync + Ord + Into<i64>>(columns: &[&[T]]) -> Self {
        let pieces = || columns.par_iter().flat_map(|column| column.par_chunks(PIECE));
        let bounds = |ids: &[T]| ids.iter().fold((ids[0], ids[0]), |(low, high), &id| (low.min(id), high.max(id)));
        let Some((low, high)) = pieces().map(bounds).reduce_with(|a, b| (a.0.min(b.0), a.1.max(b.1))) else {
            return Self { ids: Vec::new(), places: Places::Shifted };
        };
        let (low, span) = (low.into(), high.into().abs_diff(low.into()));
        if span >= (2 * columns.iter().map(|column| column.len()).sum::<usize>() + PIECE) as u64 {
            let add = |mut seen: FxHashSet<i64>, ids: &[T]| {
                seen.extend(ids.iter().map(|&id| id.into()));
                seen
            };
            let mut ids: Vec<i64> = pieces().fold(FxHashSet::default, add).flatten_iter().collect();
            ids.par_sort_unstable();
            ids.dedup();
            ids.shrink_to_fit();
            return Self { places: Places::Hashed(ids.iter().copied().zip(0..).collect()), ids };
        }
        let seen = bulk::collect(span as usize + 1, |_| AtomicBool::new(false));
        // Looking first keeps threads from fighting over cache lines.
        let flag = |&id: &T| &seen[(id.into() - low) as usize];
        pieces().for_each(|ids| {
            ids.iter().map(flag).filter(|flag| !flag.load(Relaxed)).for_each(|flag| flag.store(true, Relaxed))
        });
        let ids: Vec<i64> = (0..).zip(seen).filter_map(|(at, seen)| seen.into_inner().then_some(low + at)).collect();
        if ids.len() as u64 > span {
            return Self { ids, places: Places::Shifted };
        }
        let mut places = vec![0; span as usize + 1];
        (0..).zip(&ids).for_each(|(place, &id)| places[(id - low) as usize] = place);
        Self { ids, places: Places::Listed(places) }
    }

    #[inline(always)]
    fn place(&self, id: i64, low: i64) -> u32 {
        match &self.places {
            Places::Shifted => (id - low) as u32,
            Places::Listed(places) => places[(id - low) as usize],
            Places::Hashed(places) => places[&id],
        }
    }

    /// The places of the ids of one of the columns.
    pub fn places(&self, column: &[i64]) -> Vec<u32> {
        let low = self.ids.first().copied().unwrap_or(0);
        bulk::collect(column.len(), |row| self.place(column[row], low))
    }

    /// Replaces the ids of one of the columns by their places.
    pub(super) fn replace(&self, column: &mut [u32]) {
        let low = self.ids.first().copied().unwrap_or(0);
        if low != 0 || !matches!(self.places, Places::Shifted) {
            bulk::update(column, |_, id| *id = self.place((*id).into(), low));
        }
    }
}
