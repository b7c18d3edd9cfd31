//! Push-sum with running sums (Hadjicostis, Vaidya and Domínguez-García, 2016). A node holds a pair
//! mᵢ, from (cᵢ, 1), and broadcasts the total Tᵢ of all pairs that it has held. aᵢⱼ is the share of
//! j's pair that is meant for i:
//!
//! Tᵢ ← Tᵢ + mᵢ
//! mᵢ ← (1 − Σₖ aₖᵢ) mᵢ + Σⱼ δᵢⱼ aᵢⱼ (Tⱼ − the last Tⱼ that i has heard)
//! xᵢ = mᵢ's first number over its second
//!
//! Totals grow and lose digits, so here each direction holds what it still owes instead.

use anyhow::Result;
use tch::Tensor;

use super::{Definition, Expense, Node, Protocol, Signs, TrainingDefaults};
use crate::base::error::refuse;
use crate::base::vector::zip_with;
use crate::base::wording::{brief, quoted};
use crate::radio::Regime;
use crate::radio::links::Channel;
use crate::radio::links::Fates;
use crate::radio::wiring::Wiring;

/// A trained node keeps at least this share. With less, a few silent rounds would leave it so
/// small a pair that `float` could not give the ratio.
const LEAST_KEPT: f64 = 0.02;
/// A training starts from shares that fall with this power of the delivery. What a weak link is
/// owed stays away for many rounds, and the error cannot fall below that.
const DISTRUST: i32 = 8;

impl Protocol {
    /// Push-sum with running sums. It reaches the exact average under any loss, on one-way links too.
    pub const PUSH_SUM: Self = Self(&Definition {
        name: "push-sum",
        weight_column: "share",
        is_directed: true,
        is_mixing_matrix: false,
        parameter: None,
        link_column: None,
        regime: Regime::Deadline,
        signs: Signs::Never,
        has_closed_forms: false,
        survives_loss: true,
        schedule_obstacle: Some("a total does not tell in which rounds its parts were sent"),
        acceleration: None,
        sent: Expense::fixed(2),
        stored: Expense { fixed: 4, for_each_neighbour: 2 },
        training: TrainingDefaults {
            learning_rate: Some(0.1),
            iterations: 400,
            many_links: 20_000,
            batch_links: 80_000,
            fewest_paths: 16,
        },
        node: &PushSum,
    });
}

struct PushSum;

/// For each node, the sum of `values` over the directions that it sends on.
fn sent_by_node(channel: &Channel, values: &[f64]) -> Vec<f64> {
    let mut sums = vec![0.0; channel.graph.node_count()];
    for (sender, value) in channel.by_direction(|way| way.sender).into_iter().zip(values) {
        sums[sender as usize] += value;
    }
    sums
}

/// Shares in proportion to the directions' `claims`, beside a claim of 1 for the sender itself.
fn shares_by(channel: &Channel, claims: &[f64]) -> Vec<f64> {
    let totals = sent_by_node(channel, claims);
    let units = channel.by_direction(|way| 1.0 / (1.0 + totals[way.sender as usize]));
    zip_with(&units, claims, |unit, claim| unit * claim)
}

/// The size below which a pair of this precision counts as faded.
fn faded(pairs: &Tensor) -> Result<f64> {
    Ok(if pairs.f_kind()? == tch::Kind::Float { 1e-14 } else { 1e-280 })
}

impl Node for PushSum {
    fn check_noise(&self, channel: &Channel) -> Result<()> {
        if channel.has_node_noise() || channel.link_noise > 0.0 {
            refuse!(
                "it divides by a number that noise can bring to 0, so its error would have no \
                 variance; leave out --alpha, --node-noise and --link-noise, or take another --protocol"
            );
        }
        Ok(())
    }

    fn check_row(&self, channel: &Channel, shares: &[f64]) -> Result<()> {
        let name = |node: i64| quoted(&channel.graph.names()[node as usize]);
        for (way, &share) in channel.by_direction(|way| way).into_iter().zip(shares) {
            if share < 0.0 {
                refuse!(
                    "{} gives {} the share {}; give one ≥ 0",
                    name(way.sender),
                    name(way.receiver),
                    brief(share)
                );
            }
        }
        for (node, sent) in (0..).zip(sent_by_node(channel, shares)) {
            if sent > 1.0 - 1e-12 {
                refuse!(
                    "the shares that {} gives away add up to {}; every node must keep a part, so \
                     make that less than 1",
                    name(node),
                    brief(sent)
                );
            }
        }
        let (forth, back) = shares.split_at(channel.graph.edge_count());
        let both: Vec<[f64; 2]> = forth.iter().zip(back).map(|(&a, &b)| [a, b]).collect();
        channel.graph.ensure_heard(&both)
    }

