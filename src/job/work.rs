//! What a job does.

use super::plan::Plan;
use crate::config::Task;
use crate::dynamics::Simulation;
use crate::theory::Model;

pub(crate) enum Work {
    Analyze,
    Simulate(Vec<(Model, Simulation)>),
    Optimize(Box<Plan>),
}

impl Work {
    pub(crate) fn task(&self) -> Task {
        match self {
            Self::Analyze => Task::Analyze,
            Self::Simulate(_) => Task::Simulate,
            Self::Optimize(_) => Task::Optimize,
        }
    }

    pub(crate) fn plan(&self) -> Option<&Plan> {
        if let Self::Optimize(plan) = self { Some(plan) } else { None }
    }
}
