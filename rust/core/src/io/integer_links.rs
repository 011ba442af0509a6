//! The fast path: a clean list of links between integer ids, streamed and parsed in parallel.

use std::io::Read;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rayon::prelude::*;

use super::{MARK, is_blank, number, open};
use crate::{Control, MAX_LINKS, Result};

/// The bytes of two tasks. No clean line is this long.
const PIECE: usize = 1 << 16;

/// What spreadsheets write for a failed formula. A row that starts with one is damaged, and no comment.
const FAILED_CELLS: [&str; 7] = ["#N/A", "#DIV/0!", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"];

/// How the lines of a link list are laid out.
#[derive(Clone, Copy, Debug, Default)]
pub struct Layout {
    /// Lines to pass over at the top.
    pub skip_lines: usize,
    /// Fields are split by blanks without one.
    pub delimiter: Option<u8>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct IntegerLinks {
    /// The ids that occur, in rising order. Sources and targets are places in this list.
    pub ids: Vec<u32>,
    pub sources: Vec<u32>,
    pub targets: Vec<u32>,
    /// Empty if no row has one.
    pub weights: Vec<f64>,
}

/// Reads a plain or gzip file in which every line is empty, a `#` or `%` comment, or two ids and a weight that either
/// all rows have or none. Any other file, and gzip that unpacks to more than `max_bytes`, gives `None`.
pub fn read_integer_links(
    path: &Path,
    layout: Layout,
    max_bytes: u64,
    control: &Control,
) -> Result<Option<IntegerLinks>> {
    let (input, packed) = open(path)?;
    let links = IntegerLinks::from_reader(input, layout, if packed { max_bytes } else { u64::MAX }, control);
    control.check()?;
    Ok(links)
}

impl IntegerLinks {
    /// As [`read_integer_links`], from any stream. A stream that fails gives `None` too.
    pub fn from_reader(input: impl Read + Send, layout: Layout, max_bytes: u64, control: &Control) -> Option<Self> {
        let size = (2 * rayon::current_num_threads()).max(4) * PIECE;
        let mut waves = Waves { input, size, rest: Vec::new(), allowed: max_bytes, skip_lines: layout.skip_lines };
        let (mut text, mut next, mut parsed) = (Vec::new(), Vec::new(), Vec::new());
        let mut links = Self::default();
        waves.read(&mut text)?;
        if layout.skip_lines == 0 && text.starts_with(MARK) {
            text.drain(..MARK.len());
        }
        while !text.is_empty() && !control.cancelled() {
            // One task reads ahead and stores the last wave while the others parse this one.
            let (stored, pieces) = rayon::join(
                || links.append(parsed).and_then(|()| waves.read(&mut next)),
                || {
                    pieces(&text)
                        .into_par_iter()
                        .with_max_len(1)
                        .map(|piece| parse(piece, layout.delimiter))
                        .collect::<Option<Vec<_>>>()
                },
            );
            parsed = stored.and(pieces)?;
            std::mem::swap(&mut text, &mut next);
        }
        links.append(parsed)?;
        links.number_nodes()?;
        Some(links)
    }

    fn append(&mut self, pieces: Vec<Self>) -> Option<()> {
        for piece in pieces {
            self.sources.extend(piece.sources);
            self.targets.extend(piece.targets);
            self.weights.extend(piece.weights);
        }
        let rows = self.sources.len();
        (rows <= MAX_LINKS && (self.weights.is_empty() || self.weights.len() == rows)).then_some(())
    }

    /// Replaces ids by their places among all ids.
    fn number_nodes(&mut self) -> Option<()> {
        let ends = || self.sources.par_chunks(PIECE).chain(self.targets.par_chunks(PIECE));
        let largest = ends().map(|ids| ids.iter().fold(0, |a, &b| b.max(a))).max()? as usize;
        let dense = largest < 4 * self.sources.len() + PIECE;
        let mut places = Vec::new();
        if dense {
            let seen: Vec<AtomicBool> = (0..=largest).map(|_| AtomicBool::new(false)).collect();
            // Looking first keeps threads from fighting over cache lines.
            let unseen = |id: &&u32| !seen[**id as usize].load(Relaxed);
            ends().for_each(|ids| ids.iter().filter(unseen).for_each(|&id| seen[id as usize].store(true, Relaxed)));
            self.ids = (0..).zip(seen).filter_map(|(id, seen)| seen.into_inner().then_some(id)).collect();
            if self.ids.len() > largest {
                return Some(());
            }
            places.resize(largest + 1, 0);
            (0..).zip(&self.ids).for_each(|(place, &id)| places[id as usize] = place);
        } else {
            self.ids = [&self.sources[..], &self.targets[..]].concat();
            self.ids.par_sort_unstable();
            self.ids.dedup();
            self.ids.shrink_to_fit();
        }
        let sparse: rustc_hash::FxHashMap<u32, u32> =
            self.ids.iter().copied().zip(0..).take_while(|_| !dense).collect();
        self.sources.par_chunks_mut(PIECE).chain(self.targets.par_chunks_mut(PIECE)).for_each(|ids| {
            ids.iter_mut().for_each(|id| *id = if dense { places[*id as usize] } else { sparse[id] });
        });
        Some(())
    }
}

/// Cuts a stream into waves of whole lines.
struct Waves<R> {
    input: R,
    size: usize,
    rest: Vec<u8>,
    allowed: u64,
    skip_lines: usize,
}

impl<R: Read> Waves<R> {
    /// Fills `text` with lines that all end in a line feed; leaves it empty at the end.
    fn read(&mut self, text: &mut Vec<u8>) -> Option<()> {
        text.clear();
        text.reserve(self.size + self.rest.len() + 1);
        text.append(&mut self.rest);
        let got = self.input.by_ref().take(self.size as u64).read_to_end(text).ok()?;
        self.allowed = self.allowed.checked_sub(got as u64)?;
        if got == self.size {
            self.rest = text.split_off(memchr::memrchr(b'\n', text)? + 1);
        } else if !text.is_empty() {
            text.push(b'\n');
        }
        if let Some(last) = std::mem::take(&mut self.skip_lines).checked_sub(1) {
            let end = memchr::memchr_iter(b'\n', text).nth(last)?;
            text.drain(..end);
        }
        Some(())
    }
}

fn pieces(mut text: &[u8]) -> Vec<&[u8]> {
    let mut pieces = Vec::new();
    while !text.is_empty() {
        let rest = text.get(PIECE / 2..).unwrap_or_default();
        let (piece, others) = text.split_at(memchr::memchr(b'\n', rest).map_or(text.len(), |end| PIECE / 2 + end + 1));
        pieces.push(piece);
        text = others;
    }
    pieces
}

/// Parses lines that all end in a line feed, so that every scan below stops before the end.
fn parse(text: &[u8], delimiter: Option<u8>) -> Option<IntegerLinks> {
    let room = text.len() / 8;
    let mut links =
        IntegerLinks { sources: Vec::with_capacity(room), targets: Vec::with_capacity(room), ..Default::default() };
    let skip_blanks = |mut at: usize| {
        while is_blank(text[at]) && Some(text[at]) != delimiter {
            at += 1;
        }
        at
    };
    let separator = |at: usize| match (skip_blanks(at), delimiter) {
        (end, None) => (end > at).then_some(end),
        (end, Some(delimiter)) => (text[end] == delimiter).then(|| skip_blanks(end + 1)),
    };
    let line_end = |at: usize| match text[at] {
        b'\n' => Some(at + 1),
        b'\r' if text[at + 1] == b'\n' => Some(at + 2),
        _ => None,
    };
    let mut at = 0;
    while at < text.len() {
        if !text[at].is_ascii_digit() {
            at = skip_blanks(at);
            if matches!(text[at], b'#' | b'%')
                && !FAILED_CELLS.iter().any(|cell| text[at..].starts_with(cell.as_bytes()))
            {
                at += memchr::memchr2(b'\n', b'\r', &text[at..])?;
            }
            if let Some(next) = line_end(at) {
                at = next;
                continue;
            }
        }
        let (source, end) = id(text, at)?;
        let plain = text[end] == delimiter.unwrap_or(b' ') && text[end] != b'\n' && text[end + 1].is_ascii_digit();
        let (target, end) = id(text, if plain { end + 1 } else { separator(end)? })?;
        links.sources.push(source);
        links.targets.push(target);
        if text[end] == b'\n' {
            at = end + 1;
            continue;
        }
        at = match line_end(skip_blanks(end)) {
            Some(next) => next,
            None => {
                let start = separator(end)?;
                let end = start + text[start..].iter().position(|&byte| byte <= b' ')?;
                links.weights.push(number(&text[start..end]).filter(|weight| *weight >= 0.0)?);
                line_end(skip_blanks(end))?
            }
        };
    }
    (links.weights.is_empty() || links.weights.len() == links.sources.len()).then_some(links)
}

/// The id that starts at `at`, and where it ends. Up to seven digits are read as one word, without a branch per digit.
#[inline(always)]
fn id(text: &[u8], at: usize) -> Option<(u32, usize)> {
    const EACH: u64 = u64::MAX / 255;
    let word = text[at..].first_chunk().map_or(0, |&bytes| u64::from_le_bytes(bytes) ^ (EACH * u64::from(b'0')));
    let others = (word.wrapping_add(EACH * 0x76) | word) & (EACH * 0x80);
    let (value, digits) = if others == 0 {
        let digits = text[at..].iter().take(11).take_while(|byte| byte.is_ascii_digit()).count();
        (text[at..at + digits].iter().fold(0, |value, digit| 10 * value + u64::from(digit - b'0')), digits)
    } else {
        let digits = others.trailing_zeros() / 8;
        let word = word.checked_shl(64 - 8 * digits)?;
        let pairs = word.wrapping_mul(10 << 8 | 1) >> 8 & 0x00FF_00FF_00FF_00FF;
        let fours = pairs.wrapping_mul(100 << 16 | 1) >> 16 & 0x0000_FFFF_0000_FFFF;
        (fours.wrapping_mul(10_000 << 32 | 1) >> 32, digits as usize)
    };
    let plain = digits == 1 || (digits > 1 && text[at] != b'0');
    Some((u32::try_from(value).ok().filter(|_| plain)?, at + digits))
}
