//! Simple passes over arrays: on all threads if they are long, and at no extra cost if they are short. No result
//! depends on the number of threads.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crate::crew;
use crate::math::scaled;
use crate::memory::room_for;

/// The number of items in one task.
const PIECE: usize = 1 << 13;

fn is_long(len: usize) -> bool {
    len > 2 * PIECE
}

/// `value(0)`, `value(1)` and so on. The threads also share the cost of fresh memory.
pub fn collect<T: Send>(len: usize, value: impl Fn(usize) -> T + Sync + Send) -> Vec<T> {
    let mut items = room_for(len);
    update(&mut items.spare_capacity_mut()[..len], |at, item| _ = item.write(value(at)));
    // SAFETY: `update` has written each of the first `len` items; had it panicked, this would not be reached.
    unsafe { items.set_len(len) };
    items
}

/// Lets `change` rewrite each item, given its place.
pub fn update<T: Send>(items: &mut [T], change: impl Fn(usize, &mut T) + Sync) {
    in_pieces(items, &|first, items| (first..).zip(items).for_each(|(at, item)| change(at, item)));
}

/// Works on each piece, given the place of its first item.
fn in_pieces<T: Send>(items: &mut [T], work: &(dyn Fn(usize, &mut [T]) + Sync)) {
    match is_long(items.len()) {
        true => crew::each(items.chunks_mut(PIECE).enumerate(), |(index, items)| work(index * PIECE, items)),
        false => work(0, items),
    }
}

/// The sum of the outcomes for the pieces of `0..len`, in order.
fn over_pieces(len: usize, work: &(dyn Fn(Range<usize>) -> f64 + Sync)) -> f64 {
    match is_long(len) {
        true => {
            crew::map(0..len.div_ceil(PIECE), |index| work(index * PIECE..len.min((index + 1) * PIECE))).iter().sum()
        }
        false => work(0..len),
    }
}

/// Replaces each label by its entry in `table`.
pub fn look_up(labels: &mut [u32], table: &[u32]) {
    update(labels, |_, label| *label = table[*label as usize]);
}

/// The sum of `value` over `0..len`.
pub fn sum(len: usize, value: impl Fn(usize) -> f64 + Sync) -> f64 {
    over_pieces(len, &|range| range.map(&value).sum())
}

/// Lets each of `0..len` add to a vector of `width` sums.
pub fn sums(len: usize, width: usize, add: impl Fn(usize, &mut [f64]) + Sync) -> Vec<f64> {
    sums_of_blocks(len, usize::MAX, width, |block, sums| block.for_each(|at| add(at, sums)))
}

/// The same, for up to `block` of them at a time.
pub fn sums_of_blocks(
    len: usize,
    block: usize,
    width: usize,
    add: impl Fn(Range<usize>, &mut [f64]) + Sync,
) -> Vec<f64> {
    // Each part needs sums of its own, so wide sums get few parts. A power of two shares out evenly.
    let least = if len > 200_000.max(width) { 2 } else { 1 };
    let parts = 1 << (len / (2 * width + 30_000)).clamp(least, 64).ilog2();
    let sum_part = |part| {
        let mut sums = room_for(width);
        sums.resize(width, 0.0);
        let part = share(part, parts, len);
        part.clone().step_by(block).for_each(|first| add(first..part.end.min(first.saturating_add(block)), &mut sums));
        sums
    };
    fn halves(parts: Range<usize>, sum_part: &(dyn Fn(usize) -> Vec<f64> + Sync)) -> Vec<f64> {
        if parts.len() == 1 {
            return sum_part(parts.start);
        }
        let middle = parts.start + parts.len() / 2;
        let (mut left, right) =
            crew::join(|| halves(parts.start..middle, sum_part), || halves(middle..parts.end, sum_part));
        update(&mut left, |place, left| *left += right[place]);
        left
    }
    halves(0..parts, &sum_part)
}

/// One of some equal `parts` of `0..len`.
pub fn share(part: usize, parts: usize, len: usize) -> Range<usize> {
    scaled(len, part, parts)..scaled(len, part + 1, parts)
}

/// An array with `value(i)` at `places[i]`, and `blank` elsewhere. A place that repeats must get the same value.
pub fn scatter(len: usize, blank: u32, places: &[u32], value: impl Fn(usize) -> u32 + Sync) -> Vec<u32> {
    let array = collect(len, |_| AtomicU32::new(blank));
    over_pieces(places.len(), &|range| {
        range.for_each(|at| array[places[at] as usize].store(value(at), Relaxed));
        0.0
    });
    array.into_iter().map(AtomicU32::into_inner).collect()
}
