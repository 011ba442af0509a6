//! Link lists, plain tables and basic Pajek files, for programs without the Python package. Whatever would need a guess
//! is an error or a doubt here, since the options that settle it are the package's.

use std::io::Read;
use std::path::Path;

use super::names::MISSING_WORDS;
use super::{Ids, Labels, MARK, Numbering, Rows, integer, number, open, pajek, table};
use crate::error::ensure;
use crate::{Error, Network, Result, bulk};

/// The most text that a file may hold, or unpack to.
const MAX_BYTES: u64 = 64 << 30;

/// A network with the text that identifies its nodes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NamedNetwork {
    pub network: Network<'static>,
    /// Whether the file declares directed links. Those that it declares undirected then have a row for each way.
    pub directed: bool,
    /// How many of the last rows are such ways back.
    pub mirrored: usize,
    pub ids: Ids,
    /// What was assumed.
    pub notes: Vec<String>,
    /// Why the file may mean another network.
    pub doubts: Vec<String>,
    /// Empty, or for each node the name that it has beside its id.
    pub(super) names: Vec<Option<String>>,
}

impl NamedNetwork {
    /// Rows that weigh nothing are dropped, and so are the nodes that only they mention, unless `all` are declared.
    pub(super) fn new(mut ids: Ids, mut rows: Rows, all: bool) -> Result<Self> {
        let given = ids.len();
        if rows.weights.contains(&0.0) {
            for column in [&mut rows.sources, &mut rows.targets] {
                let mut weights = rows.weights.iter();
                column.retain(|_| weights.next() != Some(&0.0));
            }
            rows.weights.retain(|&weight| weight != 0.0);
            ensure!(all || !rows.sources.is_empty(), "All links weigh 0. Check the column of weights.");
            if !all {
                let used = Numbering::new(&[&rows.sources, &rows.targets]);
                [&mut rows.sources, &mut rows.targets].into_iter().for_each(|column| used.replace(column));
                ids = ids.only(&used.ids);
            }
        }
        let mut network = Network::new(ids.len(), rows.sources, rows.targets);
        network.weights = (!rows.weights.is_empty()).then_some(rows.weights.into());
        let mut doubts: Vec<String> = match &ids {
            Ids::Texts(labels) => doubtful_label(labels).into_iter().collect(),
            Ids::Numbers(_) => Vec::new(),
        };
        doubts.extend((ids.len() < given).then(|| "some nodes have only links that weigh 0.".into()));
        Ok(Self { network, directed: false, mirrored: 0, ids, notes: Vec::new(), doubts, names: Vec::new() })
    }

    /// The name of each node, or the id of one without.
    pub fn names(&self) -> Vec<String> {
        let mut names: Vec<String> = match &self.ids {
            Ids::Numbers(ids) => ids.iter().map(i64::to_string).collect(),
            Ids::Texts(labels) => labels.iter().map(|text| String::from_utf8_lossy(text).into_owned()).collect(),
        };
        names
            .iter_mut()
            .zip(&self.names)
            .for_each(|(name, given)| _ = given.as_ref().inspect(|given| name.clone_from(given)));
        names
    }
}

impl Ids {
    pub(super) fn len(&self) -> usize {
        match self {
            Self::Numbers(ids) => ids.len(),
            Self::Texts(labels) => labels.len(),
        }
    }

    /// Rising numbers if all labels are integers; the columns then follow.
    pub(super) fn of_labels(labels: Labels, columns: &mut [&mut Vec<u32>]) -> Self {
        let Some(ids) = labels.iter().map(integer).collect::<Option<Vec<i64>>>() else { return Self::Texts(labels) };
        let numbering = Numbering::new(&[&ids]);
        let places = numbering.places(&ids);
        columns.iter_mut().for_each(|column| bulk::look_up(column, &places));
        Self::Numbers(numbering.ids)
    }

