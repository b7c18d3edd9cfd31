//! What a run calls things, in continuous time and in rounds.

use super::chart::Chart;
use crate::theory::Model;

pub(super) struct Words {
    /// The column of a curve's horizontal axis.
    pub axis: &'static str,
    /// As in "the MSE over …".
    pub span: &'static str,
    /// As in "1000 … paths".
    pub paths: &'static str,
    /// What tells apart simulations with so many steps.
    pub of_steps: fn(usize) -> String,
    /// For a simulation that overflows.
    pub remedy: &'static str,
    pub trajectories: Chart,
}

impl Words {
    pub(super) fn of(model: Model) -> Self {
        match model.rounds() {
            None => Self {
                axis: "time",
                span: "time",
                paths: "Euler–Maruyama",
                of_steps: |steps| format!(", N = {steps}"),
                remedy: "remove the negative weights",
                trajectories: Chart::Trajectories,
            },
            Some(_) => Self {
                axis: "round",
                span: "the rounds",
                paths: "simulated",
                of_steps: |_| String::new(),
                remedy: "lower the weights",
                trajectories: Chart::RoundTrajectories,
            },
        }
    }
}
