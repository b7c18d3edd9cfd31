//! What the stages of a run hand on to each other.

use super::summary::{SelectionSummary, SimulationSummary};
use super::weighting::Weighting;
use crate::design::select::SelectedLeaders;
use crate::model::monte_carlo::MseSample;

/// What the stages of a run have found so far.
#[derive(Default)]
pub(super) struct Findings {
    pub weightings: Vec<Weighting>,
    pub simulations: Vec<Simulated>,
    pub paths: Option<SampledPaths>,
    pub selection: Option<SelectionSummary>,
    /// What the search for leaders has found, which serves several rows, and its seconds.
    pub leaders: Option<(SelectedLeaders, f64)>,
    /// The objective with so many of the chosen links.
    pub by_links: Vec<(usize, f64)>,
    pub notices: Vec<String>,
    pub failures: Vec<String>,
}

pub(super) struct Simulated {
    pub summary: SimulationSummary,
    /// Each sampled time, with the closed form at that time.
    pub curve: Vec<(MseSample, f64)>,
}

/// What a simulation gives beside its summary.
pub(crate) struct SampledPaths {
    /// Over all samples.
    pub curve: Vec<MseSample>,
    /// `[paths, times, nodes]`, flat: the values on the paths that were to be kept.
    pub values: Vec<f64>,
}
