//! The tracker: the relaxed ADMM over the links that are up. Its fixed point does not depend on its
//! start, so it follows readings that change, and heals. At each tick, with the reading cᵢ:
//!
//! xᵢ = (cᵢ + Σ_up wᵢⱼ uᵢⱼ) / (1 + Σ_up wᵢⱼ)
//! uᵢⱼ ← uᵢⱼ − ε (uᵢⱼ − xᵢ) if the link is up, for the small [`leak`] ε
//! send j whether i hears it; and 2xᵢ − uᵢⱼ if the link is up, or else xᵢ
//! on j's message m: uᵢⱼ ← uᵢⱼ + θ (m − uᵢⱼ) if the link was up, or else uᵢⱼ ← m
//!
//! i *hears* j while the ticks since j's last packet are within the link's patience. The link is *up*
//! while i hears j, and j's last packet said the same.
//!
//! Its figure is the *lag*: the steady error when each reading takes a step of variance 1 in every
//! round. All is linear, so that is the sum over the rounds of the errors that one such step leaves.
//!
//! A row holds each link's weight, then each link's patience, and then θ.

use anyhow::Result;
use tch::Tensor;

use super::admm::{Admm, estimates, relaxed};
use super::{Definition, Expense, Node, Parameter, Protocol, Signs, TrainingDefaults, logit};
use crate::base::error::refuse;
use crate::base::wording::brief;
use crate::network::graph::Graph;
use crate::radio::Regime;
use crate::radio::links::{Channel, Fates};
use crate::radio::wiring::Wiring;

/// Training would drive θ towards 1, for little less lag and slower healing.
const LARGEST_RELAXATION: f64 = 0.95;
/// A link that delivers less than this in one direction is used only if the network needs it.
const LEAST_DELIVERY: f64 = 0.15;
/// The chance in each round that a link which works is given up. Each such false alarm disturbs the
/// nodes by the whole spread of the readings, and not just by their last steps.
const FALSE_ALARM: f64 = 1e-8;
/// The patience is for a link that has only this share of its measured delivery, since links vary.
const MARGIN: f64 = 0.85;
/// Even a perfect link has outages. This is one turn through the channels of IEEE 802.15.4.
const LEAST_PATIENCE: f64 = 16.0;
/// A node counts its ticks of silence in 16 bits.
const MOST_PATIENCE: f64 = 60_000.0;
/// The silence of a neighbour that was never heard.
const NEVER: f64 = 1e6;
/// The lag is first summed over so many times the rounds that a reading needs to cross the network.
const CROSSINGS: f64 = 4.5;
const HORIZONS: (usize, usize) = (50, 4000);
/// A packet's tag and its sender's id.
const PACKET_HEAD: usize = 6;
pub(crate) const MOST_NODES: usize = 32_767;

impl Protocol {
    /// Nodes that follow the average of changing readings for ever, and heal. They need no common
    /// start or clock. Its figure is the lag, which stands wherever the others have their MSE. It is
    /// no part of [`ALL`](Self::ALL); take its model from [`Links::tracker_model`](crate::Links::tracker_model).
    pub const TRACKER: Self = Self(&Definition {
        name: "tracker",
        weight_column: "weight",
        is_directed: false,
        is_mixing_matrix: false,
        parameter: Some(Parameter { column: "relaxation", symbol: "θ" }),
        link_column: Some("patience"),
        regime: Regime::Tracking,
        signs: Signs::Never,
        has_closed_forms: false,
        survives_loss: true,
        schedule_obstacle: Some("its nodes share no round number"),
        acceleration: None,
        sent: Expense { fixed: 0, for_each_neighbour: 1 },
        stored: Expense { fixed: 2, for_each_neighbour: 2 },
        training: TrainingDefaults {
            learning_rate: Some(0.1),
            iterations: 250,
            many_links: 2000,
            batch_links: 8000,
            fewest_paths: 4,
        },
        node: &Tracker { heals: true },
    });
}

/// The share of its duals that a node forgets at each tick, with these `weights` on `graph`.
///
/// Lost packets make the duals drift around the network's cycles. No value shows that, until a reboot
/// releases it. The leak ends the drift, and its price is a small steady error. That grows with the
/// square of the network's length, so a long network gets a smaller leak. A tree has no cycle, and
/// needs next to none.
pub(crate) fn leak(graph: &Graph, weights: &[f64]) -> f64 {
    const USUAL: f64 = 1.0 / 1024.0;
    const LEAST: f64 = 1.0 / 4_194_304.0;
    const USUAL_HOPS: f64 = 14.0;
    let is_used = |edge: usize| weights[edge] != 0.0;
    let used = Vec::from_iter((0..graph.edge_count()).filter(|&edge| is_used(edge)));
    if graph.spanning_forest(used.clone()).len() == used.len() {
        return LEAST;
    }
    let hops = graph.rough_diameter(|edge| is_used(edge).then_some(1.0));
    (USUAL * (USUAL_HOPS / hops).powi(3)).clamp(LEAST, USUAL)
}

