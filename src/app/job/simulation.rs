//! The settings of a simulating job: one Monte Carlo run for each noise intensity and number of steps.

use anyhow::Result;

use super::inputs::Inputs;
use super::{Context, Plan, Recipe};
use crate::app::config::Task;
use crate::base::backend::memory;
use crate::base::error::refuse;
use crate::base::wording::brief;
use crate::model::monte_carlo::Simulation;
use crate::model::recursion::{Scheme, safe_steps};
use crate::model::theory::Model;

/// By default a delay lasts for so many steps, as long as that makes no more in all than the other number.
const STEPS_A_DELAY: f64 = 50.0;
const MOST_FOR_DELAY: f64 = 4000.0;
/// The times at which a kept path has its values.
const KEPT_TIMES: usize = 251;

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
    let kept = keys.keep_paths.unwrap_or(0);
    let samples = if keys.samples.is_none() { samples.max(kept) } else { samples };
    if kept > samples {
        refuse!("--keep-paths is {kept}, and there are only {samples} paths; raise --samples");
    }
    let bytes = 32.0 * kept as f64 * (KEPT_TIMES * job.graph.node_count()) as f64;
    memory::ensure_on_host(bytes, "keeping these paths", "lower --keep-paths")?;
    let settings = |steps| Simulation { steps, samples, seed: job.seed, initial: initial.clone() };
    if let Ok(channel) = job.setting.channel() {
        if let Recipe::Given(weights) = &plan.stages[0].method {
            for &model in models {
                weights.protocol().ensure_bears_noise(&channel.with_alpha(model.alpha()))?;
            }
        }
        return Ok(models.iter().map(|&model| (model, settings(channel.rounds))).collect());
    }
    let Recipe::Given(weights) = &plan.stages[0].method else {
        anyhow::bail!("there are no weights")
    };
    let largest = weights.in_time().largest_eigenvalue(job.setting.system()?)?;
    let delay = job.setting.system()?.delay;
    let for_delay = if delay > 0.0 {
        (STEPS_A_DELAY * job.model.time() / delay).min(MOST_FOR_DELAY)
    } else {
        0.0
    };
    let accurate = safe_steps(models[0], 4.0 * largest, 250).max(for_delay as usize);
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
            runs.push((model, settings(steps.next_multiple_of(weights.pieces()))));
        }
    }
    Ok(runs)
}
