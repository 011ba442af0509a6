//! Parses clean lines of links between integer ids.

use super::link_list::{Layout, Rows};
use super::{is_blank, leading_digits, weight};

/// What spreadsheets write for a failed formula. A row that starts with one is damaged, and no comment.
const FAILED_CELLS: [&str; 7] = ["#N/A", "#DIV/0!", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"];

/// Parses lines that all end in a line feed, so that every scan below stops before the end.
pub(super) fn parse(text: &[u8], Layout { delimiter, width, weight: column, .. }: Layout) -> Option<Rows> {
    let room = text.len() / 8;
    let mut links = Rows { sources: Vec::with_capacity(room), targets: Vec::with_capacity(room), weights: Vec::new() };
    links.weights.reserve(if column.is_some() { room } else { 0 });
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
        at = end;
        if width == 3 {
            let plain = text[at] == delimiter.unwrap_or(b' ') && text[at] != b'\n' && text[at + 1].is_ascii_digit();
            at = if plain { at + 1 } else { separator(at)? };
            let (value, length) = weight(&text[at..])?;
            links.weights.extend(column.map(|_| value));
            at += length;
        }
        at = if text[at] == b'\n' { at + 1 } else { line_end(skip_blanks(at))? };
    }
    Some(links)
}

/// The id that starts at `at`, and where it ends.
#[inline(always)]
fn id(text: &[u8], at: usize) -> Option<(u32, usize)> {
    let (mut value, mut digits) = leading_digits(&text[at..]);
    if digits == 8 {
        digits = text[at..].iter().take(11).take_while(|byte| byte.is_ascii_digit()).count();
        value = text[at..at + digits].iter().fold(0, |value, digit| 10 * value + u64::from(digit - b'0'));
    }
    let plain = digits == 1 || (digits > 1 && text[at] != b'0');
    Some((u32::try_from(value).ok().filter(|_| plain)?, at + digits))
}
