//! The MSE and Σ1/λ on a large network. Links are chosen by their exact effect on tr G, for
//! G = (L + s)⁻¹. With s = 0 that is Σ1/λ. For the MSE it only guides, and the MSE itself decides.
//!
//! A link changes G by one term of rank one, −c y yᵀ with y = Gb. So two solves bring every
//! candidate's bᵀGb and bᵀG²b up to date, and its gain is w bᵀG²b / (1 + w bᵀGb).

use std::time::Instant;

use anyhow::Result;
use rand_pcg::Pcg64;

use super::factors::Factors;
use super::goal::Goal;
use super::pool::{Choice, Pool, places};
use super::strategy::{Change, LocalModel, Position, Strategy, change_greedily};
use crate::base::random::Stream;
use crate::base::vector::{add_scaled, dot};
use crate::network::graph::{Ends, Graph};
use crate::network::sparse::grounded::Grounded;

/// After so many changes, a new factor is cheaper than carrying them along.
pub(super) const CHANGES_PER_FACTOR: usize = 48;

/// G, as a factor and the links that have come or gone since.
pub(super) struct Updated<'a> {
    factor: Grounded<'a>,
    /// Each is the c and the y of a term.
    terms: Vec<(f64, Vec<f64>)>,
}

/// What one link does to G, and so to a form: bᵀGb falls by c (bᵀy)², and bᵀG²b follows.
pub(super) struct Effect {
    strength: f64,
    /// y = Gb and Gy, before the change.
    once: Vec<f64>,
    twice: Vec<f64>,
    /// ‖y‖²
    square: f64,
}

impl Effect {
    /// Brings the two forms of a vector up to date. `read` takes its inner product.
    pub(super) fn update(&self, read: impl Fn(&[f64]) -> f64, form: &mut f64, square: &mut f64) {
        let (once, twice, c) = (read(&self.once), read(&self.twice), self.strength);
        *form -= c * once * once;
        *square -= c * once * (2.0 * twice - c * self.square * once);
    }
}

impl<'a> Updated<'a> {
    pub(super) fn new(factor: Grounded<'a>) -> Self {
        Self { factor, terms: Vec::new() }
    }

    fn times(&self, vector: &[f64]) -> Vec<f64> {
        let mut image = self.factor.solve(vector);
        for (strength, term) in &self.terms {
            add_scaled(&mut image, -strength * dot(term, vector), term);
        }
        image
    }

    /// G and G² times `vector`.
    pub(super) fn images(&self, vector: &[f64]) -> [Vec<f64>; 2] {
        let once = self.times(vector);
        let twice = self.times(&once);
        [once, twice]
    }

    /// Adds a link, or with a negative `weight` removes it. `images` are those of its b.
    pub(super) fn change(
        &mut self,
        [u, v]: Ends,
        weight: f64,
        [once, twice]: [Vec<f64>; 2],
    ) -> Effect {
        let strength = weight / (1.0 + weight * (once[u as usize] - once[v as usize])).max(1e-12);
        self.terms.push((strength, once.clone()));
        Effect { strength, square: dot(&once, &once), once, twice }
    }
}

struct AmongSlots<'a> {
    pool: &'a Pool,
    inverse: Updated<'a>,
    resistances: &'a mut [f64],
    squares: &'a mut [f64],
}

impl LocalModel for AmongSlots<'_> {
    fn gain(&self, candidate: usize, is_addition: bool) -> f64 {
        let weight = self.pool.weights()[candidate] * if is_addition { 1.0 } else { -1.0 };
        weight * self.squares[candidate] / (1.0 + weight * self.resistances[candidate]).max(1e-12)
    }

    fn apply(&mut self, candidate: usize, is_addition: bool) -> Result<()> {
        let (ends, weight) = self.pool.link(candidate);
        let mut incidence = vec![0.0; self.pool.nodes()];
        incidence[ends[0] as usize] = 1.0;
        incidence[ends[1] as usize] = -1.0;
        let images = self.inverse.images(&incidence);
        let effect = self.inverse.change(ends, if is_addition { weight } else { -weight }, images);
        for (other, (form, square)) in
            self.resistances.iter_mut().zip(&mut *self.squares).enumerate()
        {
            let [u, v] = self.pool.link(other).0;
            effect.update(|vector| vector[u as usize] - vector[v as usize], form, square);
        }
        Ok(())
    }
}

pub(super) struct ByResolvent<'a> {
    pub factors: &'a Factors<'a>,
    pub goal: &'a Goal,
}

