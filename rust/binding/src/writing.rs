//! The text of output files, and the data of a map.

use std::borrow::Cow;

use mapeq::io::{Column, Format, Listing, Spelling};
use mapeq::{Control, Survey};
use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyString};

use crate::bare::Vector;
use crate::convert::{Array, TreeArrays, choose, lend};
use crate::pool;
use crate::records::{Object, record};

const FORMATS: [(&str, Format); 3] = [("tree", Format::Tree), ("clu", Format::Clu), ("csv", Format::Csv)];

#[derive(FromPyObject)]
pub enum Cells<'py> {
    Integers(Array<'py, i64>),
    Reals(Array<'py, f64>),
    Objects(Array<'py, Py<PyAny>>),
}

/// The UTF-8 of a string, lone surrogates included, or of what `str` makes of another object.
fn text<'a>(object: &'a Object) -> PyResult<Cow<'a, [u8]>> {
    if let Some(text) = object.cast::<PyString>().ok().and_then(|text| text.to_str().ok()) {
        return Ok(text.as_bytes().into());
    }
    Ok(object.str()?.call_method1("encode", ("utf-8", "surrogatepass"))?.cast::<PyBytes>()?.as_bytes().to_vec().into())
}

fn string<'py>(py: Python<'py>, text: &[u8]) -> PyResult<Object<'py>> {
    match std::str::from_utf8(text) {
        Ok(text) => Ok(PyString::new(py, text).into_any()),
        Err(_) => PyBytes::new(py, text).call_method1("decode", ("utf-8", "surrogatepass")),
    }
}

impl Cells<'_> {
    fn borrow(&self) -> PyResult<Column<'_>> {
        Ok(match self {
            Self::Integers(values) => Column::Integers(values.as_slice()?.into()),
            Self::Reals(values) => Column::Reals(values.as_slice()?.into()),
            Self::Objects(values) => Column::Texts(
                values.as_slice()?.iter().map(|value| text(value.bind(values.py()))).collect::<PyResult<_>>()?,
            ),
        })
    }
}

#[pyfunction]
pub fn spell<'py>(value: Object<'py>, how: &str) -> PyResult<Object<'py>> {
    let spelling =
        choose(how, &[("escaped", Spelling::Escaped), ("field", Spelling::Field), ("inert", Spelling::Inert)])?;
    let one = |value: &Object<'py>| {
        let text = text(value)?;
        let spelt = spelling.of(&text);
        if spelt == *text && value.is_instance_of::<PyString>() {
            Ok(value.clone())
        } else {
            string(value.py(), &spelt)
        }
    };
    if value.is_instance_of::<PyString>() {
        return one(&value);
    }
    let (py, values) = (value.py(), value.extract::<Array<Py<PyAny>>>()?);
    let spelt = values.as_slice()?.iter().map(|value| one(value.bind(py)).map(Bound::unbind));
    Ok(spelt.collect::<PyResult<Vec<_>>>()?.into_pyarray(py).into_any())
}

#[pyfunction]
pub fn fill<'py>(
    py: Python<'py>,
    between: Vec<String>,
    columns: Vec<Cells<'py>>,
    rows: usize,
) -> PyResult<Object<'py>> {
    let (columns, mut out) = (columns.iter().map(Cells::borrow).collect::<PyResult<Vec<_>>>()?, Vec::new());
    for row in 0..rows {
        for (place, text) in between.iter().enumerate() {
            out.extend(text.as_bytes());
            columns.get(place).inspect(|column| column.push(row, Spelling::Plain, &mut out));
        }
    }
    string(py, &out)
}

