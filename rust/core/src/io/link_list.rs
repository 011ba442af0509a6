//! The fast path: a clean list of links, streamed in waves of lines that all threads parse.

use std::io::Read;
use std::path::Path;

use super::{Labels, MARK, Numbering, integer_links, named_links, open};
use crate::crew;
use crate::memory::ask_for_huge_pages;
use crate::{Control, Error, MAX_LINKS, Result};

/// The bytes of two tasks. No clean line is this long.
const PIECE: usize = 1 << 16;

/// How the lines of a link list are laid out. Columns count from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    /// Lines to pass over at the top.
    pub skip_lines: usize,
    /// Fields are split by blanks without one.
    pub delimiter: Option<u8>,
    /// The number of fields in every row.
    pub width: usize,
    pub source: usize,
    pub target: usize,
    pub weight: Option<usize>,
}

impl Layout {
    /// Rows of `source target` or `source target weight`, split by blanks.
    pub fn plain(weighted: bool) -> Self {
        let width = 2 + usize::from(weighted);
        Self { skip_lines: 0, delimiter: None, width, source: 0, target: 1, weight: weighted.then_some(2) }
    }
}

/// What identifies the nodes of a link list.
#[derive(Clone, Debug, PartialEq)]
pub enum Ids {
    /// In rising order.
    Numbers(Vec<i64>),
    Texts(Labels),
}

/// Rows whose sources and targets are places among the ids.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Rows {
    pub sources: Vec<u32>,
    pub targets: Vec<u32>,
    /// Empty without a column of weights.
    pub weights: Vec<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct LinkList {
    pub ids: Ids,
    pub rows: Rows,
}

/// The bytes of a stream.
#[derive(Clone, Copy, Debug)]
pub enum Size {
    /// Room for all rows is then made at once.
    Known(u64),
    AtMost(u64),
}

/// Reads a plain or gzip file; see [`LinkList::read`]. Gzip that unpacks to more than `max_bytes` gives `None`.
pub fn read_links(path: &Path, layout: Layout, max_bytes: u64, control: &Control) -> Result<Option<LinkList>> {
    let size = if open(path)?.1 { Size::AtMost(max_bytes) } else { Size::Known(path.metadata()?.len()) };
    LinkList::read(|| Ok(open(path)?.0), layout, size, control)
}

impl LinkList {
    /// Reads a stream in which every row has the layout's width, and weights are finite and not negative. Between
    /// rows of integer ids there may be `#` and `%` comments. Anything else, a stream that fails, and one without
    /// links give `None`. `open` is called again if the ids turn out not to be small integers.
    pub fn read<R: Read + Send>(
        open: impl Fn() -> Result<R>,
        layout: Layout,
        size: Size,
        control: &Control,
    ) -> Result<Option<Self>> {
        let waves = || open().map(|input| Waves::new(input, layout.skip_lines, size));
        let mut found = None;
        if layout.width <= 3 && (layout.source, layout.target) == (0, 1) && layout.weight.is_none_or(|at| at == 2) {
            found = Self::numbered(waves()?, layout, control)?;
        }
        if found.is_none() {
            found = Self::named(waves()?, layout, control)?;
        }
        control.check()?;
        Ok(found.filter(|links| !links.rows.sources.is_empty()))
    }

    fn numbered(waves: Waves<impl Read + Send>, layout: Layout, control: &Control) -> Result<Option<Self>> {
        let parse = |pieces: Vec<&[u8]>| {
            crew::map(pieces.into_iter(), |piece| integer_links::parse(piece, layout)).into_iter().collect()
        };
        let Some(mut rows) = waves.collect(parse, control)? else { return Ok(None) };
        let numbering = Numbering::new(&[&rows.sources, &rows.targets]);
        crew::join(|| numbering.replace(&mut rows.sources), || numbering.replace(&mut rows.targets));
        Ok(Some(Self { ids: Ids::Numbers(numbering.ids), rows }))
    }

