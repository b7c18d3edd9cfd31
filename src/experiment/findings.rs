//! What the stages of a run hand on to each other.

use super::summary::SimulationSummary;
use super::weighting::Weighting;
use crate::dynamics::MseSample;

/// What the stages of a run have found so far.
#[derive(Default)]
pub(super) struct Findings {
    pub weightings: Vec<Weighting>,
    pub simulations: Vec<Simulated>,
    pub notices: Vec<String>,
    pub failures: Vec<String>,
}

pub(super) struct Simulated {
    pub summary: SimulationSummary,
    /// Each sampled time, with the closed form at that time.
    pub curve: Vec<(MseSample, f64)>,
}
