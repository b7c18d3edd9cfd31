//! Continuous time or rounds: the models of a job, and the keys that belong to only one of the two.

use anyhow::Result;

use crate::config::keys::KEYS;
use crate::config::{Config, Rival, Settings, Task, word};
use crate::error::refuse;
use crate::optimize::unfolded::Parameters;
use crate::theory::Model;
use crate::wording::listed;

const FOR_TIME: [&str; 9] = [
    "dynamics.time",
    "dynamics.steps",
    "problem.kind",
    "problem.degree_sum",
    "problem.degrees",
    "problem.tolerance",
    "training.start",
    "training.rounding",
    "training.penalties",
];

const FOR_ROUNDS: [&str; 23] = [
    "graph.links",
    "graph.delivery_scale",
    "graph.sent_column",
    "graph.missing_back",
    "graph.time_column",
    "graph.channel_column",
    "graph.sequence_column",
    "graph.absent",
    "graph.from",
    "graph.until",
    "graph.channel",
    "graph.directed",
    "dynamics.protocol",
    "dynamics.burstiness",
    "graph.delivery_column",
    "graph.delivery_as",
    "graph.missing_delivery",
    "dynamics.loss",
    "dynamics.loss_model",
    "dynamics.link_noise",
    "dynamics.node_noise",
    "problem.signed",
    "problem.schedule",
];

/// One model for each noise intensity.
pub(super) fn models(settings: &Settings, config: &Config, task: Task) -> Result<Vec<Model>> {
    refuse_strangers(settings, config)?;
    let keys = &config.dynamics;
    let usual_alpha = if keys.rounds.is_some() { 0.0 } else { 0.3 };
    let alphas = keys.alpha.clone().unwrap_or(vec![usual_alpha]);
    let has_lists = alphas.len() > 1 || keys.steps.as_ref().is_some_and(|steps| steps.len() > 1);
    if has_lists && task != Task::Simulate {
        refuse!(
            "only a simulation takes lists for `dynamics.alpha` and `dynamics.steps`; use `sweep --vary`"
        );
    }
    let model = |alpha: f64| match keys.rounds {
        Some(rounds) => Model::in_rounds(alpha, rounds),
        None => Model::new(alpha, keys.time.unwrap_or(2.0)),
    };
    alphas.into_iter().map(model).collect()
}

fn with_flag(key: &str) -> String {
    let shortcut = KEYS.iter().find(|known| known.name == key).and_then(|known| known.shortcut);
    shortcut.map_or(format!("`{key}`"), |shortcut| format!("`{key}` (--{})", shortcut.flag))
}

fn refuse_strangers(settings: &Settings, config: &Config) -> Result<()> {
    let in_rounds = config.dynamics.rounds.is_some();
    let keys: &[&str] = if in_rounds { &FOR_TIME } else { &FOR_ROUNDS };
    let mut strangers: Vec<String> =
        keys.iter().filter(|key| settings.has(key)).map(|key| with_flag(key)).collect();
    let is_stranger = |rival: &&Rival| match rival {
        Rival::Uniform => in_rounds,
        Rival::MaxDegree | Rival::BestConstant => !in_rounds,
        Rival::Metropolis | Rival::Optimum => false,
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
            "rounds have no target time, budget or penalties, so {names} cannot go with --rounds; \
             remove that (--set KEY= clears a config's key)"
        ),
        (names, false) => refuse!("only consensus in rounds takes {names}; add --rounds K"),
    }
}
