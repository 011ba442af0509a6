//! Link lists and basic Pajek files, for programs without the Python package and its many formats.

use std::io::Read;
use std::path::Path;

use super::{Ids, Layout, LinkList, MARK, Tokens, open, read_links, tokenize};
use crate::error::ensure;
use crate::{Control, Error, Network, Result};

/// The most text that a file may hold, or unpack to, unless it is a plain file of integer links.
const MAX_BYTES: u64 = 16 << 30;

/// A network with the text that identifies its nodes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NamedNetwork {
    pub network: Network<'static>,
    /// Whether the file has links under `*Arcs`. Links under `*Edges` then have a row for each way.
    pub directed: bool,
    pub ids: Ids,
    /// Empty, or for each node the name that it has beside its id.
    names: Vec<Option<String>>,
}

impl NamedNetwork {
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

/// Reads a plain or gzip file; see [`parse_network`].
pub fn read_network(path: &Path, control: &Control) -> Result<NamedNetwork> {
    for weighted in [false, true] {
        let found = read_links(path, Layout::plain(weighted), MAX_BYTES, control)?;
        if let Some(LinkList { ids: Ids::Numbers(ids), rows }) = found {
            let mut network = Network::new(ids.len(), rows.sources, rows.targets);
            network.weights = weighted.then_some(rows.weights.into());
            return Ok(NamedNetwork { network, ids: Ids::Numbers(ids), directed: false, names: Vec::new() });
        }
    }
    let mut text = Vec::new();
    open(path)?.0.take(MAX_BYTES + 1).read_to_end(&mut text)?;
    ensure!(
        text.len() as u64 <= MAX_BYTES,
        "The file holds more than {MAX_BYTES} bytes. Use a plain file of integer ids."
    );
    parse_network(&text)
}

/// Parses rows of `source target [weight]` with any ids, split by blanks, and the Pajek sections `*Vertices`
/// (`id name`), `*Edges`, `*Arcs` and `*Links`.
pub fn parse_network(text: &[u8]) -> Result<NamedNetwork> {
    let tokens = tokenize(text.strip_prefix(MARK).unwrap_or(text), None, b"#%")?;
    let mut builder = Builder { tokens: &tokens, nodes: vec![None; tokens.texts.len()], texts: Vec::new() };
    let (mut rows, mut edges, mut directed) = (Vec::new(), Vec::new(), false);
    let mut section = String::from("*links");
    for (line, fields) in tokens.rows() {
        let fault = |message: String| Error::Line { line, message };
        if tokens.texts[fields[0] as usize].starts_with(b"*") {
            section = builder.text(fields[0]).to_lowercase();
            if !["*vertices", "*edges", "*arcs", "*links", "*network"].contains(&&*section) {
                return Err(fault(format!(
                    "the section {section} is not read here. Use the Python package's mapeq command."
                )));
            }
        } else if section == "*vertices" {
            let node = builder.node(fields[0]) as usize;
            builder.texts[node].1 = builder.text(fields[1.min(fields.len() - 1)]);
        } else {
            let (source, target, weight) = builder.link(fields).map_err(fault)?;
            rows.push((source, target, weight));
            edges.extend((section == "*edges" && source != target).then_some((target, source, weight)));
            directed |= section == "*arcs";
        }
    }
    ensure!(!builder.texts.is_empty(), "The file has no links. Give one `source target [weight]` on each line.");
    rows.extend(edges.into_iter().filter(|_| directed));
    let (sources, targets, weights): (Vec<_>, Vec<_>, Vec<_>) = rows.into_iter().collect();
    let network = Network::new(builder.texts.len(), sources, targets).with_weights(weights);
    let mut labels = super::Labels::default();
    builder.texts.iter().for_each(|texts| _ = labels.code(texts.0.as_bytes()));
    Ok(NamedNetwork {
        network,
        directed,
        ids: Ids::Texts(labels),
        names: builder.texts.into_iter().map(|texts| Some(texts.1)).collect(),
    })
}

struct Builder<'a> {
    tokens: &'a Tokens<'a>,
    nodes: Vec<Option<u32>>,
    texts: Vec<(String, String)>,
}

impl Builder<'_> {
    fn text(&self, code: u32) -> String {
        String::from_utf8_lossy(&self.tokens.texts[code as usize]).into_owned()
    }

    fn node(&mut self, code: u32) -> u32 {
        if let Some(node) = self.nodes[code as usize] {
            return node;
        }
        self.texts.push((self.text(code), self.text(code)));
        *self.nodes[code as usize].insert(self.texts.len() as u32 - 1)
    }

    fn link(&mut self, fields: &[u32]) -> std::result::Result<(u32, u32, f64), String> {
        let weight = match *fields {
            [only] => {
                return Err(format!(
                    "{:?} has no target. Write `source target [weight]`, split by blanks.",
                    self.text(only)
                ));
            }
            [_, _, weight, ..] => self.tokens.number(weight).filter(|weight| *weight >= 0.0).ok_or_else(|| {
                format!("the weight is {:?}. Use a finite number that is not negative.", self.text(weight))
            })?,
            _ => 1.0,
        };
        Ok((self.node(fields[0]), self.node(fields[1]), weight))
    }
}
