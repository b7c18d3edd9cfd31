//! Small networks: one eigendecomposition gives the exact cost after adding any one candidate. That
//! serves exact greedy, exact swaps, and trying all choices.

use std::time::Instant;

use anyhow::Result;
use faer::c64;
use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};
use rand_pcg::Pcg64;

use super::goal::Goal;
use super::pool::{Choice, Pool, places};
use super::strategy::{Position, Strategy};
use crate::base::backend::{Backend, to_host};
use crate::base::vector::dot;
use crate::model::theory::MseFit;

/// Up to so many nodes, swaps are exact however many links there are to choose.
pub(super) const ALWAYS_DENSE: usize = 100;
/// A change counts as a gain from this share on.
const LEAST_GAIN: f64 = 1e-11;

pub(super) fn is_better(cost: f64, than: f64) -> bool {
    cost < than - LEAST_GAIN * than.abs().min(f64::MAX)
}

/// λ₂, …, λₙ, and for each node its entries in their modes.
pub(super) struct Decomposed {
    pub values: Vec<f64>,
    vectors: Vec<f64>,
}

impl Decomposed {
    pub(super) fn of(pool: &Pool, weights: &[f64]) -> Result<Self> {
        let (values, vectors) = deflated(pool, weights)?.f_linalg_eigh("L")?;
        let mut values = to_host(&values)?;
        values.pop();
        Ok(Self { values, vectors: to_host(&vectors.f_contiguous()?)? })
    }

    /// Writes (vᵀb)² times the link's weight into `squares`, for each mode v.
    pub(super) fn squares(&self, ([u, v], weight): ([u32; 2], f64), squares: &mut [f64]) {
        let row = |node: u32| &self.vectors[node as usize * (self.values.len() + 1)..];
        for ((square, first), second) in squares.iter_mut().zip(row(u)).zip(row(v)) {
            *square = weight * (first - second) * (first - second);
        }
    }
}

/// L, with the eigenvalue of the constant vector lifted above all others.
fn deflated(pool: &Pool, weights: &[f64]) -> Result<tch::Tensor> {
    let above_all = 3.0 * crate::base::vector::largest(pool.all.node_sums(weights));
    pool.all.laplacian(weights, above_all.max(f64::MIN_POSITIVE), Backend::cpu())
}

pub(super) struct Dense<'a> {
    pub pool: &'a Pool,
    pub goal: &'a Goal,
}

/// A candidate, and the cost once it is added.
type Addition = (usize, f64);

