//! Which figures a job draws.

use anyhow::Result;

use super::{Context, Plan, Role};
use crate::app::config::{Config, FigureName, Kind, Task, word};
use crate::base::error::refuse;
use crate::base::wording::quoted;
use crate::files::formats::source::is_built_in;
use crate::network::graph::{Graph, layout};
use crate::network::route::DENSE_LIMIT;

/// The figures that the config asks for, or the task's usual ones, less those that cannot be drawn.
pub(super) fn choose(job: Context, plan: &Plan, notices: &mut Vec<String>) -> Vec<FigureName> {
    use FigureName::*;
    let (graph, model) = (job.graph, job.model);
    let trains = plan.stages.iter().any(|it| it.training().is_some() && it.role != Role::Compared);
    let proves = plan.stages.iter().any(|stage| {
        stage.solver().is_some()
            && !matches!(
                stage.role,
                Role::PerfectLinks | Role::PaperOptimum | Role::Fixed | Role::Compared
            )
    });
    let has_budget = plan
        .goal
        .is_some_and(|goal| !matches!(goal.kind, Kind::Mixing | Kind::Links | Kind::Leaders));

    let applies = |figure: &FigureName| match figure {
        Trajectory | MonteCarlo => job.task == Task::Simulate,
        Loss => trains,
        Convergence => proves,
        Schedule => plan.has_schedule(),
        Replay => job.links.record.is_some(),
        Comparison => {
            trains
                && (plan.solver().is_some()
                    || plan.stages.iter().any(|it| it.role == Role::BestFound))
        }
        Constraints => has_budget,
        Selection => plan.selection().is_some(),
        Mse | Heatmap | Network | Degrees | Laplacian => true,
    };
    let is_readable = |figure: &FigureName| match figure {
        Network if plan.selection().is_some() => graph.edge_count() <= 60_000,
        Network => layout::is_drawable(graph),
        Heatmap => graph.node_count() <= 200,
        Schedule => graph.edge_count() as f64 * model.time() <= 40_000.0,
        Laplacian => graph.node_count() <= 12,
        Degrees | Constraints => graph.node_count() <= DENSE_LIMIT,
        _ => true,
    };
    let usual = match job.task {
        Task::Analyze => vec![Mse, Replay, Network, Schedule],
        Task::Simulate => vec![Trajectory, MonteCarlo, Replay],
        Task::Select => vec![Network, Selection, Mse],
        Task::Optimize if has_budget => vec![Mse, Loss, Convergence, Comparison, Network, Degrees],
        Task::Optimize => vec![Mse, Replay, Loss, Convergence, Network, Schedule],
    };
    let wanted = &job.config.output.figures;
    let mut figures = wanted.clone().unwrap_or(usual.into_iter().filter(applies).collect());
    figures.retain(|figure| {
        let reason = match (applies(figure), is_readable(figure)) {
            (false, _) => "this run has no data for it",
            (true, false) => "it would be unreadable at this size",
            (true, true) => return true,
        };
        if wanted.is_some() || plan.goal.is_some() {
            notices.push(format!("the figure `{}` is left out: {reason}", word(figure)));
        }
        false
    });
    figures
}

/// The other graphs in the figure `network`, with their names.
pub(super) fn drawn_beside(config: &Config) -> Result<Vec<(String, Graph)>> {
    let load = |name: &String| {
        let graph = is_built_in(name).then(|| Graph::load(name)).transpose()?;
        match graph.filter(layout::is_drawable) {
            Some(graph) => Ok((name.clone(), graph)),
            None => refuse!(
                "`output.draw_beside` has {}; it takes small named or generated graphs",
                quoted(name)
            ),
        }
    };
    config.output.draw_beside.iter().flatten().map(load).collect()
}
