//! Numbering the labels in columns of Arrow strings, Python strings or integers.

use mapeq::io::{Labels, Numbering, number_by_rows, united};
use mapeq::{Control, prefetch_at};
use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::{PyString, PyTuple};
use rayon::prelude::*;

use crate::convert::Array;
use crate::pool;
use crate::records::{Object, record};

/// How many Python strings are looked at between two parallel steps.
const WAVE: usize = 1 << 17;
/// How many strings ahead their memory is asked for.
const AHEAD: usize = 32;

/// Some consecutive rows of a column of Arrow strings.
#[derive(FromPyObject)]
pub enum Chunk<'py> {
    Short(Array<'py, i32>, Array<'py, u8>),
    Long(Array<'py, i64>, Array<'py, u8>),
    Views(Array<'py, u8>, Vec<Array<'py, u8>>),
}

/// An array of Python strings; nothing unless all texts are UTF-8.
pub fn strings<'py, 'a>(py: Python<'py>, texts: impl Iterator<Item = &'a [u8]>) -> Option<Object<'py>> {
    let string = |text| PyString::from_bytes(py, text).ok().map(|text| text.into_any().unbind());
    Some(texts.map(string).collect::<Option<Vec<_>>>()?.into_pyarray(py).into_any())
}

/// The text of one of Arrow's string views: its length, then the text itself or where it lies.
fn viewed<'a>(view: &'a [u8; 16], buffers: &[&'a [u8]]) -> &'a [u8] {
    let [length, _, buffer, start] = [0, 1, 2, 3].map(|at| u32::from_ne_bytes(view.as_chunks().0[at]) as usize);
    if length <= 12 { &view[4..4 + length] } else { &buffers[buffer][start..start + length] }
}

/// Replaces the `texts` by those of some objects, unless one is no string.
fn fetch<'a>(py: Python<'a>, objects: &'a [Py<PyAny>], texts: &mut Vec<&'a [u8]>) -> Option<()> {
    texts.clear();
    for (place, object) in objects.iter().enumerate() {
        objects.get(place + AHEAD).inspect(|later| prefetch_at(later.as_ptr().cast::<u8>().wrapping_add(24)));
        let object = object.bind(py);
        texts.push(object.cast_exact::<PyString>().or_else(|_| object.cast()).ok()?.to_str().ok()?.as_bytes());
    }
    Some(())
}

/// Appends the codes of a chunk.
fn encode(py: Python<'_>, chunk: &Chunk, labels: &mut Labels, codes: &mut Vec<u32>) -> PyResult<()> {
    match chunk {
        Chunk::Short(ends, data) => {
            let (ends, data) = (ends.as_slice()?, data.as_slice()?);
            let text = |row: usize| &data[ends[row] as usize..ends[row + 1] as usize];
            py.detach(|| labels.encode(ends.len().saturating_sub(1), text, codes));
        }
        Chunk::Long(ends, data) => {
            let (ends, data) = (ends.as_slice()?, data.as_slice()?);
            let text = |row: usize| &data[ends[row] as usize..ends[row + 1] as usize];
            py.detach(|| labels.encode(ends.len().saturating_sub(1), text, codes));
        }
        Chunk::Views(views, buffers) => {
            let (views, buffers) =
                (views.as_slice()?.as_chunks().0, buffers.iter().map(Array::as_slice).collect::<Result<Vec<_>, _>>()?);
            py.detach(|| labels.encode(views.len(), |row| viewed(&views[row], &buffers), codes));
        }
    }
    Ok(())
}

/// The labels and codes of one column, unless a chunk is `None`.
fn encode_column(chunks: &Py<PyAny>, control: &Control) -> PyResult<Option<(Labels, Vec<u32>)>> {
    let (mut labels, mut codes) = (Labels::default(), Vec::new());
    let work = |py: Python<'_>| {
        for chunk in chunks.bind(py).try_iter()? {
            let Some(chunk) = chunk?.extract::<Option<Chunk>>()?.filter(|_| !control.cancelled()) else {
                return Ok(false);
            };
            encode(py, &chunk, &mut labels, &mut codes)?;
        }
        PyResult::Ok(true)
    };
    Ok(Python::try_attach(work).unwrap_or(Ok(false))?.then_some((labels, codes)))
}

