//! Makes the named tuples of `mapeq._base.core`, and raises the errors of `mapeq.errors`.

use mapeq::{Control, Error, Found, Scored};
use numpy::IntoPyArray;
use pyo3::call::PyCallArgs;
use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::bare::array;

pub type Object<'py> = Bound<'py, PyAny>;

/// The record of this name, from its fields in order.
pub fn record<'py>(py: Python<'py>, name: &str, fields: impl PyCallArgs<'py>) -> PyResult<Object<'py>> {
    py.import("mapeq._base.core")?.call_method1(name, fields)
}

pub fn raise(py: Python<'_>, error: Error) -> PyErr {
    let input_error = |message: String| py.import("mapeq.errors")?.call_method1("InputError", (message,));
    let raised = match error {
        Error::Io(error) => return error.into(),
        Error::Memory(_) => return PyMemoryError::new_err("There is not enough memory to read this."),
        Error::Nodes { message, nodes } => {
            input_error(message).and_then(|error| error.setattr("leaves", nodes).map(|()| error))
        }
        _ => input_error(error.to_string()),
    };
    raised.map_or_else(|failure| failure, PyErr::from_value)
}

/// One scored tree as the only trial.
pub fn only(best: Scored, one_level: Scored) -> Found {
    Found { codelengths: vec![best.codelength], samples: Vec::new(), best, one_level }
}

pub fn outcome<'py>(
    py: Python<'py>,
    found: Found,
    leaf_flow: Vec<f64>,
    control: &Control,
    bare: bool,
) -> PyResult<Object<'py>> {
    let Found { best, one_level, codelengths, samples } = found;
    let [parent, depth, leaf_module] =
        [best.tree.parent, best.depth, best.tree.leaf_module].map(|values| array(py, values, bare));
    let [flow, enter, exit, costs, leaf_flow] =
        [best.flow, best.enter, best.exit, best.module_codelength, leaf_flow].map(|values| array(py, values, bare));
    let fields = (
        record(py, "TreeArrays", (parent?, depth?, flow?, enter?, exit?, costs?, leaf_module?, leaf_flow?))?,
        best.codelength,
        best.penalty,
        one_level.codelength,
        one_level.penalty,
        PyTuple::new(py, codelengths)?,
        PyTuple::new(py, samples.into_iter().map(|sample| sample.into_pyarray(py)))?,
        control.flow_unsettled(),
        control.timed_out(),
    );
    record(py, "Outcome", fields)
}