impl Dense<'_> {
    pub(super) fn decomposition_seconds(nodes: usize) -> f64 {
        let nodes = nodes as f64;
        3e-5 + 8e-8 * nodes * nodes + 3e-10 * nodes.powi(3)
    }

    /// The predicted time to find the best of so many `candidates`.
    pub(super) fn step_seconds(nodes: usize, candidates: usize, is_mse: bool) -> f64 {
        let each = if is_mse { 5e-9 } else { 1.5e-9 };
        Self::decomposition_seconds(nodes) + each * (nodes + 20) as f64 * candidates as f64
    }

    fn step(&self) -> f64 {
        Self::step_seconds(self.pool.nodes(), self.pool.len(), matches!(self.goal, Goal::Mse(_)))
    }

    fn exact_cost(&self, choice: &[bool]) -> Result<f64> {
        let weights = self.pool.weights_at(choice.iter().copied());
        let mut values = to_host(&deflated(self.pool, &weights)?.f_linalg_eigvalsh("L")?)?;
        values.pop();
        Ok(self.goal.cost(&values))
    }

    /// The best of the `open` candidates to add to `choice`, if any connects the network.
    pub(super) fn best_addition(
        &self,
        choice: &[bool],
        mut open: Vec<usize>,
    ) -> Result<Option<Addition>> {
        let parts = self.pool.parts_with(places(choice, true));
        open.retain(|&candidate| {
            parts.count == 1 || (parts.count == 2 && parts.are_bridged_by(candidate))
        });
        if open.is_empty() {
            return Ok(None);
        }
        let mut modes = Decomposed::of(self.pool, &self.pool.weights_at(choice.iter().copied()))?;
        if parts.count == 2 {
            modes.values[0] = 0.0;
        }
        let best = match self.goal {
            Goal::Amse => self.least(&modes, &open, inverse_sum_after(&modes.values)),
            Goal::Connectivity => self.most_connecting(&modes, &open),
            Goal::Mse(fit) => {
                let best = self.least(&modes, &open, error_after(fit, &modes.values));
                // The poles are right only to an absolute error, which a tiny MSE drowns in.
                if best.1 < 1e6 * fit.value.error * self.pool.nodes() as f64 {
                    return self.tried_one_by_one(choice, &open);
                }
                best
            }
        };
        Ok(Some(best))
    }

    fn tried_one_by_one(&self, choice: &[bool], open: &[usize]) -> Result<Option<Addition>> {
        let mut best: Option<Addition> = None;
        for &candidate in open {
            let mut with = choice.to_vec();
            with[candidate] = true;
            let cost = self.exact_cost(&with)?;
            best = best.filter(|best| best.1 <= cost).or(Some((candidate, cost)));
        }
        Ok(best)
    }

    /// `cost_after` takes a candidate's squares. Of equals, the first is taken.
    fn least(
        &self,
        modes: &Decomposed,
        open: &[usize],
        cost_after: impl Fn(&[f64]) -> f64,
    ) -> Addition {
        let mut squares = vec![0.0; modes.values.len()];
        let mut best = (open[0], f64::INFINITY);
        for &candidate in open {
            modes.squares(self.pool.link(candidate), &mut squares);
            let cost = cost_after(&squares);
            if is_better(cost, best.1) {
                best = (candidate, cost);
            }
        }
        best
    }

    /// The function whose root is the [new λ₂](least_after) rises, so
    /// one look tells whether a candidate beats the best so far.
    fn most_connecting(&self, modes: &Decomposed, open: &[usize]) -> Addition {
        let values = &modes.values;
        let mut squares = vec![0.0; values.len()];
        // Where λ₂ is double no link raises it, and the one that lowers Σ1/λ most is a good first step.
        let first = self.least(modes, open, inverse_sum_after(values)).0;
        let mut best = (first, values[0]);
        let reciprocals_at =
            |x: f64| Vec::from_iter(values.iter().map(|value| (value - x).recip()));
        let mut hurdle = None::<Vec<f64>>;
        for &candidate in [first].iter().chain(open) {
            modes.squares(self.pool.link(candidate), &mut squares);
            if hurdle.as_ref().is_some_and(|hurdle| 1.0 + dot(&squares, hurdle) >= 0.0) {
                continue;
            }
            let low = least_after(values, &squares, 1.0, best.1);
            best = (candidate, low);
            let above = low * (1.0 + LEAST_GAIN);
            if values.get(1).is_some_and(|&next| above >= next) {
                break;
            }
            hurdle = Some(reciprocals_at(above));
        }
        (best.0, -best.1)
    }

    /// Swaps one link at a time for the best in its place, until none of those tried gains.
    fn descend(&self, choice: &mut [bool], random: &mut Pcg64, deadline: Instant) -> Result<()> {
        let mut cost = self.exact_cost(choice)?;
        let mut chosen = places(choice, true);
        chosen.shuffle(random);
        let mut failures = 0;
        for turn in (0..chosen.len()).cycle().take(20 * chosen.len()) {
            if failures == chosen.len() || Instant::now() > deadline {
                break;
            }
            let open = places(choice, false);
            choice[chosen[turn]] = false;
            failures += 1;
            if let Some((candidate, after)) = self.best_addition(choice, open)?
                && after < cost - 1e-9 * cost.abs()
            {
                (chosen[turn], cost) = (candidate, after);
                failures = 1;
            }
            choice[chosen[turn]] = true;
        }
        Ok(())
    }
}

