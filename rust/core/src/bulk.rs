//! Simple passes over arrays: on all threads if they are long, and at no extra cost if they are short. No result
//! depends on the number of threads.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use rayon::prelude::*;

use crate::memory::room_for;

/// The number of items in one task.
const PIECE: usize = 1 << 13;

fn is_long(len: usize) -> bool {
    len > 2 * PIECE
}

fn piece(index: usize, len: usize) -> Range<usize> {
    index * PIECE..len.min((index + 1) * PIECE)
}

/// `value(0)`, `value(1)` and so on. The threads also share the cost of fresh memory.
pub fn collect<T: Send>(len: usize, value: impl Fn(usize) -> T + Sync + Send) -> Vec<T> {
    if is_long(len) {
        let mut items = room_for(len);
        (0..len).into_par_iter().with_min_len(PIECE).map(value).collect_into_vec(&mut items);
        items
    } else {
        (0..len).map(value).collect()
    }
}

/// Lets `change` rewrite each item, given its place.
pub fn update<T: Send>(items: &mut [T], change: impl Fn(usize, &mut T) + Sync) {
    let some = |(index, items): (usize, &mut [T])| (index * PIECE..).zip(items).for_each(|(at, item)| change(at, item));
    if is_long(items.len()) { items.par_chunks_mut(PIECE).enumerate().for_each(some) } else { some((0, items)) }
}

/// Replaces each label by its entry in `table`.
pub fn look_up(labels: &mut [u32], table: &[u32]) {
    update(labels, |_, label| *label = table[*label as usize]);
}

/// The sum of `value` over `0..len`.
pub fn sum(len: usize, value: impl Fn(usize) -> f64 + Sync) -> f64 {
    if !is_long(len) {
        return (0..len).map(value).sum();
    }
    let pieces = (0..len.div_ceil(PIECE)).into_par_iter();
    pieces.map(|index| piece(index, len).map(&value).sum()).collect::<Vec<f64>>().iter().sum()
}

/// An array with `value(i)` at `places[i]`, and `blank` elsewhere. A place that repeats must get the same value.
pub fn scatter(len: usize, blank: u32, places: &[u32], value: impl Fn(usize) -> u32 + Sync) -> Vec<u32> {
    let array = collect(len, |_| AtomicU32::new(blank));
    let store = |range: Range<usize>| range.for_each(|at| array[places[at] as usize].store(value(at), Relaxed));
    if is_long(places.len()) {
        (0..places.len().div_ceil(PIECE)).into_par_iter().for_each(|index| store(piece(index, places.len())));
    } else {
        store(0..places.len());
    }
    array.into_iter().map(AtomicU32::into_inner).collect()
}
