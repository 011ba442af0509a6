//! Numbers the distinct integers among many, in rising order.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use multiversion::multiversion;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::memory::CACHED_BYTES;
use crate::{bulk, crew};

const PIECE: usize = 1 << 16;

/// The distinct ids of some columns, and the place of each among them.
pub struct Numbering {
    pub ids: Vec<i64>,
    places: Places,
}

enum Places {
    /// The ids have no gaps.
    Shifted,
    /// For each 32 ids, a bit for those that occur and, in the upper half, the number that occur before them.
    Counted(Vec<u64>),
    Hashed(FxHashMap<i64, u32>),
}

impl Numbering {
    pub fn new<T: Copy + Send + Sync + Ord + Into<i64>>(columns: &[&[T]]) -> Self {
        let pieces = || columns.par_iter().flat_map(|column| column.par_chunks(PIECE));
        let Some((low, high)) = pieces().map(bounds).reduce_with(|a, b| (a.0.min(b.0), a.1.max(b.1))) else {
            return Self { ids: Vec::new(), places: Places::Shifted };
        };
        let (low, span) = (low.into(), high.into().abs_diff(low.into()));
        let count = columns.iter().map(|column| column.len()).sum::<usize>();
        if span >= 32 * (count + PIECE) as u64 {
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
        let (mut words, mut ids) = (occurring(columns, low, span as usize + 1, count), Vec::new());
        ids.reserve_exact(words.iter().map(|word| word.count_ones() as usize).sum());
        for (at, word) in (0..).zip(&mut words) {
            let mut bits = *word;
            *word |= (ids.len() as u64) << 32;
            while bits != 0 {
                ids.push(low + 32 * at + i64::from(bits.trailing_zeros()));
                bits &= bits - 1;
            }
        }
        Self { places: if ids.len() as u64 > span { Places::Shifted } else { Places::Counted(words) }, ids }
    }

    #[inline(always)]
    fn place(&self, id: i64, low: i64) -> u32 {
        match &self.places {
            Places::Shifted => (id - low) as u32,
            Places::Counted(words) => {
                let word = words[(id - low) as usize / 32];
                (word >> 32) as u32 + (word & ((1 << ((id - low) & 31)) - 1)).count_ones()
            }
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
        match self.places {
            Places::Shifted if low == 0 => (),
            Places::Shifted => bulk::update(column, move |_, id| *id -= low as u32),
            _ => bulk::update(column, |_, id| *id = self.place((*id).into(), low)),
        }
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn bounds<T: Copy + Ord>(ids: &[T]) -> (T, T) {
    let (mut low, mut high) = (ids[0], ids[0]);
    for &id in ids {
        (low, high) = (low.min(id), high.max(id));
    }
    (low, high)
}

/// For each 32 of the `span` integers from `low` on, a bit for those that are among the `count` in the columns.
fn occurring<T: Copy + Sync + Into<i64>>(columns: &[&[T]], low: i64, span: usize, count: usize) -> Vec<u64> {
    let (place, threads) = (|id: T| (id.into() - low) as usize, crew::hands());
    if span * threads <= count && span <= CACHED_BYTES {
        let of_part = |part| {
            let mut seen = vec![0u8; span.next_multiple_of(32)];
            for column in columns {
                column[bulk::share(part, threads, column.len())].iter().for_each(|&id| seen[place(id)] = 1);
            }
            seen
        };
        let parts = crew::map(0..threads, of_part);
        let bits = |seen: &[u8]| seen[..32].iter().rev().fold(0, |bits, &seen| bits << 1 | u64::from(seen));
        return bulk::collect(span.div_ceil(32), |word| {
            parts.iter().fold(0, |all, seen| all | bits(&seen[32 * word..]))
        });
    }
    let words = bulk::collect(span.div_ceil(32), |_| AtomicU64::new(0));
    let note = |at: usize| {
        // Looking first keeps threads from fighting over cache lines.
        if words[at / 32].load(Relaxed) >> (at % 32) & 1 == 0 {
            words[at / 32].fetch_or(1 << (at % 32), Relaxed);
        }
    };
    let pieces = columns.par_iter().flat_map(|column| column.par_chunks(PIECE));
    pieces.for_each(|ids| ids.iter().for_each(|&id| note(place(id))));
    words.into_iter().map(AtomicU64::into_inner).collect()
}
