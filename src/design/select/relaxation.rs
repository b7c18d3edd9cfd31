//! The bound. Let each candidate count with a share in [0, 1], and let the shares sum to k. The cost
//! is then convex, so its tangent at any shares lies below the cost of every choice. The tangent is
//! least on the k steepest slopes.
//!
//! For λ₂ the tangent is −Σ pᵢ vᵢᵀLvᵢ, for any unit vectors vᵢ that sum to zero and any mixture p.
//! So it holds however rough the modes are.

use anyhow::Result;
use rand::RngExt;
use rand_pcg::Pcg64;

use super::dense::Decomposed;
use super::goal::Goal;
use super::pool::{Choice, Pool, falling};
use crate::base::vector::{dot, largest, scaled, zip_with};
use crate::network::sparse::Workers;
use crate::network::sparse::grounded::Grounded;
use crate::network::sparse::modes::{LowestModes, MODES};

/// Every choice s costs at least `constant` − Σ sₑ `slopes`ₑ.
#[derive(Clone)]
struct Tangent {
    constant: f64,
    slopes: Vec<f64>,
    /// The cost at its own shares. For λ₂ it is smoothed.
    level: f64,
}

impl Tangent {
    fn touching(cost: f64, slopes: Vec<f64>, shares: &[f64]) -> Self {
        Self { constant: cost + dot(&slopes, shares), slopes, level: cost }
    }

    fn bound(&self, count: usize) -> f64 {
        let mut slopes = self.slopes.clone();
        slopes.select_nth_unstable_by(count - 1, |a, b| b.total_cmp(a));
        let steepest: f64 = slopes[..count].iter().sum();
        self.constant - steepest - 1e-12 * (self.constant.abs() + steepest)
    }

    /// A mixture of tangents is a bound too, and often a better one than either.
    fn mixed_with(&self, other: &Self, share: f64) -> Self {
        let mix = |own: f64, others: f64| own + share * (others - own);
        Self {
            constant: mix(self.constant, other.constant),
            slopes: zip_with(&self.slopes, &other.slopes, mix),
            level: f64::NAN,
        }
    }
}

/// The mixture pᵢ ∝ λᵢ^(−sharpness − 1), and the smooth stand-in for λ₂ whose gradient it gives.
fn mixture(values: &[f64], sharpness: f64) -> (Vec<f64>, f64) {
    let ratios = Vec::from_iter(values.iter().map(|value| (values[0] / value).clamp(0.0, 1.0)));
    let powers = Vec::from_iter(ratios.iter().map(|ratio| ratio.powf(sharpness + 1.0)));
    let smooth = values[0]
        * ratios.iter().map(|ratio| ratio.powf(sharpness)).sum::<f64>().powf(-sharpness.recip());
    (scaled(&powers, powers.iter().sum::<f64>().recip()), smooth)
}

/// Lowers the relaxed cost step by step, and keeps the best bound that it meets.
pub(super) struct Relaxation<'a> {
    pool: &'a Pool,
    goal: &'a Goal,
    /// `None` for dense algebra.
    workers: Option<Workers>,
    modes: Option<LowestModes>,
    shares: Vec<f64>,
    /// The tangent at `shares`, and the sharpness that it was made with.
    here: Option<(Tangent, f64)>,
    /// The best mixture of tangents so far.
    best: Option<Tangent>,
    /// The power of its slope by which a share is multiplied.
    stride: f64,
    /// No choice costs less.
    pub bound: f64,
}

impl<'a> Relaxation<'a> {
    /// It begins with the bound that all candidates together give.
    pub(super) fn new(pool: &'a Pool, goal: &'a Goal, workers: Option<Workers>) -> Result<Self> {
        let shares = vec![pool.count as f64 / pool.len() as f64; pool.len()];
        let mut relaxation = Self {
            pool,
            goal,
            workers,
            modes: None,
            shares,
            here: None,
            best: None,
            stride: 0.5,
            bound: f64::NEG_INFINITY,
        };
        relaxation.bound = relaxation
            .tangent(&vec![1.0; pool.len()], 1e9)?
            .bound(pool.count)
            .max(f64::NEG_INFINITY);
        Ok(relaxation)
    }

