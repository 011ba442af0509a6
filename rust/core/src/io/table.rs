//! Link lists, and tables whose header leaves no doubt which columns hold the links.

use super::names::{self, SOURCE_NAMES, TARGET_NAMES, WEIGHT_NAMES};
use super::tokens::Scanner;
use super::{Ids, Labels, Layout, LinkList, NamedNetwork, Rows, Size, Suspect, Tokens, integer, number, tokenize};
use crate::{Control, Error, Result};

/// How many rows show the layout.
const HEAD: usize = 50;

pub(super) fn weight_of(tokens: &Tokens, code: u32, line: u64) -> Result<f64> {
    tokens.number(code).filter(|weight| *weight >= 0.0).ok_or_else(|| {
        let text = String::from_utf8_lossy(&tokens.texts[code as usize]);
        Error::Line {
            line,
            message: format!(
                "the weight is {text:?}. Use a finite number that is not negative, or the Python package."
            ),
        }
    })
}

/// The first rows; those before a fault if there is one.
fn head(text: &[u8], delimiter: Option<u8>) -> Vec<Vec<String>> {
    let mut scanner = Scanner::new(text, delimiter);
    let row = || {
        scanner.next_row(b"#%")?;
        let mut fields = Vec::new();
        while fields.is_empty() || scanner.next_field() {
            fields.push(String::from_utf8_lossy(&scanner.field().ok()?).into_owned());
        }
        Some(fields)
    };
    std::iter::from_fn(row).take(HEAD).collect()
}

/// `top` has the comments and empty lines above the `first` row.
pub(super) fn parse(text: &[u8], top: &[String], first: &str) -> Result<NamedNetwork> {
    let line = top.len() as u64 + 1;
    if first.starts_with(['<', '{', '[', '(']) || first.ends_with(['{', '[']) {
        return Err(Error::Line { line, message: "this format is not read here. Use the Python package.".into() });
    }
    let splits = |&delimiter: &u8| head(first.as_bytes(), Some(delimiter)).first().is_some_and(|row| row.len() > 1);
    let delimiter = b"\t;,|".iter().copied().find(splits);
    let is_numeric = first.split_ascii_whitespace().all(|word| number(word.as_bytes()).is_some());
    let delimiter = delimiter.filter(|_| !is_numeric);
    let rows = head(text, delimiter);
    let mut plan = Plan::new(&rows, Layout { skip_lines: top.len(), delimiter, ..Layout::plain(false) });
    let streamed = LinkList::read(|| Ok(text), plan.layout, Size::Known(text.len() as u64), &Control::default())?;
    let LinkList { ids, rows: links } = streamed.map_or_else(|| row_by_row(text, &mut plan), Ok)?;

    let comments: Vec<String> = top.iter().filter(|line| !line.is_empty()).cloned().collect();
    let (declared, konect) = names::declared_by(&comments);
    let mut named = NamedNetwork::new(ids, links, false)?;
    named.directed = declared.or(plan.directed).unwrap_or(false);
    let is_heading = |comment: &String| {
        let words = comment
            .trim_start_matches(['#', '%'])
            .split(|letter: char| letter.is_whitespace() || Some(letter as u8) == delimiter);
        let is_as_wide = words.filter(|word| !word.is_empty()).count() == plan.layout.width;
        (names::may_reorder(comment) && is_as_wide && !plan.has_header)
            || comment.contains("module")
            || comment.starts_with("%%")
    };
    if konect == Some("bip")
        || comments.last().is_some_and(is_heading)
        || comments.first().is_some_and(|first| first.starts_with("%%"))
    {
        plan.doubts.push("the comments at the top name the columns or declare another format.".into());
    }
    if konect.is_none() {
        plan.doubts.extend(review(&named, &plan).map(String::from));
    }
    let counts: Vec<i64> = rows.first().into_iter().flatten().map_while(|count| integer(count.as_bytes())).collect();
    if let (&[nodes, half, ..], true) = (&counts[..], delimiter.is_none()) {
        let cells = || text.split(u8::is_ascii_whitespace).filter(|cell| !cell.is_empty()).count() - counts.len();
        let is_adjacency = (named.network.sources.len() as i64) <= nodes.saturating_add(1)
            && (2..=4).any(|each| half.saturating_mul(each) == cells() as i64);
        plan.doubts.extend(is_adjacency.then(|| "the first row may be the counts of a METIS file.".into()));
    }
    named.notes = plan.notes;
    named.doubts.extend(plan.doubts);
    Ok(named)
}

