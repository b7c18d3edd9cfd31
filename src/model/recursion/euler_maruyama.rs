//! The Euler–Maruyama recursion on a dense Laplacian, for the paper's model and its variants:
//!
//! x_{k+1} = x_k − ηL x_{k−d} + √(ηQ) z_k.
//!
//! `blocked` arranges the steps without a delay, `delayed` those with one, and `moments` gives
//! their expectation. `modal` gives that more quickly for symmetric weights.

use anyhow::{Context, Result};
use tch::Tensor;

use super::Scheme;
use super::blocked::{self, Paths, Powers};
use super::delayed::Delay;
use super::mini_batch::{MiniBatch, SharedNoise};
use super::modal;
use super::moments::Passage;
use super::per_run::PerRun;
use super::unrolled::by_row;
use crate::base::backend::Backend;
use crate::base::error::refuse;
use crate::base::noise::normals;
use crate::base::random::{Purpose, Stream};
use crate::model::system::StartsOnDevice;
use crate::model::system::{Form, LeadersOnDevice, NoiseOnDevice, Starts, drift};
use crate::model::system::{System, Variant};
use crate::model::theory::Model;
use crate::network::graph::Graph;

/// The recursion that deep unfolding differentiates, on `tch` tensors.
///
/// A Laplacian is any `[n, n]` tensor, or `[P, n, n]` for the variant's P pieces of time. It need
/// not be symmetric, and its rows need not sum to zero. States are `[n, K]` for K paths.
///
/// ```
/// use noisy_consensus::tch::Tensor;
/// use noisy_consensus::{Backend, EulerMaruyama, Graph, Model, Variant};
///
/// let (graph, model) = (Graph::load("house")?, Model::new(0.3, 2.0)?);
/// let recursion = EulerMaruyama::new(&graph, model, &Variant::default(), 250, Backend::cpu())?;
/// let weights = Tensor::from_slice(graph.weights()).set_requires_grad(true);
/// let error = recursion.expected_error(&graph.laplacian_of(&weights)?)?;
/// error.backward();
/// assert!(weights.grad().max().double_value(&[]) < 0.0);
/// # anyhow::Ok(())
/// ```
pub struct EulerMaruyama {
    system: System,
    /// Of one piece.
    scheme: Scheme,
    arrangement: Arrangement,
    /// η
    step: PerRun,
    noise: NoiseOnDevice,
    starts: StartsOnDevice,
    leaders: Option<LeadersOnDevice>,
    identity: Tensor,
    backend: Backend,
}

/// How the steps are grouped into products. All ways give the same states.
enum Arrangement {
    /// One run of the paper's model. Its noise is the same at every node and for all weights, so
    /// it is drawn at its final size, with the start among it.
    Papers,
    /// One piece after the other. The noise is drawn with variance 1, and scaled by √(ηQ).
    InPieces,
    /// The same for several runs of one piece, side by side.
    Runs(SharedNoise),
    /// As many steps at a time as the delay is long.
    Delayed(Delay),
}

impl EulerMaruyama {
    /// The recursion up to the model's time, in so many `steps`. They are rounded up until each of
    /// the variant's pieces has equally many.
    ///
    /// # Errors
    /// If the model has rounds, there is no step, or the variant does not fit the graph.
    pub fn new(
        graph: &Graph,
        model: Model,
        variant: &Variant,
        steps: usize,
        backend: Backend,
    ) -> Result<Self> {
        if steps == 0 {
            refuse!("the recursion needs at least one step");
        }
        Self::of(&System::new(graph, model, variant)?, steps, backend)
    }

    pub(crate) fn of(system: &System, steps: usize, backend: Backend) -> Result<Self> {
        Self::of_runs(&[system], &[1], steps, backend)
    }

    /// Whether the recursion of `system` can run in one batch with those of others.
    pub(crate) fn suits_batch(system: &System) -> bool {
        let has_papers_start = matches!(system.starts, Starts::Unit) && system.ground.is_none();
        system.delay == 0.0 && system.pieces == 1 && has_papers_start
    }

