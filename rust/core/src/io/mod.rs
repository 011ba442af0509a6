//! Text readers and writers.

#[cfg(target_arch = "x86_64")]
mod digits;
mod document;
mod doubts;
mod integer_links;
mod integers;
mod labels;
mod link_list;
mod named_links;
pub mod names;
mod network;
mod pajek;
mod pieces;
mod rows;
mod spelling;
mod table;
mod tokens;
mod tree;

pub use document::{document, write_rows};
pub use doubts::Suspect;
pub use integers::Numbering;
pub use labels::{Labels, number_by_rows, united};
pub use link_list::{Ids, Layout, LinkList, read_links};
pub use network::{NamedNetwork, parse_network, read_network};
pub use pieces::Size;
pub use rows::Rows;
pub use spelling::{FORMAT_VERSION, Spelling};
pub use tokens::{Tokens, tokenize};
pub use tree::{Column, Format, Listing, file_order, ranks};

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

/// The byte-order mark of UTF-8.
const MARK: &[u8] = "\u{feff}".as_bytes();

const GZIP: [u8; 2] = [0x1f, 0x8b];

const TENS: [f64; 16] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

/// Opens a file, unpacking it on the way if it is gzip. Also says whether it is.
fn open(path: &Path) -> std::io::Result<(Box<dyn Read + Send>, bool)> {
    let mut file = BufReader::new(File::open(path)?);
    Ok(match file.fill_buf()?.starts_with(&GZIP) {
        true => (Box::new(flate2::bufread::MultiGzDecoder::new(file)), true),
        false => (Box::new(file), false),
    })
}

fn is_blank(byte: u8) -> bool {
    byte == b' ' || byte == b'\t'
}

/// The integer that is printed exactly as this text.
fn integer(text: &[u8]) -> Option<i64> {
    let plain = matches!(text, [b'0'] | [b'1'..=b'9', ..] | [b'-', b'1'..=b'9', ..])
        && text[1..].iter().all(u8::is_ascii_digit);
    std::str::from_utf8(plain.then_some(text)?).ok()?.parse().ok()
}

/// The finite number that a text spells.
fn number(text: &[u8]) -> Option<f64> {
    fast_float2::parse(text).ok().filter(|value: &f64| value.is_finite())
}

/// The value and the number of the digits with which eight bytes start, read as one word without a branch per digit.
/// Of fewer bytes it says that there are eight digits, with no meaningful value.
#[inline(always)]
fn leading_digits(text: &[u8]) -> (u64, usize) {
    const EACH: u64 = u64::MAX / 255;
    let word = text.first_chunk().map_or(0, |&bytes| u64::from_le_bytes(bytes) ^ (EACH * u64::from(b'0')));
    let digits = ((word.wrapping_add(EACH * 0x76) | word) & (EACH * 0x80)).trailing_zeros() / 8;
    let word = word.checked_shl(64 - 8 * digits).unwrap_or(0);
    let pairs = word.wrapping_mul(10 << 8 | 1) >> 8 & 0x00FF_00FF_00FF_00FF;
    let fours = pairs.wrapping_mul(100 << 16 | 1) >> 16 & 0x0000_FFFF_0000_FFFF;
    (fours.wrapping_mul(10_000 << 32 | 1) >> 32, digits as usize)
}

/// The finite number, not negative, with which a text starts, and its length. A decimal of up to 15 digits is the
/// quotient of two exact numbers, and so needs no general parser.
#[inline(always)]
fn weight(text: &[u8]) -> Option<(f64, usize)> {
    const POWERS: [u64; 9] = [1, 10, 100, 1000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000];
    let is_digit = |at: usize| text.get(at).is_some_and(u8::is_ascii_digit);
    if text.len() >= 24 {
        let (mut value, point) =
            if is_digit(0) && text[1] == b'.' { (u64::from(text[0] - b'0'), 1) } else { leading_digits(text) };
        let mut decimals = 0;
        let mut append = |at: usize| {
            let (more, count) = leading_digits(&text[at..]);
            (value, decimals) = (value.wrapping_mul(POWERS[count]).wrapping_add(more), decimals + count);
            at + count
        };
        let mut end = if text[point] == b'.' { append(point + 1) } else { point };
        if point < 8 && is_digit(end) {
            end = append(end);
        }
        if point > 0 && end < TENS.len() && !matches!(text[end], b'e' | b'E' | b'0'..=b'9') {
            return Some((value as i64 as f64 / TENS[decimals], end));
        }
    }
    fast_float2::parse_partial(text).ok().filter(|(value, _)| (0.0..f64::INFINITY).contains(value))
}
