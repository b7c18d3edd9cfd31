//! The dense evaluator: an eigendecomposition, or for Σ1/λ a Cholesky inverse, in libtorch.

use anyhow::Result;
use tch::Tensor;

use super::evaluator::{Curvature, Derivatives, Evaluator, Factors};
use super::merit::{Merit, Spectral};
use crate::base::backend::{Backend, to_host};
use crate::base::vector::{largest, mean, scaled, zip_with};
use crate::model::theory::Modes;
use crate::network::graph::Graph;
use crate::network::graph::laplacian::Pattern;

/// Up to this many nodes, a dense product takes less time than setting up a sparse one.
const SMALL: usize = 128;
const PANEL: usize = 256;

pub(super) struct Dense<'a> {
    pub graph: &'a Graph,
    pub backend: Backend,
    pattern: Pattern,
    /// If the pattern is sparse, a matrix of zeros on it.
    zeros: Option<Tensor>,
}

impl<'a> Dense<'a> {
    pub(super) fn new(graph: &'a Graph, backend: Backend) -> Result<Self> {
        if graph.node_count() <= SMALL {
            return Ok(Self {
                graph,
                backend,
                pattern: Pattern::dense(graph, backend)?,
                zeros: None,
            });
        }
        let pattern = Pattern::new(graph, backend)?;
        let zeros = Some(pattern.matrix(0.0, 0.0, graph.weights())?);
        Ok(Self { graph, backend, pattern, zeros })
    }

    /// L(`weights`)·`right`
    pub(super) fn times(&self, weights: &Tensor, right: &Tensor) -> Result<Tensor> {
        Ok(self.pattern.matrix_of(0.0, weights)?.f_mm(right)?)
    }

    /// b_eᵀ `left` `right`ᵀ b_e for every edge; both are `[n, k]`.
    pub(super) fn forms(&self, left: &Tensor, right: &Tensor) -> Result<Tensor> {
        let entries = match &self.zeros {
            Some(zeros) => {
                zeros.f_sparse_sampled_addmm(&left.f_contiguous()?, &right.f_tr()?)?.f_values()?
            }
            None => left.f_mm(&right.f_tr()?)?,
        };
        self.pattern.edge_forms(&entries)
    }

    /// L⁺, or with leaders the inverse of the grounded Laplacian. `None` if there is none.
    pub(super) fn inverse(&self, weights: &[f64]) -> Result<Option<Tensor>> {
        let Self { graph, backend, .. } = *self;
        backend.tune_threads((graph.node_count() as f64).powi(3));
        let shift = mean(&graph.node_sums(weights));
        let (root, failure) =
            graph.laplacian(weights, shift, backend)?.f_linalg_cholesky_ex(false, false)?;
        if failure.f_int64_value(&[])? != 0 {
            return Ok(None);
        }
        // LAPACK fills it by columns; by symmetry the transpose is the same, and by rows.
        let inverse = root.f_cholesky_inverse(false)?.f_tr()?.f_contiguous()?;
        Ok(Some(inverse.f_sub(&graph.uncounted_projector(backend)?.f_div_scalar(shift)?)?))
    }

    /// b_eᵀ `inverse` b_e for every edge.
    pub(super) fn resistances(&self, inverse: &Tensor) -> Result<Vec<f64>> {
        to_host(&self.forms(inverse, &Tensor::f_eye(inverse.size()[0], self.backend.options())?)?)
    }
}

impl Evaluator for Dense<'_> {
    fn factor(&self, merit: Merit, weights: &[f64]) -> Result<Option<Box<dyn Factors + '_>>> {
        let Self { graph, backend, .. } = *self;
        if !matches!(merit, Merit::InverseSum(_)) {
            return Ok(Some(Box::new(Eigen {
                dense: self,
                modes: Modes::weighted(graph, weights, backend)?,
            })));
        }
        let Some(inverse) = self.inverse(weights)? else { return Ok(None) };
        let sum = inverse.f_trace()?.f_double_value(&[])?;
        Ok(Some(Box::new(Inverse { dense: self, inverse, sum })))
    }
}

/// L⁺ and Σ1/λ.
struct Inverse<'a> {
    dense: &'a Dense<'a>,
    inverse: Tensor,
    sum: f64,
}

impl Factors for Inverse<'_> {
    fn spectral(&self) -> Spectral<'_> {
        Spectral::Sum(self.sum)
    }

    fn derivatives(&self, _: Merit) -> Result<Derivatives<'_>> {
        let Self { dense, inverse, sum } = self;
        let gradient = scaled(&to_host(&dense.forms(inverse, inverse)?)?, -sum.recip());
        let resistances = dense.resistances(inverse)?;
        let square = inverse.f_mm(inverse)?.f_mul_scalar_(2.0 / sum)?;
        Ok(Derivatives {
            diagonal: zip_with(&gradient, &resistances, |slope, r| (-2.0 * slope * r).max(0.0)),
            gradient,
            curvature: Curvature::OnTensors(
                dense.backend,
                Box::new(move |direction| {
                    dense.forms(&dense.times(direction, inverse)?.f_tr()?, &square)
                }),
            ),
            convexity: 1.0,
        })
    }
}

struct Eigen<'a> {
    dense: &'a Dense<'a>,
    modes: Modes,
}

