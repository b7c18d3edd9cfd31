//! The training loop for all but Algorithm 1's matrix. An estimate gives the loss and its gradient, and a
//! stepper moves the variables. All of that stays on the device, and is read only now and then.

use std::time::Instant;

use anyhow::Result;
use tch::Tensor;

use super::settings::Limits;
use crate::base::backend::{Backend, to_host};
use crate::base::error::Interrupted;
use crate::base::observer::{Observer, Progress, Snapshot, stop_if_cancelled};
use crate::design::optimize::Termination;

/// On a GPU, the iterations between two readings of the state, each of which is a wait.
const ITERATIONS_PER_READING: usize = 8;

/// The one part of a checkpoint that earlier releases did not write. It then starts afresh.
pub(super) const USUAL_LOG: &str = "usual-log-loss";

/// Both in f64.
pub(super) struct Slope {
    /// A scalar.
    pub loss: Tensor,
    /// A positive multiple of the loss's gradient.
    pub gradient: Tensor,
}

pub(super) trait Estimate {
    fn at(
        &mut self,
        variables: &Tensor,
        iteration: usize,
        observer: &dyn Observer,
    ) -> Result<Slope>;

    /// Whether the loss is free of noise, so that the lowest one marks the best weights.
    fn is_exact(&self) -> bool;

    /// The loss alone, on the host.
    fn loss_at(&mut self, variables: &Tensor, observer: &dyn Observer) -> Result<f64> {
        Ok(self.at(variables, 0, observer)?.loss.f_double_value(&[])?)
    }
}

pub(super) trait Stepper {
    /// The next variables; `None` if there are no feasible ones.
    fn step(
        &mut self,
        variables: &Tensor,
        slope: &Slope,
        iteration: usize,
    ) -> Result<Option<Tensor>>;

    /// The loss to record for the step just taken. One that is not finite ends the training.
    fn recorded(&self, slope: &Slope) -> Result<Tensor> {
        Ok(slope.loss.f_add(&slope.gradient.f_sum(None)?.f_mul_scalar(0.0)?)?)
    }

    /// Whether further steps would gain next to nothing.
    fn has_settled(&self, _losses: &[f64]) -> bool {
        false
    }

    /// All that it remembers, by the names in a checkpoint.
    fn state(&mut self) -> Vec<(&'static str, &mut Tensor)>;
}

pub(super) struct Descended {
    /// `None` if the training diverged.
    pub variables: Option<Tensor>,
    pub losses: Vec<f64>,
    pub termination: Termination,
}

struct Course<'a> {
    stepper: &'a mut dyn Stepper,
    iterations: usize,
    variables: Tensor,
    /// For an exact estimate: the best variables so far, and their loss.
    lowest: Option<(Tensor, Tensor)>,
    losses: Vec<f64>,
    /// The later losses, which are still on the device.
    unread: Vec<Tensor>,
    has_overflowed: bool,
    started: Instant,
    /// The seconds taken before an interruption.
    spent_before: f64,
}

pub(super) fn descend(
    estimate: &mut dyn Estimate,
    stepper: &mut dyn Stepper,
    start: Tensor,
    limits: Limits,
    backend: Backend,
    observer: &mut dyn Observer,
) -> Result<Descended> {
    let mut descent = Course::new(stepper, start, limits.iterations, estimate.is_exact(), backend)?;
    if let Some(state) = observer.restore() {
        descent.restore(&state, backend)?;
    }
    let per_reading = if backend.is_gpu() { ITERATIONS_PER_READING } else { 1 };
    let time_limit = limits.time.map_or(f64::INFINITY, |limit| limit.as_secs_f64());
    let mut termination = Termination::Finished;
    for iteration in descent.losses.len()..limits.iterations {
        if descent.has_overflowed || descent.stepper.has_settled(&descent.losses) {
            break;
        }
        if iteration > 0 && descent.seconds() >= time_limit {
            termination = Termination::TimeLimit;
            break;
        }
        match descent.iterate(estimate, iteration, observer) {
            Err(error) if error.is::<Interrupted>() => {
                descent.report(observer)?;
                return Err(error);
            }
            outcome => outcome?,
        }
        if descent.unread.len() >= per_reading {
            descent.report(observer)?;
        }
    }
    descent.report(observer)?;
    Ok(descent.finish(termination))
}

