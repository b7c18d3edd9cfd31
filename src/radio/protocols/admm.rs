//! The relaxed ADMM (Bastianello, Carli, Schenato and Todescato, 2021), also known as PDMM. A node
//! with the reading cᵢ keeps a number uᵢⱼ for each neighbour, from uᵢⱼ = cᵢ:
//!
//! send 2xᵢ − uᵢⱼ to j
//! uᵢⱼ ← uᵢⱼ + δᵢⱼ θ (j's message + σn − uᵢⱼ)
//! xᵢ = (cᵢ + Σⱼ wᵢⱼ uᵢⱼ) / (1 + Σⱼ wᵢⱼ)

use anyhow::Result;
use tch::Tensor;

use super::{
    Definition, Expense, Node, Parameter, Protocol, Signs, TrainingDefaults, logit, split_parameter,
};
use crate::base::backend::Backend;
use crate::base::error::refuse;
use crate::base::wording::brief;
use crate::model::recursion::State;
use crate::model::recursion::unrolled::{Recursion, second_moment, trace};
use crate::network::graph::Graph;
use crate::radio::Regime;
use crate::radio::links::Fates;
use crate::radio::links::{Channel, Direction};
use crate::radio::wiring::Wiring;

/// θ stays this far below 1, where the rounds would stop converging.
const LARGEST_RELAXATION: f64 = 0.999;

impl Protocol {
    /// The relaxed ADMM. It reaches the exact average under any loss, with a number for each neighbour.
    pub const ADMM: Self = Self(&Definition {
        name: "admm",
        weight_column: "weight",
        is_directed: false,
        is_mixing_matrix: false,
        parameter: Some(Parameter { column: "relaxation", symbol: "θ" }),
        link_column: None,
        regime: Regime::Deadline,
        signs: Signs::Never,
        has_closed_forms: false,
        survives_loss: true,
        schedule_obstacle: Some("its state stands for the average only while the weights stay"),
        acceleration: None,
        sent: Expense { fixed: 0, for_each_neighbour: 1 },
        stored: Expense { fixed: 1, for_each_neighbour: 1 },
        training: TrainingDefaults {
            learning_rate: Some(0.1),
            iterations: 400,
            many_links: 20_000,
            batch_links: 80_000,
            fewest_paths: 16,
        },
        node: &Admm,
    });
}

pub(super) struct Admm;

/// x from the `[2, m, S]` numbers u and the `[n, S]` readings. `scales` holds 1/(1 + Σw).
pub(super) fn estimates(
    wiring: &Wiring,
    weights: &Tensor,
    scales: &Tensor,
    duals: &Tensor,
    readings: &Tensor,
) -> Result<Tensor> {
    Ok(wiring.arcs.add_at_receivers(readings, &duals.f_mul(weights)?)?.f_mul(scales)?)
}

/// Each message less the number that it replaces: 2xⱼ − uⱼᵢ − uᵢⱼ.
fn innovations(wiring: &Wiring, values: &Tensor, duals: &Tensor) -> Result<Tensor> {
    let doubled = wiring.arcs.at_senders(&values.f_add(values)?)?;
    Ok(doubled.f_sub(&duals.f_sum_dim_intlist(0, false, None)?)?)
}

/// u after one exchange of messages.
pub(super) fn relaxed(
    wiring: &Wiring,
    values: &Tensor,
    duals: &Tensor,
    relaxation: &Tensor,
    fates: &Fates,
) -> Result<Tensor> {
    let mut changes = innovations(wiring, values, duals)?;
    if let Some(noise) = &fates.link_noise {
        changes = changes.f_add(noise)?;
    }
    Ok(duals.f_add(&changes.f_mul(&fates.gate(relaxation)?)?)?)
}

impl Node for Admm {
    fn check_noise(&self, channel: &Channel) -> Result<()> {
        if channel.has_node_noise() {
            refuse!(
                "it computes x afresh in each round, so noise α on x has no meaning; leave out \
                 --alpha and --node-noise, or use --link-noise"
            );
        }
        Ok(())
    }

    fn check_links(&self, channel: &Channel) -> Result<()> {
        let two_way = channel.two_way().into_iter().map(f64::from).collect();
        if !channel.graph.with_weights(two_way)?.conducts() {
            refuse!(
                "it needs both directions of a link, and the two-way links do not connect the \
                 network; use --protocol {}, which takes one-way links",
                Protocol::PUSH_SUM.name()
            );
        }
        Ok(())
    }

