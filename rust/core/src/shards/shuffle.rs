//! The two halves of a shuffle: ends are sorted by the shard that they go to, and there into rows.

use std::borrow::Cow;

use super::{Deal, LEAD, Shard, Values};
use crate::Result;
use crate::error::ensure;
use crate::memory::{prefetch, room_for};

/// Ends on their way, each with its row in the shard that it goes to.
#[derive(Clone, Debug)]
pub struct Parcel<'a> {
    pub rows: Cow<'a, [u32]>,
    pub ends: Cow<'a, [u32]>,
    pub values: Values<'a>,
}

/// Where each of some groups starts, and then the end, from their sizes with a zero in front.
fn accumulate<T: Copy + std::ops::AddAssign>(sizes: &mut [T]) {
    (1..sizes.len()).for_each(|group| {
        let before = sizes[group - 1];
        sizes[group] += before;
    });
}

/// In huge pages, and filled on the calling thread.
fn zeros<T: Copy + Default>(len: usize) -> Vec<T> {
    let mut items = room_for(len);
    items.resize(len, T::default());
    items
}

impl Deal {
    /// Both ends of some links, by shard, and where each shard's part starts. `numbers` gives the unit of each id. An
    /// undirected self-link has one end.
    pub fn scatter(
        self,
        sources: &[u32],
        targets: &[u32],
        weights: Option<&[f64]>,
        numbers: &[u32],
    ) -> (Parcel<'static>, Vec<usize>) {
        let [sources, targets] =
            [sources, targets].map(|ids| ids.iter().map(|&id| numbers[id as usize]).collect::<Vec<_>>());
        let has_back = |source: u32, target: u32| self.directed || source != target;
        let mut starts = vec![0; self.shards + 1];
        for (&source, &target) in sources.iter().zip(&targets) {
            starts[self.seat_of(source).0 + 1] += 1;
            starts[self.seat_of(target).0 + 1] += usize::from(has_back(source, target));
        }
        accumulate(&mut starts);
        let (total, mut next) = (starts[self.shards], starts.clone());
        let (mut rows, mut ends, mut values) = (zeros(total), zeros(total), zeros(weights.map_or(0, |_| total)));
        for (link, (&source, &target)) in sources.iter().zip(&targets).enumerate() {
            let mut send = |unit: u32, end: u32| {
                let (shard, row) = self.seat_of(unit);
                let next = &mut next[shard];
                (rows[*next], ends[*next]) = (row, end);
                weights.inspect(|weights| values[*next] = weights[link]);
                *next += 1;
            };
            send(source, target << 1);
            if has_back(source, target) {
                send(target, source << 1 | u32::from(self.directed));
            }
        }
        let values = weights.map_or(Values::Ones, |_| Values::Exact(values.into()));
        (Parcel { rows: rows.into(), ends: ends.into(), values }, starts)
    }

