//! Which figures a job draws.

use super::work::Work;
use crate::config::{FigureName, word};
use crate::graph::{Graph, layout};
use crate::theory::{DENSE_LIMIT, Model};

/// The `wanted` figures, or the task's usual ones, less those that cannot be drawn.
pub(super) fn choose(
    wanted: &mut Option<Vec<FigureName>>,
    work: &Work,
    model: Model,
    has_schedule: bool,
    graph: &Graph,
    notices: &mut Vec<String>,
) -> Vec<FigureName> {
    use FigureName::*;
    let plan = work.plan();
    let trains = plan.is_some_and(|plan| plan.training.is_some());
    let solves = plan.is_some_and(|plan| plan.solves_exactly());
    let applies = |figure: &FigureName| match figure {
        Trajectory | MonteCarlo => matches!(work, Work::Simulate(_)),
        Loss => trains,
        Convergence => solves && !(trains && model.rounds().is_some()),
        Schedule => has_schedule,
        Comparison => trains && solves,
        Constraints => plan.is_some() && model.rounds().is_none(),
        Mse | Heatmap | Network | Degrees | Laplacian => true,
    };
    let is_readable = |figure: &FigureName| match figure {
        Network => layout::is_drawable(graph),
        Heatmap => graph.node_count() <= 200,
        Schedule => graph.edge_count() as f64 * model.time() <= 40_000.0,
        Laplacian => graph.node_count() <= 12,
        Degrees | Constraints => graph.node_count() <= DENSE_LIMIT,
        _ => true,
    };
    let usual = match work {
        Work::Analyze => vec![Mse, Network, Schedule],
        Work::Simulate(_) => vec![Trajectory, MonteCarlo],
        Work::Optimize(_) if model.rounds().is_some() => {
            vec![Mse, Loss, Convergence, Network, Schedule]
        }
        Work::Optimize(_) => vec![Mse, Loss, Convergence, Comparison, Network, Degrees],
    };
    let explicit = wanted.is_some();
    let figures = wanted.get_or_insert(usual.into_iter().filter(applies).collect());
    figures.retain(|figure| {
        let reason = match (applies(figure), is_readable(figure)) {
            (false, _) => "this run has no data for it",
            (true, false) => "it would be unreadable at this size",
            (true, true) => return true,
        };
        if explicit || plan.is_some() {
            notices.push(format!("the figure `{}` is left out: {reason}", word(figure)));
        }
        false
    });
    figures.clone()
}