impl Factors for Eigen<'_> {
    fn spectral(&self) -> Spectral<'_> {
        Spectral::Eigenvalues(self.modes.spectrum().eigenvalues())
    }

    /// The gradient is g_e = b_eᵀ U f′(Λ) Uᵀ b_e / Σf, and the curvature is the Daleckii–Krein
    /// formula. Neither has eigenvector derivatives, so repeated eigenvalues are harmless.
    fn derivatives(&self, merit: Merit) -> Result<Derivatives<'_>> {
        let (dense, backend) = (self.dense, self.dense.backend);
        let values = self.modes.spectrum().eigenvalues();
        let (terms, _) = merit.terms(values);
        let total: f64 = terms.iter().map(|term| term[0]).sum();

        // Between two modes in which f has died away there is no curvature. The others come first.
        let floors = [1, 2].map(|k| 1e-18 * largest(terms.iter().map(|term| term[k].abs())));
        let counts =
            |&mode: &usize| terms[mode][1].abs() >= floors[0] || terms[mode][2] >= floors[1];
        let (mut order, rest): (Vec<usize>, Vec<usize>) = (0..values.len()).partition(counts);
        let counted = order.len();
        order.extend(rest);
        let mode = |&index: &usize| Mode {
            value: values[index],
            slope: terms[index][1] / total,
            bend: terms[index][2] / total,
        };
        let modes: Vec<Mode> = order.iter().map(mode).collect();
        let all = match order.is_sorted() {
            true => self.modes.vectors().shallow_clone(),
            false => self.modes.vectors().f_index_select(
                1,
                &backend.indices(&order.iter().map(|&i| i as i64).collect::<Vec<_>>())?,
            )?,
        };
        let leading = all.f_narrow(1, 0, counted as i64)?.f_contiguous()?;
        let weighted = |factors: &[f64], vectors: &Tensor| {
            to_host(&dense.forms(&vectors.f_mul(&backend.vector(factors)?)?, vectors)?)
        };

        let slopes: Vec<f64> = modes[..counted].iter().map(|mode| mode.slope).collect();
        let gradient = weighted(&slopes, &leading)?;
        let (panels, row_sums) = divided_differences(&modes, counted, backend)?;

        // Divided differences near (|f′ᵢ| rⱼ + rᵢ |f′ⱼ|)/Σ|f′| make the diagonal a product of two forms.
        let sizes: Vec<f64> = slopes.iter().map(|slope| slope.abs()).collect();
        let pulls = if slopes.iter().all(|&slope| slope <= 0.0) {
            scaled(&gradient, -1.0)
        } else {
            weighted(&sizes, &leading)?
        };
        let resistances = weighted(&scaled(&row_sums, sizes.iter().sum::<f64>().recip()), &all)?;
        let diagonal = zip_with(&pulls, &resistances, |pull, r| (2.0 * pull * r).max(0.0));

        let curvature = move |direction: &Tensor| {
            let image = dense.times(direction, &leading)?;
            let through = |(first, differences): (i64, &Tensor)| -> Result<Tensor> {
                let (rows, columns) = differences.size2()?;
                let later = all.f_narrow(1, first, rows)?;
                let mut rotated = later.f_tr()?.f_mm(&image.f_narrow(1, first, columns)?)?;
                Ok(later.f_mm(&rotated.f_mul_(differences)?)?)
            };
            let parts =
                (0..).step_by(PANEL).zip(&panels).map(through).collect::<Result<Vec<_>>>()?;
            dense.forms(&Tensor::f_cat(&parts, 1)?, &leading)
        };
        Ok(Derivatives {
            gradient,
            diagonal,
            curvature: Curvature::OnTensors(backend, Box::new(curvature)),
            convexity: merit.convexity(&terms),
        })
    }
}

/// An eigenvalue, with f′ and f″ there over Σf.
struct Mode {
    value: f64,
    slope: f64,
    bend: f64,
}

/// (f′ᵢ − f′ⱼ)/(λᵢ − λⱼ) for the first `counted` modes j, and each row's sum. They are symmetric, so
/// they are kept in panels of columns from the diagonal down, for half the work.
fn divided_differences(
    modes: &[Mode],
    counted: usize,
    backend: Backend,
) -> Result<(Vec<Tensor>, Vec<f64>)> {
    let (mut panels, mut row_sums) = (Vec::new(), vec![0.0; modes.len()]);
    for first in (0..counted).step_by(PANEL) {
        let end = counted.min(first + PANEL);
        let mut differences = Vec::with_capacity((modes.len() - first) * (end - first));
        for (i, j) in (first..modes.len()).flat_map(|i| (first..end).map(move |j| (i, j))) {
            let rise = modes[i].slope - modes[j].slope;
            let difference = if rise.abs() > 1e-6 * modes[j].slope.abs() {
                rise / (modes[i].value - modes[j].value)
            } else {
                f64::midpoint(modes[i].bend, modes[j].bend)
            };
            // A row below the panel's square stands for its mirror image too.
            let mirror = if i < end { 0.0 } else { difference };
            row_sums[i] += difference;
            row_sums[j] += mirror;
            differences.push(difference + mirror);
        }
        panels.push(backend.matrix(&differences, modes.len() - first)?);
    }
    Ok((panels, row_sums))
}
