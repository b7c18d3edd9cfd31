//! Weights on a budget that are stable under a delay, which the steady error needs as a start.
//!
//! The best weights for a delay keep some distance from instability, and so bear a longer one. The
//! delay is raised in that way until it is the problem's own.

use anyhow::Result;

use super::dense::Dense;
use super::feasible::FeasibleSet;
use super::merit::Merit;
use super::{Exact, Objective, solver};
use crate::base::backend::Backend;
use crate::base::error::refuse;
use crate::base::observer::{Observer, OnlyCancels};
use crate::base::wording::{brief, significant};
use crate::design::problem::Problem;
use crate::model::theory::Spectrum;
use crate::model::theory::delay::largest_stable_delay;

/// A start counts as stable up to this share of the delay that it bears.
const MARGIN: f64 = 0.995;
/// The search ends once a solve raises that delay by less than this factor.
const LEAST_RISE: f64 = 1.0005;
const MOST_SOLVES: usize = 60;

/// Weights for the edges that can carry any; `None` if the solver's usual start is stable.
pub(crate) fn stable_start(
    problem: &Problem,
    backend: Backend,
    observer: &dyn Observer,
) -> Result<Option<Vec<f64>>> {
    let system = problem.system()?;
    let graph = system.grounded(&problem.free_graph());
    let centre = FeasibleSet::new(problem, &graph)?.start(problem);
    let evaluator = Dense::new(&graph, backend)?;

    let mut settings = Exact { gap: 1e-3, iterations: 50, ..Exact::new(Objective::Steady) };
    let mut longest = 0.0;
    for _ in 0..MOST_SOLVES {
        let start = settings
            .start
            .as_ref()
            .map_or(centre.clone(), |given| solver::moved_inward(given, &centre));
        let largest = Spectrum::of(&graph.with_weights(start)?, backend)?.largest_eigenvalue();
        let borne = MARGIN * largest_stable_delay(largest, 0.0);
        if system.delay < borne {
            return Ok(settings.start);
        }
        if borne < LEAST_RISE * longest {
            break;
        }
        longest = borne;
        let merit = Merit::Delayed { delay: borne, noise: 1.0 };
        let found = solver::run(
            problem,
            &graph,
            merit,
            &evaluator,
            &settings,
            None,
            &mut OnlyCancels(observer),
        )?;
        settings.start = Some(problem.on_free_edges(found.graph.weights()));
    }
    refuse!(
        "no weights on this budget were found that have a steady state under the delay {}; the most stable bear about {}. \
         Shorten the delay, lower the degrees or their sum, or use --problem free",
        brief(system.delay),
        significant(longest, 3)
    )
}
