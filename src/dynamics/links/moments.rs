//! The error's second moment P, round by round. With M = E[W] and dᵢⱼ = Pᵢᵢ + Pⱼⱼ − 2Pᵢⱼ,
//!
//! P ← M P Mᵀ + diag(αᵢ² + Σⱼ pᵢⱼ wᵢⱼ² [(1 − pᵢⱼ) dᵢⱼ + σ²]),
//!
//! and the MSE is tr P. Where directions fail together, −cov(δᵢⱼ, δⱼᵢ) wᵢⱼ² dᵢⱼ is added at (i, j) too.

use std::ops::Range;

use anyhow::Result;
use tch::Tensor;

use super::{Channel, Direction, LossModel, Recursion, rows_for, stacked};
use crate::backend::{Backend, to_host};
use crate::graph::Graph;
use crate::vector::centred;

/// Up to this many nodes, M is a dense matrix.
pub(crate) const DENSE_NODES: usize = 250;

pub(crate) struct Moments {
    nodes: i64,
    backend: Backend,
    /// `[4, m]`, flat: where each weight enters the entries of M; `[4, m]`: with which factor.
    mean_places: Tensor,
    mean_factors: Tensor,
    /// The entries of the identity, in the same order.
    identity: Tensor,
    /// For a sparse M: the column of each entry, and the start of each row.
    pattern: Option<(Tensor, Tensor)>,
    /// `[m, 3]`: the places of Pᵢᵢ, Pⱼⱼ and Pᵢⱼ; `[3]`: their factors in dᵢⱼ. `None` without loss.
    distance: Option<(Tensor, Tensor)>,
    /// `[2 or 4, m]`, all four: at each place, a round adds constant + w²(linked + spread·d).
    places: Tensor,
    constant: Tensor,
    linked: Tensor,
    spread: Tensor,
}

/// What one round needs of its weights.
struct Round {
    /// M as `[n, n]`, or its entries.
    mean: Tensor,
    noise: Tensor,
    spread: Tensor,
}

impl Moments {
    pub(crate) fn new(channel: &Channel, backend: Backend) -> Result<Self> {
        let (graph, n) = (&channel.graph, channel.graph.node_count() as i64);
        backend.ensure_memory(
            64.0 * (n * n) as f64,
            "the exact moments",
            "simulate the rounds instead",
        )?;
        let is_dense = graph.node_count() <= DENSE_NODES;
        backend.tune_threads(if is_dense {
            2.0 * (n as f64).powi(3)
        } else {
            300.0 * (n * n) as f64
        });
        let own = channel.by_direction(|way| way.receiver * (n + 1));
        let across = channel.by_direction(|way| way.receiver * n + way.sender);

        let mut mean_places = [own.clone(), across.clone()].concat();
        let mut entries: Vec<i64> =
            if is_dense { (0..n * n).collect() } else { mean_places.clone() };
        entries.sort_unstable();
        entries.dedup();
        let position = |place: i64| entries.partition_point(|&entry| entry < place) as i64;
        mean_places.iter_mut().for_each(|place| *place = position(*place));
        let identity: Vec<f64> =
            entries.iter().map(|entry| f64::from(entry % (n + 1) == 0)).collect();
        let pattern = || {
            let columns: Vec<i64> = entries.iter().map(|entry| entry % n).collect();
            let starts: Vec<i64> = (0..n).map(|row| position(row * n)).collect();
            anyhow::Ok((backend.indices(&columns)?, backend.indices(&starts)?))
        };
        let distance = || {
            let corners = graph.edges().flat_map(|(u, v, _)| [[u, u], [v, v], [u, v]]);
            let places: Vec<i64> = corners.map(|[i, j]| i as i64 * n + j as i64).collect();
            anyhow::Ok((
                backend.indices(&places)?.f_view([-1, 3])?,
                backend.vector(&[1.0, 1.0, -2.0])?,
            ))
        };

        let is_coupled = channel.loss_model == LossModel::Link;
        let rows = if is_coupled { 4 } else { 2 };
        let terms = |on_diagonal: &dyn Fn(Direction) -> f64, off: &dyn Fn(Direction) -> f64| {
            let values = [channel.by_direction(on_diagonal), channel.by_direction(off)].concat();
            backend.matrix(&values[..rows * graph.edge_count()], rows)
        };
        // A node's own noise is shared out among its links, which saves each round an operation.
        let neighbours = graph.edge_counts();
        let share = |node: usize| channel.node_noise[node].powi(2) / neighbours[node];
        let covariance =
            |way: Direction| way.chance.min(way.chance_back) - way.chance * way.chance_back;
        let chances = channel.by_direction(|way| way.chance);
        Ok(Self {
            nodes: n,
            backend,
            mean_places: backend.indices(&mean_places)?,
            mean_factors: backend
                .matrix(&[channel.by_direction(|way| -way.chance), chances].concat(), 4)?,
            identity: backend.vector(&identity)?,
            pattern: (!is_dense).then(pattern).transpose()?,
            distance: channel.loses_messages().then(distance).transpose()?,
            places: backend.indices(&[own, across].concat()[..rows * graph.edge_count()])?,
            constant: terms(&|way| share(way.receiver as usize), &|_| 0.0)?,
            linked: terms(&|way| way.chance * channel.link_noise.powi(2), &|_| 0.0)?,
            spread: terms(&|way| way.chance * (1.0 - way.chance), &|way| -covariance(way))?,
        })
    }

