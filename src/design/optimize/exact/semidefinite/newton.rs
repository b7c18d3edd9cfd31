//! One step of the semidefinite program: a predictor and a corrector on the same factor.
//!
//! For a target μ of the complementarity, ΔX = μZ⁻¹ − X − X ΔZ Z⁻¹. Keeping X feasible then gives
//! a linear system in (Δw, Δs), whose matrix is the Schur complement.

use anyhow::Result;
use tch::Tensor;

use super::{Point, Program};
use crate::base::backend::to_host;
use crate::base::vector::{add_scaled, dot, largest, zip_with};

/// The share of the way to the boundary that a step may go.
const BOUNDARY: f64 = 0.92;
/// The halvings that find that boundary, for the predictor and for the corrector.
const HALVINGS: [usize; 2] = [3, 4];

struct SchurEquations<'a> {
    program: &'a Program<'a>,
    point: &'a Point,
    /// `[2, n, n]`, both: Z and Z⁻¹.
    slacks: Tensor,
    inverses: Tensor,
    /// The entries of W that must not be negative.
    entries: Vec<f64>,
    /// The Cholesky factor of the Schur complement.
    root: Tensor,
}

/// `None` unless all of `matrices` are positive definite.
fn cholesky(matrices: &Tensor) -> Result<Option<Tensor>> {
    // LAPACK reads by columns, so the transpose spares it a turn. Only the upper triangle counts.
    let (root, failures) = matrices.f_transpose(-1, -2)?.f_linalg_cholesky_ex(false, false)?;
    Ok(to_host(&failures)?.iter().all(|&code| code == 0.0).then_some(root))
}

/// The next point; `None` where rounding allows no further step.
pub(super) fn step(program: &Program, point: &Point) -> Result<Option<Point>> {
    let Some(system) = SchurEquations::new(program, point)? else { return Ok(None) };
    let pairs = (2 * program.graph.node_count() + system.entries.len()) as f64;
    let complementarity = system.complementarity(
        &system.slacks,
        &system.entries,
        &point.duals,
        &point.multipliers,
    )?;

    let predictor = system.direction(0.0, None)?;
    let [primal, dual] = system.lengths(&predictor, HALVINGS[0])?;
    let hoped = system.moved(&predictor, primal, dual)?;
    let slacks = system.slacks.f_add(&predictor.slacks.f_mul_scalar(primal)?)?;
    let entries = program.entries(&hoped.weights, 1.0);
    let left = system.complementarity(&slacks, &entries, &hoped.duals, &hoped.multipliers)?;
    let centring = (left / complementarity).clamp(0.0, 1.0).powi(2);

    let corrector = system.direction(centring * complementarity / pairs, Some(&predictor))?;
    let [primal, dual] = system.lengths(&corrector, HALVINGS[1])?;
    if primal == 0.0 && dual == 0.0 {
        return Ok(None);
    }
    system.moved(&corrector, BOUNDARY * primal, BOUNDARY * dual).map(Some)
}

/// A change of a point, with the changes of Z and of W's entries that go with it.
struct Direction {
    change: Point,
    slacks: Tensor,
    entries: Vec<f64>,
}

impl<'a> SchurEquations<'a> {
    fn new(program: &'a Program, point: &'a Point) -> Result<Option<Self>> {
        let slacks = program.matrices(point)?.f_add(&program.offset)?;
        let Some(roots) = cholesky(&slacks)? else { return Ok(None) };
        let inverses = roots.f_cholesky_inverse(false)?.f_transpose(1, 2)?.f_contiguous()?;
        let entries = program.entries(&point.weights, 1.0);
        let mut schur = schur_complement(program, point, &inverses, &entries)?;
        let size = program.graph.edge_count() + 1;
        // Where the best weights are not unique, the matrix tends to a singular one.
        for ridge in [1e-14, 1e-11, 1e-8] {
            schur.iter_mut().step_by(size + 1).for_each(|entry| *entry *= 1.0 + ridge);
            if let Some(root) = cholesky(&program.backend.matrix(&schur, size)?)? {
                return Ok(Some(Self { program, point, slacks, inverses, entries, root }));
            }
        }
        Ok(None)
    }

