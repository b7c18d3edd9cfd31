//! Algorithm 1 of the paper: Adam on an n×n matrix, then a round function.
//!
//! The loop takes a batch of runs. A single run is the batch of one.

use std::time::{Duration, Instant};

use anyhow::Result;
use tch::Tensor;

use super::descent::Stepper;
use super::loss::{Loss, LossGradient};
use super::start::chosen_rows;
use super::tandem::with_gradients;
use super::update::Update;
use super::{Rounding, Start, Trained, Training, Verdict};
use crate::base::backend::{Backend, to_host};
use crate::base::observer::{Observer, Progress, Snapshot, stop_if_cancelled};
use crate::design::optimize::Termination;
use crate::design::problem::{Problem, rounding};
use crate::model::recursion::per_run::{PerRun, stacked};

/// Reading the losses waits for the device, so it is done only this often.
const REPORT_INTERVAL: Duration = Duration::from_millis(200);

/// One run of a batch.
pub(crate) struct Member<'a> {
    pub(super) problem: &'a Problem,
    pub(super) settings: &'a Training,
    observer: &'a mut dyn Observer,
    /// The state to continue from.
    saved: Option<Snapshot>,
    /// The loss of every iteration so far, and the penalties' part of it.
    pub(super) losses: Vec<f64>,
    penalties: Vec<f64>,
}

impl<'a> Member<'a> {
    /// Takes the run up where `observer` says that it stopped.
    pub(crate) fn new(
        problem: &'a Problem,
        settings: &'a Training,
        observer: &'a mut dyn Observer,
    ) -> Result<Self> {
        let saved = observer.restore();
        let mut losses = Vec::new();
        let mut penalties = Vec::new();
        if let Some(state) = &saved {
            losses = state.series("losses")?.to_vec();
            // Earlier releases did not keep the penalties apart.
            penalties = state.series("penalties").unwrap_or_default().to_vec();
            penalties.resize(losses.len(), f64::NAN);
        }
        Ok(Self { problem, settings, observer, saved, losses, penalties })
    }

    fn has_diverged(&self) -> bool {
        self.losses.last().is_some_and(|loss| !loss.is_finite())
    }
}

pub(super) fn train(
    problem: &Problem,
    settings: &Training,
    backend: Backend,
    observer: &mut dyn Observer,
) -> Result<Trained> {
    let mut batch = [Member::new(problem, settings, observer)?];
    let matrix = descend(&mut batch, backend)?;
    let [Member { losses, mut penalties, .. }] = batch;
    let trained = rounded(problem, settings, &to_host(&matrix)?, losses)?;
    penalties.truncate(trained.losses.len());
    Ok(Trained { penalties, ..trained })
}

/// Runs the iterations that are left, which are equally many for all `members`. It returns their
/// matrices. No number of one run reaches another, so one that diverges does no harm.
pub(super) fn descend(members: &mut [Member], backend: Backend) -> Result<Tensor> {
    let runs = Vec::from_iter(members.iter().map(|member| (member.problem, member.settings)));
    let firsts = runs.iter().map(|(problem, settings)| first_matrix(problem, settings, backend));
    let mut matrices = stacked(firsts.collect::<Result<_>>()?)?;
    let mut update = Update::new(runs[0].1.update_rule(), &matrices, 1e-8)?;
    restore(members, state_of(&mut update, &mut matrices), backend)?;
    let rates = runs.iter().map(|(problem, settings)| learning_rate(problem, settings));
    let inverse_rates = PerRun::new(rates.map(f64::recip), backend)?;

    let remaining = members[0].losses.len()..runs[0].1.iterations;
    let shared = matrices.shallow_clone();
    let new_loss = || Loss::new(&runs, &shared, backend);
    with_gradients(new_loss, remaining.clone(), |next_gradient| {
        let mut unread = Vec::new();
        let mut reported = Instant::now();
        for iteration in remaining.clone() {
            if members.iter().all(Member::has_diverged) {
                break;
            }
            let mut loss = next_gradient(iteration)?;
            let gradient = std::mem::take(&mut loss.gradient);
            update.step_each(&mut matrices, &gradient, runs.len(), &inverse_rates, iteration)?;
            unread.push(loss);

            let is_due = iteration + 1 == remaining.end || reported.elapsed() > REPORT_INTERVAL;
            if is_due || members[0].observer.cancelled() {
                read_losses(members, &std::mem::take(&mut unread))?;
                report(members, state_of(&mut update, &mut matrices))?;
                stop_if_cancelled(members[0].observer)?;
                reported = Instant::now();
            }
        }
        Ok(())
    })?;
    Ok(matrices)
}

