//! Numbers the distinct texts among many, on all threads.

use std::hash::BuildHasher;
use std::hint::select_unpredictable;

use rustc_hash::FxBuildHasher;

use crate::crew;
use crate::groups::NONE;
use crate::math::mix;
use crate::memory::prefetch;

/// The bits of a slot that hold where a record starts. The others hold a part of the hash.
const PLACE: u64 = (1 << 40) - 1;
/// A record is its code, its length and its text.
const HEAD: usize = 8;
/// How many look-ups wait for memory together.
const AT_ONCE: usize = 128;

/// Distinct texts, numbered in order of first appearance.
#[derive(Clone, Debug, PartialEq)]
pub struct Labels {
    /// A hash table, at most half full. 0 is an empty slot.
    slots: Vec<u64>,
    /// The records in order, after one byte that keeps any from starting at 0.
    records: Vec<u8>,
    len: usize,
}

impl Default for Labels {
    fn default() -> Self {
        Self { slots: vec![0; 64], records: vec![0], len: 0 }
    }
}

/// Two words that, with its length, say all about a text of 4 to 16 bytes.
#[inline(always)]
fn words(text: &[u8]) -> Option<[u64; 2]> {
    let last = text.len().checked_sub(4).filter(|&last| last <= 12)?;
    let word = |at: usize| u64::from(u32::from_le_bytes(text[at..at + 4].try_into().unwrap_or_default()));
    let step = last.min(4);
    Some([word(0) << 32 | word(step), word(last - step) << 32 | word(last)])
}

#[inline(always)]
fn hash(text: &[u8]) -> u64 {
    // Through 64 bits, since the hasher gives only 32 on some machines.
    let long = || FxBuildHasher.hash_one(text).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(32);
    words(text).map_or_else(long, |[first, last]| mix(first.wrapping_add(text.len() as u64), last))
}

#[inline(always)]
fn are_same(one: &[u8], other: &[u8]) -> bool {
    one.len() == other.len() && words(one).map_or_else(|| one == other, |short| Some(short) == words(other))
}

impl Labels {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        self.places().map(|place| self.record(place).1)
    }

    fn places(&self) -> impl Iterator<Item = usize> {
        (0..self.len).scan(1, |next, _| Some(std::mem::replace(next, *next + HEAD + self.record(*next).1.len())))
    }

    #[inline(always)]
    fn record(&self, place: usize) -> (u32, &[u8]) {
        let (head, rest) = self.records[place..].split_first_chunk().expect("a record starts here");
        let head = u64::from_le_bytes(*head);
        (head as u32, &rest[..(head >> 32) as usize])
    }

    /// The code of a text, or else the empty slot where it belongs.
    #[inline(always)]
    fn find(&self, text: &[u8], hash: u64) -> Result<u32, usize> {
        let mut at = hash as usize;
        loop {
            at &= self.slots.len() - 1;
            let slot = self.slots[at];
            if slot == 0 {
                return Err(at);
            }
            if (slot ^ hash) & !PLACE == 0 {
                let (code, other) = self.record((slot & PLACE) as usize);
                if are_same(other, text) {
                    return Ok(code);
                }
            }
            at += 1;
        }
    }

    /// The code of a text, which is added if it is new.
    #[inline]
    pub fn code(&mut self, text: &[u8]) -> u32 {
        self.code_by(text, hash(text))
    }

    #[inline]
    fn code_by(&mut self, text: &[u8], hash: u64) -> u32 {
        self.find(text, hash).unwrap_or_else(|slot| {
            self.slots[slot] = hash & !PLACE | self.records.len() as u64;
            self.records.extend((self.len as u64 | (text.len() as u64) << 32).to_le_bytes());
            self.records.extend(text);
            self.len += 1;
            if 2 * self.len > self.slots.len() {
                self.grow();
            }
            self.len as u32 - 1
        })
    }

    #[cold]
    fn grow(&mut self) {
        let size = 2 * std::mem::take(&mut self.slots).len();
        let mut slots = vec![0; size];
        let (mut places, mut some) = (self.places(), Vec::with_capacity(AT_ONCE));
        for _ in 0..self.len.div_ceil(AT_ONCE) {
            some.extend(places.by_ref().take(AT_ONCE).map(|place| (place, hash(self.record(place).1))));
            some.iter().for_each(|&(_, hash)| prefetch(&slots, hash as usize & (size - 1)));
            for (place, hash) in some.drain(..) {
                let mut at = hash as usize & (size - 1);
                while slots[at] != 0 {
                    at = (at + 1) & (size - 1);
                }
                slots[at] = hash & !PLACE | place as u64;
            }
        }
        drop(places);
        self.slots = slots;
    }

    /// The codes of those texts that are known, and `NONE` for the others.
    pub(super) fn known<T: AsRef<[u8]>>(&self, texts: &[T]) -> Vec<u32> {
        let (mut codes, mut hashes, mut places) = (vec![NONE; texts.len()], [0; AT_ONCE], [0; AT_ONCE]);
        let slot = |hash: u64| hash as usize & (self.slots.len() - 1);
        for (piece, codes) in codes.chunks_mut(AT_ONCE).enumerate().filter(|_| !self.is_empty()) {
            let (texts, later) = texts[piece * AT_ONCE..].split_at(codes.len());
            for (text, kept) in texts.iter().zip(&mut hashes) {
                *kept = hash(text.as_ref());
                prefetch(&self.slots, slot(*kept));
            }
            later.iter().take(AT_ONCE).for_each(|text| prefetch(text.as_ref(), 0));
            for ((text, &hash), place) in texts.iter().zip(&hashes).zip(&mut places) {
                // A text that is not in its own slot is mostly in the next. An empty slot gives the first record.
                let (own, next) = (self.slots[slot(hash)], self.slots[slot(hash.wrapping_add(1))]);
                *place = (select_unpredictable((own ^ hash) & !PLACE == 0, own, next) & PLACE).max(1) as usize;
                prefetch(&self.records, *place);
                prefetch(&self.records, *place + HEAD + text.as_ref().len().min(64));
            }
            for (((text, &hash), &place), code) in texts.iter().zip(&hashes).zip(&places).zip(codes) {
                let (text, (likely, other)) = (text.as_ref(), self.record(place));
                *code = if are_same(other, text) { likely } else { self.find(text, hash).unwrap_or(NONE) };
            }
        }
        codes
    }

    /// Adds the texts that [`Self::known`] missed.
    pub(super) fn complete<'a>(&mut self, text: impl Fn(usize) -> &'a [u8], codes: &mut [u32]) {
        let mut missed = Vec::new();
        for (first, codes) in (0..).step_by(AT_ONCE).zip(codes.chunks_mut(AT_ONCE)) {
            if !codes.contains(&NONE) {
                continue;
            }
            for place in (0..codes.len()).filter(|&place| codes[place] == NONE) {
                let text = text(first + place);
                let hash = hash(text);
                prefetch(&self.slots, hash as usize & (self.slots.len() - 1));
                missed.push((place, text, hash));
            }
            missed.drain(..).for_each(|(place, text, hash)| codes[place] = self.code_by(text, hash));
        }
    }

    /// Appends the codes of `count` texts. All threads look them up, and one adds the new ones.
    pub fn encode<'a>(&mut self, count: usize, text: impl Fn(usize) -> &'a [u8] + Sync, codes: &mut Vec<u32>) {
        const PIECE: usize = 2048;
        let mut first = 0;
        while first < count {
            // Long waves spare the threads from waiting, but only known texts are found in parallel.
            let end = count.min(first + (8 * crew::hands() * PIECE).max((codes.len() / 4).min(128 * PIECE)));
            let starts = (std::mem::replace(&mut first, end)..end).step_by(PIECE);
            let look_up = |start: usize| self.known(&Vec::from_iter((start..end.min(start + PIECE)).map(&text)));
            for (mut found, start) in crew::map(starts.clone(), look_up).into_iter().zip(starts) {
                self.complete(|place| text(start + place), &mut found);
                codes.extend(found);
            }
        }
    }
}