    fn complementarity(
        &self,
        slacks: &Tensor,
        entries: &[f64],
        duals: &Tensor,
        multipliers: &[f64],
    ) -> Result<f64> {
        let of_matrices =
            slacks.f_reshape([-1])?.f_dot(&duals.f_reshape([-1])?)?.f_double_value(&[])?;
        Ok(of_matrices + dot(entries, multipliers))
    }

    /// The Newton direction towards the complementarity `target`, with the second-order term of
    /// the `predictor` if there is one.
    fn direction(&self, target: f64, predictor: Option<&Direction>) -> Result<Direction> {
        let (program, point) = (self.program, self.point);
        // What X + ΔX would be if Z did not move.
        let mut aim = self.inverses.f_mul_scalar(target)?;
        let mut linear_aim = vec![target; self.entries.len()];
        if let Some(Direction { change, slacks, entries }) = predictor {
            aim = aim.f_sub(&change.duals.f_bmm(slacks)?.f_bmm(&self.inverses)?)?;
            add_scaled(
                &mut linear_aim,
                -1.0,
                &zip_with(&change.multipliers, entries, |z, x| z * x),
            );
        }
        let mut right = adjoint(program, &aim)?;
        let linear_aim = zip_with(&linear_aim, &self.entries, |aim, entry| aim / entry);
        if program.is_bounded {
            let (of_edges, of_nodes) = linear_aim.split_at(program.graph.edge_count());
            add_scaled(&mut right, 1.0, of_edges);
            add_scaled(&mut right, -1.0, &program.graph.end_sums(of_nodes));
        }
        right[program.graph.edge_count()] -= 1.0;

        let right = program.backend.matrix(&right, right.len())?;
        let forward = self.root.f_linalg_solve_triangular(&right, false, true, false)?;
        let mut weights =
            to_host(&self.root.f_tr()?.f_linalg_solve_triangular(&forward, true, true, false)?)?;
        let level = weights.pop().unwrap_or_default();
        let mut change = Point { weights, level, duals: aim, multipliers: linear_aim };

        let slacks = program.matrices(&change)?;
        let entries = program.entries(&change.weights, 0.0);
        let reached = change.duals.f_sub(&point.duals.f_bmm(&slacks)?.f_bmm(&self.inverses)?)?;
        let symmetric = reached.f_add(&reached.f_transpose(1, 2)?)?.f_mul_scalar_(0.5)?;
        change.duals = symmetric.f_sub(&point.duals)?;
        for (index, multiplier) in point.multipliers.iter().enumerate() {
            change.multipliers[index] -= multiplier * (1.0 + entries[index] / self.entries[index]);
        }
        Ok(Direction { change, slacks, entries })
    }

    /// How far w and s can go, and how far the dual variables can.
    fn lengths(&self, direction: &Direction, halvings: usize) -> Result<[f64; 2]> {
        let (point, change) = (self.point, &direction.change);
        let primal = longest(&self.entries, &direction.entries);
        let dual = longest(&point.multipliers, &change.multipliers);
        Ok([
            longest_definite(&self.slacks, &direction.slacks, primal, halvings)?,
            longest_definite(&point.duals, &change.duals, dual, halvings)?,
        ])
    }

    fn moved(&self, direction: &Direction, primal: f64, dual: f64) -> Result<Point> {
        let (point, change) = (self.point, &direction.change);
        Ok(Point {
            weights: zip_with(&point.weights, &change.weights, |weight, step| {
                weight + primal * step
            }),
            level: point.level + primal * change.level,
            duals: point.duals.f_add(&change.duals.f_mul_scalar(dual)?)?,
            multipliers: zip_with(&point.multipliers, &change.multipliers, |z, step| {
                z + dual * step
            }),
        })
    }
}

