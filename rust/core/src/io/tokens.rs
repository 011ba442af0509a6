//! The general path: any text as rows of fields, with one code for each distinct field.

use std::borrow::Cow;

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::{is_blank, number};
use crate::{Error, Result};

#[derive(Clone, Debug, Default)]
pub struct Tokens<'a> {
    /// All fields in order, as places in `texts`.
    pub codes: Vec<u32>,
    /// Where each row starts in `codes`, and then the end.
    pub starts: Vec<usize>,
    /// The line, from 1, on which each row starts.
    pub lines: Vec<u64>,
    /// The distinct fields in order of first appearance.
    pub texts: Vec<Cow<'a, [u8]>>,
}

impl Tokens<'_> {
    /// Each row's line and codes.
    pub fn rows(&self) -> impl Iterator<Item = (u64, &[u32])> {
        self.lines.iter().zip(self.starts.windows(2)).map(|(&line, span)| (line, &self.codes[span[0]..span[1]]))
    }

    /// The finite number that a field spells.
    pub fn number(&self, code: u32) -> Option<f64> {
        number(&self.texts[code as usize])
    }

    /// The integer that is printed exactly as this field.
    pub fn integer(&self, code: u32) -> Option<i64> {
        let text = &*self.texts[code as usize];
        let plain = matches!(text, [b'0'] | [b'1'..=b'9', ..] | [b'-', b'1'..=b'9', ..])
            && text[1..].iter().all(u8::is_ascii_digit);
        std::str::from_utf8(text).ok().filter(|_| plain)?.parse().ok()
    }
}

/// Splits text into rows at LF, CRLF or CR, and rows into trimmed fields at the delimiter or else at blanks. Empty
/// lines and those that start with one of the `comments` bytes are passed over.
///
/// A field that starts with a quote runs to the first quote before a separator or the line's end. With a delimiter, a
/// doubled quote inside it is one quote, and it may span lines.
pub fn tokenize<'a>(text: &'a [u8], delimiter: Option<u8>, comments: &[u8]) -> Result<Tokens<'a>> {
    if let Some(at) = memchr::memchr(0, text) {
        let message = "a NUL byte, which text does not have. Check the file's format and encoding.".into();
        return Err(Error::Line { line: 1 + count_lines(&text[..at]), message });
    }
    let mut scanner = Scanner { text, at: 0, line: 1, delimiter };
    let mut tokens = Tokens { starts: vec![0], ..Tokens::default() };
    let mut codes = Codes::default();
    while scanner.at < text.len() {
        scanner.skip_blanks();
        if comments.contains(&scanner.peek()) {
            scanner.skip_while(|_| true);
        }
        if !scanner.at_line_end() {
            tokens.lines.push(scanner.line);
            loop {
                tokens.codes.push(codes.of(scanner.field()?, &mut tokens.texts));
                scanner.skip_blanks();
                if scanner.at_line_end() {
                    break;
                }
                scanner.at += usize::from(delimiter.is_some());
                scanner.skip_blanks();
            }
            tokens.starts.push(tokens.codes.len());
        }
        scanner.at += if text[scanner.at..].starts_with(b"\r\n") { 2 } else { 1 };
        scanner.line += 1;
    }
    Ok(tokens)
}

/// Finds the code of a field. The table holds only a hash and a code per field, so it stays small and grows without
/// touching the text. Small whole numbers, the commonest fields, index a list instead.
#[derive(Default)]
struct Codes {
    /// One more than the code of each number; 0 for none.
    small: Vec<u32>,
    table: HashTable<(u32, u32)>,
}

