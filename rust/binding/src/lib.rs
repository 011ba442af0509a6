//! The extension module `mapeq._core`. It converts arrays and errors and releases the GIL; `_core.pyi` documents it.

mod convert;
mod pool;

use std::path::PathBuf;
use std::time::Duration;

use mapeq::Control;
use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};

use crate::convert::{ModelArrays, SearchSettings, TreeArrays, raise, scored_to_dict};

#[pyfunction]
fn search<'py>(
    py: Python<'py>,
    model: ModelArrays<'py>,
    settings: SearchSettings,
    start: Option<TreeArrays<'py>>,
    progress: Option<Bound<'py, PyAny>>,
) -> PyResult<Bound<'py, PyDict>> {
    let (input, core_settings) = (model.borrow()?, settings.to_core()?);
    let start = start.map(|arrays| arrays.to_tree()).transpose()?;
    let limit = settings.time_limit.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    let control = limit.map_or_else(Control::default, Control::with_time_limit);
    let (found, leaf_flow) = pool::run(py, settings.num_threads, &control, progress, || {
        let model = input.model(&control)?;
        Ok((mapeq::search(&model, &core_settings, start.as_ref(), &control)?, model.node_flows().to_vec()))
    })?;
    let outcome = scored_to_dict(py, found.best, &found.one_level, leaf_flow, &control)?;
    outcome.set_item("codelengths", found.codelengths)?;
    outcome.set_item("samples", found.samples.into_iter().map(|sample| sample.into_pyarray(py)).collect::<Vec<_>>())?;
    Ok(outcome)
}

#[pyfunction]
fn score<'py>(
    py: Python<'py>,
    model: ModelArrays<'py>,
    tree: TreeArrays<'py>,
    num_threads: Option<usize>,
) -> PyResult<Bound<'py, PyDict>> {
    let (input, tree, control) = (model.borrow()?, tree.to_tree()?, Control::default());
    let (scored, one_level, leaf_flow) = pool::run(py, num_threads, &control, None, || {
        let model = input.model(&control)?;
        Ok((model.score(&tree)?, model.one_level(), model.node_flows().to_vec()))
    })?;
    scored_to_dict(py, scored, &one_level, leaf_flow, &control)
}

#[pyfunction]
fn link_flows<'py>(py: Python<'py>, model: ModelArrays<'py>, markov_time: bool) -> PyResult<Bound<'py, PyAny>> {
    let (input, control) = (model.borrow()?, Control::default());
    let flows = pool::run(py, None, &control, None, || Ok(input.model(&control)?.link_flows(markov_time)))?;
    Ok(flows.into_pyarray(py).into_any())
}

#[pyfunction]
fn read_integer_links(
    py: Python<'_>,
    path: PathBuf,
    skip_lines: usize,
    delimiter: Option<char>,
    max_bytes: u64,
    num_threads: Option<usize>,
) -> PyResult<Bound<'_, PyAny>> {
    let (layout, control) = (mapeq::io::Layout { skip_lines, delimiter: ascii(delimiter)? }, Control::default());
    let links = pool::run(py, num_threads, &control, None, || {
        mapeq::io::read_integer_links(&path, layout, max_bytes, &control)
    })?;
    let arrays = links.map(|links| {
        let labels: Vec<i64> = links.ids.into_iter().map(i64::from).collect();
        let weights = (!links.weights.is_empty()).then(|| links.weights.into_pyarray(py));
        (labels.into_pyarray(py), links.sources.into_pyarray(py), links.targets.into_pyarray(py), weights)
    });
    arrays.into_pyobject(py)
}

#[pyfunction]
fn tokenize<'py>(
    py: Python<'py>,
    text: &[u8],
    delimiter: Option<char>,
    comments: &str,
) -> PyResult<Bound<'py, PyDict>> {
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
    let outcome = PyDict::new(py);
    outcome.set_item("codes", tokens.codes.into_pyarray(py))?;
    outcome
        .set_item("starts", tokens.starts.into_iter().map(|start| start as i64).collect::<Vec<_>>().into_pyarray(py))?;
    outcome.set_item("lines", tokens.lines.into_iter().map(|line| line as i64).collect::<Vec<_>>().into_pyarray(py))?;
    outcome.set_item("numbers", numbers.into_pyarray(py))?;
    outcome.set_item("integers", integers.into_pyarray(py))?;
    outcome.set_item("is_integer", is_integer.into_pyarray(py))?;
    outcome.set_item("text", PyBytes::new(py, &texts))?;
    Ok(outcome)
}

fn ascii(delimiter: Option<char>) -> PyResult<Option<u8>> {
    match delimiter {
        Some(other) if !other.is_ascii() || "\n\r".contains(other) => Err(pyo3::exceptions::PyValueError::new_err(
            format!("The delimiter is {other:?}. Use one ASCII character."),
        )),
        _ => Ok(delimiter.map(|delimiter| delimiter as u8)),
    }
}

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("MAX_NODES", mapeq::MAX_NODES)?;
    module.add("MAX_LINKS", mapeq::MAX_LINKS)?;
    module.add("MAX_DEPTH", mapeq::MAX_DEPTH)?;
    module.add_function(wrap_pyfunction!(search, module)?)?;
    module.add_function(wrap_pyfunction!(score, module)?)?;
    module.add_function(wrap_pyfunction!(link_flows, module)?)?;
    module.add_function(wrap_pyfunction!(read_integer_links, module)?)?;
    module.add_function(wrap_pyfunction!(tokenize, module)?)
}
