//! The weights at which a training in continuous time begins, if its settings choose them.

use anyhow::Result;

use super::settings::{Start, Training};
use crate::base::error::{bad_input, refuse};
use crate::base::random::{Purpose, Stream};
use crate::design::problem::{Problem, positive};

/// The standard deviation of the logarithms of random weights.
pub(super) const RANDOM_SPREAD: f64 = 0.5;

/// A row on the budget for each piece; `None` where the training may choose its start itself.
pub(super) fn chosen_rows(problem: &Problem, settings: &Training) -> Result<Option<Vec<Vec<f64>>>> {
    let budget = problem.row_budget();
    let rows = match (&settings.start_weights, settings.start) {
        (Some(weights), _) => {
            if weights.graph().ends() != problem.graph().ends() {
                refuse!(
                    "the weights to start from are for another network; give the problem's own links"
                );
            }
            if problem.admits(weights) && problem.is_signed() {
                return Ok(Some(problem.weights_of(weights.rows())?.rows().to_vec()));
            }
            // Symmetric weights begin at the mean of each link's two directions.
            let means = weights.graphs()?.into_iter().map(|piece| piece.weights().to_vec());
            match problem.directions() {
                Some(_) => weights.in_time().by_direction(),
                None => means.collect(),
            }
        }
        (None, Start::Random) => {
            let normals = Stream::new(settings.seed, Purpose::Start).normals(budget.is_free.len());
            vec![
                normals.iter().map(|z| problem.mean_weight() * (RANDOM_SPREAD * z).exp()).collect(),
            ]
        }
        (None, Start::Zero | Start::Original) => return Ok(None),
    };
    // A weight of 0 would have no gradient in its logarithm, and would stay there.
    let on_budget = |row: &Vec<f64>| budget.scaled(budget.masked(&positive(row)));
    let rows: Option<_> = rows.iter().cycle().take(problem.pieces()).map(on_budget).collect();
    let misfit = || {
        bad_input!("the start cannot be scaled onto the budget; set training.start = \"original\"")
    };
    rows.map(Some).ok_or_else(misfit)
}