/// The longest step, up to 1, that keeps `values` at 0 or above.
fn longest(values: &[f64], changes: &[f64]) -> f64 {
    largest(zip_with(values, changes, |value, change| -change / value)).max(1.0).recip()
}

/// A step up to `most` that keeps `matrices` positive definite, and is nearly the longest.
fn longest_definite(matrices: &Tensor, change: &Tensor, most: f64, halvings: usize) -> Result<f64> {
    let holds = |length: f64| {
        anyhow::Ok(cholesky(&change.f_mul_scalar(length)?.f_add_(matrices)?)?.is_some())
    };
    if holds(most)? {
        return Ok(most);
    }
    let (mut short, mut long) = (most / 2.0, most);
    while !holds(short)? {
        if short < 1e-6 {
            return Ok(0.0);
        }
        (short, long) = (short / 2.0, short);
    }
    for _ in 1..halvings {
        let middle = f64::midpoint(short, long);
        if holds(middle)? { short = middle } else { long = middle }
    }
    Ok(short)
}

/// The transpose of the map from (w, s) to Z: b_eᵀ(M₁ − M₂)b_e for each edge, and then tr(M₁ + M₂).
fn adjoint(program: &Program, matrices: &Tensor) -> Result<Vec<f64>> {
    let difference = matrices.f_select(0, 0)?.f_sub(&matrices.f_select(0, 1)?)?;
    let mut values = to_host(&program.pattern.edge_forms(&difference)?)?;
    values.push(matrices.f_diagonal(0, 1, 2)?.f_sum(None)?.f_double_value(&[])?);
    Ok(values)
}

/// Its upper triangle, row by row. For two edges it is Σ (b_eᵀ X b_f)(b_eᵀ Z⁻¹ b_f) over both blocks.
fn schur_complement(
    program: &Program,
    point: &Point,
    inverses: &Tensor,
    entries: &[f64],
) -> Result<Vec<f64>> {
    let (graph, ends) = (program.graph, program.graph.ends());
    let (nodes, edges) = (graph.node_count(), graph.edge_count());
    // X₁, X₂, Z₁⁻¹ and Z₂⁻¹ side by side, so that one load serves all four.
    let all = to_host(
        &Tensor::f_cat(&[&point.duals, inverses], 0)?.f_permute([1, 2, 0])?.f_contiguous()?,
    )?;
    let rows: Vec<&[[f64; 4]]> = all.as_chunks().0.chunks(nodes).collect();
    let less = |left: [f64; 4], right: [f64; 4]| [0, 1, 2, 3].map(|k| left[k] - right[k]);
    let with_level = adjoint(program, &point.duals.f_bmm(inverses)?)?;
    let stiffness = zip_with(&point.multipliers, entries, |z, entry| z / entry);

    let mut schur = vec![0.0; (edges + 1) * (edges + 1)];
    let mut across = vec![[0.0; 4]; nodes];
    // What the diagonal of W adds for two edges that meet at a node.
    let mut at_node = vec![0.0; nodes];
    for (edge, row) in schur.chunks_mut(edges + 1).enumerate() {
        row[edges] = with_level[edge];
        let Some(own) = ends.get(edge) else { break };
        let [u, v] = own.map(|node| node as usize);
        for (entry, (&left, &right)) in across.iter_mut().zip(rows[u].iter().zip(rows[v])) {
            *entry = less(left, right);
        }
        if program.is_bounded {
            (at_node[u], at_node[v]) = (stiffness[edges + u], stiffness[edges + v]);
            row[edge] = stiffness[edge];
        }
        for (entry, &[i, j]) in row[edge..].iter_mut().zip(&ends[edge..]) {
            let [x1, x2, z1, z2] = less(across[i as usize], across[j as usize]);
            *entry += x1 * z1 + x2 * z2 + at_node[i as usize] + at_node[j as usize];
        }
        (at_node[u], at_node[v]) = (0.0, 0.0);
    }
    Ok(schur)
}
