//! What follows from a job's regime: its models, and the keys that it takes.

use anyhow::Result;

use super::inputs::Inputs;
use super::network;
use crate::app::config::Compared;
use crate::app::config::keys::KEYS;
use crate::app::config::{Config, Method, Rival, Settings, Task, word};
use crate::base::error::refuse;
use crate::base::wording::listed;
use crate::design::optimize::Objective;
use crate::design::optimize::unfolded::{Estimator, Parameters};
use crate::model::theory::Model;
use crate::network::graph::Graph;
use crate::radio::Regime;
use crate::radio::links::Links;
use crate::radio::protocols::Protocol;

/// Refuses settings that have no meaning in the config's regime, or for its task.
pub(super) fn ensure_keys_fit(settings: &Settings, config: &Config, task: Task) -> Result<()> {
    if task == Task::Select && config.regime().has_rounds() {
        refuse!(
            "links and leaders are chosen in continuous time; leave --rounds and --protocol out, and give them to \
             `optimize` with the chosen network"
        );
    }
    if config.regime().is_tracking() {
        refuse_beside_tracker(settings, config, task)?;
    }
    refuse_strangers(settings, config)?;
    let keys = &config.dynamics;
    let has_alphas = keys.alpha.as_ref().is_some_and(|alphas| alphas.len() > 1);
    let has_steps = keys.steps.as_ref().is_some_and(|steps| steps.len() > 1);
    if (has_alphas || has_steps) && task != Task::Simulate {
        refuse!(
            "only a simulation takes lists for `dynamics.alpha` and `dynamics.steps`; use `sweep --vary`"
        );
    }
    Ok(())
}

/// One model for each noise intensity. Each regime has its own horizon.
pub(super) fn models(config: &Config, graph: &Graph, links: &Links) -> Result<Vec<Model>> {
    let keys = &config.dynamics;
    let usual_alpha =
        if config.regime().has_rounds() || keys.node_noise.is_some() { 0.0 } else { 0.3 };
    let model = |alpha: f64| match config.regime() {
        Regime::Continuous => Model::new(alpha, keys.time.unwrap_or(2.0)),
        Regime::Deadline => Model::in_rounds(alpha, keys.rounds.unwrap_or_default()),
        Regime::Tracking => Model::in_rounds(alpha, links.tracker_model(graph)?.time() as usize),
    };
    keys.alpha.clone().unwrap_or(vec![usual_alpha]).into_iter().map(model).collect()
}

/// Takes out of a settled `config` what has no effect in this `regime`.
pub(super) fn keep_own_keys(regime: Regime, config: &mut Config) {
    if !regime.has_rounds() {
        return;
    }
    let training = &mut config.training;
    (config.dynamics.time, config.dynamics.steps) = (None, None);
    training.parameters = None;
    // With several protocols the user's batch stands, since some may sample.
    if config.problem.method.is_some() && training.estimator == Some(Estimator::Moments) {
        training.batch = None;
    }
}

/// `settings` with `--protocol tracker`, if an analysis names no regime and its file is a tracker's.
pub(super) fn with_tracker_of_file(settings: &Settings, inputs: &mut Inputs) -> Result<Settings> {
    let (mut settings, config) = (settings.clone(), settings.to_config()?);
    let keys = ["dynamics.rounds", "dynamics.time", "dynamics.protocol"];
    let is_open = config.task == Some(Task::Analyze) && !keys.iter().any(|key| settings.has(key));
    if is_open && network::holds_tracker(&config, inputs)? {
        settings.set("dynamics.protocol", Protocol::TRACKER.name())?;
    }
    Ok(settings)
}

/// Refuses what has no meaning for the tracker.
fn refuse_beside_tracker(settings: &Settings, config: &Config, task: Task) -> Result<()> {
    if config.dynamics.range.is_some_and(|[low, high]| low < -1e15 || high > 1e15) {
        refuse!(
            "the tracker's packets hold readings up to 1e15; give a narrower --range, in a larger unit"
        );
    }
    let keys = &config.problem;

    if task == Task::Simulate {
        refuse!(
            "the tracker has no last round to simulate up to; `analyze` gives its lag from sampled \
             paths, and `make nodes` runs real nodes"
        );
    }
    for (key, is_given, cause) in [
        ("dynamics.rounds", settings.has("dynamics.rounds"), "runs for ever"),
        ("problem.schedule", keys.schedule == Some(true), "has no round numbers"),
        ("problem.signed", keys.signed == Some(true), "converges only with weights ≥ 0"),
        (
            "problem.objective",
            keys.objective.is_some_and(|it| it != Objective::Mse),
            "is trained for its lag",
        ),
        ("problem.method", keys.method == Some(Method::Exact), "is trained, and has no proof"),
        ("exact.gap", settings.has("exact.gap"), "is trained, and has no proof"),
        ("problem.compare", keys.compare.iter().flatten().next().is_some(), "is no mixing matrix"),
    ] {
        if is_given {
            refuse!("the tracker {cause}; leave {} out", with_flag(key));
        }
    }
    Ok(())
}

pub(super) fn with_flag(key: &str) -> String {
    let shortcut = KEYS.iter().find(|known| known.name == key).and_then(|known| known.shortcut);
    shortcut.map_or(format!("`{key}`"), |shortcut| format!("`{key}` (--{})", shortcut.flag))
}

fn refuse_strangers(settings: &Settings, config: &Config) -> Result<()> {
    let regime = config.regime();
    let in_rounds = regime.has_rounds();
    let foreign = Vec::from_iter(
        KEYS.iter().filter(|key| settings.has(key.name) && !key.regimes.contains(&regime)),
    );
    if let Some(key) = foreign.iter().find(|key| key.regimes == [Regime::Tracking]) {
        refuse!("only the tracker takes {}; add --protocol tracker", with_flag(key.name));
    }
    let mut strangers: Vec<String> = foreign.iter().map(|key| with_flag(key.name)).collect();
    let is_stranger = |entry: &&Compared| match entry.rival() {
        Some(Rival::Uniform) => in_rounds,
        Some(Rival::MaxDegree | Rival::BestConstant) => !in_rounds,
        None | Some(Rival::Metropolis | Rival::Optimum) => false,
    };
    let rivals = config.problem.compare.iter().flatten().filter(is_stranger);
    strangers.extend(rivals.map(|rival| format!("`problem.compare = {}`", word(rival))));
    let exports =
        config.output.export.iter().flatten().filter(|export| export.needs_rounds() && !in_rounds);
    strangers.extend(exports.map(|export| format!("`--export {}`", word(export))));
    if in_rounds && config.training.parameters == Some(Parameters::Matrix) {
        strangers.push("`training.parameters = matrix`".into());
    }
    match (listed(&strangers, 12), in_rounds) {
        _ if strangers.is_empty() => Ok(()),
        (names, true) => refuse!(
            "rounds have no target time, delay, budget or penalties, so {names} cannot go with --rounds or the tracker; \
             remove that (--set KEY= clears a config's key)"
        ),
        (names, false) => {
            refuse!("only consensus in rounds takes {names}; add --rounds K, or --protocol tracker")
        }
    }
}