    fn check_row(&self, channel: &Channel, row: &[f64]) -> Result<()> {
        let (weights, relaxation) = (&row[..row.len() - 1], row[row.len() - 1]);
        if !(relaxation > 0.0 && relaxation < 1.0) {
            refuse!("the relaxation is {}; give one between 0 and 1", brief(relaxation));
        }
        if let Some(edge) = weights.iter().position(|&weight| weight < 0.0) {
            refuse!(
                "{} has the weight {}; give one ≥ 0",
                channel.graph.end_names(edge).join("–"),
                brief(weights[edge])
            );
        }
        if !channel.graph.with_weights(weights.to_vec())?.conducts() {
            refuse!("the links of weight > 0 do not connect the network; give more of them one");
        }
        Ok(())
    }

    fn untuned(&self, channel: &Channel) -> Vec<f64> {
        channel.two_way().into_iter().map(f64::from).chain([0.5]).collect()
    }

    fn informed(&self, channel: &Channel) -> Vec<f64> {
        channel.two_way_strengths().into_iter().chain([0.5]).collect()
    }

    fn start(&self, wiring: &Wiring, readings: &Tensor) -> Result<Vec<Tensor>> {
        Ok(vec![
            readings.shallow_clone(),
            wiring.arcs.at_receivers(readings)?,
            readings.shallow_clone(),
        ])
    }

    /// w as `[R, m, 1]`, 1/(1 + Σw) as `[R, n, 1]`, and θ.
    fn coefficients(&self, wiring: &Wiring, rows: &Tensor) -> Result<Vec<Tensor>> {
        let (weights, relaxation) = split_parameter(rows)?;
        let scales = wiring.arcs.link_sums(&weights)?.f_add_scalar(1.0)?.f_reciprocal()?;
        Ok(vec![weights.f_unsqueeze(2)?, scales.f_unsqueeze(2)?, relaxation])
    }

    fn step(
        &self,
        wiring: &Wiring,
        coefficients: &[Tensor],
        state: &[Tensor],
        fates: &Fates,
    ) -> Result<Vec<Tensor>> {
        let (values, duals, readings) = (&state[0], &state[1], &state[2]);
        let (weights, scales, relaxation) = (&coefficients[0], &coefficients[1], &coefficients[2]);
        let duals = relaxed(wiring, values, duals, relaxation, fates)?;
        let values = estimates(wiring, weights, scales, &duals, readings)?;
        Ok(vec![values, duals, readings.shallow_clone()])
    }

    fn moment_size(&self, graph: &Graph) -> Option<usize> {
        Some(2 * graph.edge_count() + graph.node_count())
    }

    fn moments(&self, channel: &Channel, backend: Backend) -> Result<Option<Box<dyn Recursion>>> {
        Ok(Some(Box::new(Moments::new(channel, backend)?)))
    }

    /// ln w, and the logit of θ.
    fn variables(&self, _: &Channel, row: &[f64]) -> Vec<f64> {
        let (weights, relaxation) = (&row[..row.len() - 1], row[row.len() - 1]);
        let logarithms = weights.iter().map(|weight| weight.max(1e-6).ln());
        logarithms.chain([logit(relaxation / LARGEST_RELAXATION)]).collect()
    }

    fn rows(&self, wiring: &Wiring, variables: &Tensor, _: bool) -> Result<Tensor> {
        let (logarithms, logit) = split_parameter(variables)?;
        let two_way = wiring.live.f_prod_dim_int(0, false, None)?;
        let weights = logarithms.f_exp()?.f_mul(&two_way)?;
        let relaxation = logit.f_sigmoid()?.f_mul_scalar(LARGEST_RELAXATION)?;
        Ok(Tensor::f_cat(&[weights, relaxation], 1)?)
    }
}

/// The second moments of (u, c). For the innovations r and the chances p, a round adds θ p r to u
/// in the mean, and around that a variance of θ²(p(1 − p) E r² + pσ²).
///
/// The state is E[x sᵀ], E[u sᵀ] and E[c sᵀ] for s = (u, c): a path's state, with s for the paths.
/// The MSE follows as a fourth tensor.
struct Moments {
    wiring: Wiring,
    /// `[2, m, 1]`: p.
    chances: Tensor,
    /// `[4m]`, all three: at each of these places of E[u uᵀ], a round adds θ²(noise + covariance·E[r rᵀ]).
    places: Tensor,
    noises: Tensor,
    covariances: Tensor,
}

impl Moments {
    fn new(channel: &Channel, backend: Backend) -> Result<Self> {
        let arcs = 2 * channel.graph.edge_count() as i64;
        backend.tune_threads(100.0 * (arcs * arcs) as f64);
        let own = (0..arcs).map(|arc| arc * arcs + arc);
        let opposite = (0..arcs).map(|arc| arc * arcs + (arc + arcs / 2) % arcs);
        let noise = |way: Direction| way.chance * channel.link_noise.powi(2);
        let noises = [channel.by_direction(noise), channel.by_direction(|_| 0.0)];
        let covariances = [
            channel.by_direction(Direction::variance),
            channel.by_direction(|way| channel.covariance(way)),
        ];
        Ok(Self {
            wiring: Wiring::new(channel, backend)?,
            chances: backend.vector(&channel.by_direction(|way| way.chance))?.f_view([2, -1, 1])?,
            places: backend.indices(&own.chain(opposite).collect::<Vec<_>>())?,
            noises: backend.vector(&noises.concat())?,
            covariances: backend.vector(&covariances.concat())?,
        })
    }

