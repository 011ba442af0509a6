//! Reading link lists and splitting text.

use std::path::PathBuf;

use mapeq::Control;
use mapeq::io::{Ids, Layout, LinkList, Size};
use numpy::IntoPyArray;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;

use crate::bare::{Vector, array};
use crate::labels::strings;
use crate::pool;
use crate::records::{Object, raise, record};

#[derive(FromPyObject)]
pub enum Source {
    Text(PyBackedBytes),
    File(PathBuf),
}

/// `mapeq._base.core.Layout`.
#[derive(FromPyObject)]
pub struct Columns {
    skip_lines: usize,
    delimiter: Option<char>,
    width: usize,
    source: usize,
    target: usize,
    weight: Option<usize>,
}

#[pyfunction]
#[pyo3(signature = (from, layout, max_bytes, num_threads, bare = false))]
pub fn read_links(
    py: Python<'_>,
    from: Source,
    layout: Columns,
    max_bytes: u64,
    num_threads: usize,
    bare: bool,
) -> PyResult<Option<Object<'_>>> {
    let Columns { skip_lines, delimiter, width, source, target, weight } = layout;
    let (layout, control) =
        (Layout { skip_lines, delimiter: ascii(delimiter)?, width, source, target, weight }, Control::default());
    let found = pool::run(py, num_threads, &control, None, || match &from {
        Source::File(path) => mapeq::io::read_links(path, layout, max_bytes, &control),
        Source::Text(text) => LinkList::read(|| Ok(&text[..]), layout, Size::Known(text.len() as u64), &control),
    })?;
    let Some(LinkList { ids, rows }) = found else { return Ok(None) };
    let (labels, bare) = match ids {
        Ids::Numbers(ids) => (Some(array(py, ids, bare)?), bare),
        Ids::Texts(labels) => (strings(py, labels.iter()), false),
    };
    let weights = weight.map(|_| array(py, rows.weights, bare)).transpose()?;
    let (sources, targets) = (array(py, rows.sources, bare)?, array(py, rows.targets, bare)?);
    labels.map(|labels| record(py, "Links", (labels, sources, targets, weights))).transpose()
}

#[pyfunction]
pub fn least_weight(weights: Vector<'_, f64>) -> PyResult<Option<f64>> {
    Ok(mapeq::least_weight(weights.as_slice()?))
}

#[pyfunction]
pub fn tokenize<'py>(py: Python<'py>, text: &[u8], delimiter: Option<char>, comments: &str) -> PyResult<Object<'py>> {
    let delimiter = ascii(delimiter)?;
    let tokens =
        py.detach(|| mapeq::io::tokenize(text, delimiter, comments.as_bytes())).map_err(|error| raise(py, error))?;
    let codes = || 0..tokens.texts.len() as u32;
    let (integers, is_integer): (Vec<i64>, Vec<bool>) =
        codes().map(|code| tokens.integer(code).map_or((0, false), |value| (value, true))).unzip();
    let numbers: Vec<f64> = codes().map(|code| tokens.number(code).unwrap_or(f64::NAN)).collect();
    let mut texts = Vec::with_capacity(tokens.texts.iter().map(|text| text.len() + 1).sum());
    for text in &tokens.texts {
        texts.extend_from_slice(text);
        texts.push(0);
    }
    let fields = (
        tokens.codes.into_pyarray(py),
        tokens.starts.into_iter().map(|start| start as i64).collect::<Vec<_>>().into_pyarray(py),
        tokens.lines.into_iter().map(|line| line as i64).collect::<Vec<_>>().into_pyarray(py),
        numbers.into_pyarray(py),
        integers.into_pyarray(py),
        is_integer.into_pyarray(py),
        PyBytes::new(py, &texts),
    );
    record(py, "Tokens", fields)
}

fn ascii(delimiter: Option<char>) -> PyResult<Option<u8>> {
    match delimiter {
        Some(other) if !other.is_ascii() || "\n\r".contains(other) => {
            Err(PyValueError::new_err(format!("The delimiter is {other:?}. Use one ASCII character.")))
        }
        _ => Ok(delimiter.map(|delimiter| delimiter as u8)),
    }
}
