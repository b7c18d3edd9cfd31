//! The error's second moment P, round by round. With M = E[W] and dᵢⱼ = Pᵢᵢ + Pⱼⱼ − 2Pᵢⱼ,
//!
//! P ← M P Mᵀ + diag(αᵢ² + Σⱼ pᵢⱼ wᵢⱼ² [(1 − pᵢⱼ) dᵢⱼ + σ²]),
//!
//! and the MSE is tr P. Where directions fail together, −cov(δᵢⱼ, δⱼᵢ) wᵢⱼ² dᵢⱼ is added at (i, j) too.
//! If the nodes remember earlier values, P and M grow by a block for each.

use anyhow::Result;
use tch::Tensor;

use super::wiring::counted;
use crate::base::backend::Backend;
use crate::model::recursion::State;
use crate::model::recursion::unrolled::{Recursion, second_moment, trace};
use crate::radio::links::{Channel, Direction, LossModel};

/// Up to this side, M is a dense matrix.
pub(crate) const DENSE_SIDE: usize = 250;

/// What the nodes keep beside x. Every copy starts as the readings.
pub(crate) struct Memory {
    pub copies: i64,
    pub blocks: &'static [Block],
}

impl Memory {
    pub(crate) const NONE: Self = Self { copies: 1, blocks: &[] };
}

/// A multiple of the identity that is added to one n×n block of M.
pub(crate) struct Block {
    pub row: i64,
    pub column: i64,
    pub constant: f64,
    pub times_parameter: f64,
}

/// M as a function of a row: each term adds a factor times one number of the row at one place.
struct Mean {
    /// The entries that M has without any weights.
    constant: Tensor,
    /// For each term.
    places: Tensor,
    sources: Tensor,
    factors: Tensor,
    /// For a sparse M: the column of each entry, and the start of each row.
    pattern: Option<(Tensor, Tensor)>,
}

impl Mean {
    fn new(channel: &Channel, memory: &Memory, backend: Backend) -> Result<Self> {
        let nodes = channel.graph.node_count() as i64;
        let edges = channel.graph.edge_count() as i64;
        let side = memory.copies * nodes;
        let mut constants: Vec<(i64, f64)> =
            (0..nodes).map(|node| (node * (side + 1), 1.0)).collect();
        let mut terms: Vec<(i64, i64, f64)> = Vec::new();
        for (arc, way) in (0..).zip(channel.by_direction(|way| way)) {
            terms.push((way.receiver * (side + 1), arc % edges, -way.chance));
            terms.push((way.receiver * side + way.sender, arc % edges, way.chance));
        }
        for block in memory.blocks {
            for node in 0..nodes {
                let place = (block.row * nodes + node) * side + block.column * nodes + node;
                constants.push((place, block.constant));
                terms.push((place, edges, block.times_parameter));
            }
        }

        let is_dense = side as usize <= DENSE_SIDE;
        let mut entries: Vec<i64> = match is_dense {
            true => (0..side * side).collect(),
            false => terms.iter().map(|term| term.0).collect(),
        };
        entries.sort_unstable();
        entries.dedup();
        let position = |place: i64| entries.partition_point(|&entry| entry < place) as i64;
        let mut constant = vec![0.0; entries.len()];
        for (place, value) in constants {
            constant[position(place) as usize] += value;
        }
        let pattern = || {
            crate::base::backend::libtorch::spend_sparse_warning();
            let columns: Vec<i64> = entries.iter().map(|entry| entry % side).collect();
            let starts: Vec<i64> = (0..=side).map(|row| position(row * side)).collect();
            anyhow::Ok((backend.indices(&columns)?, backend.indices(&starts)?))
        };
        Ok(Self {
            constant: backend.vector(&constant)?,
            places: backend.indices(&Vec::from_iter(terms.iter().map(|term| position(term.0))))?,
            sources: backend.indices(&Vec::from_iter(terms.iter().map(|term| term.1)))?,
            factors: backend.vector(&Vec::from_iter(terms.iter().map(|term| term.2)))?,
            pattern: (!is_dense).then(pattern).transpose()?,
        })
    }

    /// M for each of `rows`: a matrix, or the entries of a sparse one.
    fn of(&self, rows: &Tensor, side: i64) -> Result<Tensor> {
        let count = rows.size2()?.0;
        let terms = rows.f_index_select(1, &self.sources)?.f_mul(&self.factors)?;
        let constant = self.constant.f_expand([count, -1], false)?;
        let entries = constant.f_index_add(1, &self.places, &terms)?;
        Ok(if self.pattern.is_some() { entries } else { entries.f_view([count, side, side])? })
    }

