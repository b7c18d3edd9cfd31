//! The steady error under any noise: F(w) = ½ Σᵢ qᵢ(w) Mᵢᵢ, where M = L⁺ and qᵢ = αᵢ² + Σⱼ σᵢⱼ² wᵢⱼ².
//!
//! Each term is vᵀL⁺v for a v that is constant or linear in w. Such a matrix fraction is convex in v
//! and L together, so F is convex. One Cholesky inverse gives F, its gradient and its curvature.

use anyhow::Result;
use tch::Tensor;

use super::dense::Dense;
use super::evaluator::{Accuracy, Curvature, Derivatives, Evaluator, Factors};
use super::merit::{Merit, Spectral};
use crate::base::backend::to_host;
use crate::base::vector::{largest, zip_with};
use crate::design::problem::Problem;
use crate::network::graph::arcs::Arcs;

pub(super) struct Coherence<'a> {
    dense: Dense<'a>,
    /// `[n]`: αᵢ².
    at_nodes: Tensor,
    /// `[2, m]`: σ² for each direction.
    on_links: Tensor,
    /// `[2m]`: who hears it.
    receivers: Tensor,
}

impl<'a> Coherence<'a> {
    /// `dense` is on those of the `problem`'s edges that can carry weight.
    pub(super) fn new(problem: &Problem, dense: Dense<'a>) -> Result<Self> {
        let (system, backend) = (problem.system()?, dense.backend);
        let variances = system.link_variances();
        let sides = variances.chunks(problem.graph().edge_count());
        let on_free_edges = Vec::from_iter(sides.flat_map(|side| problem.on_free_edges(side)));
        Ok(Self {
            at_nodes: backend.vector(&system.node_variances())?,
            on_links: backend.matrix(&on_free_edges, 2)?,
            receivers: Arcs::new(dense.graph, backend)?.receivers,
            dense,
        })
    }

    /// `[n]`: for each node, Σ σ² times the `[m]` `values` of the links that it hears.
    fn heard(&self, values: &Tensor) -> Result<Tensor> {
        let terms = self.on_links.f_mul(values)?.f_view([-1])?;
        Ok(self.at_nodes.f_zeros_like()?.f_index_add(0, &self.receivers, &terms)?)
    }

    /// `[m]`: the transpose of that, for the nodes' `values`.
    fn at_ends(&self, values: &Tensor) -> Result<Tensor> {
        let at_receivers = values.f_index_select(0, &self.receivers)?.f_view([2, -1])?;
        Ok(at_receivers.f_mul(&self.on_links)?.f_sum_dim_intlist(0, false, None)?)
    }
}

impl Evaluator for Coherence<'_> {
    fn factor(&self, _: Merit, weights: &[f64]) -> Result<Option<Box<dyn Factors + '_>>> {
        let Some(inverse) = self.dense.inverse(weights)? else { return Ok(None) };
        let weights = self.dense.backend.vector(weights)?;
        let variances = self.at_nodes.f_add(&self.heard(&weights.f_square()?)?)?;
        let diagonal = inverse.f_diag(0)?;
        let value = variances.f_dot(&diagonal)?.f_double_value(&[])? / 2.0;
        let condition =
            largest(to_host(&diagonal)?) * self.dense.graph.eigenvalue_bound(&to_host(&weights)?);
        Ok(Some(Box::new(Point { coherence: self, weights, inverse, variances, value, condition })))
    }
}

struct Point<'a> {
    coherence: &'a Coherence<'a>,
    weights: Tensor,
    /// M
    inverse: Tensor,
    /// q
    variances: Tensor,
    /// F
    value: f64,
    /// About the condition number of L, by which the rounding in M grows.
    condition: f64,
}

impl Factors for Point<'_> {
    fn spectral(&self) -> Spectral<'_> {
        Spectral::Sum(self.value)
    }

    fn accuracy(&self) -> Accuracy {
        Accuracy { value: 16.0 * f64::EPSILON * self.condition, slope: 0.0 }
    }

    /// ∂F/∂w = w Σ σ² Mᵢᵢ − ½ bᵀMQMb, where the sum is over the link's two ends.
    fn derivatives(&self, _: Merit) -> Result<Derivatives<'_>> {
        let Self { coherence, weights, inverse, variances, value, .. } = self;
        let dense = &coherence.dense;
        let sandwich = inverse.f_mul(variances)?.f_mm(inverse)?;
        let pulls = dense.forms(&inverse.f_mul(variances)?, inverse)?;
        let amplified = coherence.at_ends(&inverse.f_diag(0)?)?;
        let gradient = weights.f_mul(&amplified)?.f_sub(&pulls.f_div_scalar(2.0)?)?;
        let through_inverse =
            zip_with(&to_host(&pulls)?, &dense.resistances(inverse)?, |pull, r| pull * r);
        let diagonal =
            zip_with(&through_inverse, &to_host(&amplified)?, |a, b| (a + b).max(0.0) / value);

        // Along a direction d, M changes by −M L(d) M, and q by 2 Σ σ² w d.
        let curvature = move |direction: &Tensor| {
            let image = dense.times(direction, inverse)?;
            let fall_of_diagonal = inverse.f_mul(&image)?.f_sum_dim_intlist(0, false, None)?;
            let half_rise_of_variances = coherence.heard(&weights.f_mul(direction)?)?;
            let of_pulls = dense
                .forms(&image.f_tr()?, &sandwich)?
                .f_sub(&dense.forms(&inverse.f_mul(&half_rise_of_variances)?, inverse)?)?;
            let of_noise = direction
                .f_mul(&amplified)?
                .f_sub(&weights.f_mul(&coherence.at_ends(&fall_of_diagonal)?)?)?;
            Ok(of_pulls.f_add(&of_noise)?.f_div_scalar(*value)?)
        };
        Ok(Derivatives {
            gradient: to_host(&gradient.f_div_scalar(*value)?)?,
            diagonal,
            curvature: Curvature::OnTensors(dense.backend, Box::new(curvature)),
            // Only F is convex, and not its logarithm.
            convexity: 0.0,
        })
    }
}