    /// One round for each row of the `[rows, m]` weights.
    fn rounds(&self, weights: &Tensor) -> Result<Vec<Round>> {
        let (rows, weights) = (weights.size()[0], weights.f_unsqueeze(1)?);
        let changes = weights.f_mul(&self.mean_factors)?.f_view([rows, -1])?;
        let mut means = self.identity.f_expand([rows, -1], false)?.f_index_add(
            1,
            &self.mean_places,
            &changes,
        )?;
        if self.pattern.is_none() {
            means = means.f_view([rows, self.nodes, self.nodes])?;
        }
        let squares = weights.f_square()?;
        let noises = self.constant.f_addcmul(&squares, &self.linked)?.f_unbind(0)?;
        let spreads = squares.f_mul(&self.spread)?.f_unbind(0)?;
        let parts = means.f_unbind(0)?.into_iter().zip(noises).zip(spreads);
        Ok(parts.map(|((mean, noise), spread)| Round { mean, noise, spread }).collect())
    }

    fn step(&self, round: &Round, moment: &Tensor) -> Result<Tensor> {
        let mut next = match &self.pattern {
            None => round.mean.f_mm(moment)?.f_linear(&round.mean, None::<&Tensor>)?,
            // A weighted bag of rows is a sparse product that autograd can follow in both factors.
            Some((columns, starts)) => {
                let times = |right: &Tensor| {
                    anyhow::Ok(
                        Tensor::f_embedding_bag(
                            right,
                            columns,
                            starts,
                            false,
                            0,
                            false,
                            Some(&round.mean),
                            false,
                        )?
                        .0,
                    )
                };
                times(&times(moment)?.f_tr()?.f_contiguous()?)?
            }
        };
        let added = match &self.distance {
            Some((places, factors)) => {
                round.noise.f_addcmul(&round.spread, &moment.f_take(places)?.f_mv(factors)?)?
            }
            None => round.noise.shallow_clone(),
        };
        Ok(next.f_put_(&self.places, &added, true)?)
    }
}

impl Recursion for Moments {
    /// I − 11ᵀ/n
    fn start(&self) -> Result<Tensor> {
        Ok(Tensor::f_eye(self.nodes, self.backend.options())?
            .f_sub_scalar(1.0 / self.nodes as f64)?)
    }

    fn advance(&self, weights: &Tensor, rounds: Range<usize>, moment: Tensor) -> Result<Tensor> {
        let each = self.rounds(&rows_for(weights, &rounds)?)?;
        each.iter()
            .cycle()
            .take(rounds.len())
            .try_fold(moment, |moment, round| self.step(round, &moment))
    }

    fn error(&self, moment: &Tensor) -> Result<Tensor> {
        Ok(moment.f_trace()?)
    }

    fn bytes_per_round(&self) -> f64 {
        24.0 * (self.nodes * self.nodes) as f64
    }
}

/// The MSE at the start and after each of `rounds`, from N(0, I) or from the `initial` values.
pub(crate) fn curve(
    channel: &Channel,
    weights: &[Graph],
    initial: Option<&[f64]>,
    rounds: usize,
    backend: Backend,
) -> Result<Vec<f64>> {
    let moments = Moments::new(channel, backend)?;
    let mut moment = match initial.map(|values| backend.vector(&centred(values))).transpose()? {
        Some(errors) => errors.f_outer(&errors)?,
        None => moments.start()?,
    };
    let mut errors = to_host(&moments.error(&moment)?)?;
    for round in moments.rounds(&stacked(weights, backend)?)?.iter().cycle().take(rounds) {
        moment = moments.step(round, &moment)?;
        // Rounding can leave a trace just below zero.
        errors.push(moments.error(&moment)?.f_double_value(&[])?.abs());
    }
    Ok(errors)
}