/// The least eigenvalue after a link with these `squares`, or `floor` if that is more. It is the root
/// of `constant` + Σ uᵢ²/(λᵢ − x) between the two least `values`. The constant is 1 if those are all.
pub(super) fn least_after(values: &[f64], squares: &[f64], constant: f64, floor: f64) -> f64 {
    let ceiling = values.get(1).map_or(f64::INFINITY, |&next| next).min(values[0] + squares[0]);
    let (mut low, mut high) = (floor, ceiling.max(floor));
    for _ in 0..50 {
        let middle = f64::midpoint(low, high);
        let secular: f64 =
            squares.iter().zip(values).map(|(square, value)| square / (value - middle)).sum();
        if constant + secular < 0.0 { low = middle } else { high = middle }
    }
    low
}

/// Σ1/λ after a link with these squares. `values[0]` may be 0.
pub(super) fn inverse_sum_after(values: &[f64]) -> impl Fn(&[f64]) -> f64 {
    let least = values[0].max(0.0);
    let inverses = Vec::from_iter(values[1..].iter().map(|value| value.recip()));
    let inverse_squares = Vec::from_iter(inverses.iter().map(|inverse| inverse * inverse));
    let sum: f64 = inverses.iter().sum();
    // Sherman and Morrison's formula, with 1/λ₂ cancelled by hand.
    move |squares| {
        let (load, pull) =
            (1.0 + dot(&squares[1..], &inverses), dot(&squares[1..], &inverse_squares));
        sum + (load - least * pull) / (least * load + squares[0])
    }
}

/// The MSE's cost after a link with these squares, by Sherman and Morrison's formula at each pole.
pub(super) fn error_after(fit: &MseFit, values: &[f64]) -> impl Fn(&[f64]) -> f64 {
    let before: f64 = values.iter().map(|&value| fit.model.mode_error(value)).sum();
    let of_pole = |(pole, residue): (c64, c64)| {
        let part =
            |read: fn(c64) -> f64| Vec::from_iter(values.iter().map(|&it| read((it - pole).inv())));
        (residue, [part(|g| g.re), part(|g| g.im), part(|g| (g * g).re), part(|g| (g * g).im)])
    };
    let poles = Vec::from_iter(fit.poles.terms(&fit.value).into_iter().map(of_pole));
    move |squares| {
        let gain_at = |(residue, parts): &(c64, [Vec<f64>; 4])| {
            let [a, b, c, d] = parts.each_ref().map(|part| dot(squares, part));
            (residue * c64::new(c, d) / c64::new(1.0 + a, b)).re
        };
        before - poles.iter().map(gain_at).sum::<f64>()
    }
}

impl Strategy for Dense<'_> {
    fn position(&self, choice: Choice) -> Result<Position> {
        Ok(Position { cost: self.exact_cost(&choice)?, choice, ..Position::default() })
    }

    fn grown(&self, from: &Position, count: usize, allowed: &[bool]) -> Result<Position> {
        let mut choice = from.choice.clone();
        for _ in 0..count {
            let open = places(&choice, false).into_iter().filter(|&it| allowed[it]).collect();
            if let Some((candidate, _)) = self.best_addition(&choice, open)? {
                choice[candidate] = true;
            }
        }
        self.position(choice)
    }

    /// A few random swaps, and then the best ones. The first exchange only descends.
    fn exchanged(
        &self,
        from: &Position,
        progress: f64,
        random: &mut Pcg64,
        deadline: Instant,
    ) -> Result<Position> {
        let mut choice = from.choice.clone();
        let kicks = if progress == 0.0 {
            0
        } else {
            random.random_range(2..=3 + self.pool.count.min(20) / 2)
        };
        for _ in 0..kicks {
            let Some(&added) = places(&choice, false).choose(random) else { break };
            let mut others = places(&choice, true);
            others.shuffle(random);
            choice[added] = true;
            let spare = others.into_iter().find(|&it| self.pool.can_spare(&choice, it));
            choice[spare.unwrap_or(added)] = false;
        }
        self.descend(&mut choice, random, deadline)?;
        self.position(choice)
    }

    fn seconds(&self) -> f64 {
        3.0 * self.pool.count as f64 * self.step()
    }
}