/// In the unit of the weights.
pub(super) fn learning_rate(problem: &Problem, settings: &Training) -> f64 {
    let unit = if settings.has_automatic_penalties { problem.mean_weight() } else { 1.0 };
    unit * settings.learning_rate
}

/// The tensors of all runs, by their names in a checkpoint.
type State<'a> = Vec<(&'static str, &'a mut Tensor)>;

fn state_of<'a>(update: &'a mut Update, matrices: &'a mut Tensor) -> State<'a> {
    let mut state = update.state();
    state.push(("matrix", matrices));
    state
}

fn restore(members: &[Member], state: State, backend: Backend) -> Result<()> {
    if members.iter().all(|member| member.saved.is_none()) {
        return Ok(());
    }
    for (name, tensor) in state {
        let mut values = to_host(tensor)?;
        let length = values.len() / members.len();
        for (own, member) in values.chunks_mut(length).zip(members) {
            if let Some(saved) = &member.saved {
                own.copy_from_slice(saved.array(name, length)?);
            }
        }
        *tensor = backend.vector(&values)?.f_view_as(tensor)?;
    }
    Ok(())
}

/// Reads the terms of these `iterations` from the device, in one copy.
fn read_losses(members: &mut [Member], iterations: &[LossGradient]) -> Result<()> {
    let Some(first) = iterations.first() else { return Ok(()) };
    let (penalties, errors) = (first.penalties.len(), first.errors.len());
    let terms = iterations.iter().flat_map(|it| it.penalties.iter().chain(&it.errors));
    let by_run = to_host(&tch::no_grad(|| Tensor::f_stack(&Vec::from_iter(terms), -1))?)?;
    for (member, own) in
        members.iter_mut().zip(by_run.chunks(iterations.len() * (penalties + errors)))
    {
        for terms in own.chunks(penalties + errors) {
            member.losses.push(terms.iter().sum());
            member.penalties.push(terms[..penalties].iter().sum());
        }
    }
    Ok(())
}

/// Shows each run's observer the run's own part of the state.
fn report(members: &mut [Member], state: State) -> Result<()> {
    let mut snapshots = vec![Snapshot::default(); members.len()];
    for (name, tensor) in state {
        let values = to_host(tensor)?;
        for (snapshot, own) in snapshots.iter_mut().zip(values.chunks(values.len() / members.len()))
        {
            snapshot.arrays.insert(name.into(), own.to_vec());
        }
    }
    for (member, snapshot) in members.iter_mut().zip(snapshots) {
        let done = member.losses.len();
        let progress =
            Progress::of(done, member.settings.iterations, "loss", member.losses[done - 1]);
        let snapshot =
            snapshot.with("losses", &*member.losses).with("penalties", &*member.penalties);
        member.observer.advanced(progress, snapshot)?;
    }
    Ok(())
}

/// `[n, n]`, or `[P, n, n]` for pieces.
pub(super) fn first_matrix(
    problem: &Problem,
    settings: &Training,
    backend: Backend,
) -> Result<Tensor> {
    let (graph, pieces) = (problem.graph(), problem.pieces());
    let nodes = graph.node_count();
    let entries = match (chosen_rows(problem, settings)?, settings.start) {
        (Some(rows), _) => {
            rows.iter().flat_map(|row| graph.directed_laplacian_entries(row)).collect()
        }
        (None, Start::Zero) => vec![0.0; pieces * nodes * nodes],
        (None, _) => graph.directed_laplacian_entries(&problem.feasible_row()).repeat(pieces),
    };
    let matrices = backend.vector(&entries)?.f_view([-1, nodes as i64, nodes as i64])?;
    Ok(matrices.f_squeeze_dim(0)?)
}

/// The round function: weights from the trained `entries`, piece by piece.
pub(super) fn rounded(
    problem: &Problem,
    settings: &Training,
    entries: &[f64],
    losses: Vec<f64>,
) -> Result<Trained> {
    if !losses.iter().chain(entries).all(|value| value.is_finite()) {
        return Ok(Trained::diverged(losses));
    }
    let (graph, budget) = (problem.graph(), problem.row_budget());
    let row_of = |matrix: &[f64]| {
        let row = match problem.directions() {
            Some(_) => rounding::by_direction(graph, matrix),
            None => rounding::as_in_paper(graph, matrix),
        };
        if settings.rounding == Rounding::Project { budget.projected(&row) } else { Ok(row) }
    };
    let rows = entries.chunks(graph.node_count().pow(2)).map(row_of).collect::<Result<Vec<_>>>()?;
    let weights = problem.weights_of(&rows)?;
    let is_on_budget =
        settings.rounding == Rounding::Project || problem.violation(&weights) < settings.tolerance;
    let verdict = if is_on_budget { Verdict::Feasible } else { Verdict::OffBudget };
    Trained::of(weights, losses, verdict, Termination::Finished)
}
