//! The sparse evaluator: a pole expansion, or for Σ1/λ one grounded factor. A product with the
//! Hessian is a difference of two gradients.

use anyhow::Result;

use super::evaluator::{Accuracy, Curvature, Derivatives, Evaluator, Factors};
use super::merit::{Merit, Spectral};
use crate::backend::Backend;
use crate::graph::Graph;
use crate::sparse::Cost;
use crate::sparse::grounded::Grounded;
use crate::sparse::poles::{Expansion, Poles};
use crate::theory::Model;
use crate::vector::{add_scaled, largest, scaled, zip_with};

/// The step of a difference, as a share of what would change an edge's surroundings altogether.
const DIFFERENCE: f64 = 1e-5;

pub(super) struct Sparse<'a> {
    graph: &'a Graph,
    threads: usize,
    /// `None` for Σ1/λ.
    fit: Option<Fit>,
}

/// The expansions of f and f′, and of the two factors of the Hessian's diagonal.
struct Fit {
    poles: Poles,
    value: Expansion,
    slope: Expansion,
    /// |f′|, where f′ changes its sign.
    pull: Option<Expansion>,
    /// 1/λ, levelled off for the modes that are too slow to matter within the time.
    resistance: Expansion,
}

impl Fit {
    fn new(model: Model) -> Result<Self> {
        let (time, is_clocked) = (model.time(), model.rounds().is_some());
        let poles = Poles::new(&[2.0 * time], f64::INFINITY, is_clocked);
        let fitter = poles.fitter()?;
        let levelled =
            |value: f64| if value * time < 1e-9 { time } else { -(-value * time).exp_m1() / value };
        let slope = |value: f64| model.mode_derivatives(value)[1];
        Ok(Self {
            value: fitter.expand(|value| model.mode_error(value))?,
            slope: fitter.expand(slope)?,
            pull: is_clocked.then(|| fitter.expand(|value| slope(value).abs())).transpose()?,
            resistance: fitter.expand(|value| {
                levelled(value) + if is_clocked { levelled(2.0 - value) } else { 0.0 }
            })?,
            poles,
        })
    }
}

impl<'a> Sparse<'a> {
    /// `merit` is the MSE or Σ1/λ.
    pub(super) fn new(graph: &'a Graph, merit: Merit, backend: Backend) -> Result<Self> {
        let fit = if let Merit::Mse(model) = merit { Some(Fit::new(model)?) } else { None };
        Ok(Self { graph, threads: Cost::threads(backend), fit })
    }

    /// ∇F, for F = Σ f(λᵢ).
    fn slopes(&self, weights: &[f64]) -> Result<Vec<f64>> {
        Ok(match &self.fit {
            Some(fit) => fit
                .poles
                .resolvents(self.graph, weights, None, &[&fit.slope], self.threads)?
                .forms
                .remove(0),
            None => match Grounded::new(self.graph, weights)? {
                Some(factor) => scaled(&factor.resistances().squares, -1.0),
                None => vec![f64::NAN; weights.len()],
            },
        })
    }
}

impl Evaluator for Sparse<'_> {
    fn factor(&self, _: Merit, weights: &[f64]) -> Result<Option<Box<dyn Factors + '_>>> {
        let (sum, slopes, pulls, resistances, [value, slope]) = match &self.fit {
            Some(fit) => {
                let wanted: Vec<_> =
                    [&fit.slope, &fit.resistance].into_iter().chain(&fit.pull).collect();
                let mut found =
                    fit.poles.resolvents(self.graph, weights, None, &wanted, self.threads)?;
                let (slopes, resistances) = (found.forms.remove(0), found.forms.remove(0));
                // There are n eigenvalues, and ‖b_e‖² = 2.
                let errors =
                    [self.graph.node_count() as f64 * fit.value.error, 2.0 * fit.slope.error];
                (
                    fit.value.trace(&found).max(errors[0]),
                    slopes,
                    found.forms.pop(),
                    resistances,
                    errors,
                )
            }
            None => {
                let Some(factor) = Grounded::new(self.graph, weights)? else { return Ok(None) };
                let found = factor.resistances();
                (found.inverse_sum, scaled(&found.squares, -1.0), None, found.forms, found.errors)
            }
        };
        let accuracy = Accuracy { value: value / sum, slope: slope / sum };
        Ok(Some(Box::new(Point {
            sparse: self,
            weights: weights.to_vec(),
            sum,
            slopes,
            pulls,
            resistances,
            accuracy,
        })))
    }

    fn is_sparse(&self) -> bool {
        true
    }
}

struct Point<'a> {
    sparse: &'a Sparse<'a>,
    weights: Vec<f64>,
    sum: f64,
    slopes: Vec<f64>,
    pulls: Option<Vec<f64>>,
    resistances: Vec<f64>,
    accuracy: Accuracy,
}

impl Factors for Point<'_> {
    fn spectral(&self) -> Spectral<'_> {
        Spectral::Sum(self.sum)
    }

    fn accuracy(&self) -> Accuracy {
        self.accuracy
    }

    fn derivatives(&self, merit: Merit) -> Result<Derivatives<'_>> {
        let curvature = |direction: &[f64]| {
            let effect =
                largest(direction.iter().zip(&self.resistances).map(|(x, r)| (x * r).abs()));
            let (step, mut moved) = (DIFFERENCE / effect.max(1e-250), self.weights.clone());
            add_scaled(&mut moved, step, direction);
            Ok(zip_with(&self.sparse.slopes(&moved)?, &self.slopes, |after, before| {
                (after - before) / (step * self.sum)
            }))
        };
        let pulls = self.pulls.as_ref().unwrap_or(&self.slopes);
        Ok(Derivatives {
            gradient: scaled(&self.slopes, self.sum.recip()),
            diagonal: zip_with(pulls, &self.resistances, |pull, r| {
                (2.0 * pull * r).abs() / self.sum
            }),
            curvature: Curvature::OnSlices(Box::new(curvature)),
            convexity: merit.convexity(&[]),
        })
    }
}
