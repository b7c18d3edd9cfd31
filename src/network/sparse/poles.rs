//! A function of the Laplacian as a sum of resolvents, f(L) ≈ Re Σₖ cₖ (sL − zₖ)⁻¹.

use std::f64::consts::PI;

use anyhow::{Result, anyhow};
use faer::c64;
use tch::Tensor;

use super::Workers;
use super::factor::{Factor, Shifted};
use super::lanes::Lanes;
use crate::base::backend::{Backend, to_host};
use crate::base::vector::{add_scaled, largest};
use crate::network::graph::Graph;

/// The poles that are factored together.
const LANES: usize = 4;

/// The poles of the best rational approximation of degree 16 to e^{−x} on x ≥ 0, one of each
/// conjugate pair (Pusa, 2011). They serve its mixtures too, to about 1e-13.
const POLES: [[c64; LANES]; 2] = [
    [
        c64::new(-6.416_177_699_099, 1.194_122_393_370),
        c64::new(-5.948_152_268_951, 3.587_457_362_018),
        c64::new(-4.993_174_737_718, 5.996_881_713_604),
        c64::new(-3.509_103_608_415, 8.436_198_985_884),
    ],
    [
        c64::new(-1.419_375_897_186, 10.925_363_484_497),
        c64::new(1.413_928_462_489, 13.497_725_698_893),
        c64::new(5.264_971_343_443, 16.220_221_473_168),
        c64::new(10.843_917_078_697, 19.277_446_167_182),
    ],
];

/// Those of degree 8, by the Carathéodory–Fejér method. They serve to about 1e-6, for half the work.
const ROUGH_POLES: [[c64; LANES]; 1] = [[
    c64::new(-3.220_945_245, 1.193_619_605),
    c64::new(-2.292_249_148, 3.600_771_496),
    c64::new(-0.269_490_987, 6.082_032_593),
    c64::new(3.408_539_501, 8.773_034_564),
]];

/// Factors with up to so many entries are made side by side. Larger ones follow each other, so
/// that the memory holds only one.
const SMALL_FACTOR: f64 = 3e6;

/// The points, for each scale, on which residues are fitted, and those on which their error is measured.
const FITTED_POINTS: usize = 120;
const CHECKED_POINTS: usize = 500;

#[derive(Clone, Copy)]
struct Group {
    scale: f64,
    poles: [c64; LANES],
}

/// Poles for functions that vary as e^{−sλ} does, for each of several scales s.
#[derive(Clone)]
pub(crate) struct Poles {
    groups: Vec<Group>,
    scales: Vec<f64>,
    /// The spectrum lies between 0 and this.
    top: f64,
    /// Whether the functions rise again towards λ = 2, as they do in rounds.
    is_mirrored: bool,
}

/// The residues cₖ of one function, and how far the sum can be from it at any eigenvalue.
pub(crate) struct Expansion {
    residues: Vec<Lanes<LANES>>,
    pub error: f64,
}

/// What the factors at one set of weights give.
pub(crate) struct Resolvents {
    /// Re and Im of Σ_{i≥2} 1/(sλᵢ − z) for each pole, in the order of the basis.
    pub traces: Vec<f64>,
    /// The diagonal of f(L), for the one function whose diagonal was asked for.
    pub diagonal: Vec<f64>,
    /// b_eᵀ f(L) b_e, for each of the other functions.
    pub forms: Vec<Vec<f64>>,
}

impl Poles {
    pub(crate) fn new(scales: &[f64], top: f64, is_mirrored: bool) -> Self {
        Self::of(&POLES, scales, top, is_mirrored)
    }

    /// The same with half the poles, where a few digits are enough.
    pub(crate) fn rough(scales: &[f64], top: f64, is_mirrored: bool) -> Self {
        Self::of(&ROUGH_POLES, scales, top, is_mirrored)
    }

    fn of(usual: &[[c64; LANES]], scales: &[f64], top: f64, is_mirrored: bool) -> Self {
        let mut groups = Vec::new();
        for &scale in scales {
            groups.extend(usual.iter().map(|&poles| Group { scale, poles }));
            if is_mirrored {
                let mirrored = usual.iter().map(|poles| poles.map(|pole| 2.0 * scale - pole));
                groups.extend(mirrored.map(|poles| Group { scale, poles }));
            }
        }
        Self { groups, scales: scales.to_vec(), top, is_mirrored }
    }

