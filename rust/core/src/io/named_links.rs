//! Parses clean lines of links between nodes of any name, in any columns.

use std::borrow::Cow;

use wide::u8x16;

use super::tokens::Scanner;
use super::{Labels, Layout, Rows, weight};
use crate::crew;

/// The rows of some pieces of text. All threads split them and look the names up, and one adds the new names.
pub(super) fn parse(pieces: Vec<&[u8]>, layout: Layout, labels: &mut Labels) -> Option<Vec<Rows>> {
    let look_up = |piece| {
        let (ends, weights) = split_plain(piece, layout).or_else(|| split(piece, layout))?;
        Some((labels.known(&ends), ends, weights))
    };
    let mut found: Vec<_> = crew::map(pieces.into_iter(), look_up).into_iter().collect::<Option<_>>()?;
    found.iter_mut().for_each(|(codes, ends, _)| labels.complete(|place| &ends[place], codes));
    Some(crew::map(found.into_iter(), |(codes, _, weights)| {
        let column = |end: usize| codes.as_chunks::<2>().0.iter().map(|ends| ends[end]).collect();
        Rows { sources: column(0), targets: column(1), weights }
    }))
}

type Split<'a> = (Vec<Cow<'a, [u8]>>, Vec<f64>);

/// The source and the target of each row in turn, and the weights. Whether a line that starts like a comment or a
/// heading is one, the general reader must decide.
fn split(text: &[u8], layout: Layout) -> Option<Split<'_>> {
    if memchr::memchr(0, text).is_some() {
        return None;
    }
    let (mut ends, mut weights) = (Vec::with_capacity(text.len() / 8), Vec::new());
    let mut scanner = Scanner::new(text, layout.delimiter);
    while let Some(first) = scanner.next_row(b"") {
        if matches!(first, b'#' | b'%' | b'*') {
            return None;
        }
        let (mut source, mut target) = (None, None);
        for column in 0..layout.width {
            let field = scanner.field().ok()?;
            if Some(column) == layout.weight {
                weights.push(weight(&field).filter(|found| found.1 == field.len())?.0);
            } else if column == layout.source {
                source = Some(field);
            } else if column == layout.target {
                target = Some(field);
            }
            if scanner.next_field() != (column + 1 < layout.width) {
                return None;
            }
        }
        ends.push(source?);
        ends.push(target?);
    }
    Some((ends, weights))
}

/// The same where no field is empty, quoted or padded. All ends of fields in 64 bytes are found at once, so that no
/// field waits for the one before it.
fn split_plain(text: &[u8], layout: Layout) -> Option<Split<'_>> {
    let is_end = |column: usize| column < layout.width && Some(column) != layout.weight;
    if layout.source == layout.target || !is_end(layout.source) || !is_end(layout.target) {
        return None;
    }
    let gaps = layout.delimiter.map_or([b' ', b'\t'], |delimiter| [delimiter; 2]);
    let stops = |bytes: &[u8; 16]| {
        let is = |byte: u8| u8x16::new(*bytes).cmp_eq(u8x16::splat(byte));
        bytemuck::cast::<_, wide::i8x16>(is(gaps[0]) | is(gaps[1]) | is(b'\n') | is(b'\r') | is(0)).move_mask() as u64
    };
    let (blocks, rest) = text.as_chunks::<64>();
    let mut last = [b'x'; 64];
    last[..rest.len()].copy_from_slice(rest);
    let (mut ends, mut weights) = (Vec::with_capacity(text.len() / 8), Vec::new());
    let (mut start, mut column, mut source, mut target) = (0, 0, &text[..0], &text[..0]);
    for (first, block) in (0..).step_by(64).zip(blocks.iter().chain([&last])) {
        let mut found = block.as_chunks().0.iter().rev().fold(0, |found, bytes| found << 16 | stops(bytes));
        while found != 0 {
            let end = first + found.trailing_zeros() as usize;
            found &= found - 1;
            // The line feed after a return, or an empty line.
            if end == start && column == 0 && matches!(text[end], b'\n' | b'\r') {
                start += 1;
                continue;
            }
            let field = &text[std::mem::replace(&mut start, end + 1)..end];
            let (&head, &tail) = field.first().zip(field.last())?;
            if head <= b' ' || tail <= b' ' || head == b'"' || (column == 0 && matches!(head, b'#' | b'%' | b'*')) {
                return None;
            }
            if Some(column) == layout.weight {
                weights.push(weight(field).filter(|found| found.1 == field.len())?.0);
            }
            source = if column == layout.source { field } else { source };
            target = if column == layout.target { field } else { target };
            column += 1;
            if column == layout.width && matches!(text[end], b'\n' | b'\r') {
                ends.extend([Cow::Borrowed(source), Cow::Borrowed(target)]);
                column = 0;
            } else if column == layout.width || !gaps.contains(&text[end]) {
                return None;
            }
        }
    }
    (start == text.len() && column == 0).then_some((ends, weights))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn plain_lines_are_split_as_any_others(
            rows in prop::collection::vec(("[a-c]{1,30}é?", "[a-c][#\"%]?", "[1-9](\\.5)?", "\n|\r\n|\n\n"), 1..9),
            delimiter in prop::sample::select(vec![None, Some(b','), Some(b'\t')]),
            (place, fault) in (any::<prop::sample::Index>(), "[ ,\t\"#*\r\n\0x]{1,2}"),
        ) {
            let (gap, layout) = (char::from(delimiter.unwrap_or(b' ')), Layout { delimiter, source: 1, target: 0, ..Layout::plain(true) });
            let mut text = String::from_iter(rows.iter().map(|(a, b, w, end)| format!("{a}{gap}{b}{gap}{w}{end}"))).into_bytes();
            prop_assert_eq!(split_plain(&text, layout).map(|found| found.1.len()), Some(rows.len()));
            prop_assert_eq!(split_plain(&text, layout), split(&text, layout));
            let place = place.index(text.len());
            text.splice(place..place, fault.bytes());
            prop_assert!(split_plain(&text, layout).is_none_or(|found| Some(found) == split(&text, layout)));
        }
    }
}