    /// Equal shares for a node and all that can hear it.
    fn untuned(&self, channel: &Channel) -> Vec<f64> {
        shares_by(channel, &channel.by_direction(|way| f64::from(way.chance > 0.0)))
    }

    fn informed(&self, channel: &Channel) -> Vec<f64> {
        let claims =
            channel.one_way_strengths().into_iter().map(|strength| strength.powi(DISTRUST));
        shares_by(channel, &claims.collect::<Vec<_>>())
    }

    /// The pairs as `[n, 2, S]`, and what each direction owes as `[2, m, 2, S]`.
    fn start(&self, wiring: &Wiring, readings: &Tensor) -> Result<Vec<Tensor>> {
        let pairs = Tensor::f_stack(&[readings, &readings.f_ones_like()?], 1)?;
        let owed = wiring.arcs.at_senders(&pairs)?.f_zero_()?;
        Ok(vec![pairs, owed])
    }

    /// The shares as `[R, 2, m, 1, 1]`, and what each node keeps as `[R, n, 1, 1]`.
    fn coefficients(&self, wiring: &Wiring, rows: &Tensor) -> Result<Vec<Tensor>> {
        let count = rows.size2()?.0;
        let kept = wiring.arcs.sender_sums(rows)?.f_neg()?.f_add_scalar(1.0)?;
        Ok(vec![rows.f_reshape([count, 2, -1, 1, 1])?, kept.f_view([count, -1, 1, 1])?])
    }

    fn step(
        &self,
        wiring: &Wiring,
        coefficients: &[Tensor],
        state: &[Tensor],
        fates: &Fates,
    ) -> Result<Vec<Tensor>> {
        let (shares, kept) = (&coefficients[0], &coefficients[1]);
        let (pairs, owed) = (&state[0], &state[1]);
        let sent = wiring.arcs.at_senders(pairs)?.f_mul(shares)?;
        let Some(arrived) = &fates.arrived else {
            let pairs = wiring.arcs.add_at_receivers(&pairs.f_mul(kept)?, &sent)?;
            return Ok(vec![pairs, owed.shallow_clone()]);
        };
        let owed = owed.f_add(&sent)?;
        let paid = owed.f_mul(&arrived.f_unsqueeze(2)?)?;
        // The pair of a node that hears nothing for long fades. It stops short of underflow, which
        // would lose the node's estimate.
        let has_faded = pairs.f_narrow(1, 1, 1)?.f_lt(faded(pairs)?)?;
        let kept = kept.f_masked_fill(&has_faded, 1.0)?;
        let pairs = wiring.arcs.add_at_receivers(&pairs.f_mul(&kept)?, &paid)?;
        Ok(vec![pairs, owed.f_sub(&paid)?])
    }

    fn values(&self, state: &[Tensor]) -> Result<Tensor> {
        let parts = state[0].f_unbind(1)?;
        // Only a node that keeps no share can hold less than this.
        let least = 1e-6 * faded(&parts[1])?;
        Ok(parts[0].f_div(&parts[1].f_clamp_min(least)?)?)
    }

    /// The logarithm of each share over what its sender keeps beyond the least.
    fn variables(&self, channel: &Channel, shares: &[f64]) -> Vec<f64> {
        let sent = sent_by_node(channel, shares);
        let spare = channel.by_direction(|way| 1.0 - LEAST_KEPT - sent[way.sender as usize]);
        zip_with(shares, &spare, |share, spare| (share.max(1e-9) / spare.max(1e-3)).ln())
    }

    /// A softmax over each sender's directions and itself.
    fn rows(&self, wiring: &Wiring, variables: &Tensor, _: bool) -> Result<Tensor> {
        let sizes = variables.f_exp()?.f_mul(&wiring.live.f_view([-1])?)?;
        let totals = wiring.arcs.sender_sums(&sizes)?.f_add_scalar(1.0)?;
        let shares = sizes.f_div(&totals.f_index_select(1, &wiring.arcs.senders)?)?;
        Ok(shares.f_mul_scalar(1.0 - LEAST_KEPT)?)
    }
}
