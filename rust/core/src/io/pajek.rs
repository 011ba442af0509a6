//! The basic sections of Pajek's format.

use super::table::weight_of;
use super::{Ids, Labels, NamedNetwork, Rows, tokenize};
use crate::error::ensure;
use crate::{Error, Result};

/// A heading may declare this many vertices for each byte of the file.
const MOST_IMPLIED: usize = 1000;

pub(super) fn parse(text: &[u8]) -> Result<NamedNetwork> {
    let tokens = tokenize(text, None, b"#%")?;
    let spelt = |code: u32| String::from_utf8_lossy(&tokens.texts[code as usize]).into_owned();
    let (mut labels, mut rows, mut listed, mut names) = (Labels::default(), Rows::default(), Vec::new(), Vec::new());
    let (mut section, mut count, mut edges, mut directed, mut doubts) =
        (String::new(), 0, Vec::new(), false, Vec::new());
    for (line, fields) in tokens.rows() {
        let fault = |message: String| Error::Line { line, message };
        let mut doubt = |why: &str| doubts.extend(doubts.is_empty().then(|| format!("line {line}: {why}.")));
        if tokens.texts[fields[0] as usize].starts_with(b"*") {
            let is_first = std::mem::replace(&mut section, spelt(fields[0]).to_lowercase()).is_empty();
            match (&*section, &fields[1..]) {
                ("*network", _) if is_first => (),
                ("*vertices", _) if !labels.is_empty() => doubt("there is more than one network"),
                ("*vertices", [size]) => count = tokens.integer(*size).map_or(0, |size| size.max(0) as usize),
                ("*vertices", []) | ("*edges" | "*arcs" | "*links", [] | [_]) => (),
                ("*vertices" | "*edges" | "*arcs" | "*links" | "*network", _) => {
                    doubt("the heading declares sides, a relation or another network")
                }
                _ => return Err(fault(format!("the section {section} is not read here. Use the Python package."))),
            }
        } else if section == "*vertices" {
            listed.push(labels.code(&tokens.texts[fields[0] as usize]));
            names.push(fields.get(1).map(|&name| spelt(name)));
            if fields.get(2).is_some_and(|&field| tokens.number(field).is_none()) {
                doubt("the vertex has a name with blanks that is not in quotes");
            }
        } else {
            let [source, target, more @ ..] = fields else {
                return Err(fault(format!("{:?} has no target. Write `source target [weight]`.", spelt(fields[0]))));
            };
            let [source, target] = [source, target].map(|&end| labels.code(&tokens.texts[end as usize]));
            let weight = more.first().map_or(Ok(1.0), |&weight| weight_of(&tokens, weight, line))?;
            edges.extend((section == "*edges" && source != target && weight > 0.0).then_some(rows.sources.len()));
            directed |= section == "*arcs";
            rows.sources.push(source);
            rows.targets.push(target);
            rows.weights.push(weight);
        }
    }
    ensure!(
        count <= MOST_IMPLIED * text.len(),
        "The file declares {count} vertices but holds few. Correct the heading."
    );
    let first = usize::from(!labels.iter().any(|label| label == b"0"));
    let is_counted =
        |label| super::integer(label).is_some_and(|id| (first as i64..(first + count) as i64).contains(&id));
    let is_complete = labels.iter().all(is_counted);
    (first..first + count).filter(|_| is_complete).for_each(|id| _ = labels.code(id.to_string().as_bytes()));
    ensure!(!labels.is_empty(), "The file has no nodes. Give one `source target [weight]` on each line.");
    if rows.weights.contains(&0.0) && !is_complete {
        doubts.push("some links weigh 0, and not all vertices are declared.".into());
    }

    edges.retain(|_| directed);
    for &row in &edges {
        rows.sources.push(rows.targets[row]);
        rows.targets.push(rows.sources[row]);
        rows.weights.push(rows.weights[row]);
    }
    if labels.len() > listed.len() && !labels.iter().all(|label| super::integer(label).is_some()) {
        doubts.push("some links have named ends that *Vertices does not list.".into());
    }
    let ids = Ids::of_labels(labels, &mut [&mut rows.sources, &mut rows.targets, &mut listed]);
    let mut named = NamedNetwork::new(ids, rows, true)?;
    named.names = vec![None; named.ids.len()];
    listed.into_iter().zip(names).for_each(|(node, name)| named.names[node as usize] = name);
    (named.directed, named.mirrored) = (directed, edges.len());
    named.doubts.extend(doubts);
    Ok(named)
}