    /// M P Mᵀ for a symmetric P.
    fn congruence(&self, mean: &Tensor, moment: &Tensor) -> Result<Tensor> {
        let Some((columns, starts)) = &self.pattern else {
            return Ok(mean.f_mm(moment)?.f_linear(mean, None::<&Tensor>)?);
        };
        let options = (mean.f_kind()?, mean.device());
        let times = |right: &Tensor| {
            if !mean.requires_grad() && !right.requires_grad() {
                let sparse = Tensor::f_internal_sparse_csr_tensor_unsafe(
                    starts,
                    columns,
                    mean,
                    right.size(),
                    options,
                )?;
                return anyhow::Ok(sparse.f_mm(right)?);
            }
            // A weighted bag of rows is a slower sparse product, which autograd can follow in both factors.
            Ok(Tensor::f_embedding_bag(right, columns, starts, false, 0, false, Some(mean), true)?
                .0)
        };
        times(&times(moment)?.f_tr()?.f_contiguous()?)
    }
}

pub(crate) struct Moments {
    nodes: i64,
    edges: i64,
    copies: i64,
    backend: Backend,
    mean: Mean,
    counted: Option<Tensor>,
    /// `[m, 3]`: the places of Pᵢᵢ, Pⱼⱼ and Pᵢⱼ; `[3]`: their factors in dᵢⱼ. `None` without loss.
    distance: Option<(Tensor, Tensor)>,
    /// `[2 or 4, m]`, all four: at each place, a round adds constant + w²(linked + spread·d).
    places: Tensor,
    constant: Tensor,
    linked: Tensor,
    spread: Tensor,
}

impl Moments {
    pub(crate) fn new(channel: &Channel, memory: &Memory, backend: Backend) -> Result<Self> {
        let graph = &channel.graph;
        let side = memory.copies * graph.node_count() as i64;
        let entries = (side * side) as f64;
        backend.ensure_memory(
            64.0 * entries,
            "the exact moments",
            "simulate the rounds instead",
        )?;
        let flops_per_entry = if side as usize <= DENSE_SIDE { 2.0 * side as f64 } else { 300.0 };
        backend.tune_threads(flops_per_entry * entries);

        let distance = || {
            let corners = graph.edges().flat_map(|(u, v, _)| [[u, u], [v, v], [u, v]]);
            let places: Vec<i64> = corners.map(|[i, j]| i as i64 * side + j as i64).collect();
            anyhow::Ok((
                backend.indices(&places)?.f_view([-1, 3])?,
                backend.vector(&[1.0, 1.0, -2.0])?,
            ))
        };
        let rows = if channel.loss_model == LossModel::Link { 4 } else { 2 };
        let count = rows * graph.edge_count();
        let terms = |on_diagonal: &dyn Fn(Direction) -> f64, off: &dyn Fn(Direction) -> f64| {
            let values = [channel.by_direction(on_diagonal), channel.by_direction(off)].concat();
            backend.matrix(&values[..count], rows)
        };
        let own = channel.by_direction(|way| way.receiver * (side + 1));
        let across = channel.by_direction(|way| way.receiver * side + way.sender);
        // A node's own noise is shared out among its links, which saves each round an operation.
        let neighbours = graph.edge_counts();
        let share = |node: usize| channel.node_noise[node].powi(2) / neighbours[node];
        Ok(Self {
            nodes: graph.node_count() as i64,
            edges: graph.edge_count() as i64,
            copies: memory.copies,
            backend,
            mean: Mean::new(channel, memory, backend)?,
            counted: counted(channel, backend)?,
            distance: channel.loses_at_random().then(distance).transpose()?,
            places: backend.indices(&[own, across].concat()[..count])?,
            constant: terms(&|way| share(way.receiver as usize), &|_| 0.0)?,
            linked: terms(&|way| way.chance * channel.link_noise.powi(2), &|_| 0.0)?,
            spread: terms(&Direction::variance, &|way| -channel.covariance(way))?,
        })
    }
}

impl Recursion for Moments {
    fn start(&self, initial: Option<&[f64]>) -> Result<State> {
        let moment = second_moment(self.nodes, initial, self.counted.as_ref(), self.backend)?;
        Ok(State::of(vec![moment.f_repeat([self.copies; 2])?]))
    }

    /// M, what a round adds whatever P is, and the factors of d.
    fn coefficients(&self, rows: &Tensor) -> Result<Vec<Tensor>> {
        let squares = rows.f_narrow(1, 0, self.edges)?.f_unsqueeze(1)?.f_square()?;
        Ok(vec![
            self.mean.of(rows, self.copies * self.nodes)?,
            self.constant.f_addcmul(&squares, &self.linked)?,
            squares.f_mul(&self.spread)?,
        ])
    }

    fn step(&self, coefficients: &[Tensor], _: usize, state: &State) -> Result<State> {
        let (mean, noise, spread) = (&coefficients[0], &coefficients[1], &coefficients[2]);
        let moment = &state.tensors[0];
        let added = match &self.distance {
            Some((places, factors)) => {
                noise.f_addcmul(spread, &moment.f_take(places)?.f_mv(factors)?)?
            }
            None => noise.shallow_clone(),
        };
        let next = self.mean.congruence(mean, moment)?.f_put_(&self.places, &added, true)?;
        Ok(State::of(vec![next]))
    }

    fn error(&self, state: &State) -> Result<Tensor> {
        trace(&state.tensors[0], self.nodes, self.counted.as_ref())
    }

    fn bytes_per_round(&self) -> f64 {
        24.0 * ((self.copies * self.nodes) as f64).powi(2)
    }
}
