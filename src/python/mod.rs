//! The extension module behind the Python package: a second door to `config → job → outcome`.

mod request;
mod result;
mod worker;

use std::ffi::OsString;
use std::path::PathBuf;

use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

use crate::backend::libtorch::explain;
use crate::config::keys::KEYS;
use crate::error::BadInput;
use crate::graph::names::distinct;
use crate::text::Input;
use request::Request;
use result::Finished;

fn raise(error: &anyhow::Error) -> PyErr {
    match error.is::<BadInput>() {
        true => PyValueError::new_err(explain(error)),
        false => PyRuntimeError::new_err(explain(error)),
    }
}

/// Runs the JSON `request`. `files` stand in for the paths of their names.
#[pyfunction]
fn run(
    py: Python,
    request: String,
    files: Vec<(String, Bound<pyo3::types::PyBytes>)>,
    progress: &Bound<PyAny>,
) -> PyResult<Finished> {
    let held = files
        .into_iter()
        .map(|(name, bytes)| Input { name, bytes: bytes.as_bytes().to_vec() })
        .collect();
    worker::supervise(py, progress, move |observer| {
        Finished::compute(serde_json::from_str::<Request>(&request)?.job(held)?, observer)
    })
}

#[pyfunction]
fn load(py: Python, folder: PathBuf) -> PyResult<Finished> {
    worker::supervise(py, py.None().bind(py), move |_| Finished::load(&folder))
}

/// Each flag with its key, and whether it is a switch.
#[pyfunction]
fn flags() -> Vec<(&'static str, &'static str, bool)> {
    KEYS.iter()
        .filter_map(|key| {
            key.shortcut.map(|shortcut| (shortcut.flag, key.name, shortcut.value.is_empty()))
        })
        .collect()
}

/// A name for each of `labels` that every reader keeps, and keeps apart from the others.
#[pyfunction]
fn node_names(labels: Vec<String>) -> Vec<String> {
    distinct(&labels)
}

/// The columns with the edges' ends, in the CSV `table` with a header.
#[pyfunction]
fn end_columns(table: &str, ends: Option<[String; 2]>) -> PyResult<[usize; 2]> {
    crate::formats::end_columns(table, ends).map_err(|error| raise(&error))
}

/// The command line. `launcher` starts another process of it.
#[pyfunction]
fn main(py: Python, arguments: Vec<OsString>, launcher: Vec<OsString>) -> u8 {
    py.detach(|| crate::cli::main_within(arguments, launcher))
}

#[pymodule]
fn _core(module: &Bound<PyModule>) -> PyResult<()> {
    // A panic reaches the caller as an exception, and should not be printed as well.
    std::panic::set_hook(Box::new(|_| {}));
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<Finished>()?;
    module.add_function(wrap_pyfunction!(run, module)?)?;
    module.add_function(wrap_pyfunction!(load, module)?)?;
    module.add_function(wrap_pyfunction!(flags, module)?)?;
    module.add_function(wrap_pyfunction!(node_names, module)?)?;
    module.add_function(wrap_pyfunction!(end_columns, module)?)?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    module.add_function(wrap_pyfunction!(worker::wait_for_workers, module)?)
}