    /// For each scale, Chebyshev points in x/(x + 9) for x = sλ. The error of a fit swings evenly in that variable.
    fn points(&self, count: usize) -> Vec<f64> {
        let end = if self.is_mirrored { 1.0 } else { self.top };
        let point = |scale: f64, index: usize| {
            let reach = (scale * end).min(1e15);
            let share = (1.0 - (PI * index as f64 / count as f64).cos()) / 2.0;
            9.0 * reach * share / (9.0 + reach * (1.0 - share)) / scale
        };
        let mut points: Vec<f64> = self
            .scales
            .iter()
            .flat_map(|&scale| (0..=count).map(move |index| point(scale, index)))
            .collect();
        if self.is_mirrored {
            points.extend(points.clone().iter().map(|point| 2.0 - point));
        }
        points
    }

    /// Re and Im of 1/(sλ − z) for each pole.
    fn basis(&self, eigenvalue: f64) -> impl Iterator<Item = f64> {
        let values = self
            .groups
            .iter()
            .flat_map(move |group| group.poles.map(|pole| (group.scale * eigenvalue - pole).inv()));
        values.flat_map(|value| [value.re, value.im])
    }

    /// Each pole z of `function` with its residue c, so that f(λ) ≈ Re Σ c/(λ − z).
    pub(crate) fn terms(&self, function: &Expansion) -> Vec<(c64, c64)> {
        let of_group = |(group, residues): (&Group, &Lanes<LANES>)| {
            std::array::from_fn::<_, LANES, _>(|lane| {
                (group.poles[lane] / group.scale, residues.lane(lane) / group.scale)
            })
        };
        self.groups.iter().zip(&function.residues).flat_map(of_group).collect()
    }

    pub(crate) fn fitter(&self) -> Result<Fitter<'_>> {
        let points = self.points(FITTED_POINTS);
        let rows: Vec<f64> = points.iter().flat_map(|&point| self.basis(point)).collect();
        let (left, values, right) =
            Backend::cpu().matrix(&rows, points.len())?.f_svd(true, true)?;
        let floor = 4.0 * f64::EPSILON * values.f_double_value(&[0])?;
        let inverses = values.f_reciprocal()?.f_masked_fill(&values.f_lt(floor)?, 0.0)?;
        Ok(Fitter { poles: self, points, left, inverses, right })
    }

    /// Factors and inverts at `weights`.
    pub(crate) fn resolvents(
        &self,
        graph: &Graph,
        weights: &[f64],
        diagonal_of: Option<&Expansion>,
        forms_of: &[&Expansion],
        workers: Workers,
    ) -> Result<Resolvents> {
        let fronts = graph.fronts()?;
        let one = |index: usize| {
            let Group { scale, poles } = self.groups[index];
            let matrix = Shifted::new(graph, weights, scale, Lanes::of(poles));
            let inverse = Factor::new(fronts, matrix, workers).selected_inverse();
            let trace = inverse.trace();
            let term = |function: &Expansion| {
                let residues = function.residues[index];
                move |entry: Lanes<LANES>| entry.real_dot(residues)
            };
            // The constant vector has the eigenvalue 0.
            let constants = f64::from(graph.has_free_average());
            let traces = (0..LANES).map(|lane| trace.lane(lane) + constants * poles[lane].inv());
            Resolvents {
                traces: traces.flat_map(|trace| [trace.re, trace.im]).collect(),
                diagonal: diagonal_of
                    .map(|function| inverse.diagonal(term(function)))
                    .unwrap_or_default(),
                forms: forms_of.iter().map(|function| inverse.forms(term(function))).collect(),
            }
        };
        let is_small = graph.ordering()?.entries <= SMALL_FACTOR;
        let side_by_side = if is_small { workers } else { Workers::ALONE };
        let parts = workers.enter(|| side_by_side.map(Vec::from_iter(0..self.groups.len()), one));
        parts.into_iter().reduce(Resolvents::joined).ok_or_else(|| anyhow!("there are no poles"))
    }

    /// For each node: by how much tr f(L) falls if the node gets this `gain` to the ground. That trace
    /// counts the constant mode too.
    ///
    /// For a resolvent Z it falls by (Z²)ᵤᵤ / (Zᵤᵤ + 1/κ). Z² is the derivative of Z in its pole.
    pub(crate) fn falls_by_grounding(
        &self,
        graph: &Graph,
        function: &Expansion,
        gain: f64,
        workers: Workers,
    ) -> Result<Vec<f64>> {
        const STEP: f64 = 1e-5;
        let mut falls = vec![0.0; graph.node_count()];
        for (&Group { scale, poles }, &residues) in self.groups.iter().zip(&function.residues) {
            let fronts = graph.fronts()?;
            let [below, above] = [-STEP, STEP].map(|step| {
                let matrix = Shifted::new(
                    graph,
                    graph.weights(),
                    scale,
                    Lanes::of(poles) + Lanes::real(step),
                );
                Factor::new(fronts, matrix, workers).selected_inverse().diagonal(|entry| entry)
            });
            for (fall, (&below, &above)) in falls.iter_mut().zip(below.iter().zip(&above)) {
                let square = (above - below) * Lanes::real(0.5 / STEP);
                let load = (above + below) * Lanes::real(0.5) + Lanes::real((scale * gain).recip());
                *fall += (square * load.recip()).real_dot(residues);
            }
        }
        Ok(falls)
    }
}