/// The labels of some columns that were encoded apart, and their codes among those.
pub fn united(columns: Vec<(Labels, Vec<u32>)>) -> (Labels, Vec<Vec<u32>>) {
    let mut all = Labels::default();
    let add = |(labels, mut codes): (Labels, Vec<u32>)| {
        if all.is_empty() {
            all = labels;
        } else {
            let (texts, mut numbers) = (Vec::from_iter(labels.iter()), Vec::new());
            all.encode(texts.len(), |code| texts[code], &mut numbers);
            crate::bulk::look_up(&mut codes, &numbers);
        }
        codes
    };
    let codes = columns.into_iter().map(add).collect();
    (all, codes)
}

/// Renumbers the codes of some columns, all below `count`, in order of first appearance row by row. Returns the old
/// code of each new one.
pub fn number_by_rows(columns: &mut [Vec<u32>], count: usize) -> Vec<u32> {
    let (mut numbers, mut old) = (vec![NONE; count], Vec::with_capacity(count));
    let rows = columns.iter().map(Vec::len).max().unwrap_or(0);
    for row in 0..rows {
        for &code in columns.iter().filter_map(|column| column.get(row)) {
            if numbers[code as usize] == NONE {
                numbers[code as usize] = old.len() as u32;
                old.push(code);
            }
        }
        if old.len() == count {
            break;
        }
    }
    columns.iter_mut().for_each(|column| crate::bulk::look_up(column, &numbers));
    old
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        /// Two letters make many texts that differ in one byte, or only in length.
        #[test]
        fn texts_are_numbered_as_they_first_appear(
            texts in prop::collection::vec("b{0,20}[ab]{0,3}b{0,4}", 0..400),
        ) {
            let (mut labels, mut codes, mut seen) = (Labels::default(), Vec::new(), Vec::<&[u8]>::new());
            for half in texts.chunks(200) {
                labels.encode(half.len(), |place| half[place].as_bytes(), &mut codes);
            }
            for (text, code) in texts.iter().map(String::as_bytes).zip(&codes) {
                seen.extend((!seen.contains(&text)).then_some(text));
                prop_assert_eq!(seen[*code as usize], text);
            }
            prop_assert_eq!(labels.iter().collect::<Vec<_>>(), seen);

            let apart = |column: &[String]| {
                let mut labels = Labels::default();
                let codes = Vec::from_iter(column.iter().map(|text| labels.code(text.as_bytes())));
                (labels, codes)
            };
            let (all, columns) = united(texts.chunks(150).map(apart).collect());
            prop_assert!(all.iter().eq(labels.iter()));
            prop_assert_eq!(columns.concat(), codes);
        }
    }
}