    fn named(waves: Waves<impl Read + Send>, layout: Layout, control: &Control) -> Result<Option<Self>> {
        let mut labels = Labels::default();
        let rows = waves.collect(|pieces| named_links::parse(pieces, layout, &mut labels), control)?;
        let Some(mut rows) = rows else { return Ok(None) };
        Ok(Some(Self { ids: Ids::of_labels(labels, &mut [&mut rows.sources, &mut rows.targets]), rows }))
    }
}

impl Rows {
    /// Room for so many `times` the rows of some pieces and a little more, if it can be had.
    fn make_room(&mut self, pieces: &[Self], times: f64) {
        fn make<T>(column: &mut Vec<T>, rows: usize, times: f64) {
            if column.try_reserve_exact(((1.05 * times * rows as f64) as usize).min(MAX_LINKS)).is_ok() {
                ask_for_huge_pages(column);
            }
        }
        let rows = pieces.iter().map(|piece| piece.sources.len()).sum();
        make(&mut self.sources, rows, times);
        make(&mut self.targets, rows, times);
        make(&mut self.weights, pieces.iter().map(|piece| piece.weights.len()).sum(), times);
    }

    fn append(&mut self, pieces: Vec<Self>) -> Result<()> {
        fn extend<T>(all: &mut Vec<T>, more: Vec<T>) -> Result<()> {
            all.try_reserve(more.len()).or_else(|_| all.try_reserve_exact(all.len() / 16 + more.len()))?;
            all.extend(more);
            Ok(())
        }
        for piece in pieces {
            extend(&mut self.sources, piece.sources)?;
            extend(&mut self.targets, piece.targets)?;
            extend(&mut self.weights, piece.weights)?;
        }
        if self.sources.len() > MAX_LINKS {
            return Err(Error::Input(format!(
                "There are over {MAX_LINKS} links. Use shards=\"auto\" (--shards auto)."
            )));
        }
        Ok(())
    }
}

/// Cuts a stream into waves of whole lines.
struct Waves<R> {
    input: R,
    size: usize,
    rest: Vec<u8>,
    total: Size,
    done: u64,
    skip_lines: usize,
}

impl<R: Read + Send> Waves<R> {
    fn new(input: R, skip_lines: usize, total: Size) -> Self {
        let size = (2 * rayon::current_num_threads()).max(8) * PIECE;
        Self { input, size, rest: Vec::new(), total, done: 0, skip_lines }
    }

    /// All rows that `parse` finds in the pieces of each wave, unless it declines one.
    fn collect(
        mut self,
        mut parse: impl FnMut(Vec<&[u8]>) -> Option<Vec<Rows>> + Send,
        control: &Control,
    ) -> Result<Option<Rows>> {
        let (mut text, mut next, mut parsed, mut rows) = (Vec::new(), Vec::new(), Vec::new(), Rows::default());
        if self.read(&mut text).is_none() {
            return Ok(None);
        }
        if text.starts_with(MARK) {
            text.drain(..MARK.len());
        }
        while !text.is_empty() && !control.cancelled() {
            // One task reads ahead and stores the last wave while the others parse this one.
            let (stored, found) =
                crew::join(|| rows.append(parsed).map(|()| self.read(&mut next)), || parse(pieces(&text)));
            let Some(found) = stored?.and(found) else { return Ok(None) };
            parsed = found;
            if let (Size::Known(bytes), 0) = (self.total, rows.sources.capacity()) {
                rows.make_room(&parsed, bytes as f64 / text.len() as f64);
            }
            std::mem::swap(&mut text, &mut next);
        }
        rows.append(parsed)?;
        rows.sources.shrink_to_fit();
        rows.targets.shrink_to_fit();
        rows.weights.shrink_to_fit();
        Ok(Some(rows))
    }

    /// Fills `text` with lines that all end in a line feed; leaves it empty at the end.
    fn read(&mut self, text: &mut Vec<u8>) -> Option<()> {
        text.clear();
        text.reserve(self.size + self.rest.len() + 1);
        text.append(&mut self.rest);
        let got = self.input.by_ref().take(self.size as u64).read_to_end(text).ok()?;
        self.done += got as u64;
        if matches!(self.total, Size::AtMost(most) if self.done > most) {
            return None;
        }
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
