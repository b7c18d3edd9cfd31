//! The simulator: it samples paths of a recursion, and estimates the MSE from them.

mod process;
mod samples;

use anyhow::Result;
use tch::Tensor;

use super::recursion::{Scheme, State};
use crate::base::backend::{Backend, to_host};
use crate::base::error::refuse;
use crate::base::noise::normals;
use crate::base::observer::{Observer, Progress, Snapshot, stop_if_cancelled};
use crate::base::random::{Purpose, Stream};
use crate::base::vector::add_scaled;
use crate::model::recursion::linkwise::Linkwise;
use crate::model::rows::Rows;
use crate::model::system::{Form, System};
use crate::model::theory::{Model, largest_eigenvalue};
use crate::network::graph::Graph;
use crate::network::graph::laplacian::Pattern;
pub(crate) use process::Process;
use process::{Diffusion, Running};

/// The most times after zero at which the state is looked at.
const RECORDED_TIMES: usize = 250;
/// On the CPU, the entries of the states that advance together: few enough to stay in the cache.
const CHUNK_ENTRIES: usize = 1 << 15;
/// The most that their whole states may hold.
const CHUNK_STATE_ENTRIES: usize = 1 << 24;
/// The same on every card, so that a card's memory does not change the random streams. The least MIG
/// slice has 5 GB. Cards with other numbers of multiprocessors still draw other noise.
const GPU_CHUNK_BYTES: f64 = 1e9;
/// The most paths whose errors are kept for their quantiles.
const KEPT_PATHS: usize = 20_000;

/// The settings of [`simulate`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Simulation {
    /// The steps N of the recursion. In rounds, each round is one step and this is ignored.
    pub steps: usize,
    /// The number of independent paths, at least two.
    pub samples: usize,
    /// Fixes the noise.
    pub seed: u64,
    /// A value for each node; `None` draws each path's from N(0, I).
    pub initial: Option<Vec<f64>>,
}

impl Default for Simulation {
    fn default() -> Self {
        Self { steps: 250, samples: 1000, seed: 1, initial: None }
    }
}

/// The Monte Carlo estimate of the MSE at one time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct MseSample {
    /// The time t.
    pub time: f64,
    /// The mean of ‖x(t) − γ1‖² over the paths.
    pub mse: f64,
    /// The standard error of that mean.
    pub standard_error: f64,
}

/// How the paths' errors are spread at the time that is evaluated.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tail {
    pub paths: usize,
    pub median: f64,
    pub percentile_99: f64,
}

impl Tail {
    fn of(mut errors: Vec<f64>, paths: usize) -> Self {
        errors.sort_by(f64::total_cmp);
        let quantile = |share: f64| {
            let rank = (share * errors.len() as f64).ceil() as usize;
            errors.get(rank.saturating_sub(1)).copied().unwrap_or(f64::NAN)
        };
        Self { paths, median: quantile(0.5), percentile_99: quantile(0.99) }
    }
}

/// The simulator: it runs a process, and shows the values at evenly spaced times.
pub(crate) struct Walk {
    nodes: usize,
    scheme: Scheme,
    process: Box<dyn Process>,
    recorded_steps: Vec<usize>,
    /// The step whose errors give the [`Tail`].
    evaluated_step: usize,
    backend: Backend,
}

impl Walk {
    pub(crate) fn new(graph: &Graph, model: Model, steps: usize, backend: Backend) -> Result<Self> {
        let scheme = Scheme::new(model, steps);
        // Rounds are the system itself, so one that diverges is shown as it is.
        if model.rounds().is_none() && steps > 0 {
            scheme.ensure_stable(largest_eigenvalue(graph)?)?;
        }
        let transition =
            Pattern::new(graph, backend)?.matrix(1.0, -scheme.step, graph.weights())?;
        let process = Diffusion { transition, deviation: scheme.kick, backend };
        Ok(Self::of(Box::new(process), graph.node_count(), scheme, backend))
    }

    /// The simulator of `rows` in `system`, with at least so many `steps`.
    pub(crate) fn in_system(
        system: &System,
        rows: Rows,
        steps: usize,
        backend: Backend,
    ) -> Result<Self> {
        if system.form_for(rows.are_fixed_and_symmetric()) == Form::Papers {
            return Self::new(rows.graph, system.model, steps, backend);
        }
        Self::link_by_link(system, rows, steps, backend)
    }

