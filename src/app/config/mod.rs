//! Settings: from TOML files and flags, through one check, to a typed [`Config`].

pub(crate) mod catalog;
mod choices;
mod command;
mod compared;
pub(crate) mod keys;
mod rule;
mod settings;
pub(crate) mod suggestions;
pub(crate) mod symbols;
#[cfg(test)]
mod tests;

use anyhow::Result;

use crate::design::optimize::Objective;
use crate::radio::Regime;
pub(crate) use choices::{
    Amount, FigureFormat, FigureName, Kind, Labels, Leaders, Method, NodeValues, NumberOrFile,
    Protocols, Rival, StartAt, Strength, Style, Task, word,
};
pub(crate) use compared::Compared;
pub(crate) use keys::{Config, ExactKeys, RouteKeys, TrainingKeys};
pub(crate) use rule::Rule;
pub(crate) use settings::Settings;

/// The version of configs, results and checkpoints that this program writes.
pub(crate) const FORMAT: u32 = 1;

impl TrainingKeys {
    /// Whether any key asks for a training. `unattended` only says how to choose one.
    pub(crate) fn has_settings(&self) -> bool {
        *self != Self { unattended: self.unattended, ..Self::default() }
    }
}

impl keys::PenaltyKeys {
    /// ρ₁ to ρ₄.
    pub(crate) fn all(&self) -> [Option<Strength>; 4] {
        [self.symmetry, self.row_sum, self.budget, self.mask]
    }
}

impl Config {
    pub(crate) fn regime(&self) -> Regime {
        let of_protocol = self.dynamics.protocol.unwrap_or_default().in_rounds();
        let has_rounds = self.dynamics.rounds.is_some() || of_protocol.is_tracking();
        if has_rounds { of_protocol } else { Regime::Continuous }
    }

    /// The same without the keys that only say how the figures and tables look.
    pub(crate) fn without_appearance(&self) -> Self {
        let output = keys::OutputKeys { style: None, figure_formats: None, ..self.output.clone() };
        Self { output, figure: Default::default(), table: Default::default(), ..self.clone() }
    }

    /// σ, where all links have the same.
    pub(crate) fn link_noise(&self) -> f64 {
        self.dynamics.link_noise.as_ref().and_then(NumberOrFile::number).unwrap_or(0.0)
    }

    /// The usual rules and the optimum, as far as `problem.compare` lists them.
    pub(crate) fn rivals(&self) -> Option<Vec<Rival>> {
        Some(self.problem.compare.as_ref()?.iter().filter_map(Compared::rival).collect())
    }

    pub(crate) fn objective(&self) -> Objective {
        self.problem.objective.unwrap_or(Objective::Mse)
    }

    pub(crate) fn quantities(&self) -> usize {
        self.dynamics.quantities.unwrap_or(1)
    }

    pub(crate) fn to_toml(&self) -> Result<String> {
        Settings::from_config(self)?.to_toml()
    }

    /// The keys that may name a file, each with the stem of its copy in a run folder.
    pub(crate) fn files_mut(&mut self) -> Vec<(String, &mut String)> {
        fn file(values: &mut Option<NodeValues>) -> Option<&mut String> {
            if let Some(NodeValues::File(path)) = values { Some(path) } else { None }
        }
        fn table(value: &mut Option<NumberOrFile>) -> Option<&mut String> {
            if let Some(NumberOrFile::File(path)) = value { Some(path) } else { None }
        }
        let leaders = match &mut self.dynamics.leaders {
            Some(Leaders::File(path)) => Some(path),
            Some(Leaders::Names(_) | Leaders::Gains(_)) | None => None,
        };
        let source =
            self.graph.source.as_mut().filter(|s| !crate::files::formats::source::is_built_in(s));
        let start = match &mut self.training.start {
            Some(StartAt::File(path)) => Some(path),
            Some(StartAt::Word(_)) | None => None,
        };
        let files = [
            ("input-graph", source),
            ("input-links", self.graph.links.as_mut()),
            ("input-noise", file(&mut self.dynamics.node_noise)),
            ("input-link-noise", table(&mut self.dynamics.link_noise)),
            ("input-leaders", leaders),
            ("input-gains", table(&mut self.dynamics.leader_gain)),
            ("input-covariance", file(&mut self.dynamics.initial_covariance)),
            ("input-candidates", self.selection.candidates.as_mut()),
            ("input-fixed", self.selection.fixed.as_mut()),
            ("input-degrees", file(&mut self.problem.degrees)),
            ("input-start", start),
            ("input-initial", file(&mut self.simulation.initial)),
        ];
        let mut files =
            Vec::from_iter(files.into_iter().filter_map(|(stem, path)| Some((stem.into(), path?))));
        let entries = self.problem.compare.as_deref_mut().unwrap_or_default();
        for (name, entry) in Compared::names(entries).into_iter().zip(entries) {
            if let Compared::File(path) = entry {
                files.push((compared::stem_of_copy(&name), path));
            }
        }
        files
    }
}
