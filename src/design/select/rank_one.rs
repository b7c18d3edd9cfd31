//! Exact greedy for Σ1/λ on a few thousand nodes. It holds G = L⁺ and G² as dense matrices, from which
//! every candidate's gain w bᵀG²b / (1 + w bᵀGb) can be read. A link changes both by terms of rank one.

use std::time::Instant;

use anyhow::{Context, Result};
use foldhash::HashSet;

use super::dense::is_better;
use super::pool::Link;
use super::selection::{Candidates, Selection, unordered};
use crate::base::backend::{Backend, to_host};
use crate::base::observer::{Observer, stop_if_cancelled};
use crate::base::vector::{dot, mean, zip_with};
use crate::network::graph::{Ends, Graph};

/// The predicted time to add so many links to a network of so many `nodes`.
pub(super) fn seconds(nodes: usize, links: usize) -> f64 {
    let entries = (nodes * nodes) as f64;
    entries * (1e-10 * nodes as f64 + 3e-9 * links as f64)
}

/// G and G², row by row. They are symmetric, so only the entries from the diagonal on are kept up to date.
struct Inverse {
    nodes: usize,
    once: Vec<f64>,
    twice: Vec<f64>,
}

impl Inverse {
    fn of(graph: &Graph) -> Result<Self> {
        // The shift moves only the constant vector, which no link sees.
        let laplacian = graph.laplacian(graph.weights(), mean(&graph.degrees()), Backend::cpu())?;
        let inverse = laplacian
            .f_linalg_cholesky(false)?
            .f_cholesky_inverse(false)?
            .f_tr()?
            .f_contiguous()?;
        Ok(Self {
            nodes: graph.node_count(),
            twice: to_host(&inverse.f_mm(&inverse)?)?,
            once: to_host(&inverse)?,
        })
    }

    fn entry(&self, matrix: &[f64], first: usize, second: usize) -> f64 {
        matrix[first.min(second) * self.nodes + first.max(second)]
    }

    /// The best of the `candidates`. Of equals, the first is taken.
    fn best(
        &self,
        candidates: impl Iterator<Item = Link>,
        is_taken: impl Fn(Ends) -> bool,
    ) -> Option<Link> {
        let diagonal =
            |matrix: &[f64]| Vec::from_iter(matrix.iter().step_by(self.nodes + 1).copied());
        let (once, twice) = (diagonal(&self.once), diagonal(&self.twice));
        let (mut best, mut lowest) = (None, f64::INFINITY);
        candidates.for_each(|(ends, weight)| {
            let [u, v] = ends.map(|node| node as usize);
            let resistance = once[u] + once[v] - 2.0 * self.entry(&self.once, u, v);
            let square = twice[u] + twice[v] - 2.0 * self.entry(&self.twice, u, v);
            let change = -weight * square / (1.0 + weight * resistance);
            if is_better(change, lowest) && !is_taken(ends) {
                (best, lowest) = (Some((ends, weight)), change);
            }
        });
        best
    }

    /// With y = Gb and z = G²b, G falls by c yyᵀ, and G² by c (yzᵀ + zyᵀ) − c² ‖y‖² yyᵀ.
    fn add(&mut self, (ends, weight): Link) {
        let [u, v] = ends.map(|node| node as usize);
        let image = |matrix: &[f64]| {
            Vec::from_iter(
                (0..self.nodes)
                    .map(|node| self.entry(matrix, node, u) - self.entry(matrix, node, v)),
            )
        };
        let (once, twice) = (image(&self.once), image(&self.twice));
        let strength = weight / (1.0 + weight * (once[u] - once[v]));
        let half_square = strength * dot(&once, &once) / 2.0;
        let partner = zip_with(&twice, &once, |z, y| z - half_square * y);

        let rows = self.once.chunks_mut(self.nodes).zip(self.twice.chunks_mut(self.nodes));
        for (node, (of_once, of_twice)) in rows.enumerate() {
            let (own, partners) = (strength * once[node], strength * partner[node]);
            let entries = of_once[node..].iter_mut().zip(&mut of_twice[node..]);
            for ((entry, square), (y, z)) in entries.zip(once[node..].iter().zip(&partner[node..]))
            {
                *entry -= own * y;
                *square -= own * z + partners * y;
            }
        }
    }
}

/// The network with the greedy choice, after the strongest links that connect it. When the time is
/// over, each further link is the best for the network as it was then.
pub(super) fn greedy(
    selection: &Selection,
    deadline: Instant,
    observer: &dyn Observer,
) -> Result<Graph> {
    let fixed = &selection.fixed;
    let connectors = |pool: super::pool::Pool| {
        pool.connectors(&pool.by_weight()).into_iter().map(|it| pool.link(it)).collect()
    };
    let mut chosen: Vec<Link> = selection.pool().map(connectors).unwrap_or_default();
    let connected = fixed.with_links(fixed.links().chain(chosen.clone()));
    let mut taken: HashSet<Ends> = connected.ends().iter().copied().map(unordered).collect();
    let mut inverse = Inverse::of(&connected)?;

    let nodes = fixed.node_count() as u32;
    while chosen.len() < selection.count {
        stop_if_cancelled(observer)?;
        observer.evaluating("the greedy choice", chosen.len(), selection.count);
        let is_taken = |ends| taken.contains(&unordered(ends));
        let best = match &selection.candidates {
            Candidates::Listed(links) => inverse.best(links.iter().copied(), is_taken),
            &Candidates::AbsentPairs(weight) => inverse.best(
                (0..nodes).flat_map(|u| (u + 1..nodes).map(move |v| ([u, v], weight))),
                is_taken,
            ),
        };
        let link = best.context("no candidate is left")?;
        if Instant::now() <= deadline {
            inverse.add(link);
        }
        taken.insert(unordered(link.0));
        chosen.push(link);
    }
    Ok(fixed.with_links(fixed.links().chain(chosen)))
}
