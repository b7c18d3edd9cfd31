//! Sampled paths of the recursion: one trajectory, and the MSE over many.

use anyhow::Result;
use tch::Tensor;

use super::noise::{centred_normals, normals};
use super::{Scheme, stepwise};
use crate::backend::{Backend, to_host};
use crate::error::refuse;
use crate::graph::Graph;
use crate::graph::laplacian::Pattern;
use crate::observer::{Observer, Progress, Snapshot, stop_if_cancelled};
use crate::random::{Purpose, Stream};
use crate::theory::{Model, largest_eigenvalue};
use crate::vector::{add_scaled, centred, mean};

/// The most times after zero at which the state is looked at.
const RECORDED_TIMES: usize = 250;
/// The entries of the states that advance together: few enough to stay in the cache.
const CHUNK_ENTRIES: usize = 1 << 15;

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

/// One step of the `[n, K]` states, from its number and its random stream.
type Step = Box<dyn Fn(usize, &Tensor, Stream) -> Result<Tensor>>;

/// Runs a recursion and shows the state at evenly spaced times.
pub(crate) struct Walk {
    nodes: usize,
    scheme: Scheme,
    step: Step,
    recorded_steps: Vec<usize>,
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
        let step = move |_, states: &Tensor, stream| {
            stepwise::step(
                &transition,
                states,
                &normals(stream, &states.size(), scheme.kick, backend)?,
            )
        };
        Ok(Self::with_step(graph.node_count(), scheme, Box::new(step), backend))
    }

    pub(super) fn with_step(nodes: usize, scheme: Scheme, step: Step, backend: Backend) -> Self {
        let steps = scheme.steps;
        let count = steps.clamp(1, RECORDED_TIMES);
        let recorded_steps = (0..=count).map(|index| index * steps / count).collect();
        Self { nodes, scheme, step, recorded_steps, backend }
    }

    fn times(&self) -> impl Iterator<Item = f64> {
        self.recorded_steps.iter().map(|&step| step as f64 * self.scheme.step)
    }

    /// `look` at the `[n, K]` states at each recorded time, stacked and brought to the host.
    fn record(
        &self,
        mut states: Tensor,
        stream: Stream,
        observer: &dyn Observer,
        look: impl Fn(&Tensor) -> Result<Tensor>,
    ) -> Result<Vec<f64>> {
        let mut seen = vec![look(&states)?];
        for span in self.recorded_steps.windows(2) {
            for step in span[0]..span[1] {
                stop_if_cancelled(observer)?;
                states = (self.step)(step, &states, stream.child(step + 1))?;
            }
            seen.push(look(&states)?);
        }
        to_host(&Tensor::f_stack(&seen, 0)?)
    }
}

/// One path of the first few nodes.
pub(crate) struct Trajectory {
    /// γ, the average of the initial values.
    pub average: f64,
    /// Each recorded time with the nodes' values.
    pub states: Vec<(f64, Vec<f64>)>,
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
    // With random initial values no node is told from another, so their order is free.
    let ordered = if settings.initial.is_none() { &graph.localized() } else { graph };
    Walk::new(ordered, model, settings.steps, backend)?.estimate(settings, observer)
}

impl Walk {
    pub(crate) fn estimate(
        &self,
        settings: &Simulation,
        observer: &mut dyn Observer,
    ) -> Result<Vec<MseSample>> {
        let (nodes, backend, samples) = (self.nodes, self.backend, settings.samples);
        if settings.steps == 0 || samples < 2 {
            refuse!("a simulation needs at least one step and two samples");
        }
        let fits =
            |values: &Vec<f64>| values.len() == nodes && values.iter().all(|x| x.is_finite());
        if !settings.initial.as_ref().is_none_or(fits) {
            refuse!("the initial values must be {nodes} finite numbers, one for each node");
        }
        let times = self.recorded_steps.len();
        // L1 = 0, so the error x − γ1 follows the same recursion as x.
        let given =
            settings.initial.as_ref().map(|c| backend.matrix(&centred(c), nodes)).transpose()?;
        let chunk = (CHUNK_ENTRIES / nodes).max(8);
        backend.tune_threads((30 * chunk * nodes) as f64);

        let (mut done, mut sums) = match observer.restore() {
            Some(state) => {
                (state.number("samples")? as usize, state.array("sums", 2 * times)?.to_vec())
            }
            None => (0, vec![0.0; 2 * times]),
        };
        while done < samples {
            let stream = Stream::new(settings.seed, Purpose::Simulation).child(done);
            let width = chunk.min(samples - done);
            let start = match &given {
                Some(errors) => errors.f_repeat([1, width as i64])?,
                None => centred_normals(stream.child(0), [nodes as i64, width as i64], backend)?,
            };
            let powers = self.record(start, stream, observer, |errors| {
                let squares = errors.f_square()?.f_sum_dim_intlist(0, false, None)?;
                Ok(Tensor::f_stack(&[squares.f_sum(None)?, squares.f_dot(&squares)?], 0)?)
            })?;
            add_scaled(&mut sums, 1.0, &powers);
            done += width;
            let value = sums[2 * times - 2] / done as f64;
            let progress =
                Progress { iteration: done, total: Some(samples), measure: "MSE", value };
            observer.advanced(
                progress,
                Snapshot::default().with("samples", [done as f64]).with("sums", &*sums),
            )?;
        }
        let estimate = |(time, [sum, squares]): (f64, &[f64; 2])| {
            let mse = sum / samples as f64;
            let variance = (squares - sum * mse).max(0.0) / (samples - 1) as f64;
            MseSample { time, mse, standard_error: (variance / samples as f64).sqrt() }
        };
        Ok(self.times().zip(sums.as_chunks().0).map(estimate).collect())
    }

    /// One path of the first `shown` nodes. A random start depends on the seed alone, so that paths
    /// under different models begin alike.
    pub(crate) fn trajectory(
        &self,
        settings: &Simulation,
        shown: usize,
        observer: &dyn Observer,
    ) -> Result<Trajectory> {
        let stream = Stream::new(settings.seed, Purpose::Trajectory);
        let initial =
            settings.initial.clone().unwrap_or_else(|| stream.child(0).normals(self.nodes));
        let start = self.backend.matrix(&initial, initial.len())?;
        // A copy, since a view would keep every whole state alive.
        let look = |states: &Tensor| Ok(states.f_narrow_copy(0, 0, shown as i64)?);
        let values = self.record(start, stream, observer, look)?;
        let states = self.times().zip(values.chunks(shown).map(<[f64]>::to_vec)).collect();
        Ok(Trajectory { average: mean(&initial), states })
    }
}
