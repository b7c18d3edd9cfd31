//! What the benchmarks need of the inside. It changes without notice.

use std::time::Instant;

use anyhow::{Context, Result};
use serde_json::json;
use tch::Tensor;

use crate::app::config::catalog;
use crate::app::job::Job;
use crate::base::backend::to_host;
use crate::base::random::{Purpose, Stream};
use crate::design::optimize::unfolded::loss::{Loss, Part};
use crate::design::optimize::unfolded::update::Update;
use crate::{Backend, Budget, Estimator, Problem, Training, train};

/// The training of one of the paper's experiments.
pub struct Case {
    problem: Problem,
    settings: Training,
}

/// What is timed.
#[derive(Clone, Copy, Debug)]
pub enum Way {
    /// A whole iteration, as the program trains.
    Blocked,
    /// A whole iteration, with one `addmm` for each step and the noise for free.
    Stepwise,
    /// A whole iteration on the exact moments.
    Moments,
    /// Only the two products that touch all the noise: one forward, one backward.
    Products,
    /// Only the drawing of a mini-batch.
    Noise,
}

impl Case {
    /// The first training of the experiment `name`.
    pub fn of(name: &str) -> Result<Self> {
        let job = Job::prepare(&catalog::settings(name)?)?;
        let (problem, settings) = job.first_training().context("it trains nothing")?;
        Ok(Self { problem: problem.clone(), settings: settings.clone() })
    }

    /// The loss at the n×n `matrix`, and the tensor that holds it.
    fn loss_at(&self, matrix: &[f64]) -> Result<(Loss, Tensor)> {
        let backend = Backend::cpu().single_precision();
        let values = backend.matrix(matrix, self.problem.graph().node_count())?;
        Ok((Loss::new(&[(&self.problem, &self.settings)], &values, backend)?, values))
    }

    /// The mean time of one of `iterations` iterations.
    pub fn seconds(&self, way: Way, iterations: usize) -> Result<f64> {
        let nodes = self.problem.graph().node_count();
        let (loss, mut values) = self.loss_at(&vec![0.0; nodes * nodes])?;
        let (paths, mut adam) =
            (loss.draw(0)?, Update::new(self.settings.update_rule(), &values, 1e-8)?);
        let noise = paths.noise[0].blocks.f_flatten(2, 3)?.f_flatten(0, 1)?;
        let powers =
            noise.f_new_ones([nodes as i64, noise.size()[0]], (noise.kind(), noise.device()))?;
        let whole = |estimator| {
            let settings = Training { iterations, estimator, ..self.settings.clone() };
            train(&self.problem, &settings, Backend::cpu(), &mut ()).map(drop)
        };
        Backend::cpu().tune_threads(0.0);
        let (started, mut range) = (Instant::now(), 0..iterations);
        match way {
            Way::Blocked => whole(Estimator::Paths)?,
            Way::Moments => whole(Estimator::Moments)?,
            Way::Stepwise => range.try_for_each(|iteration| {
                let gradient = loss.evaluate(loss.error_stepwise(&paths)?, 0)?.gradient;
                adam.step(&mut values, &gradient, iteration)
            })?,
            Way::Products => {
                range.try_for_each(|_| powers.f_mm(&noise)?.f_mm(&noise.f_tr()?).map(drop))?
            }
            Way::Noise => range.try_for_each(|i| {
                [Part::Leader, Part::Helper]
                    .into_iter()
                    .try_for_each(|part| loss.draw_part(i, part).map(drop))
            })?,
        }
        Ok(started.elapsed().as_secs_f64() / iterations as f64)
    }

    /// The settings, and one matrix and mini-batch with their loss and gradient, against which the
    /// peers are checked.
    pub fn sample(&self) -> Result<serde_json::Value> {
        let (graph, settings) = (self.problem.graph(), &self.settings);
        let mut matrix = graph.laplacian_entries(graph.weights(), 0.0);
        let jitter = Stream::new(1, Purpose::Training).normals(matrix.len());
        crate::base::vector::add_scaled(&mut matrix, 0.01, &jitter);
        let (loss, _) = self.loss_at(&matrix)?;
        let (terms, evaluation) =
            (loss.draw(0)?.noise[0].in_order()?, loss.evaluate(loss.error(0)?, 0)?);
        let rho = settings.penalties;
        Ok(json!({
            "nodes": graph.node_count(), "edges": graph.ends(), "targets": self.problem.budget().targets(),
            "fixes_degrees": matches!(self.problem.budget(), Budget::Degrees(_)),
            "alpha": self.problem.model().alpha(), "time": self.problem.model().time(),
            "steps": settings.steps, "batch": settings.batch, "learning_rate": settings.learning_rate,
            "penalties": [rho.symmetry, rho.row_sum, rho.budget, rho.mask],
            "matrix": matrix, "terms": to_host(&terms)?,
            "loss": evaluation.loss()?, "gradient": to_host(&evaluation.gradient)?,
        }))
    }
}

/// Fixed weights of `protocol` from their numbers, as a peer has trained them.
pub fn weights(
    protocol: crate::Protocol,
    graph: &crate::Graph,
    row: Vec<f64>,
) -> Result<crate::Weights> {
    crate::Weights::fixed(protocol, graph, row)
}

/// A PNG of the seconds against the nodes, from points `(series, nodes, seconds)`.
pub fn draw_scaling(points: &[(&str, f64, f64)]) -> Result<Vec<u8>> {
    let mut sheet = crate::base::text::Sheet::new(&["series"], &["nodes", "seconds"]);
    points.iter().for_each(|&(series, nodes, seconds)| sheet.push(&[series], &[nodes, seconds]));
    crate::app::plot::scaling(&sheet)
}