impl<'a> Course<'a> {
    fn new(
        stepper: &'a mut dyn Stepper,
        start: Tensor,
        iterations: usize,
        keeps_lowest: bool,
        backend: Backend,
    ) -> Result<Self> {
        let lowest_loss = Tensor::f_full([0; 0], f64::INFINITY, backend.options())?;
        Ok(Self {
            stepper,
            iterations,
            lowest: keeps_lowest.then(|| (start.shallow_clone(), lowest_loss)),
            variables: start,
            losses: Vec::new(),
            unread: Vec::new(),
            has_overflowed: false,
            started: Instant::now(),
            spent_before: 0.0,
        })
    }

    fn seconds(&self) -> f64 {
        self.spent_before + self.started.elapsed().as_secs_f64()
    }

    /// The tensors of a checkpoint.
    fn state(&mut self) -> Vec<(&'static str, &mut Tensor)> {
        let mut state = self.stepper.state();
        state.push(("weights", &mut self.variables));
        state.extend(self.lowest.as_mut().map(|(variables, _)| ("lowest", variables)));
        state
    }

    fn restore(&mut self, state: &Snapshot, backend: Backend) -> Result<()> {
        for (name, tensor) in self.state() {
            if name != USUAL_LOG || state.series(name).is_ok() {
                restore(tensor, state, name, backend)?;
            }
        }
        self.losses = state.series("losses")?.to_vec();
        self.spent_before = state.number("seconds").unwrap_or(0.0);
        if let Some((_, loss)) = &mut self.lowest {
            *loss = loss.f_full_like(crate::base::vector::smallest(self.losses.iter().copied()))?;
        }
        Ok(())
    }

    fn iterate(
        &mut self,
        estimate: &mut dyn Estimate,
        iteration: usize,
        observer: &dyn Observer,
    ) -> Result<()> {
        stop_if_cancelled(observer)?;
        let slope = estimate.at(&self.variables, iteration, observer)?;
        let next = self.stepper.step(&self.variables, &slope, iteration)?;
        if let Some((variables, loss)) = &mut self.lowest {
            let is_better = slope.loss.f_le_tensor(loss)?;
            *variables = self.variables.f_where_self(&is_better, variables)?;
            *loss = slope.loss.f_where_self(&is_better, loss)?;
        }
        match next {
            Some(next) => {
                self.variables = next;
                self.unread.push(self.stepper.recorded(&slope)?);
            }
            None => self.has_overflowed = true,
        }
        Ok(())
    }

    /// Reads the state and the new losses in one copy, and shows them to `observer`.
    fn report(&mut self, observer: &mut dyn Observer) -> Result<()> {
        if self.unread.is_empty() {
            return Ok(());
        }
        let mut parts = vec![Tensor::f_stack(&std::mem::take(&mut self.unread), 0)?];
        let mut names = Vec::new();
        for (name, tensor) in self.state() {
            names.push(name);
            parts.push(tensor.f_reshape([-1])?);
        }
        let numbers = to_host(&Tensor::f_cat(&parts, 0)?)?;
        let mut rest = numbers.as_slice();
        let mut arrays = parts.iter().filter_map(|part| rest.split_off(..part.numel()));

        let new_losses = arrays.next().unwrap_or_default();
        let finite = new_losses.iter().take_while(|loss| loss.is_finite()).count();
        self.losses.extend(&new_losses[..finite]);
        if finite < new_losses.len() {
            self.has_overflowed = true;
            return Ok(());
        }
        let mut state =
            Snapshot::default().with("losses", &*self.losses).with("seconds", [self.seconds()]);
        for (name, array) in names.into_iter().zip(arrays) {
            state = state.with(name, array);
        }
        let progress =
            Progress::of(self.losses.len(), self.iterations, "loss", new_losses[finite - 1]);
        observer.advanced(progress, state)
    }

    fn finish(self, termination: Termination) -> Descended {
        let lowest = self.lowest.map(|(variables, _)| variables);
        if self.has_overflowed {
            let variables = if self.losses.is_empty() { None } else { lowest };
            return Descended {
                variables,
                losses: self.losses,
                termination: Termination::Overflow,
            };
        }
        Descended { variables: lowest.or(Some(self.variables)), losses: self.losses, termination }
    }
}

/// Replaces `tensor` by the array `name`.
fn restore(tensor: &mut Tensor, state: &Snapshot, name: &str, backend: Backend) -> Result<()> {
    let values = backend.vector(state.array(name, tensor.numel())?)?;
    *tensor = values.f_view_as(tensor)?;
    Ok(())
}
