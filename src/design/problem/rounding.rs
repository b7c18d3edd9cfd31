//! From a trained matrix to edge weights.

use anyhow::{Result, anyhow, bail};
use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SupportedConeT};

use super::{Budget, Problem};
use crate::base::vector::{scaled, zip_with};
use crate::network::graph::Graph;

/// The weights that Algorithms 2 and 3 make of an n×n `matrix`, given row by row.
///
/// Both symmetrize it, clear the non-edges and then set the diagonal so that the rows sum to zero.
/// All that survives is w_uv = −(L_uv + L_vu)/2; they differ only in the violation that they test.
pub(crate) fn as_in_paper(graph: &Graph, matrix: &[f64]) -> Vec<f64> {
    let n = graph.node_count();
    graph.edges().map(|(u, v, _)| -f64::midpoint(matrix[u * n + v], matrix[v * n + u])).collect()
}

/// The same where each direction has its own weight: nothing is symmetrized, and wᵢⱼ = −Lᵢⱼ.
pub(crate) fn by_direction(graph: &Graph, matrix: &[f64]) -> Vec<f64> {
    let n = graph.node_count();
    graph.arcs().map(|(sender, receiver)| -matrix[receiver * n + sender]).collect()
}

/// The weights nearest to `weights` in the Euclidean norm that are ≥ 0 and meet the budget exactly.
pub(crate) fn projected(problem: &Problem, weights: &[f64]) -> Result<Vec<f64>> {
    let (graph, budget, scale) = (problem.free_graph(), problem.budget(), problem.mean_weight());
    let free = weights.iter().zip(problem.interior()).filter(|(_, inner)| **inner > 0.0);
    let pull: Vec<f64> = free.map(|(weight, _)| -weight / scale).collect();
    let (edges, rows) = (pull.len(), budget.targets().len());

    let mut entries: Vec<(usize, usize, f64)> = Vec::new();
    for (edge, (u, v, _)) in graph.edges().enumerate() {
        match budget {
            Budget::Degrees(_) => entries.extend([(u, edge, 1.0), (v, edge, 1.0)]),
            Budget::DegreeSum(_) => entries.push((0, edge, 2.0)),
            Budget::Free | Budget::Mixing | Budget::Signed => {}
        }
        entries.push((rows + edge, edge, -1.0));
    }
    let (row_indices, columns, values) = entries.into_iter().collect();
    let constraints =
        CscMatrix::new_from_triplets(rows + edges, edges, row_indices, columns, values);
    let limits = [scaled(budget.targets(), scale.recip()), vec![0.0; edges]].concat();
    let cones = [SupportedConeT::ZeroConeT(rows), SupportedConeT::NonnegativeConeT(edges)];
    let settings = DefaultSettings {
        verbose: false,
        tol_gap_abs: 1e-12,
        tol_gap_rel: 1e-12,
        tol_feas: 1e-12,
        ..DefaultSettings::default()
    };
    let identity = CscMatrix::identity(edges);
    let mut solver = DefaultSolver::new(&identity, &pull, &constraints, &limits, &cones, settings)
        .map_err(|error| anyhow!("cannot set up the projection: {error}"))?;
    solver.solve();

    // An interior-point solver leaves traces where zeros belong; the multipliers tell which.
    let solution = &solver.solution;
    let sharp = zip_with(&solution.x, &solution.z[rows..], |w, z| if w > z { w } else { 0.0 });
    let blurred = zip_with(&solution.x, graph.weights(), |w, inner| w.max(1e-12 * inner / scale));
    for candidate in [sharp, blurred] {
        if let (weights, true) = budget.balanced(&graph, candidate) {
            return Ok(problem.on_all_edges(&weights));
        }
    }
    bail!("the projection onto the budget failed ({:?}); use the exact method", solution.status)
}
