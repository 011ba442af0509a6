//! Arrays without NumPy, which takes longer to load than a small network takes to cluster. A bare array is a
//! `memoryview` of a whole `bytes` object.

use bytemuck::Pod;
use numpy::{Element, IntoPyArray};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyBytes, PyMemoryView};

use crate::convert::Array;
use crate::records::Object;

/// A bare array is a copy. For a longer one, that would cost more than NumPy does.
const LONGEST: usize = 1 << 21;

pub trait Number: Element + Pod {
    /// Its name in Python's `struct`.
    const FORMAT: &str;
}

impl Number for u32 {
    const FORMAT: &str = "I";
}

impl Number for i64 {
    const FORMAT: &str = "q";
}

impl Number for f64 {
    const FORMAT: &str = "d";
}

/// An array from Python, of either kind.
pub enum Vector<'py, T: Number> {
    Bare(PyBackedBytes),
    NumPy(Array<'py, T>),
}

impl<'py, T: Number> FromPyObject<'_, 'py> for Vector<'py, T> {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        if !object.is_instance_of::<PyMemoryView>() {
            return Ok(Self::NumPy(object.extract()?));
        }
        let bytes: PyBackedBytes = object.getattr("obj")?.extract()?;
        let is_whole = object.getattr("contiguous")?.is_truthy()? && object.getattr("nbytes")?.eq(bytes.len())?;
        match is_whole && object.getattr("format")?.eq(T::FORMAT)? {
            true => Ok(Self::Bare(bytes)),
            false => Err(PyTypeError::new_err(format!("This is no whole array of type {}.", T::FORMAT))),
        }
    }
}

impl<T: Number> Vector<'_, T> {
    pub fn is_bare(&self) -> bool {
        matches!(self, Self::Bare(_))
    }

    pub fn as_slice(&self) -> PyResult<&[T]> {
        match self {
            Self::Bare(bytes) => {
                bytemuck::try_cast_slice(bytes).map_err(|error| PyTypeError::new_err(error.to_string()))
            }
            Self::NumPy(array) => Ok(array.as_slice()?),
        }
    }
}

/// An array for Python, `bare` if that is wanted and it is short.
pub fn array<T: Number>(py: Python<'_>, values: Vec<T>, bare: bool) -> PyResult<Object<'_>> {
    match bare && (1..=LONGEST).contains(&values.len()) {
        true => {
            PyMemoryView::from(&PyBytes::new(py, bytemuck::cast_slice(&values)))?.call_method1("cast", (T::FORMAT,))
        }
        false => Ok(values.into_pyarray(py).into_any()),
    }
}
