//! The general path: any text as rows of fields, with one code for each distinct field.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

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
        let plain = matches!(text, [b'0'] | [b'1'..=b'9', ..] | [b'-', b'1'..=b'9', ..]);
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

/// Fields of up to eight bytes are keyed by those bytes as a number, which saves following a pointer.
#[derive(Default)]
struct Codes<'a> {
    short: FxHashMap<u64, u32>,
    long: FxHashMap<Cow<'a, [u8]>, u32>,
}

impl<'a> Codes<'a> {
    fn of(&mut self, field: Cow<'a, [u8]>, texts: &mut Vec<Cow<'a, [u8]>>) -> u32 {
        let next = texts.len() as u32;
        let code = if field.len() <= 8 {
            *self.short.entry(field.iter().fold(0, |key, &byte| key << 8 | u64::from(byte))).or_insert(next)
        } else {
            *self.long.entry(field.clone()).or_insert(next)
        };
        if code == next {
            texts.push(field);
        }
        code
    }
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

    fn skip_while(&mut self, skip: impl Fn(u8) -> bool) {
        while !self.at_line_end() && skip(self.peek()) {
            self.at += 1;
        }
    }

    fn skip_blanks(&mut self) {
        let delimiter = self.delimiter;
        self.skip_while(|byte| is_blank(byte) && Some(byte) != delimiter);
    }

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
