//! Costs that no choice of K leaders gets below.

use anyhow::Result;

use super::look::{Look, Looker, one_thread};
use crate::design::select::goal::Goal;
use crate::design::select::interlacing::{
    WHOLE_SPECTRUM, affords_vectors, without_the_largest_terms,
};
use crate::model::theory::Spectrum;
use crate::network::sparse::grounded::Grounded;
use crate::network::sparse::ritz::ceilings;

/// Σ1/λ and the MSE are supermodular in the set of leaders: a leader gains less beside more others.
/// So K leaders, even beside those of the `look`, gain at most its K largest single gains.
pub(super) fn by_gains(looker: &Looker, look: &Look) -> Option<f64> {
    let exact = look
        .exact
        .filter(|it| it.before.is_finite() && !matches!(looker.goal, Goal::Connectivity))?;
    let count = looker.selection.count;
    let mut gains = Vec::from_iter(look.after.iter().map(|after| (exact.before - after).max(0.0)));
    gains.select_nth_unstable_by(count, |a, b| b.total_cmp(a));
    Some(exact.before - gains[..count].iter().sum::<f64>() - (count + 1) as f64 * exact.error)
}

/// K leaders change the Laplacian by rank K. So each eigenvalue rises at most to the one that stood
/// K places above it, and at best the K slowest modes are gone.
pub(super) fn by_interlacing(looker: &Looker) -> Result<Option<f64>> {
    let graph = &looker.selection.graph_with(&[]);
    // The first leader takes the constant mode, which is not among those that count.
    let gone = looker.selection.count - usize::from(graph.has_free_average());
    if graph.node_count() <= WHOLE_SPECTRUM || looker.is_dense() {
        let spectrum = Spectrum::of(graph, one_thread())?;
        let rounding = 1e-13 * spectrum.largest_eigenvalue();
        let rest =
            Vec::from_iter(spectrum.eigenvalues()[gone..].iter().map(|value| value + rounding));
        return Ok(Some(looker.goal.cost(&rest)));
    }
    let factor = || Grounded::shifted(graph, graph.weights(), 0.0, looker.workers);
    Ok(match looker.goal {
        Goal::Mse(fit) => {
            let uncertainty = graph.node_count() as f64 * fit.value.error;
            let before = fit.error(graph, graph.weights(), looker.workers)?;
            Some(before - uncertainty - gone as f64 * fit.model.mode_error(0.0))
        }
        _ if !affords_vectors(graph, gone + 1) => None,
        Goal::Connectivity => Some(-ceilings(graph, &factor()?, gone + 1)?[gone]),
        Goal::Amse => without_the_largest_terms(graph, &factor()?, gone, looker.workers)?,
    })
}

/// A bound that needs no algebra. For the least eigenvalue, it is the Rayleigh quotient of the vector
/// that is 1 at all nodes but those that hold.
pub(super) fn by_degrees(looker: &Looker) -> f64 {
    let (selection, Goal::Connectivity) = (looker.selection, looker.goal) else { return 0.0 };
    let graph = selection.graph_with(&selection.largest_degrees());
    let degrees = graph.degrees();
    let leaders = graph.ground().into_iter().flat_map(|ground| ground.leaders());
    let pull: f64 =
        leaders.map(|(node, gain)| if gain.is_finite() { gain } else { degrees[node] }).sum();
    -pull / (graph.node_count() - graph.uncounted()) as f64
}
