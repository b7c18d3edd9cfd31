//! The merit's first and second derivatives in the edge weights.

use anyhow::Result;
use tch::Tensor;

use super::surface::{Factors, Surface};
use crate::backend::{Backend, to_host};
use crate::graph::Graph;
use crate::graph::laplacian::Pattern;
use crate::theory::Modes;
use crate::vector::{add_scaled, dot, scaled, zip_with};

/// Up to this many nodes, a dense product takes less time than setting up a sparse one.
const SMALL: usize = 128;
const PANEL: usize = 256;

/// The map from weights to Laplacians, and its transpose.
pub(super) struct Incidence<'a> {
    graph: &'a Graph,
    backend: Backend,
    /// The pattern, and a sparse matrix of zeros on it.
    sparse: Option<(Pattern, Tensor)>,
}

impl<'a> Incidence<'a> {
    pub(super) fn new(graph: &'a Graph, backend: Backend) -> Result<Self> {
        let sparse = || -> Result<_> {
            let pattern = Pattern::new(graph, backend)?;
            let zeros = pattern.matrix(0.0, 0.0, graph.weights())?;
            Ok((pattern, zeros))
        };
        Ok(Self { graph, backend, sparse: (graph.node_count() > SMALL).then(sparse).transpose()? })
    }

    /// L(`weights`)·`right`
    fn times(&self, weights: &[f64], right: &Tensor) -> Result<Tensor> {
        let laplacian = match &self.sparse {
            Some((pattern, _)) => pattern.matrix(0.0, 1.0, weights)?,
            None => self.graph.laplacian(weights, 0.0, self.backend)?,
        };
        Ok(laplacian.f_mm(right)?)
    }

    /// b_eᵀ `left` `right`ᵀ b_e for every edge; both are `[n, k]`.
    fn forms(&self, left: &Tensor, right: &Tensor) -> Result<Vec<f64>> {
        if let Some((pattern, zeros)) = &self.sparse {
            let sampled = zeros.f_sparse_sampled_addmm(&left.f_contiguous()?, &right.f_tr()?)?;
            return pattern.edge_forms(&sampled.f_values()?);
        }
        Ok(self.graph.edge_forms(&to_host(&left.f_mm(&right.f_tr()?)?)?))
    }
}

/// The second-order model of the merit at one point.
pub(super) struct Curvature<'a> {
    pub gradient: Vec<f64>,
    /// The Hessian's diagonal: exact for Σ1/λ but for the rank-one term, and close otherwise.
    pub diagonal: Vec<f64>,
    incidence: &'a Incidence<'a>,
    kernel: Kernel,
}

enum Kernel {
    /// U, its first columns (the modes that count), and the divided differences of f′. Those are
    /// symmetric, so they are kept in panels of columns from the diagonal down, for half the work.
    Modes { all: Tensor, leading: Tensor, panels: Vec<Tensor> },
    /// L⁺, and 2·L⁺²/Σ1/λ.
    Inverse { inverse: Tensor, square: Tensor },
}

impl<'a> Curvature<'a> {
    pub(super) fn new(
        incidence: &'a Incidence,
        surface: Surface,
        factors: &Factors,
    ) -> Result<Self> {
        let (gradient, resistances, kernel) = match factors {
            Factors::Modes(modes) => from_modes(incidence, surface, modes)?,
            Factors::Inverse(inverse, sum) => {
                let gradient = scaled(&incidence.forms(inverse, inverse)?, -sum.recip());
                let identity = Tensor::f_eye(inverse.size()[0], incidence.backend.options())?;
                let square = inverse.f_mm(inverse)?.f_mul_scalar_(2.0 / sum)?;
                let kernel = Kernel::Inverse { inverse: inverse.shallow_clone(), square };
                (gradient, incidence.forms(inverse, &identity)?, kernel)
            }
        };
        let diagonal = zip_with(&gradient, &resistances, |slope, r| (-2.0 * slope * r).max(0.0));
        Ok(Self { gradient, diagonal, incidence, kernel })
    }

    /// ∇²φ·`direction`, by the Daleckii–Krein formula. It has no eigenvector derivatives, so
    /// repeated eigenvalues are harmless.
    pub(super) fn times(&self, direction: &[f64]) -> Result<Vec<f64>> {
        let mut product = match &self.kernel {
            Kernel::Modes { all, leading, panels } => {
                let image = self.incidence.times(direction, leading)?;
                let through = |(first, differences): (i64, &Tensor)| -> Result<Tensor> {
                    let (rows, columns) = differences.size2()?;
                    let later = all.f_narrow(1, first, rows)?;
                    let mut rotated = later.f_tr()?.f_mm(&image.f_narrow(1, first, columns)?)?;
                    Ok(later.f_mm(&rotated.f_mul_(differences)?)?)
                };
                let parts =
                    (0..).step_by(PANEL).zip(panels).map(through).collect::<Result<Vec<_>>>()?;
                self.incidence.forms(&Tensor::f_cat(&parts, 1)?, leading)?
            }
            Kernel::Inverse { inverse, square } => {
                self.incidence.forms(&self.incidence.times(direction, inverse)?.f_tr()?, square)?
            }
        };
        add_scaled(&mut product, -dot(&self.gradient, direction), &self.gradient);
        Ok(product)
    }
}

/// The gradient g_e = b_eᵀ U f′(Λ) Uᵀ b_e / Σf, the analogue of effective resistances, and the kernel.
fn from_modes(
    incidence: &Incidence,
    surface: Surface,
    modes: &Modes,
) -> Result<(Vec<f64>, Vec<f64>, Kernel)> {
    let (values, backend) = (modes.spectrum().eigenvalues(), incidence.backend);
    let (terms, _) = surface.terms(values);
    let total: f64 = terms.iter().map(|term| term[0]).sum();
    let slopes: Vec<f64> = terms.iter().map(|term| term[1] / total).collect();
    // Between two modes whose slopes have both died away there is no curvature.
    let counted = slopes.iter().take_while(|slope| slope.abs() >= 1e-18 * slopes[0].abs()).count();

    let mut row_sums = vec![0.0; values.len()];
    let mut panels = Vec::new();
    for first in (0..counted).step_by(PANEL) {
        let end = counted.min(first + PANEL);
        let mut differences = Vec::with_capacity((values.len() - first) * (end - first));
        for (i, j) in (first..values.len()).flat_map(|i| (first..end).map(move |j| (i, j))) {
            let rise = slopes[i] - slopes[j];
            let difference = if rise.abs() > 1e-6 * slopes[j].abs() {
                rise / (values[i] - values[j])
            } else {
                f64::midpoint(terms[i][2], terms[j][2]) / total
            };
            // A row below the panel's square stands for its mirror image too.
            let mirror = if i < end { 0.0 } else { difference };
            row_sums[i] += difference;
            row_sums[j] += mirror;
            differences.push(difference + mirror);
        }
        panels.push(backend.matrix(&differences, values.len() - first)?);
    }

    let all = modes.vectors().shallow_clone();
    let leading = all.f_narrow(1, 0, counted as i64)?.f_contiguous()?;
    let gradient =
        incidence.forms(&leading.f_mul(&backend.vector(&slopes[..counted])?)?, &leading)?;
    let compliances = backend.vector(&scaled(&row_sums, -slopes.iter().sum::<f64>().recip()))?;
    let resistances = incidence.forms(&all.f_mul(&compliances)?, &all)?;
    Ok((gradient, resistances, Kernel::Modes { all, leading, panels }))
}