impl Codes {
    #[inline]
    fn of<'a>(&mut self, field: Cow<'a, [u8]>, texts: &mut Vec<Cow<'a, [u8]>>) -> u32 {
        let next = texts.len() as u32;
        let code = if let Some(number) = small_number(&field) {
            if self.small.len() <= number {
                self.small.resize(2 * number + 1, 0);
            }
            if self.small[number] == 0 {
                self.small[number] = next + 1;
            }
            self.small[number] - 1
        } else {
            let hash = FxBuildHasher.hash_one(&*field) as u32;
            let spread = |hash: u32| u64::from(hash).wrapping_mul(0x9E37_79B9_7F4A_7C15);
            let same = |&(other, code): &(u32, u32)| other == hash && texts[code as usize] == field;
            self.table.entry(spread(hash), same, |entry| spread(entry.0)).or_insert((hash, next)).get().1
        };
        if code == next {
            texts.push(field);
        }
        code
    }
}

#[inline]
fn small_number(field: &[u8]) -> Option<usize> {
    let digit = |number: usize, byte: &u8| byte.is_ascii_digit().then(|| 10 * number + usize::from(byte - b'0'));
    let plain = field.len() <= 6 && matches!(field, [_] | [b'1'..=b'9', ..]);
    if plain { field.iter().try_fold(0, digit) } else { None }
}

fn count_lines(text: &[u8]) -> u64 {
    memchr::memchr2_iter(b'\n', b'\r', text).filter(|&at| !text[at..].starts_with(b"\r\n")).count() as u64
}

struct Scanner<'a> {
    text: &'a [u8],
    at: usize,
    line: u64,
    delimiter: Option<u8>,
}

impl<'a> Scanner<'a> {
    fn peek(&self) -> u8 {
        self.text.get(self.at).copied().unwrap_or(b'\n')
    }

    fn at_line_end(&self) -> bool {
        matches!(self.peek(), b'\n' | b'\r')
    }

    #[inline(always)]
    fn skip_while(&mut self, skip: impl Fn(u8) -> bool) {
        let rest = &self.text[self.at..];
        self.at += rest.iter().position(|&byte| !skip(byte) || byte == b'\n' || byte == b'\r').unwrap_or(rest.len());
    }

    #[inline(always)]
    fn skip_blanks(&mut self) {
        let delimiter = self.delimiter;
        self.skip_while(|byte| is_blank(byte) && Some(byte) != delimiter);
    }

    #[inline(always)]
    fn field(&mut self) -> Result<Cow<'a, [u8]>> {
        if self.peek() == b'"' {
            return self.quoted();
        }
        let start = self.at;
        match self.delimiter {
            Some(delimiter) => self.skip_while(|byte| byte != delimiter),
            None => self.skip_while(|byte| !is_blank(byte)),
        }
        Ok(Cow::Borrowed(self.text[start..self.at].trim_ascii_end()))
    }

    fn quoted(&mut self) -> Result<Cow<'a, [u8]>> {
        let (text, start) = (self.text, self.at + 1);
        let mut unescaped = Vec::new();
        let mut copied = start;
        self.at = start;
        while self.at < text.len() && (self.delimiter.is_some() || !self.at_line_end()) {
            self.at += 1;
            let end = self.at - 1;
            if text[end] != b'"' {
                continue;
            }
            if self.delimiter.is_some() && self.peek() == b'"' {
                unescaped.extend(&text[copied..self.at]);
                self.at += 1;
                copied = self.at;
                continue;
            }
            self.skip_blanks();
            if self.at_line_end() || self.delimiter.map_or(self.at > end + 1, |delimiter| self.peek() == delimiter) {
                self.line += count_lines(&text[start..end]);
                let last = &text[copied..end];
                return Ok(if copied == start { Cow::Borrowed(last) } else { Cow::Owned([&unescaped, last].concat()) });
            }
        }
        let shown = text[start - 1..].iter().take(40).take_while(|byte| !matches!(byte, b'\n' | b'\r'));
        let shown = String::from_utf8_lossy(&shown.copied().collect::<Vec<_>>()).into_owned();
        Err(Error::Line {
            line: self.line,
            message: format!("the quote in {shown} never closes. Add the closing quote."),
        })
    }
}