struct Plan {
    layout: Layout,
    has_header: bool,
    /// Whether a header names the column of weights as such.
    names_weight: bool,
    directed: Option<bool>,
    notes: Vec<String>,
    doubts: Vec<String>,
}

impl Plan {
    fn new(rows: &[Vec<String>], layout: Layout) -> Self {
        let (first, below) = rows.split_first().map_or((&[][..], rows), |(first, below)| (&first[..], below));
        let layout = Layout { width: first.len().max(2), weight: (first.len() > 2).then_some(2), ..layout };
        let mut plan = Self {
            layout,
            has_header: false,
            names_weight: false,
            directed: None,
            notes: Vec::new(),
            doubts: Vec::new(),
        };
        let keys: Vec<String> = first.iter().map(|name| names::name_key(name)).collect();
        let named = |names: &[&str]| names.iter().find_map(|name| keys.iter().position(|key| key == name));
        let is_number = |text: &String| number(text.as_bytes()).is_some();
        let is_numeric =
            |column: usize| !below.is_empty() && below.iter().all(|row| row.get(column).is_some_and(is_number));
        let recurs = first.iter().take(2).any(|name| below.iter().any(|row| row.contains(name)));
        let ends = named(&SOURCE_NAMES).zip(named(&TARGET_NAMES)).or(names::named_pairs(&keys).first().copied());
        let has_words_over_numbers =
            ((2..first.len()).any(is_numeric) || (0..2).all(is_numeric)) && !first.iter().any(is_number);
        plan.has_header = !recurs && (has_words_over_numbers || ends.is_some()) && !first.iter().any(is_number);
        let mut doubt = |holds: bool, why: &str| plan.doubts.extend(holds.then(|| why.to_string()));
        if !plan.has_header {
            doubt(first.len() > 3, "there are more than three columns and no header.");
            doubt(
                rows.len() == first.len()
                    && rows.iter().flatten().all(is_number)
                    && rows.iter().flatten().any(|cell| cell == "0"),
                "this may be a matrix.",
            );
            doubt(ends.is_some() && !first.iter().any(is_number), "the first row may be a header or a link.");
            let common = [
                "id",
                "node",
                "nodeid",
                "name",
                "label",
                "type",
                "layer",
                "time",
                "module",
                "cluster",
                "community",
                "class",
                "group",
                "category",
                "subject",
                "object",
            ];
            let is_common =
                |key: &String| [&common[..], &SOURCE_NAMES, &TARGET_NAMES, &WEIGHT_NAMES].concat().contains(&&**key);
            doubt(keys.iter().any(|key| key.len() > 1 && is_common(key)), "the first row may be a header or a link.");
            doubt(
                below.first().is_some_and(|row| row.len() > first.len()) && !first.iter().any(is_number),
                "the first row may be a header or a link.",
            );
            return plan;
        }

        let (source, target) = ends.unwrap_or((0, 1));
        let others: Vec<usize> = (0..first.len()).filter(|&column| column != source && column != target).collect();
        let weight = named(&WEIGHT_NAMES).filter(|column| others.contains(column));
        let measures: Vec<usize> = others
            .iter()
            .copied()
            .filter(|&column| {
                !keys[column].is_empty()
                    && names::may_be_weight_name(&keys[column])
                    && below.iter().any(|row| row.get(column).is_some_and(is_number))
            })
            .collect();
        let has = |parts: &[&str]| keys.iter().any(|key| parts.iter().any(|part| key.contains(part)));
        doubt(
            ends.is_none()
                && (first.len() > 3
                    || keys[0].is_empty()
                    || (first.len() == 3 && (measures.is_empty() || is_numeric(1) != is_numeric(0)))),
            "the header does not say which columns hold the links.",
        );
        doubt(
            ends.is_none() && has(&["module", "cluster", "communit", "partition", "time", "date", "year"]),
            "the columns may be those of a partition or of times.",
        );
        doubt(
            ends.is_some()
                && (keys[source] == "tail"
                    || names::is_time_name(&keys[source])
                    || (is_numeric(source) && source == 1 && !is_numeric(0) && keys[source].ends_with(['1', 'a']))),
            "the header may mean other columns.",
        );
        doubt(
            weight.is_none() && others.len() > 1 && !measures.is_empty(),
            "the header does not say which column holds the weights.",
        );
        doubt(keys.iter().any(|key| key.replace("player", "").contains("layer")), "the table has layers.");
        doubt(
            weight.is_some_and(|weight| keys.iter().filter(|key| **key == keys[weight]).count() > 1),
            "two columns are named as weights.",
        );
        if let Some(column) = named(&["type"]).filter(|column| others.contains(column)) {
            let all = |word: &str| {
                below.iter().all(|row| row.get(column).is_some_and(|cell| cell.eq_ignore_ascii_case(word)))
            };
            let any =
                below.iter().filter_map(|row| row.get(column)).any(|cell| cell.to_lowercase().ends_with("directed"));
            doubt(any && !all("directed") && !all("undirected"), "some links are directed and others not.");
            plan.directed = any.then(|| all("directed"));
        }
        plan.names_weight = weight.is_some();
        let weight = weight.or(measures.first().copied().filter(|_| others.len() == 1));
        plan.layout = Layout { skip_lines: layout.skip_lines + 1, source, target, weight, ..layout };
        plan.notes.push(format!("Links go from column {:?} to column {:?}.", first[source], first[target]));
        plan.notes.extend(weight.map(|weight| format!("Took the weights from column {:?}.", first[weight])));
        let unused = others.into_iter().filter(|&column| Some(column) != weight);
        plan.notes.extend(unused.map(|column| format!("Did not use column {:?} for the links.", first[column])));
        plan
    }
}

