//! The steps of a search whose links lie in shards. Each is a plain function of one shard and some numbers per unit,
//! runs on the calling thread, and may be repeated anywhere with the same result.
//!
//! A shard holds, for each of its units, all the ends of links there. The caller numbers the units at random.

mod moves;
mod shuffle;
mod sums;

use std::borrow::Cow;
use std::ops::Range;

pub use moves::{Module, Standing, Upper, Wish};
pub use shuffle::Parcel;
pub use sums::{SHADES, Strong};

use crate::memory::prefetch;
pub use crate::search::{Coarse, score_flows};

/// About how many ends are visited while memory answers.
const LEAD: usize = 48;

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
    /// A unit's shard, and its row there.
    #[inline(always)]
    fn seat_of(self, unit: u32) -> (usize, u32) {
        let (run, place, shards) = (unit / self.run as u32, unit % self.run as u32, self.shards as u32);
        ((run % shards) as usize, run / shards * self.run as u32 + place)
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
    /// Visits a stretch of the `ends`, each with its value.
    #[inline(always)]
    fn each(&self, ends: &[u32], span: Range<usize>, mut visit: impl FnMut(u32, f64)) {
        let ends = ends[span.clone()].iter();
        match self {
            Self::Ones => ends.for_each(|&end| visit(end, 1.0)),
            Self::Exact(values) => ends.zip(&values[span]).for_each(|(&end, &value)| visit(end, value)),
            Self::Rounded(values) => ends.zip(&values[span]).for_each(|(&end, &value)| visit(end, value.into())),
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

    /// Visits each end of a row: its far unit, whether its link arrives, and its value. Asks early for what later ends
    /// will look up.
    #[inline(always)]
    fn each_end<T>(&self, span: Range<usize>, looked_up: &[T], mut visit: impl FnMut(usize, bool, f64)) {
        let (ends, scale) = (&self.ends[..], self.scale);
        let mut later = ends.get(span.start + LEAD..).filter(|_| !looked_up.is_empty()).unwrap_or_default().iter();
        self.values.each(
            ends,
            span,
            #[inline(always)]
            |end, value| {
                later.next().inspect(|&&end| prefetch(looked_up, end as usize >> 1));
                visit(end as usize >> 1, end & 1 == 1, scale * value);
            },
        );
    }
}
