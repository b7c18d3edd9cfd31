//! Any weights without a delay: the error's second moment, carried from one time to the next.

use anyhow::Result;
use tch::Tensor;

use super::span::Span;
use crate::base::backend::{Backend, to_host};
use crate::base::observer::{Observer, stop_if_cancelled};
use crate::model::recursion::moments::Passage;
use crate::model::rows::Rows;

use crate::model::system::System;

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
        let errors = system.initial_errors(backend)?;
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
                Span::of(self.system, &laplacian, span, self.system.bound(row), false)?.passage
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
