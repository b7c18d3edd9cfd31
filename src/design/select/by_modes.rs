//! λ₂ on a large network. Links are chosen in a model of the lowest modes, which is made anew from a
//! sparse factor after each batch.
//!
//! With P = Λ⁻¹ and u = √w Vᵀb, a new link gives P ← P − Pu uᵀP / (1 + r + uᵀPu). Here r is the part
//! of wR that the other modes carry: it is why a link's effect saturates. Links are ranked by tr P⁴,
//! which the lowest modes dominate, and which unlike λ₂ is smooth where they meet.

use std::time::Instant;

use anyhow::Result;
use multiversion::multiversion;
use rand::RngExt;
use rand_pcg::Pcg64;

use super::factors::Factors;
use super::pool::{Choice, Pool, places};
use super::strategy::{Change, LocalModel, Position, Strategy, change_greedily};
use crate::base::random::{Purpose, Stream};
use crate::base::vector::dot;
use crate::network::graph::Graph;
use crate::network::sparse::grounded::Grounded;
use crate::network::sparse::modes::{ByMode, LowestModes, MODES, combination};

/// The modes are refined until λ₂ moves by less than this share.
const ACCURACY: f64 = 1e-5;
/// The same halfway through an exchange, where λ₂ itself is not needed.
const ROUGH_ACCURACY: f64 = 1e-1;

pub(super) struct ByModes<'a>(pub &'a Factors<'a>);

fn modes_of(position: &Position) -> LowestModes {
    let rows = position.modes.as_chunks().0;
    LowestModes { values: rows[0], vectors: rows[1..].to_vec() }
}

/// Σ (vᵀb)²/λ: the part of a link's resistance that the `modes` carry.
fn carried(modes: &LowestModes, ends: [u32; 2]) -> f64 {
    modes.across(ends).iter().zip(modes.values).map(|(entry, value)| entry * entry / value).sum()
}

impl ByModes<'_> {
    fn position_from(
        &self,
        choice: Choice,
        start: &LowestModes,
        accuracy: f64,
    ) -> Result<Position> {
        let (pool, (graph, weights)) = (self.0.pool, self.0.pattern(&choice));
        let factor = Grounded::shifted(&graph, &weights, 0.0, self.0.workers)?;
        let modes = start.refined(&factor, accuracy)?;
        let mut resistances = factor.resistances().forms.split_off(pool.fixed);
        if !self.0.holds_all {
            let exact = std::mem::replace(&mut resistances, self.probed(&graph, &factor, &modes));
            places(&choice, true)
                .into_iter()
                .zip(exact)
                .for_each(|(place, form)| resistances[place] = form);
        }
        let cost = -modes.values[0];
        let modes = [&modes.values, modes.vectors.as_flattened()].concat();
        Ok(Position { choice, cost, resistances, modes, ..Position::default() })
    }

    /// Estimates of all candidates' resistances. Random currents along the links give potentials
    /// whose covariance is L⁺. Only the part that the `modes` leave is taken from them.
    fn probed(&self, graph: &Graph, factor: &Grounded, modes: &LowestModes) -> Vec<f64> {
        let normals = Stream::new(0, Purpose::Selection).normals(MODES * graph.edge_count());
        let mut currents = vec![[0.0; MODES]; graph.node_count()];
        for ((u, v, weight), along) in graph.edges().zip(normals.as_chunks::<MODES>().0) {
            crate::base::vector::add_scaled(&mut currents[u], weight.sqrt(), along);
            crate::base::vector::add_scaled(&mut currents[v], -weight.sqrt(), along);
        }
        let potentials = modes.without_these(factor.solve_block(&currents));
        let estimate = |candidate: usize| {
            let ends = self.0.pool.link(candidate).0;
            let [first, second] = ends.map(|node| &potentials[node as usize]);
            let rest: f64 = first.iter().zip(second).map(|(a, b)| (a - b) * (a - b)).sum();
            carried(modes, ends) + rest / MODES as f64
        };
        (0..self.0.pool.len()).map(estimate).collect()
    }

    /// The model looks from `focus` times λ₂, which makes the lowest modes count for more.
    fn changed(
        &self,
        from: &Position,
        change: &Change,
        focus: f64,
        accuracy: f64,
        random: &mut Pcg64,
    ) -> Result<Position> {
        let modes = modes_of(from);
        // In units of λ₂, so that no power overflows.
        let unit = modes.values[0];
        let mut inverse = [[0.0; MODES]; MODES];
        (0..MODES)
            .for_each(|mode| inverse[mode][mode] = (modes.values[mode] / unit - focus).recip());
        let mut model = WithinModes {
            pool: self.0.pool,
            modes: &modes,
            resistances: &from.resistances,
            inverse,
        };
        let mut choice = from.choice.clone();
        change_greedily(&mut model, self.0.pool, &mut choice, change, random)?;
        self.position_from(choice, &modes, accuracy)
    }
}

