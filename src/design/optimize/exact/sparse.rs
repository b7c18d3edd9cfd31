//! The sparse evaluator: a pole expansion, or for Σ1/λ one grounded factor. A product with the
//! Hessian is a difference of two gradients.

use std::cell::OnceCell;

use anyhow::Result;

use super::evaluator::{Accuracy, Curvature, Derivatives, Evaluator, Factors};
use super::merit::{Merit, Spectral};
use crate::base::backend::Backend;
use crate::base::vector::{add_scaled, largest, scaled, zip_with};
use crate::model::theory::ModeSum;
use crate::network::graph::Graph;
use crate::network::sparse::Workers;
use crate::network::sparse::grounded::Grounded;
use crate::network::sparse::poles::{Expansion, Poles};

/// The step of a difference, as a share of what would change an edge's surroundings altogether.
const DIFFERENCE: f64 = 1e-5;
/// From this much work in a factor, products with the Hessian take half the poles.
const HEAVY_WORK: f64 = 1e7;
/// Those serve while the sum that they give is right to this share.
const ROUGH_ACCURACY: f64 = 1e-2;

pub(super) struct Sparse<'a> {
    graph: &'a Graph,
    workers: Workers,
    /// `None` for Σ1/λ.
    fit: Option<Fit>,
    rough: Option<RoughFit>,
}

/// f′ on half the poles. It shapes the steps, and never enters the bound.
struct RoughFit {
    poles: Poles,
    slope: Expansion,
    /// How far these poles can be from f.
    value_error: f64,
}

impl RoughFit {
    fn new(sum: ModeSum) -> Result<Self> {
        let model = sum.model;
        let poles = model.rough_poles();
        let fitter = poles.fitter()?;
        let slope = fitter.expand(|value| sum.derivatives(value)[1])?;
        let value_error = fitter.expand(|value| sum.term(value))?.error;
        Ok(Self { poles, slope, value_error })
    }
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
    fn new(sum: ModeSum) -> Result<Self> {
        let model = sum.model;
        let (time, is_clocked) = (model.time(), model.rounds().is_some());
        let poles = model.poles(&[2.0 * time], f64::INFINITY);
        let fitter = poles.fitter()?;
        let levelled =
            |value: f64| if value * time < 1e-9 { time } else { -(-value * time).exp_m1() / value };
        let slope = |value: f64| sum.derivatives(value)[1];
        Ok(Self {
            value: fitter.expand(|value| sum.term(value))?,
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
        let sum = if let Merit::Mse(sum) = merit { Some(sum) } else { None };
        let is_heavy = graph.ordering()?.work >= HEAVY_WORK;
        Ok(Self {
            graph,
            workers: Workers::of(backend),
            fit: sum.map(Fit::new).transpose()?,
            rough: sum.filter(|_| is_heavy).map(RoughFit::new).transpose()?,
        })
    }

    /// ∇F, for F = Σ f(λᵢ), by the `rough` fit if there is one.
    fn slopes(&self, weights: &[f64], rough: Option<&RoughFit>) -> Result<Vec<f64>> {
        let rough = rough.map(|rough| (&rough.poles, &rough.slope));
        Ok(match rough.or(self.fit.as_ref().map(|fit| (&fit.poles, &fit.slope))) {
            Some((poles, slope)) => {
                poles.resolvents(self.graph, weights, None, &[slope], self.workers)?.forms.remove(0)
            }
            None => match Grounded::new(self.graph, weights, self.workers)? {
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
                    fit.poles.resolvents(self.graph, weights, None, &wanted, self.workers)?;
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
                let Some(factor) = Grounded::new(self.graph, weights, self.workers)? else {
                    return Ok(None);
                };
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

    fn has_cheap_products(&self) -> bool {
        self.rough.is_some()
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
        let nodes = self.sparse.graph.node_count() as f64;
        let is_good = |rough: &&RoughFit| nodes * rough.value_error < ROUGH_ACCURACY * self.sum;
        let rough = self.sparse.rough.as_ref().filter(is_good);
        let rough_slopes = OnceCell::new();
        let curvature = move |direction: &[f64]| {
            // Both gradients of a difference must come from the same fit.
            if rough.is_some() && rough_slopes.get().is_none() {
                let slopes = self.sparse.slopes(&self.weights, rough)?;
                rough_slopes.get_or_init(|| slopes);
            }
            let here = rough_slopes.get().unwrap_or(&self.slopes);
            let effect =
                largest(direction.iter().zip(&self.resistances).map(|(x, r)| (x * r).abs()));
            let (step, mut moved) = (DIFFERENCE / effect.max(1e-250), self.weights.clone());
            add_scaled(&mut moved, step, direction);
            Ok(zip_with(&self.sparse.slopes(&moved, rough)?, here, |after, before| {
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