    fn tangent(&mut self, shares: &[f64], sharpness: f64) -> Result<Tangent> {
        let weights = self.pool.weights_at(shares.iter().copied());
        match self.workers {
            None => self.dense_tangent(&weights, shares, sharpness),
            Some(workers) => self.sparse_tangent(&weights, shares, sharpness, workers),
        }
    }

    /// For λ₂, from each link's `form`: its weight times Σ pᵢ (vᵢᵀb)².
    fn of_forms(&self, form: impl FnMut(([u32; 2], f64)) -> f64, smooth: f64) -> Tangent {
        let mut forms = Vec::from_iter(self.pool.all.links().map(form));
        let slopes = forms.split_off(self.pool.fixed);
        Tangent { constant: -forms.iter().sum::<f64>(), slopes, level: -smooth }
    }

    fn dense_tangent(&self, weights: &[f64], shares: &[f64], sharpness: f64) -> Result<Tangent> {
        let modes = Decomposed::of(self.pool, weights)?;
        let mut squares = vec![0.0; modes.values.len()];
        let mut form_with = |pulls: &[f64], link| {
            modes.squares(link, &mut squares);
            dot(&squares, pulls)
        };
        let pull = |&value: &f64| match self.goal {
            Goal::Mse(fit) => -fit.model.mode_derivatives(value)[1],
            Goal::Amse | Goal::Connectivity => value.powi(-2),
        };
        if let Goal::Connectivity = self.goal {
            let (pulls, smooth) = mixture(&modes.values, sharpness);
            return Ok(self.of_forms(|link| form_with(&pulls, link), smooth));
        }
        let pulls = Vec::from_iter(modes.values.iter().map(pull));
        let slopes =
            (0..self.pool.len()).map(|candidate| form_with(&pulls, self.pool.link(candidate)));
        Ok(Tangent::touching(self.goal.cost(&modes.values), slopes.collect(), shares))
    }

    fn sparse_tangent(
        &mut self,
        weights: &[f64],
        shares: &[f64],
        sharpness: f64,
        workers: Workers,
    ) -> Result<Tangent> {
        let (pool, graph) = (self.pool, &self.pool.all);
        let (cost, forms, [of_cost, of_form]) = match self.goal {
            Goal::Mse(fit) => {
                let (cost, gradient) = fit.error_and_gradient(graph, weights, workers)?;
                let errors = [pool.nodes() as f64 * fit.value.error, 2.0 * fit.slope.error];
                (cost, scaled(&gradient, -1.0), errors)
            }
            Goal::Amse => {
                let found = Grounded::shifted(graph, weights, 0.0, workers)?.resistances();
                (found.inverse_sum, found.squares, found.errors)
            }
            Goal::Connectivity => {
                let start = self.modes.take().unwrap_or_else(|| LowestModes::random(pool.nodes()));
                let modes =
                    start.refined(&Grounded::shifted(graph, weights, 0.0, workers)?, 1e-5)?;
                let (mut pulls, smooth) = mixture(&modes.values, sharpness);
                for (mode, pull) in pulls.iter_mut().enumerate() {
                    // The bound needs unit vectors that sum to zero, and they are so only up to rounding.
                    let (sum, square) =
                        modes.vectors.iter().fold((0.0, 0.0), |(sum, square), row| {
                            (sum + row[mode], square + row[mode] * row[mode])
                        });
                    *pull /= square - sum * sum / pool.nodes() as f64;
                }
                let form = |(ends, weight): (_, f64)| {
                    let across = modes.across(ends);
                    weight
                        * (0..MODES)
                            .map(|mode| pulls[mode] * across[mode] * across[mode])
                            .sum::<f64>()
                };
                let tangent = self.of_forms(form, smooth);
                self.modes = Some(modes);
                return Ok(tangent);
            }
        };
        let slopes = zip_with(&forms[pool.fixed..], pool.weights(), |form, weight| form * weight);
        let mut tangent = Tangent::touching(cost, slopes, shares);
        // The shares of any choice differ from these by at most 2k in all.
        tangent.constant -=
            of_cost + 2.0 * pool.count as f64 * largest(pool.weights().iter().copied()) * of_form;
        Ok(tangent)
    }

