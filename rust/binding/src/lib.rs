//! The extension module `mapeq._core`. It converts arrays and errors and releases the GIL; `_core.pyi` documents it.

#[cfg(target_os = "linux")]
mod ahead;
#[cfg(target_os = "linux")]
mod arena;
mod bare;
mod convert;
mod labels;
mod names;
mod pool;
mod reading;
mod records;
mod searching;
mod shards;
#[cfg(target_os = "linux")]
mod spares;
mod writing;

use pyo3::prelude::*;

#[pymodule]
mod _core {
    use mapeq::io::names::{MISSING_WORDS, SOURCE_NAMES, TARGET_NAMES, WEIGHT_NAMES};
    use pyo3::prelude::*;
    use pyo3::types::PyTuple;

    #[pymodule_export]
    use crate::labels::{encode_chunks, encode_integers, encode_strings};
    #[pymodule_export]
    use crate::reading::{least_weight, read_links, tokenize};
    #[pymodule_export]
    use crate::searching::{edit_links, inherit_ids, link_flows, scan, score, search};

    #[pymodule_export]
    use crate::shards::{
        arriving, assemble, choose_moves, commit_moves, contract, count_shades, crossings, end_flows, scatter,
        score_flows, search_coarse, strengths, strong_links,
    };
    #[pymodule_export]
    use crate::writing::{atlas, file_order, fill, leaders, numbered_rows, partition_rows, spell, top_sizes};

    #[pymodule_export]
    use crate::names::{declared_by, is_time_name, may_be_weight_name, may_reorder, name_key, named_pairs, suspect};

    #[pymodule_init]
    fn add_constants(module: &Bound<'_, PyModule>) -> PyResult<()> {
        // The first array makes the crate look NumPy up, which belongs to the import and not to a call.
        if module.py().import("sys")?.getattr("modules")?.contains("numpy")? {
            numpy::PyArray1::<u8>::zeros(module.py(), 0, false);
        }
        module.add("__version__", env!("CARGO_PKG_VERSION"))?;
        module.add("FORMAT_VERSION", mapeq::io::FORMAT_VERSION)?;
        for (name, words) in [
            ("SOURCE_NAMES", &SOURCE_NAMES[..]),
            ("TARGET_NAMES", &TARGET_NAMES),
            ("WEIGHT_NAMES", &WEIGHT_NAMES),
            ("MISSING_WORDS", &MISSING_WORDS),
        ] {
            module.add(name, PyTuple::new(module.py(), words)?)?;
        }
        module.add("MAX_NODES", mapeq::MAX_NODES)?;
        module.add("MAX_LINKS", mapeq::MAX_LINKS)?;
        module.add("MAX_DEPTH", mapeq::MAX_DEPTH)
    }
}
