//! The fast path: a clean list of links, streamed in pieces that all threads parse.

use std::io::Read;
use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::pieces::{Pieces, Size, cut};
use super::rows::{Rows, Stretch, Written};
use super::{Labels, Numbering, integer_links, named_links, open};
use crate::{Control, Result, crew};

/// The bytes of a task. No clean line is this long.
const PIECE: usize = 1 << 16;
/// A row takes at least four bytes.
const MOST_ROWS: usize = PIECE / 4 + 1;
/// So many threads parse as fast as one reads.
const MOST_HANDS: usize = 8;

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

#[derive(Clone, Debug, PartialEq)]
pub struct LinkList {
    pub ids: Ids,
    pub rows: Rows,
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
        let pieces = || open().map(|input| Pieces::new(input, layout.skip_lines, size));
        let mut found = None;
        if layout.width <= 3 && (layout.source, layout.target) == (0, 1) && layout.weight.is_none_or(|at| at == 2) {
            found = Self::numbered(pieces()?, layout, control)?;
        }
        if found.is_none() {
            found = Self::named(pieces()?, layout, control)?;
        }
        control.check()?;
        Ok(found.filter(|links| !links.rows.sources.is_empty()))
    }

    fn numbered(mut pieces: Pieces<impl Read + Send>, layout: Layout, control: &Control) -> Result<Option<Self>> {
        let (mut rows, mut hands) = (Rows::default(), vec![Hand::default(); crew::hands().min(MOST_HANDS)]);
        // The first piece shows how much room all will need.
        while !pieces.is_done() && !control.cancelled() {
            let is_clean = if rows.len() == 0 {
                let text = &mut hands[0].text;
                pieces.next(PIECE, text).and_then(|span| integer_links::parse(&text[span], layout, &mut rows))
            } else {
                rows.make_room(MOST_ROWS, pieces.times())?;
                rows.fill(|room| side_by_side(&mut hands, &mut pieces, room, layout, control))
            };
            if is_clean.is_none() {
                return Ok(None);
            }
        }
        rows.make_room(0, None)?;
        drop(hands);
        rows.shrink_to_fit();
        let numbering = Numbering::new(&[&rows.sources, &rows.targets]);
        crew::join(|| numbering.replace(&mut rows.sources), || numbering.replace(&mut rows.targets));
        Ok(Some(Self { ids: Ids::Numbers(numbering.ids), rows }))
    }

    /// New names are added between two waves of tasks.
    fn named(mut pieces: Pieces<impl Read + Send>, layout: Layout, control: &Control) -> Result<Option<Self>> {
        let (mut labels, mut rows, mut parsed) = (Labels::default(), Rows::default(), Vec::new());
        let (wave, mut text, mut next) = ((2 * crew::hands()).max(8) * PIECE, Vec::new(), Vec::new());
        let Some(mut span) = pieces.next(wave, &mut text) else { return Ok(None) };
        let mut times = [None, pieces.times()];
        let mut store = |parsed: Vec<Rows>, times| {
            parsed.iter().try_for_each(|more| rows.make_room(more.len(), None).map(|()| rows.append(more)))?;
            rows.make_room(parsed.iter().map(Rows::len).sum(), times)
        };
        while !span.is_empty() && !control.cancelled() {
            // One task stores the last wave and reads ahead while the others parse this one.
            let (read, found) = crew::join(
                || store(parsed, times[0]).map(|()| pieces.next(wave, &mut next)),
                || named_links::parse(cut(&text[span], PIECE / 2), layout, &mut labels),
            );
            let Some(both) = read?.zip(found) else { return Ok(None) };
            ((span, parsed), times) = (both, [times[1], pieces.times()]);
            std::mem::swap(&mut text, &mut next);
        }
        store(parsed, Some(1.0))?;
        rows.shrink_to_fit();
        Ok(Some(Self { ids: Ids::of_labels(labels, &mut [&mut rows.sources, &mut rows.targets]), rows }))
    }
}

/// One thread's piece of text, and its rows.
#[derive(Clone, Default)]
struct Hand {
    text: Vec<u8>,
    rows: Rows,
}

/// Reads numbered links for as long as there is `room`. The threads take turns to read a piece and take room for its
/// lines. Each then parses and stores its own, which so stays in the cache of one core.
fn side_by_side(
    hands: &mut [Hand],
    pieces: &mut Pieces<impl Read + Send>,
    room: Stretch,
    layout: Layout,
    control: &Control,
) -> Option<Vec<Written>> {
    let (shared, has_failed) = (Mutex::new((pieces, room)), AtomicBool::new(false));
    let work = |hand: &mut Hand| {
        let mut written = Vec::new();
        loop {
            let mut turn = crew::take_turn(&shared)?;
            let (pieces, room) = &mut *turn;
            if pieces.is_done() || room.len() < MOST_ROWS || control.cancelled() || has_failed.load(Relaxed) {
                return Some(written);
            }
            let text = pieces.next(PIECE, &mut hand.text).map(|span| &hand.text[span])?;
            let own = room.take(memchr::memchr_iter(b'\n', text).count().min(MOST_ROWS))?;
            drop(turn);
            hand.rows.clear();
            integer_links::parse(text, layout, &mut hand.rows)?;
            written.push(own.write(&hand.rows));
        }
    };
    let written = crew::map(hands.iter_mut(), |hand| {
        let written = work(hand);
        has_failed.fetch_or(written.is_none(), Relaxed);
        written
    });
    Some(written.into_iter().collect::<Option<Vec<_>>>()?.into_iter().flatten().collect())
}
