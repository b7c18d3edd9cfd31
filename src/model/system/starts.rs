//! The distribution of the initial values.

use anyhow::Result;
use tch::Tensor;

use crate::base::backend::{Backend, to_host};
use crate::base::error::refuse;
use crate::base::vector::largest;
use crate::base::wording::{brief, quoted, significant};
use crate::network::graph::Graph;

/// A matrix that was saved with six digits is symmetric and semidefinite only to about this share.
const ROUNDING: f64 = 1e-5;

/// The covariance C of the initial values, in the order of the graph's nodes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Covariance {
    /// Independent values, each with its own variance.
    Variances(Vec<f64>),
    /// All n² entries, row by row. The matrix may be singular.
    Matrix(Vec<f64>),
}

/// The initial values as c = Fz for standard normal z, so that C = FFᵀ.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Starts {
    /// F = I, as in the paper.
    Unit,
    /// The diagonal of F.
    Deviations(Vec<f64>),
    /// All of F, row by row.
    Factor(Vec<f64>),
    /// No distribution, but these very values. As second moments go, they are F's only column.
    Given(Vec<f64>),
}

impl Starts {
    pub(super) fn of(covariance: Option<&Covariance>, graph: &Graph) -> Result<Self> {
        match covariance {
            None => Ok(Self::Unit),
            Some(Covariance::Variances(variances)) => {
                graph.ensure_node_values("initial variance", variances)?;
                Ok(Self::Deviations(variances.iter().map(|variance| variance.sqrt()).collect()))
            }
            Some(Covariance::Matrix(entries)) => root(entries, graph).map(Self::Factor),
        }
    }

    /// F as a matrix with n rows.
    pub(crate) fn factor(&self, nodes: usize, backend: Backend) -> Result<Tensor> {
        self.on_device(nodes, backend)?.factor(nodes as i64, backend)
    }

    /// The n variances if the values are independent, and else all n² entries of C.
    pub(crate) fn covariance(&self, nodes: usize) -> Result<Vec<f64>> {
        if let Self::Deviations(deviations) = self {
            return Ok(deviations.iter().map(|deviation| deviation * deviation).collect());
        }
        let factor = self.factor(nodes, Backend::cpu())?;
        to_host(&factor.f_mm(&factor.f_tr()?)?)
    }

    pub(super) fn on_device(&self, nodes: usize, backend: Backend) -> Result<StartsOnDevice> {
        Ok(match self {
            Self::Unit => StartsOnDevice::Unit,
            Self::Deviations(deviations) => {
                StartsOnDevice::Scaled(backend.matrix(deviations, nodes)?)
            }
            Self::Factor(entries) => StartsOnDevice::Mixed(backend.matrix(entries, nodes)?),
            Self::Given(values) => StartsOnDevice::Given(backend.matrix(values, nodes)?),
        })
    }
}

/// [`Starts`] as tensors, with no n×n matrix unless C is a full one.
pub(crate) enum StartsOnDevice {
    Unit,
    Scaled(Tensor),
    Mixed(Tensor),
    Given(Tensor),
}

impl StartsOnDevice {
    /// With each node's value multiplied by its entry in the `[n, 1]` `factors`.
    pub(super) fn scaled(self, factors: &Tensor) -> Result<Self> {
        Ok(match self {
            Self::Unit => Self::Scaled(factors.shallow_clone()),
            Self::Scaled(deviations) => Self::Scaled(deviations.f_mul(factors)?),
            Self::Mixed(factor) => Self::Mixed(factor.f_mul(factors)?),
            Self::Given(values) => Self::Given(values.f_mul(factors)?),
        })
    }

    /// F as a matrix with n rows.
    pub(crate) fn factor(&self, nodes: i64, backend: Backend) -> Result<Tensor> {
        Ok(match self {
            Self::Unit => Tensor::f_eye(nodes, backend.options())?,
            Self::Scaled(deviations) => deviations.f_view([-1])?.f_diag(0)?,
            Self::Mixed(factor) | Self::Given(factor) => factor.shallow_clone(),
        })
    }

    /// The `[n, K]` initial values that these standard `normals` stand for.
    pub(crate) fn values_of(&self, normals: &Tensor) -> Result<Tensor> {
        Ok(match self {
            Self::Unit => normals.shallow_clone(),
            Self::Scaled(deviations) => normals.f_mul(deviations)?,
            Self::Mixed(factor) => factor.f_mm(normals)?,
            Self::Given(values) => values.f_expand_as(normals)?.f_contiguous()?,
        })
    }
}

/// A square root of the covariance matrix with these `entries`.
fn root(entries: &[f64], graph: &Graph) -> Result<Vec<f64>> {
    let n = graph.node_count();
    if entries.len() != n * n || !entries.iter().all(|entry| entry.abs() <= 1e100) {
        refuse!(
            "the initial covariance needs {n} × {n} finite numbers, or a variance for each node"
        );
    }
    let scale = largest(entries.iter().map(|entry| entry.abs()));
    for (row, column) in (0..n).flat_map(|row| (0..row).map(move |column| (row, column))) {
        let (below, above) = (entries[row * n + column], entries[column * n + row]);
        if (below - above).abs() > ROUNDING * scale {
            let [first, second] = [column, row].map(|node| quoted(&graph.names()[node]));
            refuse!(
                "the initial covariance is not symmetric: it is {} between {first} and {second}, and \
                 {} the other way round. Give both the same value",
                brief(above),
                brief(below)
            );
        }
    }
    let cpu = Backend::cpu();
    cpu.ensure_memory(48.0 * (n * n) as f64, "this covariance", "give only each node's variance")?;
    let (values, vectors) = cpu.matrix(entries, n)?.f_linalg_eigh("L")?;
    let least = to_host(&values)?[0];
    if least < -ROUNDING * scale * (n as f64).sqrt() {
        refuse!(
            "the initial covariance is not positive semidefinite: it has the eigenvalue {}, so some \
             combination of the values would have a negative variance. Raise its diagonal, or weaken \
             the correlations",
            significant(least, 3)
        );
    }
    to_host(&vectors.f_mul(&values.f_clamp_min(0.0)?.f_sqrt()?)?)
}
