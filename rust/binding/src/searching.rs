//! Searching, scanning and scoring.

use mapeq::{Control, Edit, Network, Scale};
use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::convert::{Array, ModelArrays, SearchSettings, TreeArrays, lend};
use crate::pool;
use crate::records::{Object, only, outcome, record};

#[pyfunction]
pub fn search<'py>(
    problem: Object<'py>,
    start: Option<TreeArrays<'py>>,
    progress: Option<Object<'py>>,
) -> PyResult<Object<'py>> {
    let (py, arrays, given): (_, ModelArrays, SearchSettings) = (problem.py(), problem.extract()?, problem.extract()?);
    let (input, settings, control) = (arrays.borrow()?, given.to_core()?, given.control());
    let start = start.map(|arrays| arrays.to_tree()).transpose()?;
    let (found, leaf_flow) = pool::run(py, given.num_threads, &control, progress, || {
        let model = input.model(&control)?;
        Ok((mapeq::search(&model, &settings, start.as_ref(), &control)?, model.into_node_flows()))
    })?;
    outcome(py, found, leaf_flow, &control, arrays.sources.is_bare())
}

#[pyfunction]
pub fn scan<'py>(problem: Object<'py>, table: bool, progress: Option<Object<'py>>) -> PyResult<Object<'py>> {
    let (py, arrays, given): (_, ModelArrays, SearchSettings) = (problem.py(), problem.extract()?, problem.extract()?);
    let (input, seed, control) = (arrays.borrow()?, given.seed, given.control());
    let (scan, leaf_flow) = pool::run(py, given.num_threads, &control, progress, || {
        let model = input.model(&control)?;
        Ok((mapeq::scan(&model, seed, table, &control)?, model.into_node_flows()))
    })?;
    let column = |value: fn(&Scale) -> f64| scan.scales.iter().map(value).collect::<Vec<_>>().into_pyarray(py);
    let stable = PyTuple::new(py, scan.stable.iter().map(|stable| stable.place))?;
    let outcomes = scan
        .stable
        .into_iter()
        .map(|stable| outcome(py, only(stable.scored, stable.one_level), leaf_flow.clone(), &control, false));
    let fields = (
        column(|scale| scale.time),
        scan.scales.iter().map(|scale| scale.modules as i64).collect::<Vec<_>>().into_pyarray(py),
        column(|scale| scale.codelength),
        column(|scale| scale.steadiness),
        column(|scale| scale.inside),
        column(|scale| scale.merit),
        stable,
        PyTuple::new(py, outcomes.collect::<PyResult<Vec<_>>>()?)?,
        scan.clear,
        PyTuple::new(py, scan.partitions.into_iter().map(|modules| modules.into_pyarray(py)))?,
    );
    record(py, "Scan", fields)
}

#[pyfunction]
pub fn score<'py>(
    py: Python<'py>,
    problem: ModelArrays<'py>,
    tree: TreeArrays<'py>,
    num_threads: usize,
) -> PyResult<Object<'py>> {
    let (input, tree, control) = (problem.borrow()?, tree.to_tree()?, Control::default());
    let (found, leaf_flow) = pool::run(py, num_threads, &control, None, || {
        let model = input.model(&control)?;
        Ok((only(model.score(&tree)?, model.one_level()), model.into_node_flows()))
    })?;
    outcome(py, found, leaf_flow, &control, false)
}

#[pyfunction]
pub fn link_flows<'py>(problem: Object<'py>, markov_time: bool) -> PyResult<Object<'py>> {
    let (py, arrays): (_, ModelArrays) = (problem.py(), problem.extract()?);
    let (input, control, threads) = (arrays.borrow()?, Control::default(), problem.getattr("num_threads")?.extract()?);
    let flows = pool::run(py, threads, &control, None, || Ok(input.model(&control)?.link_flows(markov_time)))?;
    Ok(flows.into_pyarray(py).into_any())
}

/// The number of leaves, and the sources, targets and weights of some rows.
#[derive(FromPyObject)]
pub struct RowArrays<'py>(usize, Array<'py, u32>, Array<'py, u32>, Option<Array<'py, f64>>);

impl RowArrays<'_> {
    fn borrow(&self) -> PyResult<Network<'_>> {
        let mut network = Network::new(self.0, self.1.as_slice()?, self.2.as_slice()?);
        network.weights = lend(&self.3)?;
        Ok(network)
    }
}

#[pyfunction]
#[pyo3(signature = (old, added, *, removed, either_way, declared, num_threads))]
pub fn edit_links<'py>(
    old: RowArrays<'py>,
    added: RowArrays<'py>,
    removed: [Array<'py, u32>; 2],
    either_way: bool,
    declared: Option<Array<'py, bool>>,
    num_threads: usize,
) -> PyResult<Object<'py>> {
    let (py, old, declared) = (old.1.py(), old.borrow()?, lend(&declared)?);
    let removed = [removed[0].as_slice()?, removed[1].as_slice()?];
    let edit = Edit { removed, either_way, added: added.borrow()?, declared: declared.as_deref() };
    let new = pool::run(py, num_threads, &Control::default(), None, || edit.apply(&old))?;
    let [sources, targets, missing] = [new.sources, new.targets, new.missing].map(|array| array.into_pyarray(py));
    let (weights, kept) = (new.weights.map(|all| all.into_pyarray(py)), new.kept.map(|all| all.into_pyarray(py)));
    record(py, "Edited", (sources, targets, weights, missing, kept))
}

#[pyfunction]
pub fn inherit_ids<'py>(
    overlaps: [Array<'py, u32>; 3],
    parent: Array<'py, u32>,
    earlier: Array<'py, i64>,
    unused: Array<'py, i64>,
    num_threads: usize,
) -> PyResult<[Object<'py>; 2]> {
    let (py, parent, earlier, mut unused) =
        (parent.py(), parent.as_slice()?, earlier.as_slice()?, unused.as_slice()?.to_vec());
    let overlaps =
        mapeq::Overlaps { old: overlaps[0].as_slice()?, new: overlaps[1].as_slice()?, shared: overlaps[2].as_slice()? };
    let ids = pool::run(py, num_threads, &Control::default(), None, || overlaps.inherit(parent, earlier, &mut unused))?;
    Ok([ids, unused].map(|values| values.into_pyarray(py).into_any()))
}