/// The columns go side by side, so that a thread that has decoded a chunk of a file also encodes it.
#[pyfunction]
pub fn encode_chunks(py: Python<'_>, columns: Vec<Py<PyAny>>, num_threads: usize) -> PyResult<Option<Object<'_>>> {
    let control = Control::default();
    let found = pool::run(py, num_threads, &control, None, || {
        let found: PyResult<Option<Vec<_>>> =
            columns.par_iter().map(|chunks| encode_column(chunks, &control)).collect();
        Ok(found.map(|found| {
            found.map(united).map(|(labels, mut codes)| (number_by_rows(&mut codes, labels.len()), labels, codes))
        }))
    })??;
    found.map_or(Ok(None), |(order, labels, codes)| in_order(py, &labels, order, codes))
}

#[pyfunction]
pub fn encode_strings<'py>(
    py: Python<'py>,
    columns: Vec<Array<'py, Py<PyAny>>>,
    num_threads: usize,
) -> PyResult<Option<Object<'py>>> {
    let (pool, mut labels, mut codes) = (pool::new(num_threads)?, Labels::default(), vec![Vec::new(); columns.len()]);
    for (objects, codes) in columns.iter().zip(&mut codes) {
        let (mut texts, mut next) = (Vec::new(), Vec::new());
        for wave in objects.as_slice()?.chunks(WAVE).chain([&[][..]]) {
            // The GIL stays held, so that no other thread can drop a string. It fetches the next wave meanwhile.
            let fetched = pool.in_place_scope(|scope| {
                scope.spawn(|_| labels.encode(texts.len(), |row| texts[row], codes));
                fetch(py, wave, &mut next)
            });
            if fetched.is_none() {
                return Ok(None);
            }
            std::mem::swap(&mut texts, &mut next);
        }
        py.check_signals()?;
    }
    let order = pool.install(|| number_by_rows(&mut codes, labels.len()));
    in_order(py, &labels, order, codes)
}

/// The `codes`, with strings for the labels that they stand for. `order` has the old code of each.
fn in_order<'py>(
    py: Python<'py>,
    labels: &Labels,
    order: Vec<u32>,
    codes: Vec<Vec<u32>>,
) -> PyResult<Option<Object<'py>>> {
    let texts = Vec::from_iter(labels.iter());
    let texts: Vec<&[u8]> = order.into_iter().map(|code| texts[code as usize]).collect();
    let fetch_later = |place: usize| texts.get(place + AHEAD).inspect(|later| prefetch_at(later.as_ptr()));
    let found = strings(py, (0..texts.len()).inspect(|&place| _ = fetch_later(place)).map(|place| texts[place]));
    found.map(|labels| encoded(labels, codes)).transpose()
}

#[pyfunction]
pub fn encode_integers<'py>(
    py: Python<'py>,
    columns: Vec<Array<'py, i64>>,
    by_rows: bool,
    num_threads: usize,
) -> PyResult<Object<'py>> {
    let columns = columns.iter().map(Array::as_slice).collect::<Result<Vec<_>, _>>()?;
    let (ids, codes) = pool::run(py, num_threads, &Control::default(), None, || {
        let numbering = Numbering::new(&columns);
        let mut codes: Vec<_> = columns.iter().map(|column| numbering.places(column)).collect();
        let order = by_rows.then(|| number_by_rows(&mut codes, numbering.ids.len()));
        let reordered = order.map(|order| order.into_iter().map(|code| numbering.ids[code as usize]).collect());
        Ok((reordered.unwrap_or(numbering.ids), codes))
    })?;
    encoded(ids.into_pyarray(py).into_any(), codes)
}

fn encoded(labels: Object<'_>, codes: Vec<Vec<u32>>) -> PyResult<Object<'_>> {
    let py = labels.py();
    record(py, "Encoded", (labels, PyTuple::new(py, codes.into_iter().map(|codes| codes.into_pyarray(py)))?))
}