    /// For columns E[v sᵀ], the parts E[u vᵀ] and E[c vᵀ].
    fn transposed(&self, columns: &Tensor) -> Result<(Tensor, Tensor)> {
        let arcs = self.chances.numel() as i64;
        let rows = columns.f_flatten(0, -2)?.f_tr()?.f_contiguous()?;
        let duals = rows.f_narrow(0, 0, arcs)?.f_view([2, arcs / 2, -1])?;
        Ok((duals, rows.f_narrow(0, arcs, self.wiring.arcs.nodes)?))
    }
}

impl Recursion for Moments {
    fn start(&self, initial: Option<&[f64]>) -> Result<State> {
        let wiring = &self.wiring;
        let readings = second_moment(
            wiring.arcs.nodes,
            initial,
            wiring.counted.as_ref(),
            wiring.arcs.backend,
        )?;
        let with_duals = wiring.arcs.at_receivers(&readings)?.f_flatten(0, 1)?.f_tr()?;
        let mut tensors = Admm.start(wiring, &Tensor::f_cat(&[&with_duals, &readings], 1)?)?;
        tensors.push(trace(&readings, wiring.arcs.nodes, wiring.counted.as_ref())?);
        Ok(State::of(tensors))
    }

    fn coefficients(&self, rows: &Tensor) -> Result<Vec<Tensor>> {
        Admm.coefficients(&self.wiring, rows)
    }

    fn step(&self, coefficients: &[Tensor], _: usize, state: &State) -> Result<State> {
        let wiring = &self.wiring;
        let (weights, scales, relaxation) = (&coefficients[0], &coefficients[1], &coefficients[2]);
        let (values, duals, readings) = (&state.tensors[0], &state.tensors[1], &state.tensors[2]);
        let gains = self.chances.f_mul(relaxation)?;

        // E[r sᵀ], and from it E[r rᵀ].
        let changes = innovations(wiring, values, duals)?;
        let (duals_by_change, readings_by_change) = self.transposed(&changes)?;
        let values_by_change =
            estimates(wiring, weights, scales, &duals_by_change, &readings_by_change)?;
        let change_moment = innovations(wiring, &values_by_change, &duals_by_change)?;

        // The mean step on the left side of the moment, and then on the right.
        let left = duals.f_add(&changes.f_mul(&gains)?)?;
        let next_duals_by_change = duals_by_change.f_add(&change_moment.f_mul(&gains)?)?;
        let arcs = self.chances.numel() as i64;
        let right = next_duals_by_change.f_mul(&gains.f_view([-1])?)?;
        let spread = self.covariances.f_mul(&change_moment.f_take(&self.places)?)?;
        let added = spread.f_add(&self.noises)?.f_mul(&relaxation.f_square()?)?;
        let among_duals = left.f_narrow(2, 0, arcs)?.f_add(&right)?;
        let among_duals = among_duals.f_put(&self.places, &added, true)?;
        // These steps hold for a symmetric moment, and would amplify any asymmetry from rounding.
        let square = among_duals.f_view([arcs, arcs])?;
        let among_duals = square.f_lerp(&square.f_tr()?, 0.5)?.f_reshape([2, -1, arcs])?;
        let with_readings = left.f_narrow(2, arcs, wiring.arcs.nodes)?;

        let duals = Tensor::f_cat(&[&among_duals, &with_readings], 2)?;
        let among_readings = readings.f_narrow(1, arcs, wiring.arcs.nodes)?;
        let readings = Tensor::f_cat(&[with_readings.f_flatten(0, 1)?.f_tr()?, among_readings], 1)?;
        let values = estimates(wiring, weights, scales, &duals, &readings)?;
        let (duals_by_value, readings_by_value) = self.transposed(&values)?;
        let error = estimates(wiring, weights, scales, &duals_by_value, &readings_by_value)?;
        let error = trace(&error, wiring.arcs.nodes, wiring.counted.as_ref())?;
        Ok(State::of(vec![values, duals, readings, error]))
    }

    fn error(&self, state: &State) -> Result<Tensor> {
        Ok(state.tensors[3].shallow_clone())
    }

    fn bytes_per_round(&self) -> f64 {
        80.0 * (self.chances.numel() as f64 + self.wiring.arcs.nodes as f64).powi(2)
    }
}