    fn only(&self, places: &[i64]) -> Self {
        match self {
            Self::Numbers(ids) => Self::Numbers(places.iter().map(|&place| ids[place as usize]).collect()),
            Self::Texts(labels) => {
                let (texts, mut kept) = (labels.iter().collect::<Vec<_>>(), Labels::default());
                places.iter().for_each(|&place| _ = kept.code(texts[place as usize]));
                Self::Texts(kept)
            }
        }
    }
}

/// The first name that may stand for no node, for a number, or for the same node as another.
fn doubtful_label(labels: &Labels) -> Option<String> {
    let words = labels.iter().filter(|text| number(text).is_none()).count();
    let are_stray = labels.len() > 4 && words <= 2 + labels.len() / 1000;
    labels.iter().find_map(|text| {
        let label = String::from_utf8_lossy(text);
        let is_unseen = |letter| matches!(letter, '\u{1a}' | '\u{a0}' | '\u{300}'..='\u{36f}' | '\u{1100}'..='\u{11ff}' | '\u{2000}'..='\u{200b}' | '\u{202f}' | '\u{2060}' | '\u{3000}' | '\u{3099}' | '\u{309a}' | '\u{feff}');
        let why = match number(text) {
            _ if MISSING_WORDS.contains(&&*label.to_lowercase()) || label.starts_with(['#', '%']) => "may be a missing value or a comment",
            _ if label.contains(is_unseen) || label.trim() != label => "has a character that cannot be seen or is stored apart",
            Some(_) if integer(text).is_none() && words == 0 => "is a number, but not a plain whole one",
            None if are_stray => "is a word among ids that are numbers",
            _ => return None,
        };
        Some(format!("the node {label:?} {why}."))
    })
}

/// Reads a plain or gzip file; see [`parse_network`].
pub fn read_network(path: &Path) -> Result<NamedNetwork> {
    parse_network(&read_all(open(path)?.0)?)
}

fn read_all(input: impl Read) -> Result<Vec<u8>> {
    let mut text = Vec::new();
    input.take(MAX_BYTES + 1).read_to_end(&mut text).map_err(|error| match error.kind() {
        std::io::ErrorKind::OutOfMemory => {
            Error::Input("it is too large for the browser or this machine. Use the Python package.".into())
        }
        _ => error.into(),
    })?;
    ensure!(text.len() as u64 <= MAX_BYTES, "The file holds more than {MAX_BYTES} bytes. Use the Python package.");
    Ok(text)
}

/// Parses plain or gzip text in UTF-8: rows of `source target [weight]`, a table whose header names its columns, or the
/// Pajek sections `*Vertices`, `*Edges`, `*Arcs` and `*Links`.
pub fn parse_network(text: &[u8]) -> Result<NamedNetwork> {
    let unpacked =
        text.starts_with(&super::GZIP).then(|| read_all(flate2::bufread::MultiGzDecoder::new(text))).transpose()?;
    let text = unpacked.as_deref().unwrap_or(text);
    let text = text.strip_prefix(MARK).unwrap_or(text);
    // Short calls, since a browser speeds up a function only from its next call on.
    let plain = text.chunks(1 << 14).take_while(|chunk| chunk.is_ascii()).map(<[u8]>::len).sum::<usize>();
    let valid = plain + std::str::from_utf8(&text[plain..]).map_or_else(|error| error.valid_up_to(), str::len);
    if let Some(at) = memchr::memchr(0, &text[..valid]).or((valid < text.len()).then_some(valid)) {
        let message =
            "this is not text in UTF-8. Save it so, or use the Python package, which reads many more formats.";
        return Err(Error::Line { line: 1 + super::tokens::count_lines(&text[..at]), message: message.into() });
    }
    let lines = || text.split_inclusive(|&byte| byte == b'\n').map(|line| String::from_utf8_lossy(line.trim_ascii()));
    let top: Vec<String> =
        lines().take_while(|line| line.is_empty() || line.starts_with(['#', '%'])).map(String::from).collect();
    let Some(first) = lines().nth(top.len()) else {
        return Err(Error::Input("The file has no links. Give one `source target [weight]` on each line.".into()));
    };
    if first.starts_with('*') { pajek::parse(text) } else { table::parse(text, &top, &first) }
}