    fn take_in(&mut self, tangent: &Tangent) {
        let best = self.best.as_ref().unwrap_or(tangent);
        let mixtures = [0.0, 0.05, 0.2, 0.5, 1.0].map(|share| best.mixed_with(tangent, share));
        let bounded = mixtures.into_iter().map(|mixture| (mixture.bound(self.pool.count), mixture));
        if let Some((bound, mixture)) =
            bounded.filter(|it| it.0.is_finite()).max_by(|a, b| a.0.total_cmp(&b.0))
        {
            self.bound = self.bound.max(bound);
            self.best = Some(mixture);
        }
    }

    /// One step, of which `progress` says where it stands between the first and the last.
    pub(super) fn step(&mut self, progress: f64) -> Result<()> {
        let sharpness = match self.goal {
            Goal::Connectivity => 8.0 * 3_f64.powi((3.0 * progress) as i32),
            Goal::Mse(_) | Goal::Amse => 1.0,
        };
        let here = match self.here.take() {
            Some((tangent, made_with)) if made_with == sharpness => tangent,
            _ => {
                let tangent = self.tangent(&self.shares.clone(), sharpness)?;
                self.take_in(&tangent);
                self.here = Some((tangent, sharpness));
                return Ok(());
            }
        };
        let steepest = largest(here.slopes.iter().copied()).max(f64::MIN_POSITIVE);
        let grown = zip_with(&self.shares, &here.slopes, |share, slope| {
            share * (slope / steepest).max(1e-12).powf(self.stride)
        });
        let shares = fitted(&grown, self.pool.count);
        let there = self.tangent(&shares, sharpness)?;
        self.take_in(&there);
        if there.level <= here.level {
            self.shares = shares;
            self.stride = (1.3 * self.stride).min(8.0);
            self.here = Some((there, sharpness));
        } else {
            self.stride *= 0.4;
            self.here = Some((here, sharpness));
        }
        Ok(())
    }

    /// The candidates with the largest shares.
    pub(super) fn nearest(&self) -> Choice {
        self.pool.first_of(&falling(&self.shares))
    }

    /// Madow's systematic sample: each candidate is taken with the chance of its share, and those
    /// that are close in the list are seldom taken together.
    pub(super) fn sampled(&self, random: &mut Pcg64) -> Choice {
        let mut sum: f64 = random.random();
        let mut priority = |&share: &f64| {
            let before = sum.floor();
            sum += share;
            share + sum.floor() - before
        };
        self.pool.first_of(&falling(&Vec::from_iter(self.shares.iter().map(&mut priority))))
    }
}

/// Shares in proportion to `values` that sum to `count`, with none above 1. None falls to 0, from
/// where it could not grow again.
fn fitted(values: &[f64], count: usize) -> Vec<f64> {
    let least = 1e-4 * count as f64 / values.len() as f64;
    let order = falling(values);
    let mut rests = vec![0.0; values.len() + 1];
    (0..values.len())
        .rev()
        .for_each(|place| rests[place] = rests[place + 1] + values[order[place]]);
    let scale_with = |full: usize| (count - full) as f64 / rests[full];
    let full =
        (0..count).find(|&full| scale_with(full) * values[order[full]] <= 1.0).unwrap_or(count - 1);
    values.iter().map(|value| (scale_with(full) * value).clamp(least, 1.0)).collect()
}