impl Resolvents {
    fn joined(mut self, other: Self) -> Self {
        self.traces.extend(other.traces);
        add_scaled(&mut self.diagonal, 1.0, &other.diagonal);
        self.forms.iter_mut().zip(other.forms).for_each(|(sum, part)| add_scaled(sum, 1.0, &part));
        self
    }
}

impl Expansion {
    /// Σ_{i≥2} f(λᵢ)
    pub(crate) fn trace(&self, resolvents: &Resolvents) -> f64 {
        let residues =
            self.residues.iter().flat_map(|group| (0..LANES).map(|lane| group.lane(lane)));
        residues
            .zip(resolvents.traces.as_chunks().0)
            .map(|(residue, [re, im])| residue.re * re - residue.im * im)
            .sum()
    }
}

/// Least squares on the poles' basis, by its singular value decomposition.
pub(crate) struct Fitter<'a> {
    poles: &'a Poles,
    pub points: Vec<f64>,
    left: Tensor,
    inverses: Tensor,
    right: Tensor,
}

impl Fitter<'_> {
    fn through(&self, first: &Tensor, second: &Tensor, values: &[f64]) -> Result<Vec<f64>> {
        let inner = first.f_tr()?.f_mv(&Backend::cpu().vector(values)?)?.f_mul(&self.inverses)?;
        to_host(&second.f_mv(&inner)?)
    }

    /// The error is twice the largest on a finer grid, plus an allowance for rounding in the factors.
    pub(crate) fn expand(&self, function: impl Fn(f64) -> f64) -> Result<Expansion> {
        let values: Vec<f64> = self.points.iter().map(|&point| function(point)).collect();
        let factors = self.through(&self.left, &self.right, &values)?;
        let (mut miss, mut size) = (0.0, 0.0);
        for point in self.poles.points(CHECKED_POINTS) {
            let terms = self.poles.basis(point).zip(&factors).map(|(basis, factor)| basis * factor);
            let (sum, magnitude) = terms
                .fold((0.0, 0.0), |(sum, magnitude), term| (sum + term, magnitude + term.abs()));
            miss = largest([miss, (sum - function(point)).abs()]);
            size = largest([size, magnitude]);
        }
        let residues: Vec<c64> =
            factors.as_chunks().0.iter().map(|&[re, im]| c64::new(re, -im)).collect();
        let is_finite = factors.iter().all(|factor| factor.is_finite());
        Ok(Expansion {
            residues: residues.as_chunks().0.iter().map(|&group| Lanes::of(group)).collect(),
            error: if is_finite { 2.0 * miss + 16.0 * f64::EPSILON * size } else { f64::INFINITY },
        })
    }

    /// Masses mⱼ on the `points`, such that Σ mⱼ f(λⱼ) is the trace of the fit to any f.
    pub(crate) fn masses(&self, traces: &[f64]) -> Result<Vec<f64>> {
        self.through(&self.right, &self.left, traces)
    }
}
