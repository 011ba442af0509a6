//! What column names, comments and the links themselves say about a table.

use mapeq::io::{Suspect, names};
use pyo3::prelude::*;
use pyo3::types::PyString;

use crate::bare::Vector;
use crate::records::{Object, record};

#[pyfunction]
pub fn is_time_name(key: &str) -> bool {
    names::is_time_name(key)
}

#[pyfunction]
pub fn may_be_weight_name(key: &str) -> bool {
    names::may_be_weight_name(key)
}

#[pyfunction]
pub fn name_key(name: &Bound<'_, PyString>) -> String {
    names::name_key(&name.to_string_lossy())
}

#[pyfunction]
pub fn named_pairs(keys: Vec<String>) -> Vec<(usize, usize)> {
    names::named_pairs(&keys)
}

#[pyfunction]
pub fn declared_by(comments: Vec<Bound<'_, PyString>>) -> (Option<bool>, Option<&'static str>) {
    names::declared_by(&comments.iter().map(|comment| comment.to_string_lossy().into_owned()).collect::<Vec<_>>())
}

#[pyfunction]
pub fn may_reorder(comment: &str) -> bool {
    names::may_reorder(comment)
}

/// `mapeq._base.core.Links`.
#[derive(FromPyObject)]
pub struct LinkArrays<'py>(Object<'py>, Vector<'py, u32>, Vector<'py, u32>, Option<Vector<'py, f64>>);

#[pyfunction]
pub fn suspect<'py>(links: LinkArrays<'py>) -> PyResult<Object<'py>> {
    let LinkArrays(labels, sources, targets, weights) = &links;
    let (ids, weights) = (labels.extract::<Vector<i64>>().ok(), weights.as_ref().map(Vector::as_slice).transpose()?);
    let ids = ids.as_ref().map(Vector::as_slice).transpose()?;
    let spelt = |node: u32| {
        let text = labels.get_item(node).ok()?.str().ok()?;
        text.to_str().ok().filter(|text| text.bytes().all(|byte| byte.is_ascii_digit()))?.parse().ok()
    };
    let number = |node: u32| {
        ids.map_or_else(|| spelt(node), |ids| ids.get(node as usize).map(|&id| id as f64)).unwrap_or(f64::NAN)
    };
    let links = Suspect {
        nodes: labels.len()?,
        sources: sources.as_slice()?,
        targets: targets.as_slice()?,
        weights,
        number: &number,
    };
    let strangers = ids.is_none() && weights.is_none() && links.starts_with_strangers();
    record(
        labels.py(),
        "Signs",
        (links.starts_with_its_size(), strangers, links.has_nodes_as_weights(), links.has_times_as_weights()),
    )
}
