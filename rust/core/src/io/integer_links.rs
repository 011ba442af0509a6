//! Parses clean lines of links between integer ids.

use super::{Layout, Rows, is_blank, leading_digits, weight};

/// What spreadsheets write for a failed formula. A row that starts with one is damaged, and no comment.
const FAILED_CELLS: [&str; 7] = ["#N/A", "#DIV/0!", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"];

/// How many plain lines are parsed at a time.
const RUN: usize = 256;

/// Appends the links of lines that all end in a line feed, so that every scan below stops before the end.
pub(super) fn parse(text: &[u8], layout: Layout, links: &mut Rows) -> Option<()> {
    let (Layout { delimiter, width, weight: column, .. }, room) = (layout, text.len() / 8);
    links.sources.reserve(room);
    links.targets.reserve(room);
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
    let (mut at, mut gap) = (0, b' ');
    let (mut sources, mut targets, mut weights) = ([0; RUN], [0; RUN], [0.0; RUN]);
    while at < text.len() {
        let values = (width == 3).then_some(&mut weights);
        let (count, length) = plain_lines(&text[at..], delimiter.unwrap_or(gap), [&mut sources, &mut targets], values);
        if count > 0 {
            links.sources.extend(&sources[..count]);
            links.targets.extend(&targets[..count]);
            links.weights.extend(&weights[..column.map_or(0, |_| count)]);
            at += length;
            continue;
        }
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
        gap = if is_blank(text[end]) { text[end] } else { gap };
        let (target, end) = id(text, separator(end)?)?;
        links.sources.push(source);
        links.targets.push(target);
        at = end;
        if width == 3 {
            at = separator(at)?;
            let (value, length) = weight(&text[at..])?;
            links.weights.extend(column.map(|_| value));
            at += length;
        }
        at = line_end(skip_blanks(at))?;
    }
    Some(())
}

/// Parses the first lines for as long as they have the commonest form: ids of up to eight digits, with one `gap`
/// between fields. Returns their number and their length.
fn plain_lines(text: &[u8], gap: u8, ids: [&mut [u32; RUN]; 2], weights: Option<&mut [f64; RUN]>) -> (usize, usize) {
    #[cfg(target_arch = "x86_64")]
    if crate::vectors::Vectors::detect().is_some() {
        #[target_feature(enable = "avx2,bmi1,bmi2")]
        fn in_vectors(
            text: &[u8],
            gap: u8,
            ids: [&mut [u32; RUN]; 2],
            weights: Option<&mut [f64; RUN]>,
        ) -> (usize, usize) {
            use super::digits::{LineStarts, short_pair, short_weight};
            #[cold]
            fn any_weight(text: &[u8]) -> Option<(f64, usize)> {
                weight(text)
            }
            let pair = |line: &_| short_pair(line, gap).or_else(|| pair(line, gap));
            let (weight, mut starts) =
                (|text: &_| short_weight(text).or_else(|| any_weight(text)), LineStarts::new(text));
            lines_by(text, gap, ids, weights, (pair, weight), |start| {
                starts.next().inspect(|&found| debug_assert_eq!(found, start))
            })
        }
        // SAFETY: the processor has been found to have these features.
        return unsafe { in_vectors(text, gap, ids, weights) };
    }
    lines_by(text, gap, ids, weights, (|line: &_| pair(line, gap), weight), Some)
}

/// The two ids with which a line starts, and where they end.
#[inline(always)]
pub(super) fn pair(line: &[u8; 64], gap: u8) -> Option<(u32, u32, usize)> {
    let id = |at: usize| {
        let (value, digits) = leading_digits(&line[at..]);
        ((digits > 0) & ((line[at] != b'0') | (digits == 1))).then_some((value as u32, at + digits))
    };
    let (source, end) = id(0).filter(|&(_, end)| line[end] == gap)?;
    id(end + 1).map(|(target, end)| (source, target, end))
}

/// `next_line` is told where the next line starts, and gives that place. If it finds it by itself, the processor need not
/// finish a line before it begins the next.
#[inline(always)]
fn lines_by(
    text: &[u8],
    gap: u8,
    [sources, targets]: [&mut [u32; RUN]; 2],
    mut weights: Option<&mut [f64; RUN]>,
    (pair, weight): (impl Fn(&[u8; 64]) -> Option<(u32, u32, usize)>, impl Fn(&[u8]) -> Option<(f64, usize)>),
    mut next_line: impl FnMut(usize) -> Option<usize>,
) -> (usize, usize) {
    let mut start = 0;
    for count in 0..RUN {
        let mut parse = std::convert::identity(
            #[inline(always)]
            || {
                // A window of known length needs no further checks of bounds.
                let line = text.get(start..)?.first_chunk::<64>()?;
                let (source, target, mut end) = pair(line)?;
                (sources[count], targets[count]) = (source, target);
                if let Some(weights) = &mut weights {
                    let (value, length) = (line[end] == gap).then(|| weight(&line[end + 1..]))??;
                    (weights[count], end) = (value, end + 1 + length);
                }
                match line.get(end..)? {
                    [b'\n', ..] => next_line(start + end + 1),
                    [b'\r', b'\n', ..] => next_line(start + end + 2),
                    _ => None,
                }
            },
        );
        let Some(next) = parse() else { return (count, start) };
        start = next;
    }
    (RUN, start)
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