/// The bytes of a packet: its head, a bit for each neighbour, and a float for each neighbour and quantity.
pub(crate) fn packet_bytes(neighbours: usize, quantities: usize) -> usize {
    PACKET_HEAD + neighbours.div_ceil(8) + 4 * neighbours * quantities
}

/// The most neighbours whose packet has at most so many `bytes`.
pub(crate) fn most_neighbours(bytes: usize, quantities: usize) -> usize {
    (1..=MOST_NODES).take_while(|&count| packet_bytes(count, quantities) <= bytes).count()
}

/// The chance in each round that a direction has just lost `patience` messages in a row.
pub(crate) fn false_alarm(chance: f64, burstiness: f64, patience: f64) -> f64 {
    let goes_on = burstiness + (1.0 - burstiness) * (1.0 - chance);
    (1.0 - chance) * goes_on.powf(patience - 1.0)
}

/// The least patience that makes a false alarm rare enough in both directions.
fn patience([forth, back]: [f64; 2], burstiness: f64) -> f64 {
    let chance = MARGIN * forth.min(back);
    let goes_on = burstiness + (1.0 - burstiness) * (1.0 - chance);
    let needed = 1.0 + (FALSE_ALARM / (1.0 - chance)).ln() / goes_on.ln();
    if chance == 0.0 {
        return LEAST_PATIENCE;
    }
    needed.ceil().clamp(LEAST_PATIENCE, MOST_PATIENCE)
}

/// For each edge: whether the tracker uses it.
pub(crate) fn usable(channel: &Channel) -> Vec<bool> {
    let is_strong = |[forth, back]: &[f64; 2]| forth.min(*back) >= LEAST_DELIVERY;
    let mut usable: Vec<bool> = channel.chances.iter().map(is_strong).collect();
    let strong = (0..usable.len()).filter(|&edge| usable[edge]);
    for edge in channel.graph.spanning_forest(strong.chain(channel.backbone()).collect()) {
        usable[edge] = true;
    }
    usable
}

/// The rounds over which a training sums the lag. The evaluation goes on until the sum has settled.
pub(crate) fn horizon(channel: &Channel) -> usize {
    let usable = usable(channel);
    let delay = |edge: usize| {
        let [forth, back] = channel.chances[edge];
        usable[edge].then(|| f64::midpoint(forth.recip(), back.recip()))
    };
    let crossing = channel.graph.rough_diameter(delay) / (1.0 - channel.burstiness).sqrt();
    ((CROSSINGS * crossing) as usize).clamp(HORIZONS.0, HORIZONS.1)
}

struct Tracker {
    /// Whether links go down and come up. In a training they all stay up, which is far less work.
    heals: bool,
}

/// A state's parts. Those on the directions belong to the receiver.
struct Parts<'a> {
    /// `[n, S]`: x as of the last tick, and c.
    values: &'a Tensor,
    readings: &'a Tensor,
    /// `[2, m, S]`: u.
    duals: &'a Tensor,
    /// `[S]`: the sum of the errors so far.
    lag: &'a Tensor,
    /// If it heals, both `[2, m, S]`: the ticks since the last packet, and 1 if that said "I hear you".
    contact: &'a [Tensor],
}

impl<'a> Parts<'a> {
    fn of(state: &'a [Tensor]) -> Self {
        Self {
            values: &state[0],
            readings: &state[1],
            duals: &state[2],
            lag: &state[3],
            contact: &state[4..],
        }
    }

    /// The state after a tick with these `values`.
    fn next(&self, wiring: &Wiring, values: Tensor, duals: Tensor) -> Result<Vec<Tensor>> {
        let lag = self.lag.f_add(&error(wiring, &values, self.readings)?)?;
        Ok(vec![values, self.readings.shallow_clone(), duals, lag])
    }
}

fn error(wiring: &Wiring, values: &Tensor, readings: &Tensor) -> Result<Tensor> {
    wiring.total(&values.f_sub(&wiring.average(readings)?)?.f_square()?)
}

/// `[S]`: the squared error at the last tick.
pub(crate) fn present_errors(wiring: &Wiring, state: &[Tensor]) -> Result<Tensor> {
    let parts = Parts::of(state);
    error(wiring, parts.values, parts.readings)
}