    /// One shard from all that was sent to it. Rounded values of equal ends are summed.
    pub fn assemble(self, index: usize, parcels: &[Parcel]) -> Result<Shard<'static>> {
        let total: usize = parcels.iter().map(|parcel| parcel.ends.len()).sum();
        ensure!(
            total <= u32::MAX as usize,
            "One shard would hold {total} ends of links, which is too many. Use more shards."
        );
        let mut starts = vec![0u32; self.batches * self.run + 1];
        parcels.iter().flat_map(|parcel| &*parcel.rows).for_each(|&row| starts[row as usize + 1] += 1);
        accumulate(&mut starts);
        let any = |kind: fn(&Values) -> bool| parcels.iter().any(|parcel| kind(&parcel.values));
        let (ends, values) = if any(|values| matches!(values, Values::Exact(_))) {
            let items = self.sorted(parcels, &starts, |end, value| (end, value.to_bits()));
            (
                items.iter().map(|item| item.0).collect(),
                Values::Exact(items.iter().map(|item| f64::from_bits(item.1)).collect()),
            )
        } else if any(|values| matches!(values, Values::Rounded(_))) {
            let items =
                self.sorted(parcels, &starts, |end, value| u64::from(end) << 32 | u64::from((value as f32).to_bits()));
            let (mut ends, mut sums, mut start) = (room_for(total), room_for(total), 0);
            for end in &mut starts[1..] {
                for same in items[start..*end as usize].chunk_by(|a, b| a >> 32 == b >> 32) {
                    ends.push((same[0] >> 32) as u32);
                    sums.push(same.iter().map(|&item| f64::from(f32::from_bits(item as u32))).sum::<f64>() as f32);
                }
                start = std::mem::replace(end, ends.len() as u32) as usize;
            }
            (ends, Values::Rounded(sums.into()))
        } else {
            (self.sorted(parcels, &starts, |end, _| end), Values::Ones)
        };
        Ok(Shard { deal: self, index, starts: starts.into(), ends: ends.into(), values, scale: 1.0 })
    }

    /// An item for each end, row by row and in order within each, so that the order of the parcels leaves no trace.
    fn sorted<T: Copy + Default + Ord>(
        self,
        parcels: &[Parcel],
        starts: &[u32],
        item: impl Fn(u32, f64) -> T,
    ) -> Vec<T> {
        let (total, mut next) = (starts[starts.len() - 1] as usize, starts.to_vec());
        let mut items = zeros(total);
        for Parcel { rows, ends, values } in parcels {
            let (rows, mut place) = (&rows[..], 0);
            values.each(
                ends,
                0..ends.len(),
                #[inline(always)]
                |end, value| {
                    rows.get(place + LEAD).inspect(|&&row| prefetch(&next, row as usize));
                    rows.get(place + LEAD / 2).inspect(|&&row| prefetch(&items, next[row as usize] as usize));
                    let next = &mut next[rows[place] as usize];
                    items[*next as usize] = item(end, value);
                    (*next, place) = (*next + 1, place + 1);
                },
            );
        }
        starts.windows(2).for_each(|span| items[span[0] as usize..span[1] as usize].sort_unstable());
        items
    }
}

impl Shard<'_> {
    /// The ends between the blocks that hold the units, by their shard in the `next` deal, and where each part starts.
    pub fn contract(&self, block_of: &[u32], next: Deal) -> (Parcel<'static>, Vec<usize>) {
        let mut room = vec![0; next.shards + 1];
        let rows = || self.rows().filter(|(_, span)| !span.is_empty());
        rows().for_each(|(unit, span)| room[next.seat_of(block_of[unit]).0 + 1] += span.len());
        accumulate(&mut room);
        let (total, mut free) = (room[next.shards], room.clone());
        let (mut seats, mut ends, mut flows) = (zeros(total), zeros(total), zeros(total));
        for (unit, span) in rows() {
            let (own, (shard, row)) = (block_of[unit], next.seat_of(block_of[unit]));
            let mut place = free[shard];
            self.each_end(
                span,
                block_of,
                #[inline(always)]
                |far, arrives, flow| {
                    (seats[place], ends[place], flows[place]) =
                        (row, block_of[far] << 1 | u32::from(arrives), flow as f32);
                    place += usize::from(block_of[far] != own);
                },
            );
            free[shard] = place;
        }
        let mut starts = vec![0];
        for shard in 0..next.shards {
            let (span, start) = (room[shard]..free[shard], starts[shard]);
            seats.copy_within(span.clone(), start);
            ends.copy_within(span.clone(), start);
            flows.copy_within(span.clone(), start);
            starts.push(start + span.len());
        }
        [&mut seats, &mut ends].into_iter().for_each(|column| column.truncate(starts[next.shards]));
        flows.truncate(starts[next.shards]);
        (Parcel { rows: seats.into(), ends: ends.into(), values: Values::Rounded(flows.into()) }, starts)
    }
}