impl ByResolvent<'_> {
    fn factor<'g>(&self, graph: &'g Graph, weights: &[f64]) -> Result<Grounded<'g>> {
        Grounded::shifted(graph, weights, self.goal.shift(), self.factors.workers)
    }

    /// Both forms of every candidate, where the factor's pattern does not hold them: from the
    /// columns of G and G² at the candidates' ends.
    fn forms_by_columns(&self, factor: &Grounded) -> [Vec<f64>; 2] {
        const COLUMNS: usize = 16;
        let (pool, nodes) = (self.factors.pool, self.factors.pool.nodes());
        let mut at_node = vec![Vec::new(); nodes];
        for candidate in 0..pool.len() {
            let [u, v] = pool.link(candidate).0.map(|node| node as usize);
            at_node[u].push((candidate, v));
            at_node[v].push((candidate, u));
        }
        let ends = Vec::from_iter((0..nodes).filter(|&node| !at_node[node].is_empty()));
        let halves_of = |block: &[usize]| {
            let mut units = vec![[-1.0 / nodes as f64; COLUMNS]; nodes];
            (0..COLUMNS).for_each(|column| units[block[column % block.len()]][column] += 1.0);
            let once = factor.solve_block(&units);
            let twice = factor.solve_block(&once);
            let mut halves = Vec::new();
            for (column, &node) in block.iter().enumerate() {
                for &(candidate, other) in &at_node[node] {
                    halves.push((
                        candidate,
                        [&once, &twice].map(|it| it[node][column] - it[other][column]),
                    ));
                }
            }
            halves
        };
        let mut forms = [vec![0.0; pool.len()], vec![0.0; pool.len()]];
        for (candidate, half) in
            self.factors.workers.map(ends.chunks(COLUMNS).collect(), halves_of).concat()
        {
            forms[0][candidate] += half[0];
            forms[1][candidate] += half[1];
        }
        forms
    }

    /// Makes these changes. The position's cost is then out of date.
    fn change(
        &self,
        position: &mut Position,
        changes: &[Change],
        random: &mut Pcg64,
    ) -> Result<()> {
        let pool = self.factors.pool;
        let (graph, weights) = self.factors.pattern(&position.choice);
        let inverse = Updated::new(self.factor(&graph, &weights)?);
        let mut model = AmongSlots {
            pool,
            inverse,
            resistances: &mut position.resistances,
            squares: &mut position.squares,
        };
        changes.iter().try_for_each(|change| {
            change_greedily(&mut model, pool, &mut position.choice, change, random)
        })
    }

    fn change_in_batches(
        &self,
        position: &mut Position,
        change: &Change,
        random: &mut Pcg64,
    ) -> Result<()> {
        for done in (0..change.count).step_by(CHANGES_PER_FACTOR) {
            let count = CHANGES_PER_FACTOR.min(change.count - done);
            self.change(position, &[Change { count, ..*change }], random)?;
        }
        Ok(())
    }

    fn finished(&self, position: Position) -> Result<Position> {
        // The forms are made afresh where that is cheap, so that no rounding gathers in them.
        if self.factors.holds_all {
            return self.position(position.choice);
        }
        Ok(Position { cost: self.cost(position.choice.clone())?, ..position })
    }
}

impl Strategy for ByResolvent<'_> {
    fn position(&self, choice: Choice) -> Result<Position> {
        let (graph, weights) = self.factors.pattern(&choice);
        let factor = self.factor(&graph, &weights)?;
        let [resistances, squares] = if self.factors.holds_all {
            let found = factor.resistances();
            [found.forms, found.squares].map(|mut forms| forms.split_off(self.factors.pool.fixed))
        } else {
            self.forms_by_columns(&factor)
        };
        drop(factor);
        Ok(Position {
            cost: self.cost(choice.clone())?,
            choice,
            resistances,
            squares,
            ..Position::default()
        })
    }

    fn cost(&self, choice: Choice) -> Result<f64> {
        let (graph, weights) = self.factors.pattern(&choice);
        Ok(match self.goal {
            Goal::Mse(fit) => fit.error(&graph, &weights, self.factors.workers)?,
            Goal::Amse | Goal::Connectivity => {
                self.factor(&graph, &weights)?.resistances().inverse_sum
            }
        })
    }

    fn grown(&self, from: &Position, count: usize, allowed: &[bool]) -> Result<Position> {
        let mut position = from.clone();
        self.change_in_batches(
            &mut position,
            &Change::growth(count, allowed),
            &mut Stream::UNUSED.generator(),
        )?;
        self.finished(position)
    }

    fn exchanged(
        &self,
        from: &Position,
        progress: f64,
        random: &mut Pcg64,
        _: Instant,
    ) -> Result<Position> {
        let pool = self.factors.pool;
        let halves = Change::exchange(pool, progress, random);
        let count = halves[0].count.min(CHANGES_PER_FACTOR / 2);
        let mut position = from.clone();
        self.change(&mut position, &halves.map(|half| Change { count, ..half }), random)?;
        // Links that could not be spared leave it with too many.
        if places(&position.choice, true).len() != pool.count || position.choice == from.choice {
            return Ok(from.clone());
        }
        self.finished(position)
    }

    fn seconds(&self) -> f64 {
        let (factors, pool) = (self.factors, self.factors.pool);
        let cost = if matches!(self.goal, Goal::Mse(_)) {
            factors.seconds_for_poles()
        } else {
            factors.seconds()
        };
        let changes = (0.12 * pool.count as f64).clamp(4.0, CHANGES_PER_FACTOR as f64);
        let one = 6e-9 * factors.entries + 1e-7 * pool.nodes() as f64 + 1e-8 * pool.len() as f64;
        cost + 2.0 * factors.seconds() + changes * one + 2e-7 * pool.len() as f64
    }
}
