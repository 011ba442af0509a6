//! Reads the two ids of a link, or its weight, in one vector.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::TENS;

/// By the digits of two ids with one byte between them, the places from which they fill eight lanes each, flush right.
static PLACES: [[[i8; 16]; 8]; 8] = {
    let (mut places, mut at) = ([[[-1; 16]; 8]; 8], 0);
    while at < 64 * 16 {
        let (first, second, lane) = (at / 128, at / 16 % 8, at % 16);
        let (digits, end) = if lane < 8 { (first, first) } else { (second, first + 1 + second) };
        if 8 - lane % 8 <= digits {
            places[first][second][lane] = (end + lane % 8 - 8) as i8;
        }
        at += 1;
    }
    places
};

/// By the place of a number's point, or its end if it has none, and by its end: the places of its digits, flush right.
static WITHOUT_POINT: [[[i8; 16]; 16]; 16] = {
    let (mut places, mut at) = ([[[-1; 16]; 16]; 16], 0);
    while at < 256 * 16 {
        let (point, end, place) = (at / 256, at / 16 % 16, at % 16);
        if place < end && place != point {
            let later = end - 1 - place - (place < point && point < end) as usize;
            places[point][end][15 - later] = place as i8;
        }
        at += 1;
    }
    places
};

/// As [`super::integer_links::pair`], for ids of up to seven digits that do not start with 0.
#[inline]
#[target_feature(enable = "avx2,bmi1,bmi2")]
pub fn short_pair(line: &[u8; 64], gap: u8) -> Option<(u32, u32, usize)> {
    let (digits, [first, end]) = digits(line.first_chunk()?);
    let second = end - first - 1;
    if first.wrapping_sub(1) >= 7 || second.wrapping_sub(1) >= 7 {
        return None;
    }
    if line[first] != gap || line[0] == b'0' || line[first + 1] == b'0' {
        return None;
    }
    let [source, target] = eights(_mm_shuffle_epi8(digits, cast(PLACES[first][second])));
    Some((source, target, end))
}

/// As [`super::weight`], for one of up to 15 bytes that starts with a digit, has no exponent, and ends its line.
#[inline]
#[target_feature(enable = "avx2,bmi1,bmi2")]
pub fn short_weight(text: &[u8]) -> Option<(f64, usize)> {
    let text: &[u8; 16] = text.first_chunk()?;
    let (digits, [point, second]) = digits(text);
    let end = if *text.get(point)? == b'.' { second } else { point };
    if point == 0 || *text.get(end)? > b'\r' {
        return None;
    }
    let [high, low] = eights(_mm_shuffle_epi8(digits, cast(WITHOUT_POINT[point][end])));
    Some(((i64::from(high) * 100_000_000 + i64::from(low)) as f64 / TENS[(end - point).saturating_sub(1)], end))
}

/// The places after the line feeds of a text, but for those in its last bytes.
pub struct LineStarts<'a> {
    text: &'a [u8],
    /// How far the text has been looked at, and the line feeds that are left in the 64 bytes before that.
    end: usize,
    feeds: u64,
}

impl<'a> LineStarts<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        Self { text, end: 0, feeds: 0 }
    }

    #[inline]
    #[target_feature(enable = "avx2,bmi1,bmi2")]
    pub fn next(&mut self) -> Option<usize> {
        while self.feeds == 0 {
            let [low, high]: [__m256i; 2] = cast(*self.text.get(self.end..)?.first_chunk::<64>()?);
            let feeds =
                |half| u64::from(_mm256_movemask_epi8(_mm256_cmpeq_epi8(half, _mm256_set1_epi8(b'\n' as i8))) as u32);
            (self.feeds, self.end) = (feeds(high) << 32 | feeds(low), self.end + 64);
        }
        let start = self.end - 63 + self.feeds.trailing_zeros() as usize;
        self.feeds &= self.feeds - 1;
        Some(start)
    }
}

/// The value of each byte as a digit, and the first two places that hold none. Those may lie beyond the text.
#[inline]
#[target_feature(enable = "avx2,bmi1,bmi2")]
fn digits(text: &[u8; 16]) -> (__m128i, [usize; 2]) {
    let digits = _mm_sub_epi8(cast(*text), _mm_set1_epi8(b'0' as i8));
    let others = !_mm_movemask_epi8(_mm_cmpeq_epi8(_mm_min_epu8(digits, _mm_set1_epi8(9)), digits)) as u32;
    (digits, [others, others & (others - 1)].map(|others| others.trailing_zeros() as usize))
}

/// The numbers that each eight digits spell.
#[inline]
#[target_feature(enable = "avx2,bmi1,bmi2")]
fn eights(digits: __m128i) -> [u32; 2] {
    let fours = _mm_madd_epi16(_mm_maddubs_epi16(digits, _mm_set1_epi16(1 << 8 | 10)), _mm_set1_epi32(1 << 16 | 100));
    let eights: [u32; 4] = cast(_mm_madd_epi16(_mm_packus_epi32(fours, fours), _mm_set1_epi32(1 << 16 | 10_000)));
    [eights[0], eights[1]]
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::super::integer_links::pair;
    use super::*;
    use crate::vectors::Vectors;

    proptest! {
        #[test]
        fn short_ids_are_read_as_one_by_one(text in "[0-9]{0,9}[ ,/:]{1,2}[0-9]{0,9}[ \n.][0-9 ]{64}") {
            if Vectors::detect().is_none() {
                return Ok(());
            }
            let (line, mut ids) = (text.as_bytes().first_chunk().unwrap(), text.split([' ', '\n', '.']));
            let is_short = |id: &str| id.len() < 8 && !id.starts_with('0') && id.parse::<u32>().is_ok();
            let expected = pair(line, b' ');
            let starts_short = ids.next().is_some_and(is_short) && ids.next().is_some_and(is_short);
            // SAFETY: the processor has the features.
            let found = unsafe { short_pair(line, b' ') };
            prop_assert_eq!(found, expected.filter(|_| starts_short));
        }

        #[test]
        fn short_weights_are_read_exactly(number in "[0-9]{0,17}(\\.[0-9]{0,16})?([e.][0-9])?") {
            if Vectors::detect().is_some() {
                let is_short = number.len() < 16 && number.starts_with(char::is_numeric) && !number.contains('e');
                let expected = number.parse().ok().filter(|_| is_short).map(|value| (value, number.len()));
                // SAFETY: the processor has the features.
                prop_assert_eq!(unsafe { short_weight(format!("{number}\n{:020}", 7).as_bytes()) }, expected);
            }
        }
    }
}
