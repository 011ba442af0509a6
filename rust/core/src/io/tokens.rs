//! The general path: any text as rows of fields, with one code for each distinct field.

use std::borrow::Cow;

use super::{Labels, integer, is_blank, number};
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
        integer(&self.texts[code as usize])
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
    let mut scanner = Scanner::new(text, delimiter);
    let mut tokens = Tokens { starts: vec![0], ..Tokens::default() };
    let mut codes = Codes::default();
    while scanner.next_row(comments).is_some() {
        tokens.lines.push(scanner.line);
        loop {
            tokens.codes.try_reserve(1)?;
            tokens.codes.push(codes.of(scanner.field()?, &mut tokens.texts));
            if !scanner.next_field() {
                break;
            }
        }
        tokens.starts.push(tokens.codes.len());
    }
    Ok(tokens)
}

/// Finds the code of a field. Small whole numbers, the commonest fields, index a list instead of a hash table.
#[derive(Default)]
struct Codes {
    /// One more than the code of each number; 0 for none.
    small: Vec<u32>,
    labels: Labels,
}

impl Codes {
    #[inline]
    fn of<'a>(&mut self, field: Cow<'a, [u8]>, texts: &mut Vec<Cow<'a, [u8]>>) -> u32 {
        let code = if let Some(number) = small_number(&field) {
            if self.small.len() <= number {
                self.small.resize(2 * number + 1, 0);
            }
            if self.small[number] == 0 {
                self.small[number] = self.labels.code(&field) + 1;
            }
            self.small[number] - 1
        } else {
            self.labels.code(&field)
        };
        if code as usize == texts.len() {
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

pub(super) fn count_lines(text: &[u8]) -> u64 {
    memchr::memchr2_iter(b'\n', b'\r', text).filter(|&at| !text[at..].starts_with(b"\r\n")).count() as u64
}

pub(super) struct Scanner<'a> {
    text: &'a [u8],
    at: usize,
    line: u64,
    delimiter: Option<u8>,
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a [u8], delimiter: Option<u8>) -> Self {
        Self { text, at: 0, line: 1, delimiter }
    }

    /// Goes from the start of the text, or the end of a row, to the next row, and returns its first byte.
    #[inline(always)]
    pub fn next_row(&mut self, comments: &[u8]) -> Option<u8> {
        while self.at < self.text.len() {
            if self.at_line_end() {
                self.at += if self.text[self.at..].starts_with(b"\r\n") { 2 } else { 1 };
                self.line += 1;
            }
            self.skip_blanks();
            if comments.contains(&self.peek()) {
                self.skip_while(|_| true);
            }
            if !self.at_line_end() {
                return Some(self.peek());
            }
        }
        None
    }

    /// Goes from the end of a field to the next in its row, if there is one.
    #[inline(always)]
    pub fn next_field(&mut self) -> bool {
        self.skip_blanks();
        if self.at_line_end() {
            return false;
        }
        self.at += usize::from(self.delimiter.is_some());
        self.skip_blanks();
        true
    }

    /// Goes to the next line end or one of two other bytes, sixteen bytes at a time.
    #[inline(always)]
    fn skip_to(&mut self, stops: [u8; 2]) {
        while let Some(bytes) = self.text[self.at..].first_chunk::<16>() {
            let mut found = [0; 16];
            for (found, &byte) in found.iter_mut().zip(bytes) {
                *found = u8::from((byte == stops[0]) | (byte == stops[1]) | (byte == b'\n') | (byte == b'\r'))
                    .wrapping_neg();
            }
            let found = u128::from_le_bytes(found);
            self.at += found.trailing_zeros() as usize / 8;
            if found != 0 {
                return;
            }
        }
        self.skip_while(|byte| !stops.contains(&byte));
    }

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
        while self.text.get(self.at).is_some_and(|&byte| is_blank(byte) && Some(byte) != self.delimiter) {
            self.at += 1;
        }
    }

    #[inline(always)]
    pub fn field(&mut self) -> Result<Cow<'a, [u8]>> {
        if self.peek() == b'"' {
            return self.quoted();
        }
        let start = self.at;
        self.skip_to(self.delimiter.map_or([b' ', b'\t'], |delimiter| [delimiter; 2]));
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
