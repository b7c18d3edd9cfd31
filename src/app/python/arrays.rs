//! The calls that give arrays: those of a finished run, and an objective's value and gradient.

use std::cell::RefCell;
use std::rc::Rc;

use anyhow::{Context, Result};
use serde::Deserialize;
use serde_json::json;

use super::finished::Origin;
use super::request::Request;
use super::wire::{Message, floats_of, floats_to_blob};
use crate::app::experiment::arrays::{covariance, mse_at};
use crate::app::job::{Job, Recipe};
use crate::base::error::refuse;
use crate::base::text::Input;
use crate::model::evaluate::value_and_gradient;
use crate::model::system::System;
use crate::radio::Weights;

/// What is asked of a finished run.
#[derive(Deserialize)]
#[serde(tag = "array", rename_all = "snake_case")]
pub(super) enum Wanted {
    Mse { times: Vec<f64> },
    Covariance { time: f64, noise_only: bool },
}

pub(super) fn of_run(origin: &Origin, blobs: &[Vec<u8>], wanted: Wanted) -> Result<Message> {
    let (job, weights) = origin.job_and_weights(blobs)?;
    let (values, is_exact) = match wanted {
        Wanted::Mse { times } => mse_at(&job, &weights, &times)?,
        Wanted::Covariance { time, noise_only } => covariance(&job, &weights, time, noise_only)?,
    };
    Ok(Message { head: json!({ "is_exact": is_exact }), blobs: vec![floats_to_blob(&values)] })
}

/// A network with its model, whose weights a user's optimizer chooses.
struct Objective {
    job: Job,
    /// The network's own, with a number for each place that the optimizer may set.
    weights: Weights,
    /// Those places in the flat rows. One-way links have no way back.
    places: Vec<usize>,
}

thread_local! {
    /// The objective of the last call, with the id that Python gave it. Preparing one takes longer
    /// than evaluating it.
    static LATEST: RefCell<Option<(String, Rc<Objective>)>> = const { RefCell::new(None) };
}

impl Objective {
    fn new(request: &Request, held: Vec<Input>) -> Result<Self> {
        let (job, problem) = request.objective_job(held)?;
        let (Ok(system), Recipe::Given(own)) = (job.system(), &job.plan.stages[0].method) else {
            refuse!("objective() is for continuous time; leave rounds and protocol out");
        };
        if !job.config.objective().is_trainable() {
            refuse!("objective() takes mse, time-average, worst-node or steady; use one of those");
        }
        let pieces = problem.pieces.unwrap_or(own.pieces());
        System { pieces, ..system.clone() }.measured_by(system.measure)?;
        let rows = own.rows().iter().cycle().take(pieces).cloned().collect();
        let mut weights = Weights::in_pieces(own.graph(), rows)?;
        let both_ways = vec![[true; 2]; job.graph.edge_count()];
        if let Some(directions) =
            system.directions.as_ref().or((problem.asymmetric == Some(true)).then_some(&both_ways))
        {
            weights = weights.on_directions(directions)?;
        }
        let (edges, width) = (job.graph.edge_count(), weights.rows()[0].len());
        let exists = |place: &usize| {
            weights.directions().is_none_or(|all| all[place % edges][place % width / edges])
        };
        let places = (0..pieces * width).filter(exists).collect();
        Ok(Self { job, weights, places })
    }

    /// The nodes, each place's sender and receiver in one piece, and the network's own weights.
    fn describe(&self) -> Message {
        let arcs = Vec::from_iter(self.job.graph.arcs());
        let (own, pieces) = (self.weights.rows().concat(), self.weights.pieces());
        let of_one_piece = &self.places[..self.places.len() / pieces];
        let head = json!({
            "names": self.job.graph.names(),
            "edges": Vec::from_iter(of_one_piece.iter().map(|&place| arcs[place])),
            "pieces": pieces,
            "is_directed": self.weights.is_directed(),
            "notices": self.job.notices,
        });
        Message {
            head,
            blobs: vec![floats_to_blob(&Vec::from_iter(
                self.places.iter().map(|&place| own[place]),
            ))],
        }
    }

    /// The blob holds the value, and then the gradient.
    fn evaluate(&self, numbers: &[f64]) -> Result<Message> {
        let width = self.weights.rows()[0].len();
        let mut flat = vec![0.0; self.weights.pieces() * width];
        self.places.iter().zip(numbers).for_each(|(&place, &number)| flat[place] = number);
        let weights =
            Weights::in_pieces(&self.job.graph, flat.chunks(width).map(<[f64]>::to_vec).collect())?;
        let job = &self.job;
        let (value, gradient) =
            value_and_gradient(job.system()?, weights.in_time(), job.route.analysis, job.backend)?;
        let numbers = Vec::from_iter(
            [value].into_iter().chain(self.places.iter().map(|&place| gradient[place])),
        );
        Ok(Message { head: json!({}), blobs: vec![floats_to_blob(&numbers)] })
    }
}

/// Evaluates the objective `id` at the `weights`, or describes it if those are empty.
pub(super) fn objective(
    id: String,
    request: &Request,
    weights: &[u8],
    held: Vec<Input>,
) -> Result<Message> {
    if LATEST.with_borrow(|latest| latest.as_ref().is_none_or(|(known, _)| *known != id)) {
        LATEST.set(Some((id, Rc::new(Objective::new(request, held)?))));
    }
    let (_, objective) = LATEST.with_borrow(Clone::clone).context("no objective")?;
    if weights.is_empty() {
        Ok(objective.describe())
    } else {
        objective.evaluate(&floats_of(weights))
    }
}