impl Strategy for ByModes<'_> {
    fn position(&self, choice: Choice) -> Result<Position> {
        self.position_from(choice, &LowestModes::random(self.0.pool.nodes()), ACCURACY)
    }

    fn cost(&self, choice: Choice) -> Result<f64> {
        let graph = self.0.pool.network(&choice);
        let factor = Grounded::shifted(&graph, graph.weights(), 0.0, self.0.workers)?;
        Ok(-LowestModes::random(graph.node_count()).refined(&factor, 1e-10)?.values[0])
    }

    fn grown(&self, from: &Position, count: usize, allowed: &[bool]) -> Result<Position> {
        self.changed(
            from,
            &Change::growth(count, allowed),
            0.0,
            ACCURACY,
            &mut Stream::UNUSED.generator(),
        )
    }

    fn exchanged(
        &self,
        from: &Position,
        progress: f64,
        random: &mut Pcg64,
        _: Instant,
    ) -> Result<Position> {
        let [first, second] = Change::exchange(self.0.pool, progress, random);
        let focus = random.random_range(0.0..0.7);
        let focus_of = |change: &Change| if change.is_addition { focus } else { focus / 2.0 };
        let halfway = self.changed(from, &first, focus_of(&first), ROUGH_ACCURACY, random)?;
        let count = self.0.pool.count.abs_diff(places(&halfway.choice, true).len());
        self.changed(&halfway, &Change { count, ..second }, focus_of(&second), ACCURACY, random)
    }

    fn seconds(&self) -> f64 {
        let pool = self.0.pool;
        let solves = 6.0 * (8e-9 * self.0.entries + 5e-7 * pool.nodes() as f64);
        2.0 * self.0.seconds() + solves + 2e-6 * pool.len() as f64
    }
}

struct WithinModes<'a> {
    pool: &'a Pool,
    modes: &'a LowestModes,
    resistances: &'a [f64],
    /// P
    inverse: [ByMode; MODES],
}

impl WithinModes<'_> {
    /// The y and c of the change P ← P − c y yᵀ.
    #[inline(always)]
    fn update(&self, candidate: usize, is_addition: bool) -> (ByMode, f64) {
        let (ends, weight) = self.pool.link(candidate);
        let rest = weight * (self.resistances[candidate] - carried(self.modes, ends)).max(0.0);
        let scale = (weight / self.modes.values[0]).sqrt();
        let across = self.modes.across(ends).map(|entry| scale * entry);
        let image = combination(&across, &self.inverse);
        let load = rest + dot(&across, &image);
        // A link whose load reaches 1 holds the model together, and its loss is as good as infinite.
        (image, if is_addition { (1.0 + load).recip() } else { -(1.0 - load).max(1e-9).recip() })
    }
}

/// tr P⁴ − tr (P − c y yᵀ)⁴
#[multiversion(targets("x86_64+avx2+fma"))]
fn decrease(model: &WithinModes<'_>, candidate: usize, is_addition: bool) -> f64 {
    let (y, c) = model.update(candidate, is_addition);
    let once = combination(&y, &model.inverse);
    let twice = combination(&once, &model.inverse);
    let [m0, m1, m2, m3] = [dot(&y, &y), dot(&y, &once), dot(&once, &once), dot(&once, &twice)]
        .map(|moment| c * moment);
    4.0 * m3 - 4.0 * m0 * m2 - 2.0 * m1 * m1 + 4.0 * m0 * m0 * m1 - m0.powi(4)
}

impl LocalModel for WithinModes<'_> {
    fn gain(&self, candidate: usize, is_addition: bool) -> f64 {
        decrease(self, candidate, is_addition)
    }

    fn apply(&mut self, candidate: usize, is_addition: bool) -> Result<()> {
        let (y, c) = self.update(candidate, is_addition);
        for (row, entry) in self.inverse.iter_mut().zip(y) {
            crate::base::vector::add_scaled(row, -c * entry, &y);
        }
        Ok(())
    }
}
