//! x ← Wx. A node remembers nothing:
//!
//! xᵢ ← xᵢ + Σⱼ δᵢⱼ wᵢⱼ (xⱼ + σn − xᵢ) + αᵢz
//!
//! where δᵢⱼ is 1 if j's message has arrived, and n and z are standard normal.

use anyhow::Result;
use tch::Tensor;

use super::{Definition, Expense, Node, Protocol, Signs, TrainingDefaults};
use crate::base::backend::Backend;
use crate::model::recursion::unrolled::Recursion;
use crate::model::theory::rounds::rate;
use crate::network::graph::Graph;
use crate::radio::Regime;
use crate::radio::links::Channel;
use crate::radio::links::Fates;
use crate::radio::moments::{Memory, Moments};
use crate::radio::wiring::Wiring;

/// Keeps a full row's diagonal from rounding below zero.
const MARGIN: f64 = 1.0 + 1e-13;

impl Protocol {
    /// x ← Wx. A message that is lost one way moves the average for good.
    pub const PLAIN: Self = Self(&Definition {
        name: "plain",
        weight_column: "weight",
        is_directed: false,
        is_mixing_matrix: true,
        parameter: None,
        link_column: None,
        regime: Regime::Deadline,
        signs: Signs::OnRequest,
        has_closed_forms: true,
        survives_loss: false,
        schedule_obstacle: None,
        acceleration: None,
        sent: Expense::fixed(1),
        stored: Expense::fixed(1),
        training: TrainingDefaults {
            learning_rate: None,
            iterations: 200,
            many_links: 20_000,
            batch_links: 160_000,
            fewest_paths: 16,
        },
        node: &Plain,
    });
}

struct Plain;

/// `base` + Σⱼ δᵢⱼ wᵢⱼ (xⱼ + σn − xᵢ) + αᵢz, for the `[n, S]` values x and the `gains` of [`gains`].
pub(super) fn pulled(
    wiring: &Wiring,
    base: &Tensor,
    values: &Tensor,
    gains: &Tensor,
    fates: &Fates,
) -> Result<Tensor> {
    let mut differences = wiring.arcs.differences(values)?;
    if let Some(noise) = &fates.link_noise {
        differences = differences.f_add(&noise.f_mul(&wiring.arcs.signs)?)?;
    }
    let next = wiring.arcs.add_at_receivers(base, &differences.f_mul(&fates.gate(gains)?)?)?;
    match &fates.node_noise {
        Some(noise) => Ok(next.f_add(noise)?),
        None => Ok(next),
    }
}

/// `[R, 2, m, 1]` from `[R, m]` weights. The second direction is negated, so that one difference
/// across each link serves both.
pub(super) fn gains(wiring: &Wiring, weights: &Tensor) -> Result<Tensor> {
    Ok(weights.f_unsqueeze(1)?.f_unsqueeze(3)?.f_mul(&wiring.arcs.signs)?)
}

impl Node for Plain {
    fn untuned(&self, channel: &Channel) -> Vec<f64> {
        channel.graph.metropolis_weights()
    }

    fn start(&self, _: &Wiring, readings: &Tensor) -> Result<Vec<Tensor>> {
        Ok(vec![readings.shallow_clone()])
    }

    fn coefficients(&self, wiring: &Wiring, rows: &Tensor) -> Result<Vec<Tensor>> {
        Ok(vec![gains(wiring, rows)?])
    }

    fn step(
        &self,
        wiring: &Wiring,
        coefficients: &[Tensor],
        state: &[Tensor],
        fates: &Fates,
    ) -> Result<Vec<Tensor>> {
        let values = &state[0];
        Ok(vec![pulled(wiring, values, values, &coefficients[0], fates)?])
    }

    fn moment_size(&self, graph: &Graph) -> Option<usize> {
        Some(graph.node_count())
    }

    fn moments(&self, channel: &Channel, backend: Backend) -> Result<Option<Box<dyn Recursion>>> {
        Ok(Some(Box::new(Moments::new(channel, &Memory::NONE, backend)?)))
    }

    fn rate(&self, extremes: [f64; 2], _: f64) -> Option<f64> {
        Some(rate(extremes))
    }

    fn variables(&self, _: &Channel, row: &[f64]) -> Vec<f64> {
        row.to_vec()
    }

    /// For W ≥ 0, each weight is its variable's size over the larger of 1 and its ends' sums.
    fn rows(&self, wiring: &Wiring, variables: &Tensor, is_signed: bool) -> Result<Tensor> {
        if is_signed {
            return Ok(variables.shallow_clone());
        }
        // A clamp has no gradient at 0, so a weight of 0 would stay there.
        let sizes = variables.f_mul(&variables.f_ge(0.0)?)?;
        let sums = wiring.arcs.link_sums(&sizes)?;
        let [first, second] = &wiring.arcs.ends;
        let larger = sums.f_index_select(1, first)?.f_maximum(&sums.f_index_select(1, second)?)?;
        Ok(sizes.f_div(&larger.f_mul_scalar(MARGIN)?.f_clamp_min(1.0)?)?)
    }
}