    /// For a batch of runs, whose systems [allow that](Self::suits_batch). Its Laplacians are
    /// `[R, n, n]`. The first so many runs of `runs_per_seed` share their noise, and so on.
    pub(crate) fn of_runs(
        systems: &[&System],
        runs_per_seed: &[usize],
        steps: usize,
        backend: Backend,
    ) -> Result<Self> {
        let system = *systems.first().context("there is no run")?;
        let nodes = system.graph.node_count();
        let scheme_of = |system: &System| Scheme::in_pieces(system.model, steps, system.pieces);
        let whole = scheme_of(system);
        let arrangement = if systems.len() > 1 {
            Arrangement::Runs(SharedNoise::new(runs_per_seed, nodes, backend)?)
        } else if let Some(delay) = Delay::new(system.delay, whole.step, whole.steps) {
            Arrangement::Delayed(delay)
        } else if system.form_for(system.pieces == 1) == Form::Papers {
            Arrangement::Papers
        } else {
            Arrangement::InPieces
        };
        let kick = if matches!(arrangement, Arrangement::Papers) { whole.kick } else { 1.0 };

        Ok(Self {
            system: system.clone(),
            scheme: Scheme { steps: whole.steps / system.pieces, kick, ..whole },
            arrangement,
            step: PerRun::new(systems.iter().map(|system| scheme_of(system).step), backend)?,
            noise: NoiseOnDevice::for_matrices(systems, backend)?,
            starts: system.starts_on_device(backend)?,
            leaders: LeadersOnDevice::of(system, backend)?,
            identity: Tensor::f_eye(nodes as i64, backend.options())?,
            backend,
        })
    }

    /// The `[n, K]` initial values of so many `paths`, which `seed` fixes.
    ///
    /// # Errors
    /// If libtorch fails.
    pub fn initial_states(&self, paths: usize, seed: u64) -> Result<Tensor> {
        self.draw_initial(Stream::new(seed, Purpose::Training), paths as i64)
    }

    /// The `[n, K]` states x_N of paths from the `initial` states, under noise that `seed` fixes.
    /// Autograd can differentiate them in `laplacian`.
    ///
    /// # Errors
    /// If a shape does not fit.
    pub fn final_states(&self, laplacian: &Tensor, initial: &Tensor, seed: u64) -> Result<Tensor> {
        let nodes = self.nodes();
        if !matches!(initial.size()[..], [rows, paths] if rows == nodes && paths > 0) {
            refuse!(
                "the initial states have the shape {:?}; give [{nodes}, paths]",
                initial.size()
            );
        }
        let mut initial = self.backend.adopt(initial)?;
        if let Some(leaders) = &self.leaders {
            initial = initial.f_mul(&leaders.movers)?;
        }
        let batch = self.draw_noise(Stream::new(seed, Purpose::Training), initial)?;
        self.run(&self.prepare(&self.checked(laplacian)?)?, &batch)
    }

    /// E‖x_N − γ1‖² without sampling, where γ is the average of the initial values, or 0 with leaders. Autograd can
    /// differentiate it in `laplacian`.
    ///
    /// # Errors
    /// If the shape does not fit.
    pub fn expected_error(&self, laplacian: &Tensor) -> Result<Tensor> {
        Ok(self.node_errors(laplacian)?.f_sum(None)?)
    }

    /// `[n]`: each node's share of that.
    pub(crate) fn node_errors(&self, laplacian: &Tensor) -> Result<Tensor> {
        let laplacians = self.checked(laplacian)?.f_view([-1, self.nodes(), self.nodes()])?;
        let variances = self.step_variances(&laplacians)?;
        let (transition, of_noise) = if let Arrangement::Delayed(delay) = self.arrangement {
            let pulls = self.pulls(&laplacians)?.f_unbind(0)?;
            delay.response(&pulls, &variances.f_unbind(0)?, self.scheme.steps, &self.identity)?
        } else {
            let step = Passage {
                transition: self.transition(&laplacians)?,
                covariance: variances.f_diag_embed(0, -2, -1)?,
            };
            let whole = step.repeated(self.scheme.steps)?.chained()?;
            (whole.transition, whole.covariance.f_diagonal(0, 0, 1)?)
        };
        // This holds any bias of a matrix that moves the target, too.
        let factor = self.start_factor()?;
        let left = transition.f_mm(&factor)?.f_sub(&self.system.target().value(&factor)?)?;
        Ok(left.f_square()?.f_sum_dim_intlist(1, false, None)?.f_add(&of_noise)?)
    }

