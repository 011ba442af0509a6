//! The steps of a search whose links lie in shards. Each is a plain function of one shard and some numbers per unit,
//! runs on the calling thread, and may be repeated anywhere with the same result.
//!
//! A shard holds, for each of its units, all the ends of links there. The caller numbers the units at random.

mod moves;
mod shuffle;
mod sums;

use std::borrow::Cow;
use std::ops::Range;

pub use moves::{Module, Standing, Wish};
pub use shuffle::Parcel;
pub use sums::{SHADES, Strong};

pub use crate::search::{Coarse, score_flows};

/// How units are dealt out: in runs of equal length, to each shard in turn. One round of runs is a batch.
#[derive(Clone, Copy, Debug)]
pub struct Deal {
    pub shards: usize,
    pub batches: usize,
    pub run: usize,
    /// Whether ends that arrive are marked.
    pub directed: bool,
}

impl Deal {
    #[inline(always)]
    fn shard_of(self, unit: u32) -> usize {
        (unit / self.run as u32 % self.shards as u32) as usize
    }

    /// A unit's row in its shard.
    #[inline(always)]
    fn row_of(self, unit: u32) -> usize {
        let (run, place) = (unit / self.run as u32, unit % self.run as u32);
        (run / self.shards as u32 * self.run as u32 + place) as usize
    }
}

/// The weights or flows of some ends, to be multiplied by a scale.
#[derive(Clone, Debug)]
pub enum Values<'a> {
    Ones,
    Exact(Cow<'a, [f64]>),
    Rounded(Cow<'a, [f32]>),
}

impl Values<'_> {
    #[inline(always)]
    fn at(&self, place: usize) -> f64 {
        match self {
            Self::Ones => 1.0,
            Self::Exact(values) => values[place],
            Self::Rounded(values) => values[place].into(),
        }
    }
}

/// Sorted rows of ends. An end is twice the unit at the far end, plus one if a directed link arrives from there.
#[derive(Clone, Debug)]
pub struct Shard<'a> {
    pub deal: Deal,
    pub index: usize,
    /// Where each row starts, and then the end.
    pub starts: Cow<'a, [u32]>,
    pub ends: Cow<'a, [u32]>,
    pub values: Values<'a>,
    pub scale: f64,
}

impl Shard<'_> {
    /// The units of one batch, each with the places of its ends.
    fn rows_of(&self, batch: usize) -> impl Iterator<Item = (usize, Range<usize>)> {
        let Deal { shards, run, .. } = self.deal;
        let spans =
            self.starts[batch * run..=(batch + 1) * run].windows(2).map(|span| span[0] as usize..span[1] as usize);
        ((batch * shards + self.index) * run..).zip(spans)
    }

    fn rows(&self) -> impl Iterator<Item = (usize, Range<usize>)> {
        (0..self.deal.batches).flat_map(|batch| self.rows_of(batch))
    }

    /// The far unit of an end, whether its link arrives, and its value. Asks early for what a later end will look up.
    #[inline(always)]
    fn end<T>(&self, place: usize, looked_up: &[T]) -> (usize, bool, f64) {
        self.ends.get(place + 48).inspect(|&&end| crate::memory::prefetch(looked_up, end as usize >> 1));
        (self.ends[place] as usize >> 1, self.ends[place] & 1 == 1, self.scale * self.values.at(place))
    }
}
