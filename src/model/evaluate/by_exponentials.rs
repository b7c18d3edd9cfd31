//! Any weights without a delay. The second moment of the error follows P′ = −LP − PLᵀ + Q.
//!
//! Van Loan's exponential solves that over a short step. Over a long one it would overflow, so the
//! step is doubled instead.

use anyhow::Result;
use tch::Tensor;

use crate::base::backend::{Backend, to_host};
use crate::base::observer::{Observer, stop_if_cancelled};
use crate::model::recursion::moments::Passage;
use crate::model::rows::Rows;
use crate::model::system::NoiseOnDevice;
use crate::model::system::System;

/// The step times the bound on the spectrum. With so many terms the series is then exact in f64.
const SHORT: f64 = 0.125;
const TERMS: usize = 11;

/// What a `span` of time does under the `[…, n, n]` `laplacian`, no eigenvalue of which is above
/// `bound`. Autograd can differentiate it.
pub(super) fn passage(
    system: &System,
    laplacian: &Tensor,
    span: f64,
    bound: f64,
) -> Result<Passage> {
    let backend = Backend::of(laplacian)?;
    let doublings = (span * bound / SHORT).log2().ceil().clamp(0.0, 60.0) as u32;
    let step = span / 2f64.powi(doublings as i32);
    let pull = laplacian.f_mul_scalar(-step)?;
    let variances = NoiseOnDevice::for_matrices(&[system], backend)?.variances(laplacian)?;
    let source = variances.f_mul_scalar(step)?.f_diag_embed(0, -2, -1)?;
    let identity = Tensor::f_eye(system.graph.node_count() as i64, backend.options())?;

    // The two blocks of the exponential, each by Horner's rule.
    let mut transition = identity.shallow_clone();
    let mut covariance = source.shallow_clone();
    for term in (1..=TERMS).rev() {
        transition = pull.f_matmul(&transition)?.f_div_scalar(term as f64)?.f_add(&identity)?;
        let half = pull.f_matmul(&covariance)?;
        covariance = half
            .f_add(&half.f_transpose(-1, -2)?)?
            .f_div_scalar(term as f64 + 1.0)?
            .f_add(&source)?;
    }
    Passage { transition, covariance }.repeated(1 << doublings)
}

/// The second moment, as it advances through time.
struct Moment<'a> {
    system: &'a System,
    weights: Rows<'a>,
    time: f64,
    matrix: Tensor,
    /// The piece and the span of the last passage, with that passage. Even spans need only one.
    known: Option<(usize, f64, Passage)>,
    backend: Backend,
}

impl<'a> Moment<'a> {
    /// At time 0.
    fn new(system: &'a System, weights: Rows<'a>, backend: Backend) -> Result<Self> {
        let nodes = system.graph.node_count();
        backend.ensure_memory(
            120.0 * (nodes * nodes) as f64,
            "the exact MSE",
            "simulate it instead",
        )?;
        backend.tune_threads(2.0 * (nodes as f64).powi(3));
        let errors = system.target.errors(&system.starts.factor(nodes, backend)?)?;
        Ok(Self {
            system,
            weights,
            time: 0.0,
            matrix: errors.f_mm(&errors.f_tr()?)?,
            known: None,
            backend,
        })
    }

    fn advance_to(&mut self, time: f64) -> Result<()> {
        let last = self.weights.pieces.len() - 1;
        let length = self.system.model.time() / self.weights.pieces.len() as f64;
        let rounding = 1e-12 * length.min(time);
        while time - self.time > rounding {
            let piece = (((self.time + rounding) / length) as usize).min(last);
            let end = if piece == last { time } else { time.min((piece + 1) as f64 * length) };
            self.pass(piece, end - self.time)?;
            self.time = end;
        }
        Ok(())
    }

    fn pass(&mut self, piece: usize, span: f64) -> Result<()> {
        let is_same = |known: &(usize, f64, Passage)| {
            known.0 == piece && (known.1 - span).abs() <= 1e-12 * span
        };
        let passage = match self.known.take().filter(is_same) {
            Some((.., known)) => known,
            None => {
                let (graph, row) = (&self.system.graph, &self.weights.pieces[piece]);
                let laplacian = self
                    .backend
                    .matrix(&graph.directed_laplacian_entries(row), graph.node_count())?;
                passage(self.system, &laplacian, span, graph.row_bound(row))?
            }
        };
        let carried = passage.transition.f_mm(&self.matrix)?;
        self.matrix = passage.covariance.f_addmm(&carried, &passage.transition.f_tr()?)?;
        self.known = Some((piece, span, passage));
        Ok(())
    }
}

/// At these rising `times`.
pub(super) fn mse(
    system: &System,
    weights: Rows,
    times: &[f64],
    backend: Backend,
    observer: &dyn Observer,
) -> Result<Vec<f64>> {
    let mut moment = Moment::new(system, weights, backend)?;
    let mut traces = Vec::new();
    for (done, &time) in times.iter().enumerate() {
        stop_if_cancelled(observer)?;
        observer.evaluating("the MSE", done, times.len());
        moment.advance_to(time)?;
        traces.push(moment.matrix.f_trace()?);
    }
    if traces.is_empty() { Ok(Vec::new()) } else { to_host(&Tensor::f_stack(&traces, 0)?) }
}

pub(super) fn second_moment(
    system: &System,
    weights: Rows,
    time: f64,
    backend: Backend,
) -> Result<Tensor> {
    let mut moment = Moment::new(system, weights, backend)?;
    moment.advance_to(time)?;
    Ok(moment.matrix)
}