    /// The same without the paper's quicker steps.
    pub(crate) fn link_by_link(
        system: &System,
        rows: Rows,
        steps: usize,
        backend: Backend,
    ) -> Result<Self> {
        let recursion = Linkwise::new(system, rows.pieces.len(), steps, backend)?;
        let scheme = recursion.scheme;
        let coefficients =
            recursion.coefficients(&backend.vector(&rows.by_direction().concat())?)?;
        let process = Running { recursion, coefficients };
        Ok(Self::of(Box::new(process), system.graph.node_count(), scheme, backend))
    }

    pub(crate) fn of(
        process: Box<dyn Process>,
        nodes: usize,
        scheme: Scheme,
        backend: Backend,
    ) -> Self {
        let steps = scheme.steps;
        let count = steps.clamp(1, RECORDED_TIMES);
        let recorded_steps = (0..=count).map(|index| index * steps / count).collect();
        Self { nodes, scheme, process, recorded_steps, evaluated_step: steps, backend }
    }

    /// The same walk, evaluated after an earlier step than its last.
    pub(crate) fn evaluated_at(mut self, step: usize) -> Self {
        if let Err(place) = self.recorded_steps.binary_search(&step) {
            self.recorded_steps.insert(place, step);
        }
        Self { evaluated_step: step, ..self }
    }

    /// The same steps, looked at only at the start and nearest to these rising `times`.
    pub(crate) fn looking_at(self, times: &[f64]) -> Self {
        let nearest = times.iter().map(|time| (time / self.scheme.step).round() as usize);
        let mut recorded_steps = Vec::from_iter([0].into_iter().chain(nearest));
        recorded_steps.dedup();
        let steps = recorded_steps[recorded_steps.len() - 1];
        Self {
            scheme: Scheme { steps, ..self.scheme },
            recorded_steps,
            evaluated_step: steps,
            ..self
        }
    }

    fn times(&self) -> impl Iterator<Item = f64> {
        self.recorded_steps.iter().map(|&step| step as f64 * self.scheme.step)
    }

    /// `look` at the state at each recorded time.
    fn record(
        &self,
        start: &Tensor,
        stream: Stream,
        observer: &dyn Observer,
        look: impl Fn(&State) -> Result<Tensor>,
    ) -> Result<Tensor> {
        let mut state = self.process.start(start)?;
        let mut seen = vec![look(&state)?];
        for span in self.recorded_steps.windows(2) {
            for step in span[0]..span[1] {
                stop_if_cancelled(observer)?;
                state = self.process.step(step, &state, stream.child(step + 1))?;
            }
            seen.push(look(&state)?);
        }
        Ok(Tensor::f_stack(&seen, 0)?)
    }

    /// The steps that so many `samples` take, one group of paths after the other.
    pub(crate) fn total_steps(&self, samples: usize) -> Result<usize> {
        Ok(self.scheme.steps * samples.div_ceil(self.chunk()?))
    }

    /// The paths that advance together: what suits the cache of a CPU, or fills a GPU.
    fn chunk(&self) -> Result<usize> {
        let one_path = Tensor::f_zeros([self.nodes as i64, 1], self.backend.options())?;
        let entries: usize = self.process.start(&one_path)?.tensors.iter().map(Tensor::numel).sum();
        if !self.backend.is_gpu() {
            let working = self.process.working_entries().unwrap_or(entries);
            let chunk = (CHUNK_ENTRIES / working).min(CHUNK_STATE_ENTRIES / entries).max(8);
            self.backend.tune_threads((30 * chunk * working) as f64);
            return Ok(chunk);
        }
        let recorded = 32.0 * self.recorded_steps.len() as f64;
        let bytes = 24.0 * entries as f64 + 2.0 * self.process.bytes_per_path() + recorded;
        Ok(((GPU_CHUNK_BYTES / bytes) as usize).max(1))
    }
}

/// Estimates the MSE at up to 251 times from 0 to the model's, in memory that grows with neither
/// the steps nor the samples. It converges to the recursion's MSE, which is within O(η) of MSE(t).
///
/// # Errors
/// If the settings do not fit the graph, the steps are too few to be stable, or `observer` cancels.
pub fn simulate(
    graph: &Graph,
    model: Model,
    settings: &Simulation,
    backend: Backend,
    observer: &mut dyn Observer,
) -> Result<Vec<MseSample>> {
    Ok(Walk::for_estimate(graph, model, settings, backend)?.estimate(settings, observer)?.0)
}

