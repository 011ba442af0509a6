//! The steps of a search in shards. All but the last two run on the calling thread.

use mapeq::shards::{Coarse, Deal, Parcel, Shard, Standing, Upper, Values};
use mapeq::{Control, Settings};
use numpy::{IntoPyArray, PyReadwriteArray1};
use pyo3::prelude::*;

use crate::convert::{Array, EFFORTS, TreeArrays, choose, lend};
use crate::pool;
use crate::records::{Object, only, outcome, raise, record};

/// `mapeq._base.core.Deal`.
#[derive(Clone, Copy, FromPyObject)]
pub struct DealFields(usize, usize, usize, bool);

impl From<DealFields> for Deal {
    fn from(DealFields(shards, batches, run, directed): DealFields) -> Self {
        Self { shards, batches, run, directed }
    }
}

#[derive(FromPyObject)]
pub enum ValueArray<'py> {
    Exact(Array<'py, f64>),
    Rounded(Array<'py, f32>),
}

fn lend_values<'a>(values: &'a Option<ValueArray>) -> PyResult<Values<'a>> {
    Ok(match values {
        None => Values::Ones,
        Some(ValueArray::Exact(values)) => Values::Exact(values.as_slice()?.into()),
        Some(ValueArray::Rounded(values)) => Values::Rounded(values.as_slice()?.into()),
    })
}

fn give_values<'py>(py: Python<'py>, values: Values) -> Option<Object<'py>> {
    match values {
        Values::Ones => None,
        Values::Exact(values) => Some(values.into_owned().into_pyarray(py).into_any()),
        Values::Rounded(values) => Some(values.into_owned().into_pyarray(py).into_any()),
    }
}

/// `mapeq._base.core.Ends`: the rows of a parcel or the starts of a shard, the ends, and their values.
#[derive(FromPyObject)]
pub struct Ends<'py>(Array<'py, u32>, Array<'py, u32>, Option<ValueArray<'py>>);

fn give_ends<'py>(py: Python<'py>, Parcel { rows, ends, values }: Parcel) -> PyResult<Object<'py>> {
    record(
        py,
        "Ends",
        (rows.into_owned().into_pyarray(py), ends.into_owned().into_pyarray(py), give_values(py, values)),
    )
}

/// `mapeq._base.core.Shard`.
#[derive(FromPyObject)]
pub struct ShardFields<'py>(Ends<'py>, usize, DealFields, f64);

impl ShardFields<'_> {
    /// Works on the shard without the GIL.
    fn with<T: Send>(&self, work: impl FnOnce(&Shard) -> T + Send) -> PyResult<T> {
        let Self(Ends(starts, ends, values), index, deal, scale) = self;
        let (py, starts, ends) = (starts.py(), starts.as_slice()?.into(), ends.as_slice()?.into());
        let shard =
            Shard { deal: (*deal).into(), index: *index, starts, ends, values: lend_values(values)?, scale: *scale };
        Ok(py.detach(|| work(&shard)))
    }
}

#[pyfunction]
pub fn scatter<'py>(
    links: (Array<'py, u32>, Array<'py, u32>, Option<Array<'py, f64>>),
    numbers: Array<'py, u32>,
    deal: DealFields,
) -> PyResult<(Object<'py>, Vec<usize>)> {
    let (py, sources, targets, weights, numbers) =
        (numbers.py(), links.0.as_slice()?, links.1.as_slice()?, lend(&links.2)?, numbers.as_slice()?);
    let (parcel, starts) = py.detach(|| Deal::from(deal).scatter(sources, targets, weights.as_deref(), numbers));
    Ok((give_ends(py, parcel)?, starts))
}

#[pyfunction]
pub fn assemble<'py>(
    py: Python<'py>,
    parcels: Vec<Ends<'py>>,
    index: usize,
    deal: DealFields,
) -> PyResult<Object<'py>> {
    let mut lent = Vec::new();
    for Ends(rows, ends, values) in &parcels {
        lent.push(Parcel {
            rows: rows.as_slice()?.into(),
            ends: ends.as_slice()?.into(),
            values: lend_values(values)?,
        });
    }
    let shard = py.detach(|| Deal::from(deal).assemble(index, &lent)).map_err(|error| raise(py, error))?;
    give_ends(py, Parcel { rows: shard.starts, ends: shard.ends, values: shard.values })
}

#[pyfunction]
pub fn contract<'py>(
    shard: ShardFields<'py>,
    block_of: Array<'py, u32>,
    deal: DealFields,
) -> PyResult<(Object<'py>, Vec<usize>)> {
    let (py, block_of) = (block_of.py(), block_of.as_slice()?);
    let (parcel, starts) = shard.with(|shard| shard.contract(block_of, deal.into()))?;
    Ok((give_ends(py, parcel)?, starts))
}

#[pyfunction]
pub fn strengths<'py>(py: Python<'py>, shard: ShardFields<'py>) -> PyResult<Object<'py>> {
    Ok(shard.with(|shard| shard.strengths())?.into_pyarray(py).into_any())
}

#[pyfunction]
pub fn crossings<'py>(
    py: Python<'py>,
    shard: ShardFields<'py>,
    label_of: Option<Array<'py, u32>>,
) -> PyResult<[Object<'py>; 2]> {
    let labels = lend(&label_of)?;
    Ok(shard.with(|shard| shard.crossings(labels.as_deref()))?.map(|sums| sums.into_pyarray(py).into_any()))
}

#[pyfunction]
pub fn arriving<'py>(shard: ShardFields<'py>, sent: Array<'py, f64>) -> PyResult<Object<'py>> {
    let (py, sent) = (sent.py(), sent.as_slice()?);
    Ok(shard.with(|shard| shard.arriving(sent))?.into_pyarray(py).into_any())
}

