//! The settings of a simulating job: one Monte Carlo run for each noise intensity and number of steps.

use anyhow::Result;

use super::preparation::Preparation;
use crate::dynamics::{Scheme, Simulation, safe_steps};
use crate::error::refuse;
use crate::theory::{Model, largest_eigenvalue};
use crate::wording::brief;

pub(super) fn prepare(job: &mut Preparation, models: &[Model]) -> Result<Vec<(Model, Simulation)>> {
    let initial = job.config.simulation.initial.clone();
    let initial =
        initial.map(|values| job.node_values("simulation.initial", &values)).transpose()?;
    // On a large network the nodes' errors average out within each sample.
    let samples = *job
        .config
        .simulation
        .samples
        .get_or_insert((2_000_000 / job.graph.node_count()).clamp(16, 1000));
    let settings = |steps| Simulation { steps, samples, seed: job.seed, initial: initial.clone() };
    if let Some(rounds) = models[0].rounds() {
        return Ok(models.iter().map(|&model| (model, settings(rounds))).collect());
    }
    let largest = largest_eigenvalue(&job.graph)?;
    let accurate = safe_steps(models[0], 4.0 * largest, 250);
    if job.config.dynamics.steps.is_none() && accurate > 100_000_000 {
        refuse!(
            "an accurate simulation would take {} steps; lower --time or the weights",
            brief(accurate as f64)
        );
    }
    let mut runs = Vec::new();
    for &model in models {
        for &steps in job.config.dynamics.steps.get_or_insert(vec![accurate]).iter() {
            Scheme::new(model, steps).ensure_stable(largest)?;
            runs.push((model, settings(steps)));
        }
    }
    Ok(runs)
}