/// `[n]`: each node's sum over its links of the squared flow w (u − x), averaged over the paths.
pub(crate) fn squared_flows(wiring: &Wiring, state: &[Tensor], weights: &Tensor) -> Result<Tensor> {
    let parts = Parts::of(state);
    let pulls = parts.duals.f_sub(&wiring.arcs.at_receivers(parts.values)?)?;
    let squares = pulls.f_mul(&weights.f_unsqueeze(1)?)?.f_square()?;
    Ok(wiring
        .arcs
        .add_at_receivers(&parts.values.f_zeros_like()?, &squares)?
        .f_mean_dim(1, false, None)?)
}

/// `state` after the nodes that have 1 in the `[n, S]` `marks` have forgotten all.
pub(crate) fn rebooted(wiring: &Wiring, state: &[Tensor], marks: &Tensor) -> Result<Vec<Tensor>> {
    let mut next: Vec<Tensor> = state.iter().map(Tensor::shallow_clone).collect();
    let silence = &mut next[4];
    *silence = silence.f_add(&wiring.arcs.at_receivers(marks)?.f_mul_scalar(NEVER)?)?;
    Ok(next)
}

/// `[R, 2m + 1]` rows as their weights, their patience and θ.
fn split_row(rows: &Tensor) -> Result<[Tensor; 3]> {
    let links = rows.size2()?.1 / 2;
    Ok([
        rows.f_narrow(1, 0, links)?,
        rows.f_narrow(1, links, links)?,
        rows.f_narrow(1, 2 * links, 1)?,
    ])
}

/// The row of `admm` that lies in `row`.
fn without_patience(row: &[f64]) -> Vec<f64> {
    [&row[..row.len() / 2], &row[row.len() - 1..]].concat()
}

fn row_of(channel: &Channel, weights: impl Iterator<Item = f64>, relaxation: f64) -> Vec<f64> {
    let patience = channel.chances.iter().map(|&both| patience(both, channel.burstiness));
    weights.chain(patience).chain([relaxation]).collect()
}

impl Node for Tracker {
    fn check_noise(&self, channel: &Channel) -> Result<()> {
        if channel.has_noise() {
            refuse!(
                "its packets hold exact numbers, and noise on a reading is just a change that it \
                 follows; leave out --alpha, --node-noise and --link-noise"
            );
        }
        if channel.graph.node_count() > MOST_NODES {
            refuse!("its packets have ids for {MOST_NODES} nodes; give a part of the network");
        }
        Ok(())
    }

    fn check_links(&self, channel: &Channel) -> Result<()> {
        Admm.check_links(channel)
    }

    fn check_row(&self, channel: &Channel, row: &[f64]) -> Result<()> {
        let links = channel.graph.edge_count();
        for (edge, &patience) in row[links..2 * links].iter().enumerate() {
            let is_valid = patience.fract() == 0.0 && (1.0..=MOST_PATIENCE).contains(&patience);
            if !is_valid && row[edge] != 0.0 {
                refuse!(
                    "{} has the patience {}; give a whole number of ticks from 1 to {MOST_PATIENCE}",
                    channel.graph.end_names(edge).join("–"),
                    brief(patience)
                );
            }
        }
        Admm.check_row(channel, &without_patience(row))
    }

    fn untuned(&self, channel: &Channel) -> Vec<f64> {
        row_of(channel, usable(channel).into_iter().map(f64::from), 0.5)
    }

    fn informed(&self, channel: &Channel) -> Vec<f64> {
        row_of(channel, channel.two_way_strengths().into_iter(), 0.8)
    }