    /// The same for `[P, n, n]` `laplacians` that the system's own weights can have. If those are
    /// symmetric and fixed, it goes mode by mode, which is far less work.
    pub(crate) fn expected_error_of_weights(&self, laplacians: &Tensor) -> Result<Tensor> {
        if self.system.form() == Form::General {
            return self.expected_error(laplacians);
        }
        let laplacian = self.checked(laplacians)?;
        let delay = match self.arrangement {
            Arrangement::Delayed(delay) => Some(delay),
            Arrangement::Papers | Arrangement::InPieces | Arrangement::Runs(_) => None,
        };
        modal::expected_error(
            &drift(&laplacian, self.leaders.as_ref())?,
            &self.system.target().errors(&self.start_factor()?)?,
            &self.step_variances(&laplacian)?,
            self.system.model.time(),
            |eigenvalues| modal::of_recursion(eigenvalues, self.scheme, delay),
        )
    }

    /// F, for initial values with the covariance FFᵀ.
    fn start_factor(&self) -> Result<Tensor> {
        self.starts.factor(self.nodes(), self.backend)
    }

    fn nodes(&self) -> i64 {
        self.system.graph.node_count() as i64
    }

    /// `laplacian` in this precision: `[n, n]` for one piece, and else `[P, n, n]`.
    fn checked(&self, laplacian: &Tensor) -> Result<Tensor> {
        let (nodes, pieces) = (self.nodes(), self.system.pieces as i64);
        let shape = laplacian.size();
        if shape != [nodes, nodes] && shape != [pieces, nodes, nodes] {
            refuse!(
                "the Laplacian has the shape {shape:?}; give [{nodes}, {nodes}], or [{pieces}, {nodes}, {nodes}]"
            );
        }
        let each = self.backend.adopt(laplacian)?.f_expand([pieces, nodes, nodes], false)?;
        Ok(each.f_squeeze_dim(0)?.f_contiguous()?)
    }

    /// A = I − ηL
    pub(crate) fn transition(&self, laplacian: &Tensor) -> Result<Tensor> {
        Ok(self
            .step
            .times(-1.0, &drift(laplacian, self.leaders.as_ref())?)?
            .f_add_(&self.identity)?)
    }

    /// ηL, for a single run.
    fn pulls(&self, laplacian: &Tensor) -> Result<Tensor> {
        Ok(drift(laplacian, self.leaders.as_ref())?.f_mul_scalar(self.scheme.step)?)
    }

    /// `[…, n]`: ηQ, the variance of the noise that one step adds at each node.
    fn step_variances(&self, laplacian: &Tensor) -> Result<Tensor> {
        self.step.times(1.0, &self.noise.variances(laplacian)?)
    }

    fn draw_initial(&self, stream: Stream, paths: i64) -> Result<Tensor> {
        self.starts.values_of(&normals(stream.child(1), &[self.nodes(), paths], 1.0, self.backend)?)
    }

    fn draw_noise(&self, stream: Stream, initial: Tensor) -> Result<MiniBatch> {
        let shape = [self.nodes(), initial.size()[1]];
        // The initial states have the stream's child 1.
        let of_piece =
            |piece| Paths::draw(stream.child(2 * piece), self.scheme, shape, self.backend);
        let noise = (0..self.system.pieces).map(of_piece).collect::<Result<Vec<_>>>()?;
        if let Arrangement::Papers = self.arrangement {
            noise[0].set_start(&initial)?;
        }
        Ok(MiniBatch { initial, noise })
    }

    /// There is one of the `streams` for each seed.
    pub(crate) fn draw(&self, streams: &[Stream], paths: i64) -> Result<MiniBatch> {
        let of_seed = |&stream: &Stream| self.draw_noise(stream, self.draw_initial(stream, paths)?);
        match &self.arrangement {
            Arrangement::Runs(shared) => {
                shared.spread(streams.iter().map(of_seed).collect::<Result<_>>()?)
            }
            _ => of_seed(&streams[0]),
        }
    }

    /// The same distribution in as few operators as possible, which is what counts on a GPU.
    pub(crate) fn draw_at_once(&self, streams: &[Stream], paths: i64) -> Result<MiniBatch> {
        if self.system.pieces > 1 {
            return self.draw(streams, paths);
        }
        let (noise, normals) =
            Paths::draw_with_starts(streams, self.scheme, [self.nodes(), paths], self.backend)?;
        let mut initial = self.starts.values_of(&normals)?;
        match &self.arrangement {
            Arrangement::Papers => noise.set_start(&initial)?,
            Arrangement::Runs(shared) => initial = shared.for_each_run(&initial)?,
            Arrangement::InPieces | Arrangement::Delayed(_) => {}
        }
        Ok(MiniBatch { initial, noise: vec![noise] })
    }

