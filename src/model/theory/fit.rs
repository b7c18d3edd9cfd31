//! The MSE in continuous time and its gradient, from sparse factors. It holds for weights ≥ 0.

use anyhow::Result;

use super::Model;
use crate::network::graph::Graph;
use crate::network::sparse::Workers;
use crate::network::sparse::poles::{Expansion, Poles};

/// The error of a mode and its derivative, as sums over poles.
pub(crate) struct MseFit {
    pub model: Model,
    pub poles: Poles,
    pub value: Expansion,
    pub slope: Expansion,
}

impl MseFit {
    pub(crate) fn new(model: Model) -> Result<Self> {
        let poles = model.poles(&[2.0 * model.time()], f64::INFINITY);
        let fitter = poles.fitter()?;
        let value = fitter.expand(|eigenvalue| model.mode_error(eigenvalue))?;
        let slope = fitter.expand(|eigenvalue| model.mode_derivatives(eigenvalue)[1])?;
        Ok(Self { model, poles, value, slope })
    }

    /// The error of all modes together, which is the MSE less α²t.
    pub(crate) fn error(&self, graph: &Graph, weights: &[f64], workers: Workers) -> Result<f64> {
        let resolvents = self.poles.resolvents(graph, weights, None, &[], workers)?;
        Ok(self.value.trace(&resolvents))
    }

    /// The same, with its gradient in the `weights`.
    pub(crate) fn error_and_gradient(
        &self,
        graph: &Graph,
        weights: &[f64],
        workers: Workers,
    ) -> Result<(f64, Vec<f64>)> {
        let mut resolvents =
            self.poles.resolvents(graph, weights, None, &[&self.slope], workers)?;
        Ok((self.value.trace(&resolvents), resolvents.forms.remove(0)))
    }
}