    fn in_training(&self) -> Option<&'static dyn Node> {
        Some(&Tracker { heals: false })
    }

    /// A change of the average itself must be followed too.
    fn centred(&self, _: &Wiring, readings: &Tensor) -> Result<Tensor> {
        Ok(readings.shallow_clone())
    }

    /// The step of the average carries much of the lag. At a fixed size it has the same variance, and
    /// makes the paths far more alike.
    fn drawn(&self, wiring: &Wiring, normals: &Tensor) -> Result<Tensor> {
        let average = wiring.average(normals)?;
        let size = wiring.total(&normals.f_ones_like()?)?.f_rsqrt()?;
        Ok(normals.f_sub(&average)?.f_add(&average.f_sign()?.f_mul(&size)?)?)
    }

    /// At rest on readings of 0, just as those step to `readings`.
    fn start(&self, wiring: &Wiring, readings: &Tensor) -> Result<Vec<Tensor>> {
        let zeros = wiring.arcs.at_receivers(readings)?.f_zero_()?;
        let lag = readings.f_select(0, 0)?.f_zeros_like()?;
        let mut state =
            vec![readings.f_zeros_like()?, readings.shallow_clone(), zeros.shallow_clone(), lag];
        if self.heals {
            let working = zeros.f_add(&wiring.working)?;
            state.push(working.f_rsub_scalar(1.0)?.f_mul_scalar(NEVER)?);
            state.push(working.f_flip([0])?);
        }
        Ok(state)
    }

    /// Those of `admm`, the patience as `[R, m, 1]`, and the leak as `[R, 1]`.
    fn coefficients(&self, wiring: &Wiring, rows: &Tensor) -> Result<Vec<Tensor>> {
        let [weights, patience, relaxation] = split_row(rows)?;
        // A training uses all its links, so it need not wait for the device to see which.
        let used = if self.heals {
            crate::base::backend::to_host(&weights)?
        } else {
            vec![1.0; wiring.graph.edge_count()]
        };
        let leak = relaxation.f_detach()?.f_full_like(leak(&wiring.graph, &used))?;
        let mut coefficients =
            Admm.coefficients(wiring, &Tensor::f_cat(&[weights, relaxation], 1)?)?;
        coefficients.extend([patience.f_unsqueeze(2)?, leak]);
        Ok(coefficients)
    }

    fn step(
        &self,
        wiring: &Wiring,
        coefficients: &[Tensor],
        state: &[Tensor],
        fates: &Fates,
    ) -> Result<Vec<Tensor>> {
        let parts = Parts::of(state);
        let [weights, scales, relaxation, patience, leak] = coefficients else {
            anyhow::bail!("no tracker's row")
        };
        let [silence, is_heard_back] = parts.contact else {
            let values = estimates(wiring, weights, scales, parts.duals, parts.readings)?;
            let duals = parts.duals.f_lerp_tensor(&wiring.arcs.at_receivers(&values)?, leak)?;
            let duals = relaxed(wiring, &values, &duals, relaxation, fates)?;
            return parts.next(wiring, values, duals);
        };

        let silence = silence.f_add_scalar(1.0)?;
        let hears = silence.f_sub(patience)?.f_le_(0.0)?;
        let is_up = hears.f_mul(is_heard_back)?;
        let weights = is_up.f_mul(weights)?;
        let scales = wiring
            .arcs
            .add_at_receivers(&parts.readings.f_ones_like()?, &weights)?
            .f_reciprocal()?;
        let values = estimates(wiring, &weights, &scales, parts.duals, parts.readings)?;

        let duals =
            parts.duals.f_lerp_tensor(&wiring.arcs.at_receivers(&values)?, &is_up.f_mul(leak)?)?;
        // What a sender holds of a link lies on the opposite direction.
        let theirs = wiring.arcs.at_senders(&values)?;
        let reflection = theirs.f_sub(&duals.f_flip([0])?)?;
        let messages = theirs.f_addcmul(&is_up.f_flip([0])?, &reflection)?;
        let arrived =
            fates.gate(&silence.f_new_ones([1], (silence.f_kind()?, silence.device()))?)?;
        let gains =
            is_up.f_mul(&relaxation.f_sub_scalar(1.0)?)?.f_add_scalar_(1.0)?.f_mul_(&arrived)?;
        let mut next = parts.next(wiring, values, duals.f_lerp_tensor(&messages, &gains)?)?;
        next.push(silence.f_sub(&silence.f_mul(&arrived)?)?);
        next.push(is_heard_back.f_lerp_tensor(&hears.f_flip([0])?, &arrived)?);
        Ok(next)
    }

    fn errors(&self, _: &Wiring, state: &[Tensor]) -> Result<Tensor> {
        Ok(Parts::of(state).lag.shallow_clone())
    }

    /// ln w, the patience as it is, and the logit of θ.
    fn variables(&self, _: &Channel, row: &[f64]) -> Vec<f64> {
        let links = row.len() / 2;
        let logarithms = row[..links].iter().map(|weight| weight.max(1e-6).ln());
        let relaxation = logit((row[2 * links] / LARGEST_RELAXATION).min(0.99));
        logarithms.chain(row[links..2 * links].iter().copied()).chain([relaxation]).collect()
    }

    fn rows(&self, _: &Wiring, variables: &Tensor, _: bool) -> Result<Tensor> {
        let [logarithms, patience, logit] = split_row(variables)?;
        let relaxation = logit.f_sigmoid()?.f_mul_scalar(LARGEST_RELAXATION)?;
        Ok(Tensor::f_cat(&[logarithms.f_exp()?, patience.f_detach()?, relaxation], 1)?)
    }
}