    /// All that any mini-batch needs of `laplacian`. No tensor of these is made from another, so
    /// their gradients can be taken apart and then added. Some may not depend on `laplacian`.
    pub(crate) fn prepare(&self, laplacian: &Tensor) -> Result<Vec<Tensor>> {
        let steps = self.scheme.steps;
        if let Arrangement::Papers = self.arrangement {
            let powers = Powers::of(steps, &self.transition(laplacian)?, &self.identity)?;
            return Ok([powers.row].into_iter().chain(powers.leap).collect());
        }
        let laplacians = laplacian.f_view([-1, self.nodes(), self.nodes()])?;
        let deviations = NoiseOnDevice::deviations(&self.step_variances(&laplacians)?)?;
        if let Arrangement::Delayed(_) = self.arrangement {
            return Ok(vec![self.pulls(&laplacians)?, deviations]);
        }
        // Scaling the powers' columns is far less work than scaling the noise.
        let powers = Powers::of(steps, &self.transition(&laplacians)?, &self.identity)?;
        let by_power = powers.row.f_unflatten(-1, [-1, self.nodes()])?;
        let by_column = deviations.f_view([-1, 1, 1, self.nodes()])?;
        let row = by_power.f_mul(&by_column)?.f_flatten(-2, -1)?;
        Ok([row, powers.of_start(steps)?].into_iter().chain(powers.leap).collect())
    }

    /// `[…, n, K]`: the values that the paths of `batch` should reach.
    pub(crate) fn targets(&self, batch: &MiniBatch) -> Result<Tensor> {
        let values = self.system.target().value(&batch.initial)?;
        Ok(values.f_expand_as(&batch.initial)?.f_contiguous()?)
    }

    /// x_N of `batch`, from what was [`prepared`](Self::prepare).
    pub(crate) fn run(&self, prepared: &[Tensor], batch: &MiniBatch) -> Result<Tensor> {
        match &self.arrangement {
            Arrangement::Papers => {
                let (row, leap) = (&prepared[0], prepared.get(1));
                blocked::folded(batch.noise[0].block_sums(row)?, leap, batch.paths())
            }
            Arrangement::Runs(shared) => {
                let Scaled { row, of_start, leap } = Scaled::of(prepared);
                let sums = shared.block_sums(row, &batch.noise)?;
                let sums = blocked::with_start(&sums, &of_start.f_bmm(&batch.initial)?)?;
                blocked::folded(sums, leap, batch.paths())
            }
            Arrangement::InPieces => run_in_pieces(prepared, batch),
            Arrangement::Delayed(delay) => run_delayed(*delay, prepared, batch),
        }
    }
}

/// What is prepared where the noise is drawn with variance 1.
struct Scaled<'a> {
    /// The [row of powers](Powers::row), with each column scaled by its node's noise.
    row: &'a Tensor,
    of_start: &'a Tensor,
    leap: Option<&'a Tensor>,
}

impl<'a> Scaled<'a> {
    fn of(prepared: &'a [Tensor]) -> Self {
        Self { row: &prepared[0], of_start: &prepared[1], leap: prepared.get(2) }
    }
}

fn run_in_pieces(prepared: &[Tensor], batch: &MiniBatch) -> Result<Tensor> {
    let mut states = batch.initial.shallow_clone();
    for (piece, noise) in by_row(prepared)?.iter().zip(&batch.noise) {
        let Scaled { row, of_start, leap } = Scaled::of(piece);
        let sums = blocked::with_start(&noise.block_sums(row)?, &of_start.f_mm(&states)?)?;
        states = blocked::folded(sums, leap, batch.paths())?;
    }
    Ok(states)
}

fn run_delayed(delay: Delay, prepared: &[Tensor], batch: &MiniBatch) -> Result<Tensor> {
    let mut pulls = Vec::new();
    let mut increments = Vec::new();
    for (piece, noise) in by_row(prepared)?.iter().zip(&batch.noise) {
        let (pull, deviations) = (&piece[0], &piece[1]);
        // The first place is kept for a start, and holds no noise.
        let normals = noise.in_order()?.f_slice(0, 1, None, 1)?;
        pulls.push(pull.shallow_clone());
        increments.push(normals.f_mul(&deviations.f_unsqueeze(1)?)?);
    }
    delay.final_states(&pulls, &increments, &batch.initial)
}
