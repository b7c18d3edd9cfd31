//! The settings of a simulating job: one Monte Carlo run for each noise intensity and number of steps.

use anyhow::Result;

use super::inputs::Inputs;
use super::{Context, Method, Plan};
use crate::config::Task;
use crate::dynamics::{Scheme, Simulation, safe_steps};
use crate::error::refuse;
use crate::theory::{Model, largest_eigenvalue};
use crate::wording::brief;

/// Empty unless the job simulates.
pub(super) fn prepare(
    job: Context,
    models: &[Model],
    plan: &Plan,
    inputs: &mut Inputs,
    notices: &mut Vec<String>,
) -> Result<Vec<(Model, Simulation)>> {
    if job.task != Task::Simulate {
        return Ok(Vec::new());
    }
    let keys = &job.config.simulation;
    let initial =
        inputs.node_values("simulation.initial", keys.initial.as_ref(), job.graph, notices)?;
    // On a large network the nodes' errors average out within each sample.
    let samples = keys.samples.unwrap_or((2_000_000 / job.graph.node_count()).clamp(16, 1000));
    let settings = |steps| Simulation { steps, samples, seed: job.seed, initial: initial.clone() };
    if let Some(channel) = job.channel {
        if let Method::Given(weights) = &plan.stages[0].method {
            for &model in models {
                weights.protocol().ensure_bears_noise(&channel.with_alpha(model.alpha()))?;
            }
        }
        return Ok(models.iter().map(|&model| (model, settings(channel.rounds))).collect());
    }
    let largest = largest_eigenvalue(job.graph)?;
    let accurate = safe_steps(models[0], 4.0 * largest, 250);
    if job.config.dynamics.steps.is_none() && accurate > 100_000_000 {
        refuse!(
            "an accurate simulation would take {} steps; lower --time or the weights",
            brief(accurate as f64)
        );
    }
    let mut runs = Vec::new();
    for &model in models {
        for steps in job.config.dynamics.steps.clone().unwrap_or(vec![accurate]) {
            Scheme::new(model, steps).ensure_stable(largest)?;
            runs.push((model, settings(steps)));
        }
    }
    Ok(runs)
}
