//! Sampled paths on which messages are really dropped.

use std::f64::consts::SQRT_2;
use std::ops::Range;

use anyhow::Result;
use tch::Tensor;

use super::{Channel, LossModel, Recursion, rows_for, stacked};
use crate::backend::Backend;
use crate::dynamics::Scheme;
use crate::dynamics::monte_carlo::Walk;
use crate::dynamics::noise::{centred_normals, normals};
use crate::graph::Graph;
use crate::random::Stream;

/// The messages of one round, for all samples at once.
pub(crate) struct Messages {
    /// `[2m]`
    senders: Tensor,
    receivers: Tensor,
    /// `[2, m, 1]`: a message arrives if its standard normal number is below this.
    thresholds: Option<Tensor>,
    /// How many such numbers an edge draws: one for each direction, or one for both.
    draws: i64,
    link_noise: f64,
    /// `[n, 1]`
    node_noise: Option<Tensor>,
    backend: Backend,
}

impl Messages {
    pub(crate) fn new(channel: &Channel, backend: Backend) -> Result<Self> {
        let thresholds = || {
            let signed = backend.vector(&channel.by_direction(|way| 2.0 * way.chance - 1.0))?;
            anyhow::Ok(signed.f_erfinv()?.f_mul_scalar(SQRT_2)?.f_view([2, -1, 1])?)
        };
        let noise = &channel.node_noise;
        Ok(Self {
            senders: backend.indices(&channel.by_direction(|way| way.sender))?,
            receivers: backend.indices(&channel.by_direction(|way| way.receiver))?,
            thresholds: channel.loses_messages().then(thresholds).transpose()?,
            draws: if channel.loss_model == LossModel::Link { 1 } else { 2 },
            link_noise: channel.link_noise,
            node_noise: noise
                .iter()
                .any(|&alpha| alpha > 0.0)
                .then(|| backend.matrix(noise, noise.len()))
                .transpose()?,
            backend,
        })
    }

    /// One round of the `[n, S]` states of S samples, with the `[m]` weights.
    fn exchange(&self, weights: &Tensor, states: &Tensor, stream: Stream) -> Result<Tensor> {
        let (edges, (nodes, samples)) = (weights.size()[0], states.size2()?);
        let draw = |index, shape: &[i64], deviation| {
            normals(stream.child(index), shape, deviation, self.backend)
        };
        let mut heard = states
            .f_index_select(0, &self.senders)?
            .f_sub(&states.f_index_select(0, &self.receivers)?)?;
        if self.link_noise > 0.0 {
            heard = heard.f_add(&draw(0, &[2 * edges, samples], self.link_noise)?)?;
        }
        let mut heard = heard.f_view([2, edges, samples])?;
        if let Some(thresholds) = &self.thresholds {
            heard = heard
                .f_mul(&draw(1, &[self.draws, edges, samples], 1.0)?.f_lt_tensor(thresholds)?)?;
        }
        let pulls = heard.f_mul(&weights.f_unsqueeze(1)?)?.f_view([2 * edges, samples])?;
        let next = states.f_index_add(0, &self.receivers, &pulls)?;
        match &self.node_noise {
            Some(noise) => Ok(next.f_addcmul(noise, &draw(2, &[nodes, samples], 1.0)?)?),
            None => Ok(next),
        }
    }
}

pub(super) fn walk(channel: &Channel, weights: &[Graph], backend: Backend) -> Result<Walk> {
    let (messages, rows) =
        (Messages::new(channel, backend)?, stacked(weights, backend)?.f_unbind(0)?);
    let step = move |round: usize, states: &Tensor, stream| {
        messages.exchange(&rows[round % rows.len()], states, stream)
    };
    let scheme = Scheme { steps: channel.rounds, step: 1.0, kick: 0.0 };
    Ok(Walk::with_step(channel.graph.node_count(), scheme, Box::new(step), backend))
}

/// A mini-batch of errors, whose losses and noise are a function of the round.
pub(crate) struct Batch<'a> {
    pub messages: &'a Messages,
    pub stream: Stream,
    /// `[n, S]`
    pub shape: [i64; 2],
}

impl Recursion for Batch<'_> {
    fn start(&self) -> Result<Tensor> {
        centred_normals(self.stream.child(0), self.shape, self.messages.backend)
    }

    fn advance(&self, weights: &Tensor, rounds: Range<usize>, errors: Tensor) -> Result<Tensor> {
        let rows = rows_for(weights, &rounds)?.f_unbind(0)?;
        rounds.zip(rows.iter().cycle()).try_fold(errors, |errors, (round, weights)| {
            self.messages.exchange(weights, &errors, self.stream.child(round + 1))
        })
    }

    fn error(&self, errors: &Tensor) -> Result<Tensor> {
        Ok(errors.f_square()?.f_sum(None)?.f_div_scalar(self.shape[1])?)
    }

    fn bytes_per_round(&self) -> f64 {
        12.0 * self.messages.senders.numel() as f64 * self.shape[1] as f64
    }
}