impl Walk {
    /// With random initial values no node is told from another, so they get the quickest order.
    pub(crate) fn for_estimate(
        graph: &Graph,
        model: Model,
        settings: &Simulation,
        backend: Backend,
    ) -> Result<Self> {
        let ordered = if settings.initial.is_none() { &graph.localized() } else { graph };
        Self::new(ordered, model, settings.steps, backend)
    }

    pub(crate) fn estimate(
        &self,
        settings: &Simulation,
        observer: &mut dyn Observer,
    ) -> Result<(Vec<MseSample>, Tail)> {
        let (nodes, samples) = (self.nodes, settings.samples);
        if settings.steps == 0 || samples < 2 {
            refuse!("a simulation needs at least one step and two samples");
        }
        let fits =
            |values: &Vec<f64>| values.len() == nodes && values.iter().all(|x| x.is_finite());
        if !settings.initial.as_ref().is_none_or(fits) {
            refuse!("the initial values must be {nodes} finite numbers, one for each node");
        }
        let times = self.recorded_steps.len();

        let chunk = self.chunk()?;
        let evaluated = self.recorded_steps.partition_point(|&step| step < self.evaluated_step);

        let mut done = 0;
        let mut sums = vec![0.0; 2 * times];
        let mut kept: Vec<f64> = Vec::new();
        if let Some(state) = observer.restore() {
            done = state.number("samples")? as usize;
            sums = state.array("sums", 2 * times)?.to_vec();
            kept = state.series("errors").unwrap_or_default().to_vec();
        }
        while done < samples {
            let width = chunk.min(samples - done);
            let (stream, values) = self.initial_values(settings, done, width)?;
            // L1 = 0, so the error x − γ1 follows the same recursion as x.
            let start = self.process.centred(&values)?;
            let errors =
                self.record(&start, stream, observer, |state| self.process.errors(state))?;
            let powers = Tensor::f_stack(&[&errors, &errors.f_square()?], 1)?;
            let wanted = width.min(KEPT_PATHS.saturating_sub(kept.len())) as i64;
            let parts = [
                powers.f_sum_dim_intlist(2, false, None)?.f_view([-1])?,
                errors.f_select(0, evaluated as i64)?.f_narrow(0, 0, wanted)?,
            ];
            let numbers = to_host(&Tensor::f_cat(&parts, 0)?)?;
            add_scaled(&mut sums, 1.0, &numbers);
            kept.extend(&numbers[2 * times..]);
            done += width;
            let value = sums[2 * times - 2] / done as f64;
            let progress = Progress::of(done, samples, "MSE", value);
            let state = Snapshot::default().with("samples", [done as f64]).with("sums", &*sums);
            observer.advanced(progress, state.with("errors", &*kept))?;
        }
        let estimate = |(time, [sum, squares]): (f64, &[f64; 2])| {
            let mse = sum / samples as f64;
            let variance = (squares - sum * mse).max(0.0) / (samples - 1) as f64;
            MseSample { time, mse, standard_error: (variance / samples as f64).sqrt() }
        };
        let curve = self.times().zip(sums.as_chunks().0).map(estimate).collect();
        Ok((curve, Tail::of(kept, samples)))
    }

    /// The stream of the `width` paths that follow the first `done`, and their `[n, width]` initial values.
    fn initial_values(
        &self,
        settings: &Simulation,
        done: usize,
        width: usize,
    ) -> Result<(Stream, Tensor)> {
        let stream = Stream::new(settings.seed, Purpose::Simulation).child(done);
        let shape = [self.nodes as i64, width as i64];
        let values = match &settings.initial {
            Some(given) => {
                // The target is taken off in f64, so that a large offset costs no digits.
                let target = self.process.target().value_for(given);
                let errors = Vec::from_iter(given.iter().map(|value| value - target));
                self.process
                    .held(&self.backend.matrix(&errors, self.nodes)?)?
                    .f_repeat([1, shape[1]])?
            }
            None => {
                self.process.random_values(&normals(stream.child(0), &shape, 1.0, self.backend)?)?
            }
        };
        Ok((stream, values))
    }
}
