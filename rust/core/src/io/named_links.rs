//! Parses clean lines of links between nodes of any name, in any columns.

use std::borrow::Cow;

use super::tokens::Scanner;
use super::{Labels, Layout, Rows, weight};
use crate::crew;

/// The rows of some pieces of text. All threads split them and look the names up, and one adds the new names.
pub(super) fn parse(pieces: Vec<&[u8]>, layout: Layout, labels: &mut Labels) -> Option<Vec<Rows>> {
    let look_up = |piece| split(piece, layout).map(|(ends, weights)| (labels.known(&ends), ends, weights));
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