#[pyfunction]
pub fn partition_rows<'py>(
    format: &str,
    modules: [Array<'py, u32>; 2],
    rows: (Array<'py, u32>, Array<'py, u32>, Array<'py, f64>),
    names: Cells<'py>,
    ids: Vec<Cells<'py>>,
) -> PyResult<Object<'py>> {
    let listing = Listing {
        parent: modules[0].as_slice()?,
        module_rank: modules[1].as_slice()?,
        module: rows.0.as_slice()?,
        rank: rows.1.as_slice()?,
        flow: rows.2.as_slice()?,
        names: names.borrow()?,
        ids: ids.iter().map(Cells::borrow).collect::<PyResult<_>>()?,
    };
    let mut out = Vec::new();
    listing.write(choose(format, &FORMATS)?, &mut out);
    string(rows.0.py(), &out)
}

#[pyfunction]
pub fn numbered_rows<'py>(
    py: Python<'py>,
    format: &str,
    tree: TreeArrays<'py>,
    flows: Vector<'py, f64>,
    ids: Vector<'py, i64>,
) -> PyResult<Object<'py>> {
    let (format, tree, flows, ids) = (choose(format, &FORMATS)?, tree.to_tree()?, flows.as_slice()?, ids.as_slice()?);
    let columns =
        |order: &[u32]| [0; 2].map(|_| Column::Integers(order.iter().map(|&leaf| ids[leaf as usize]).collect()));
    let mut out = Vec::new();
    pool::alone(py, || mapeq::io::write_rows(format, &tree, flows, columns, &mut out))?;
    string(py, &out)
}

#[pyfunction]
pub fn leaders<'py>(
    py: Python<'py>,
    tree: TreeArrays<'py>,
    flows: Vector<'py, f64>,
    physical: Option<Array<'py, u32>>,
    shown: u32,
    named: usize,
) -> PyResult<Vec<(f64, usize, Vec<u32>)>> {
    let (tree, flows, physical) = (tree.to_tree()?, flows.as_slice()?, lend(&physical)?);
    let leaders = pool::alone(py, || tree.leaders(flows, physical.as_deref(), shown, named))?;
    Ok(leaders.into_iter().map(|leader| (leader.flow, leader.nodes, leader.most_visited)).collect())
}

#[pyfunction]
pub fn top_sizes(tree: TreeArrays<'_>) -> PyResult<Vec<u32>> {
    Ok(tree.to_tree()?.top_sizes())
}

#[pyfunction]
pub fn file_order<'py>(
    py: Python<'py>,
    leaf_module: Array<'py, u32>,
    leaf_flow: Array<'py, f64>,
) -> PyResult<Object<'py>> {
    let (modules, flows) = (leaf_module.as_slice()?, leaf_flow.as_slice()?);
    Ok(pool::alone(py, || mapeq::io::file_order(modules, flows))?.into_pyarray(py).into_any())
}

#[pyfunction]
pub fn atlas<'py>(
    tree: TreeArrays<'py>,
    leaves: (Array<'py, u32>, Array<'py, f64>, Option<Array<'py, u32>>),
    links: (Array<'py, u32>, Array<'py, u32>, Array<'py, f64>),
    directed: bool,
    max_links: usize,
    num_threads: usize,
) -> PyResult<Object<'py>> {
    let (py, layers) = (leaves.0.py(), lend(&leaves.2)?);
    let survey = Survey {
        tree: &tree.to_tree()?,
        leaf_node: leaves.0.as_slice()?,
        leaf_flow: leaves.1.as_slice()?,
        leaf_layer: layers.as_deref(),
        sources: links.0.as_slice()?,
        targets: links.1.as_slice()?,
        flows: links.2.as_slice()?,
        directed,
    };
    let map = pool::run(py, num_threads, &Control::default(), None, || survey.atlas(max_links))?;
    let [parent, node, item, start, target, layer, omitted] =
        [map.parent, map.node, map.item, map.link_start, map.link_target, map.link_layer, map.omitted]
            .map(|array| array.into_pyarray(py));
    let [leaf_flow, link_flow] = [map.leaf_flow, map.link_flow].map(|array| array.into_pyarray(py));
    record(py, "MapArrays", (parent, node, leaf_flow, item, start, target, link_flow, layer, omitted))
}
