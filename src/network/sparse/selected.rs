//! The selected inverse: the entries of (L − zI)⁻¹ on the diagonal and the edges, from the roots of
//! the factor down. What a front's children need of it lies on a stack.

use multiversion::multiversion;

use super::factor::{Factor, kept};
use super::front::invert;
use super::lanes::Lanes;
use super::triangle::{area, start};
use super::workers::Workers;
use crate::network::graph::fronts::{Front, Fronts, Run};

/// Of an inverse Z: Zᵢᵢ for each node, and b_eᵀ Z b_e for each edge.
pub(crate) struct Selected<'a, const N: usize> {
    fronts: &'a Fronts,
    /// One for each run.
    parts: Vec<Part<N>>,
}

/// Both go through a run's fronts from the last to the first.
struct Part<const N: usize> {
    diagonal: Vec<Lanes<N>>,
    forms: Vec<Lanes<N>>,
}

/// A run that is done, or waits with what it needs from above.
enum Task<const N: usize> {
    Done(Part<N>),
    Waiting(Vec<Lanes<N>>),
}

impl<'a, const N: usize> Factor<'a, N> {
    pub(crate) fn selected_inverse(&self) -> Selected<'a, N> {
        let (fronts, workers) = (self.fronts, self.workers);
        let mut stack = Vec::new();
        let mut tasks = Vec::new();
        for (run, entries) in fronts.runs.iter().zip(&self.entries).rev() {
            let task = match run.is_independent {
                true => Task::Waiting(stack.split_off(stack.len() - inherited(fronts, run))),
                false => Task::Done(invert_run(fronts, run, entries, &mut stack, workers)),
            };
            tasks.push((run, entries, task));
        }
        tasks.reverse();
        let parts = workers.map(tasks, |(run, entries, task)| match task {
            Task::Done(part) => part,
            Task::Waiting(mut stack) => invert_run(fronts, run, entries, &mut stack, workers),
        });
        Selected { fronts, parts }
    }
}

/// The entries that the roots of an independent `run` take from the stack.
fn inherited(fronts: &Fronts, run: &Run) -> usize {
    let taken = |front: &Front| area(fronts.rows_in_parent(front).len());
    let all = fronts.of_run(run);
    let passed_on: usize = all.iter().flat_map(|front| fronts.children(front)).map(taken).sum();
    all.iter().map(taken).sum::<usize>() - passed_on
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn invert_run<const N: usize>(
    fronts: &Fronts,
    run: &Run,
    entries: &[Lanes<N>],
    stack: &mut Vec<Lanes<N>>,
    workers: Workers,
) -> Part<N> {
    let all = fronts.of_run(run);
    let mut diagonal = Vec::with_capacity(all.iter().map(|front| front.pivots).sum());
    let mut forms = Vec::with_capacity(all.iter().map(|front| fronts.links(front).len()).sum());
    let mut block = Vec::new();
    let mut end = entries.len();
    for front in all.iter().rev() {
        let (size, own) = (fronts.rows(front).len(), kept(fronts, front));
        let bottom = stack.len() - area(size - front.pivots);
        end -= own;
        block.clear();
        block.resize(own, Lanes::ZERO);
        block.extend_from_slice(&stack[bottom..]);
        stack.truncate(bottom);
        invert(&mut block, &entries[end..][..own], size, front.pivots, workers);

        diagonal.extend((0..front.pivots).map(|pivot| block[start(size, pivot)]));
        for link in fronts.links(front) {
            let (row, column) = (link.row as usize, link.column as usize);
            let across = block[start(size, column) + row - column];
            forms.push((block[start(size, column)] - across) + (block[start(size, row)] - across));
        }
        for child in fronts.children(front) {
            let rows = fronts.rows_in_parent(child);
            for (index, &column) in rows.iter().enumerate() {
                let source = &block[start(size, column as usize) - column as usize..];
                stack.extend(rows[index..].iter().map(|&row| source[row as usize]));
            }
        }
    }
    Part { diagonal, forms }
}

impl<const N: usize> Selected<'_, N> {
    /// `read` of each node's entry.
    pub(crate) fn diagonal<T: Clone>(&self, read: impl Fn(Lanes<N>) -> T) -> Vec<T> {
        let fronts = self.fronts;
        let mut values = vec![read(Lanes::ZERO); fronts.nodes.len()];
        for (run, part) in fronts.runs.iter().zip(&self.parts) {
            let places = fronts
                .of_run(run)
                .iter()
                .rev()
                .flat_map(|front| &fronts.rows(front)[..front.pivots]);
            for (&place, &entry) in places.zip(&part.diagonal) {
                values[fronts.nodes[place as usize] as usize] = read(entry);
            }
        }
        values
    }

    /// `read` of each edge's form.
    pub(crate) fn forms(&self, read: impl Fn(Lanes<N>) -> f64) -> Vec<f64> {
        let fronts = self.fronts;
        let mut values = vec![0.0; self.parts.iter().map(|part| part.forms.len()).sum()];
        for (run, part) in fronts.runs.iter().zip(&self.parts) {
            let links = fronts.of_run(run).iter().rev().flat_map(|front| fronts.links(front));
            for (link, &entry) in links.zip(&part.forms) {
                values[link.edge as usize] = read(entry);
            }
        }
        values
    }

    pub(crate) fn trace(&self) -> Lanes<N> {
        pairwise_sum(&Vec::from_iter(self.parts.iter().map(|part| pairwise_sum(&part.diagonal))))
    }
}

/// Its rounding grows with the logarithm of the length, not with the length.
fn pairwise_sum<const N: usize>(values: &[Lanes<N>]) -> Lanes<N> {
    match values.len() {
        ..=8 => values.iter().fold(Lanes::ZERO, |sum, &value| sum + value),
        length => pairwise_sum(&values[..length / 2]) + pairwise_sum(&values[length / 2..]),
    }
}