#[pyfunction]
pub fn end_flows<'py>(shard: ShardFields<'py>, sent: Array<'py, f64>) -> PyResult<Object<'py>> {
    let (py, sent) = (sent.py(), sent.as_slice()?);
    Ok(shard.with(|shard| shard.flows(sent))?.into_pyarray(py).into_any())
}

#[pyfunction]
pub fn count_shades<'py>(shard: ShardFields<'py>, volumes: Array<'py, f32>) -> PyResult<Object<'py>> {
    let (py, volumes) = (volumes.py(), volumes.as_slice()?);
    Ok(shard.with(|shard| shard.count_shades(volumes))?.into_pyarray(py).into_any())
}

#[pyfunction]
pub fn strong_links<'py>(
    shard: ShardFields<'py>,
    volumes: Array<'py, f32>,
    odds: Array<'py, f64>,
    is_fair: bool,
) -> PyResult<[Object<'py>; 3]> {
    let (py, volumes, odds) = (volumes.py(), volumes.as_slice()?, odds.as_slice()?);
    let links = shard.with(|shard| shard.strong(volumes, odds, is_fair))?;
    Ok([
        links.sources.into_pyarray(py).into_any(),
        links.targets.into_pyarray(py).into_any(),
        links.flows.into_pyarray(py).into_any(),
    ])
}

/// `mapeq._base.core.Standing`.
#[derive(FromPyObject)]
pub struct StandingFields<'py>(
    Option<Array<'py, u32>>,
    Array<'py, f64>,
    Option<(Array<'py, u32>, Array<'py, f32>)>,
    bool,
    f32,
);

impl StandingFields<'_> {
    fn borrow(&self) -> PyResult<Standing<'_>> {
        Ok(Standing {
            fences: self.0.as_ref().map(Array::as_slice).transpose()?,
            totals: self.1.as_slice()?,
            upper: match &self.2 {
                Some((parent, slopes)) => {
                    Some(Upper { parent: parent.as_slice()?, slopes: slopes.as_slice()?.as_chunks().0 })
                }
                None => None,
            },
            singles: self.3,
            full: self.4,
        })
    }
}

#[pyfunction]
pub fn choose_moves<'py>(
    shard: ShardFields<'py>,
    batch: usize,
    rates: Array<'py, f32>,
    module_of: Array<'py, u32>,
    modules: Array<'py, f32>,
    standing: StandingFields<'py>,
) -> PyResult<(Object<'py>, Object<'py>)> {
    let (py, rates, module_of, modules) =
        (rates.py(), rates.as_slice()?, module_of.as_slice()?, modules.as_slice()?.as_chunks().0);
    let standing = standing.borrow()?;
    let (ids, numbers): (Vec<_>, Vec<_>) =
        shard.with(|shard| standing.choose(shard, batch, rates, module_of, modules).into_iter().unzip())?;
    Ok((ids.into_flattened().into_pyarray(py).into_any(), numbers.into_flattened().into_pyarray(py).into_any()))
}

#[pyfunction]
pub fn commit_moves<'py>(
    wishes: (Array<'py, u32>, Array<'py, f32>),
    mut module_of: PyReadwriteArray1<'py, u32>,
    mut modules: PyReadwriteArray1<'py, f32>,
    standing: StandingFields<'py>,
) -> PyResult<(f64, Object<'py>)> {
    let (py, standing, wishes) =
        (modules.py(), standing.borrow()?, (wishes.0.as_slice()?.as_chunks().0, wishes.1.as_slice()?.as_chunks().0));
    let (module_of, modules) = (module_of.as_slice_mut()?, modules.as_slice_mut()?.as_chunks_mut().0);
    let (gain, totals) = py.detach(|| standing.commit(wishes, module_of, modules));
    Ok((gain, totals.into_pyarray(py).into_any()))
}

#[pyfunction]
pub fn search_coarse<'py>(
    units: Array<'py, f32>,
    links: (Array<'py, u32>, Array<'py, u32>, Array<'py, f32>),
    start: Option<TreeArrays<'py>>,
    how: (bool, bool, String, u64),
    num_threads: usize,
) -> PyResult<(Object<'py>, Object<'py>)> {
    let (py, units, control) = (units.py(), units.as_slice()?.as_chunks().0, Control::default());
    let (directed, two_level, effort, seed) = how;
    let coarse = Coarse {
        units,
        sources: links.0.as_slice()?,
        targets: links.1.as_slice()?,
        flows: links.2.as_slice()?,
        directed,
    };
    let (mut settings, start) = (Settings::default(), start.map(|arrays| arrays.to_tree()).transpose()?);
    (settings.two_level, settings.effort, settings.seed) = (two_level, choose(&effort, &EFFORTS)?, seed);
    let tree = pool::run(py, num_threads, &control, None, || coarse.search(&settings, start.as_ref(), &control))?;
    Ok((tree.parent.into_pyarray(py).into_any(), tree.leaf_module.into_pyarray(py).into_any()))
}

#[pyfunction]
pub fn score_flows<'py>(
    tree: TreeArrays<'py>,
    flows: [Array<'py, f64>; 3],
    num_threads: usize,
) -> PyResult<Object<'py>> {
    let (py, tree, control) = (flows[0].py(), tree.to_tree()?, Control::default());
    let (leaf_flow, enter, exit) = (flows[0].as_slice()?, flows[1].as_slice()?, flows[2].as_slice()?);
    let [best, one_level] =
        pool::run(py, num_threads, &control, None, || mapeq::shards::score_flows(&tree, leaf_flow, enter, exit))?;
    outcome(py, only(best, one_level), leaf_flow.to_vec(), &control, false)
}
