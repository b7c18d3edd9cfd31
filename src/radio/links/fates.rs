//! What chance does to one round: which messages arrive, and the noise.

use std::f64::consts::SQRT_2;

use anyhow::Result;
use tch::Tensor;

use super::{Channel, LossModel};
use crate::base::backend::Backend;
use crate::base::noise::normals;
use crate::base::random::Stream;

/// The fates of one round on S paths. What is `None` does not happen on these links.
#[derive(Default)]
pub(crate) struct Fates {
    /// `[2, m, S]`: δ, which is 1 where the message arrives.
    pub arrived: Option<Tensor>,
    /// `[2, m, S]`: σn.
    pub link_noise: Option<Tensor>,
    /// `[n, S]`: αz.
    pub node_noise: Option<Tensor>,
}

impl Fates {
    /// δ·`gains`
    pub(crate) fn gate(&self, gains: &Tensor) -> Result<Tensor> {
        match &self.arrived {
            Some(arrived) => Ok(arrived.f_mul(gains)?),
            None => Ok(gains.shallow_clone()),
        }
    }
}

enum Losses {
    None,
    /// `[2, m, 1]`: a direction delivers always or never.
    Certain(Tensor),
    /// `[2, m, 1]`: a message arrives if its standard normal number is below this.
    Below(Tensor),
}

/// Draws the fates of any round.
pub(crate) struct Dice {
    edges: i64,
    losses: Losses,
    /// How many numbers an edge draws: one for each direction, or one for both.
    draws: i64,
    /// A link repeats its last fate if another standard normal number is below this.
    repeats_below: Option<Tensor>,
    link_noise: f64,
    /// `[n, 1]`
    node_noise: Option<Tensor>,
    backend: Backend,
}

impl Dice {
    /// The quantiles of the standard normal law at `chances`.
    pub(crate) fn thresholds(chances: &[f64], backend: Backend) -> Result<Tensor> {
        let signed: Vec<f64> = chances.iter().map(|chance| 2.0 * chance - 1.0).collect();
        Ok(backend.vector(&signed)?.f_erfinv()?.f_mul_scalar(SQRT_2)?)
    }

    pub(crate) fn new(channel: &Channel, backend: Backend) -> Result<Self> {
        let chances = channel.by_direction(|way| way.chance);
        let losses = if channel.loses_at_random() {
            Losses::Below(Self::thresholds(&chances, backend)?.f_view([2, -1, 1])?)
        } else if chances.contains(&0.0) {
            Losses::Certain(backend.vector(&chances)?.f_view([2, -1, 1])?)
        } else {
            Losses::None
        };
        let repeats_below = || Self::thresholds(&[channel.burstiness], backend);
        let node_noise = || backend.matrix(&channel.node_noise, channel.node_noise.len());
        Ok(Self {
            edges: channel.graph.edge_count() as i64,
            losses,
            draws: if channel.loss_model == LossModel::Link { 1 } else { 2 },
            repeats_below: (channel.burstiness > 0.0).then(repeats_below).transpose()?,
            link_noise: channel.link_noise,
            node_noise: channel.has_node_noise().then(node_noise).transpose()?,
            backend,
        })
    }

    /// The fates that `stream` fixes. `before` says which messages arrived in the round before.
    pub(crate) fn roll(
        &self,
        stream: Stream,
        paths: i64,
        before: Option<&Tensor>,
    ) -> Result<Fates> {
        let draws = Draws { stream, paths, copies: 1, backend: self.backend };
        let arrived = match &self.losses {
            Losses::None => None,
            Losses::Certain(arrived) => Some(arrived.shallow_clone()),
            Losses::Below(thresholds) => Some(self.arrivals(thresholds, &draws, before)?),
        };
        self.with_noise(arrived, &draws)
    }

    /// The same with other chances on each path, as `[2, m, S]` [`thresholds`](Self::thresholds).
    /// The paths fall into so many `copies`, which all get the same random numbers.
    pub(crate) fn roll_below(
        &self,
        thresholds: &Tensor,
        copies: i64,
        stream: Stream,
        before: Option<&Tensor>,
    ) -> Result<Fates> {
        let paths = thresholds.size3()?.2 / copies;
        let draws = Draws { stream, paths, copies, backend: self.backend };
        self.with_noise(Some(self.arrivals(thresholds, &draws, before)?), &draws)
    }

    fn arrivals(
        &self,
        thresholds: &Tensor,
        draws: &Draws,
        before: Option<&Tensor>,
    ) -> Result<Tensor> {
        let shape = [self.draws, self.edges];
        let numbers = draws.normals(1, &shape, 1.0)?.f_expand([2, -1, -1], false)?;
        // In place, the comparison leaves floats, which multiply without a conversion.
        let mut arrived = numbers.f_contiguous()?.f_lt_tensor_(thresholds)?;
        if let (Some(threshold), Some(before)) = (&self.repeats_below, before) {
            let repeats = draws.normals(3, &shape, 1.0)?.f_lt_tensor_(threshold)?;
            arrived = arrived.f_lerp_tensor_(before, &repeats)?;
        }
        Ok(arrived)
    }

    fn with_noise(&self, arrived: Option<Tensor>, draws: &Draws) -> Result<Fates> {
        let mut fates = Fates { arrived, ..Fates::default() };
        if self.link_noise > 0.0 {
            fates.link_noise = Some(draws.normals(0, &[2, self.edges], self.link_noise)?);
        }
        if let Some(deviations) = &self.node_noise {
            let numbers = draws.normals(2, &[deviations.size2()?.0], 1.0);
            fates.node_noise = Some(numbers?.f_mul_(deviations)?);
        }
        Ok(fates)
    }
}

/// The random numbers of one round.
struct Draws {
    stream: Stream,
    paths: i64,
    copies: i64,
    backend: Backend,
}

impl Draws {
    /// A tensor of `shape` for each path, from the stream's child `index`.
    fn normals(&self, index: usize, shape: &[i64], deviation: f64) -> Result<Tensor> {
        let size = [shape, &[self.paths]].concat();
        let numbers = normals(self.stream.child(index), &size, deviation, self.backend)?;
        if self.copies == 1 {
            return Ok(numbers);
        }
        Ok(numbers.f_repeat([vec![1; shape.len()], vec![self.copies]].concat())?)
    }
}
