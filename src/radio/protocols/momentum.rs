//! The heavy ball. A node also remembers its value y of the round before, from y = x:
//!
//! xᵢ ← xᵢ + Σⱼ δᵢⱼ wᵢⱼ (xⱼ + σn − xᵢ) + β (xᵢ − yᵢ) + αᵢz

use anyhow::Result;
use tch::Tensor;

use super::plain::{gains, pulled};
use super::{
    Acceleration, Definition, Expense, Node, Parameter, Protocol, Signs, TrainingDefaults,
    split_parameter,
};
use crate::base::backend::Backend;
use crate::base::vector::{largest, scaled};
use crate::model::recursion::unrolled::Recursion;
use crate::network::graph::Graph;
use crate::radio::Regime;
use crate::radio::links::Channel;
use crate::radio::links::Fates;
use crate::radio::moments::{Block, Memory, Moments};
use crate::radio::wiring::Wiring;

impl Protocol {
    /// x ← Wx + β(x − the x before). It is faster than [`PLAIN`](Self::PLAIN) for one more number.
    pub const MOMENTUM: Self = Self(&Definition {
        name: "momentum",
        weight_column: "weight",
        is_directed: false,
        is_mixing_matrix: true,
        parameter: Some(Parameter { column: "momentum", symbol: "β" }),
        link_column: None,
        regime: Regime::Deadline,
        signs: Signs::Always,
        has_closed_forms: false,
        survives_loss: false,
        schedule_obstacle: None,
        acceleration: Some(Acceleration { rate: least_rate, row: fastest_row }),
        sent: Expense::fixed(1),
        stored: Expense::fixed(2),
        training: TrainingDefaults {
            learning_rate: None,
            iterations: 300,
            many_links: 20_000,
            batch_links: 80_000,
            fewest_paths: 16,
        },
        node: &Momentum,
    });
}

/// On (x, y), the mean of a round is [E[W] + β, −β; 1, 0].
const MEMORY: Memory = Memory {
    copies: 2,
    blocks: &[
        Block { row: 0, column: 0, constant: 0.0, times_parameter: 1.0 },
        Block { row: 0, column: 1, constant: 0.0, times_parameter: -1.0 },
        Block { row: 1, column: 0, constant: 1.0, times_parameter: 0.0 },
    ],
};

/// r = (1 − √(1 − ρ²))/ρ for a mixing matrix of rate ρ, written so that it does not cancel.
fn least_rate(mixing_rate: f64) -> f64 {
    mixing_rate / (1.0 + (1.0 - mixing_rate * mixing_rate).max(0.0).sqrt())
}

/// β = r², with 1 + β times the mixing matrix's weights.
fn fastest_row(weights: &[f64], mixing_rate: f64) -> Vec<f64> {
    let momentum = least_rate(mixing_rate).powi(2);
    let mut row = scaled(weights, 1.0 + momentum);
    row.push(momentum);
    row
}

struct Momentum;

impl Node for Momentum {
    fn untuned(&self, channel: &Channel) -> Vec<f64> {
        let mut row = channel.graph.metropolis_weights();
        row.push(0.5);
        row
    }

    fn start(&self, _: &Wiring, readings: &Tensor) -> Result<Vec<Tensor>> {
        Ok(vec![readings.shallow_clone(), readings.shallow_clone()])
    }

    fn coefficients(&self, wiring: &Wiring, rows: &Tensor) -> Result<Vec<Tensor>> {
        let (weights, momentum) = split_parameter(rows)?;
        Ok(vec![gains(wiring, &weights)?, momentum])
    }

    fn step(
        &self,
        wiring: &Wiring,
        coefficients: &[Tensor],
        state: &[Tensor],
        fates: &Fates,
    ) -> Result<Vec<Tensor>> {
        let (gains, momentum) = (&coefficients[0], &coefficients[1]);
        let (values, earlier) = (&state[0], &state[1]);
        let coasted = values.f_addcmul(momentum, &values.f_sub(earlier)?)?;
        Ok(vec![pulled(wiring, &coasted, values, gains, fates)?, values.shallow_clone()])
    }

    fn moment_size(&self, graph: &Graph) -> Option<usize> {
        Some(2 * graph.node_count())
    }

    fn moments(&self, channel: &Channel, backend: Backend) -> Result<Option<Box<dyn Recursion>>> {
        Ok(Some(Box::new(Moments::new(channel, &MEMORY, backend)?)))
    }

    /// The largest root of z² − (1 + β − λ)z + β. Its size rises with |1 + β − λ|.
    fn rate(&self, extremes: [f64; 2], momentum: f64) -> Option<f64> {
        let root = |eigenvalue: f64| {
            let half = (1.0 + momentum - eigenvalue).abs() / 2.0;
            let discriminant = half * half - momentum;
            // The fastest row has a double root, whose square root would magnify rounding.
            if discriminant > 1e-14 { half + discriminant.sqrt() } else { momentum.abs().sqrt() }
        };
        Some(largest(extremes.map(root)))
    }

    fn variables(&self, _: &Channel, row: &[f64]) -> Vec<f64> {
        row.to_vec()
    }

    fn rows(&self, _: &Wiring, variables: &Tensor, _: bool) -> Result<Tensor> {
        Ok(variables.shallow_clone())
    }
}