/// The slow way, which finds the line of a fault and takes comments and missing weights.
fn row_by_row(text: &[u8], plan: &mut Plan) -> Result<LinkList> {
    let (layout, tokens) = (plan.layout, tokenize(text, plan.layout.delimiter, b"#%")?);
    let (mut labels, mut rows, mut odd) = (Labels::default(), Rows::default(), None);
    for (line, fields) in tokens.rows().skip(plan.has_header.into()) {
        let Some((&source, &target)) = fields.get(layout.source).zip(fields.get(layout.target)) else {
            let text = String::from_utf8_lossy(&tokens.texts[fields[0] as usize]);
            return Err(Error::Line {
                line,
                message: format!("{text:?} has no target. Write `source target [weight]`."),
            });
        };
        let weight = layout.weight.or((!plan.has_header).then_some(2)).and_then(|column| fields.get(column));
        rows.weights.push(weight.map_or(Ok(1.0), |&weight| weight_of(&tokens, weight, line))?);
        rows.sources.push(labels.code(&tokens.texts[source as usize]));
        rows.targets.push(labels.code(&tokens.texts[target as usize]));
        odd = odd
            .or((fields.len() != layout.width && (plan.has_header || fields.len() > 3 || layout.delimiter.is_some()))
                .then_some((line, fields.len())));
    }
    crate::error::ensure!(
        !rows.sources.is_empty(),
        "The file has no links. Give one `source target [weight]` on each line."
    );
    plan.doubts.extend(
        odd.map(|(line, width)| format!("line {line}: the row has {width} fields and the first {}.", layout.width)),
    );
    let mut below = text.split(|&byte| byte == b'\n').skip(layout.skip_lines).zip(layout.skip_lines + 1..);
    let comment = below.find(|(line, _)| matches!(line.trim_ascii_start(), [b'#' | b'%', ..]));
    plan.doubts.extend(comment.map(|(_, line)| format!("line {line}: the row may be a comment or a link.")));
    Ok(LinkList { ids: Ids::of_labels(labels, &mut [&mut rows.sources, &mut rows.targets]), rows })
}

/// The first guess that the links speak against.
fn review(named: &NamedNetwork, plan: &Plan) -> Option<&'static str> {
    let (network, is_named) = (&named.network, matches!(named.ids, Ids::Texts(_)));
    let numbers: Vec<f64> = match &named.ids {
        Ids::Numbers(ids) => ids.iter().map(|&id| id as f64).collect(),
        Ids::Texts(labels) => labels.iter().map(|label| integer(label).map_or(f64::NAN, |id| id as f64)).collect(),
    };
    let (sources, targets, weights) = (&*network.sources, &*network.targets, network.weights.as_deref());
    let links = Suspect { nodes: numbers.len(), sources, targets, weights, number: &|node| numbers[node as usize] };
    let names_then_numbers =
        is_named && weights.is_some() && targets.iter().all(|&node| !numbers[node as usize].is_nan());
    [
        (!plan.has_header && links.starts_with_its_size(), "the first row may state the numbers of nodes and links."),
        (
            !plan.has_header && is_named && weights.is_none() && links.starts_with_strangers(),
            "the first row may be a header or a link.",
        ),
        (
            !plan.has_header && (links.has_nodes_as_weights() || names_then_numbers),
            "the links may be in the second and third columns.",
        ),
        (!plan.names_weight && links.has_times_as_weights(), "the weights look like times."),
    ]
    .into_iter()
    .find_map(|(holds, why)| holds.then_some(why))
}
