//! Continuous time or rounds: the models of a job, and the keys that belong to only one of the two.

use anyhow::Result;

use crate::config::keys::KEYS;
use crate::config::{Config, Rival, Settings, word};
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

const FOR_ROUNDS: [&str; 9] = [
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
pub(super) fn models(config: &mut Config) -> Result<Vec<Model>> {
    refuse_strangers(config)?;
    let keys = &mut config.dynamics;
    let alphas = keys.alpha.get_or_insert(vec![if keys.rounds.is_some() { 0.0 } else { 0.3 }]);
    let model = |&alpha: &f64| match keys.rounds {
        Some(rounds) => Model::in_rounds(alpha, rounds),
        None => Model::new(alpha, *keys.time.get_or_insert(2.0)),
    };
    alphas.iter().map(model).collect()
}

fn with_flag(key: &str) -> String {
    let shortcut = KEYS.iter().find(|known| known.name == key).and_then(|known| known.shortcut);
    shortcut.map_or(format!("`{key}`"), |shortcut| format!("`{key}` (--{})", shortcut.flag))
}

fn refuse_strangers(config: &Config) -> Result<()> {
    let (settings, in_rounds) = (Settings::from_config(config)?, config.dynamics.rounds.is_some());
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
        config.output.export.iter().flatten().filter(|export| export.is_mixing() && !in_rounds);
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
