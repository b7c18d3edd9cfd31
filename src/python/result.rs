//! A finished run, in memory or in its folder, as plain data for Python.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use super::worker::supervise;
use crate::experiment::summary::Summary;
use crate::experiment::{self, Outcome};
use crate::graph::Graph;
use crate::job::Job;
use crate::observer::Observer;
use crate::record::{self, Destination};
use crate::{launch, report};

enum Origin {
    Memory(Box<Job>, Box<Outcome>),
    Folder(PathBuf),
}

#[pyclass(frozen, module = "noisy_consensus._core")]
pub(super) struct Finished {
    summary: Summary,
    /// The weights that the run was for: one graph, one for each round, or none if a training diverged.
    rounds: Vec<Graph>,
    origin: Arc<Origin>,
}

fn floats<'py>(py: Python<'py>, values: impl Iterator<Item = f64>) -> Bound<'py, PyBytes> {
    PyBytes::new(py, &values.flat_map(f64::to_ne_bytes).collect::<Vec<_>>())
}

impl Finished {
    pub(super) fn compute(job: Job, observer: &mut dyn Observer) -> Result<Self> {
        let outcome = experiment::run(&job, observer)?;
        let result = outcome
            .weightings
            .iter()
            .find(|weighting| job.is_for(weighting.role))
            .context("no result")?;
        let (summary, rounds) = (outcome.summary.clone(), result.rounds().to_vec());
        Ok(Self {
            summary,
            rounds,
            origin: Arc::new(Origin::Memory(Box::new(job), Box::new(outcome))),
        })
    }

    pub(super) fn load(folder: &Path) -> Result<Self> {
        let (summary, rounds) = record::read_result(folder)?;
        Ok(Self { summary, rounds, origin: Arc::new(Origin::Folder(std::path::absolute(folder)?)) })
    }
}

#[pymethods]
impl Finished {
    /// What result.json holds.
    fn summary(&self) -> PyResult<String> {
        serde_json::to_string(&self.summary).map_err(|error| super::raise(&error.into()))
    }

    /// The name of the weighting that the run was for.
    fn weighting(&self) -> String {
        self.summary.results().next().map(|(name, _)| name.clone()).unwrap_or_default()
    }

    fn names(&self) -> Vec<String> {
        self.rounds.first().map(|graph| graph.names().to_vec()).unwrap_or_default()
    }

    /// `[m, 2]` in u32.
    fn ends<'py>(&self, py: Python<'py>) -> Bound<'py, PyBytes> {
        let ends = self.rounds.iter().take(1).flat_map(|graph| graph.ends().as_flattened());
        PyBytes::new(py, &ends.flat_map(|end| end.to_ne_bytes()).collect::<Vec<_>>())
    }

    /// `[rounds, m]` in f64.
    fn weights<'py>(&self, py: Python<'py>) -> Bound<'py, PyBytes> {
        floats(py, self.rounds.iter().flat_map(Graph::weights).copied())
    }

    /// `[rounds, m + n]` in f64: the entries of W or L on the edges, then on the diagonal.
    fn entries<'py>(&self, py: Python<'py>) -> Bound<'py, PyBytes> {
        let (identity, sign) =
            if self.summary.dynamics.rounds.is_some() { (1.0, -1.0) } else { (0.0, 1.0) };
        let entries = |graph: &Graph| -> Vec<f64> {
            let on_edges = graph.weights().iter().map(|weight| 0.0 - sign * weight);
            on_edges.chain(graph.degrees().iter().map(|degree| identity + sign * degree)).collect()
        };
        floats(py, self.rounds.iter().flat_map(entries))
    }

    fn text(&self) -> String {
        report::describe(&self.summary).to_text()
    }

    fn html(&self, py: Python) -> PyResult<String> {
        let (summary, origin) = (self.summary.clone(), Arc::clone(&self.origin));
        supervise(py, py.None().bind(py), move |_| {
            let sheets = match &*origin {
                Origin::Memory(_, outcome) => outcome.sheets.clone(),
                Origin::Folder(path) => summary
                    .figures
                    .iter()
                    .map(|figure| record::read_sheet(path, figure))
                    .collect::<Result<_>>()?,
            };
            report::describe(&summary).to_fragment(&sheets)
        })
    }

    /// Writes a run folder at `path`, or at a fresh one under runs/, and returns where.
    fn save(&self, py: Python, path: Option<PathBuf>, force: bool) -> PyResult<PathBuf> {
        let destination = match path {
            Some(path) => Destination::Given { path, force },
            None => Destination::Fresh(
                Path::new("runs").join(crate::wording::file_stem(&self.summary.name)),
            ),
        };
        let origin = Arc::clone(&self.origin);
        supervise(py, py.None().bind(py), move |_| {
            let folder = match &*origin {
                Origin::Memory(job, outcome) => {
                    let folder = record::begin(job, &destination)?;
                    launch::conclude(&folder, &record::write_outcome(&folder, job, outcome)?)?;
                    folder
                }
                Origin::Folder(source) => record::copy_run(source, &destination)?,
            };
            Ok(folder.path().to_owned())
        })
    }
}
