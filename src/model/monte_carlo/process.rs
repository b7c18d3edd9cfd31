//! The seam between the simulator and what it simulates, with the paper's recursion as its first case.

use anyhow::Result;
use tch::Tensor;

use crate::base::backend::Backend;
use crate::base::noise::normals;
use crate::base::random::Stream;
use crate::model::recursion::{State, stepwise};

/// What the simulator runs, on many paths at once.
pub(crate) trait Process {
    /// The random initial values that these `[n, S]` standard `normals` stand for.
    fn random_values(&self, normals: &Tensor) -> Result<Tensor> {
        Ok(normals.shallow_clone())
    }

    /// The entries of a path that a step works on, if that is less than its whole state.
    fn working_entries(&self) -> Option<usize> {
        None
    }

    /// From the nodes' `[n, S]` values.
    fn start(&self, values: &Tensor) -> Result<State>;

    /// The step with this number, whose chances `stream` fixes.
    fn step(&self, number: usize, state: &State, stream: Stream) -> Result<State>;

    /// The nodes' `[n, S]` values.
    fn values(&self, state: &State) -> Result<Tensor>;

    /// The `[n, S]` values less their average, so that they are the nodes' errors.
    fn centred(&self, values: &Tensor) -> Result<Tensor> {
        Ok(values.f_sub(&values.f_mean_dim(0, true, None)?)?)
    }

    /// `[S]`: each path's error, after a centred start.
    fn errors(&self, state: &State) -> Result<Tensor> {
        Ok(self.values(state)?.f_square()?.f_sum_dim_intlist(0, false, None)?)
    }

    /// About what a step needs beside its state.
    fn bytes_per_path(&self) -> f64;
}

/// The Euler–Maruyama recursion.
pub(super) struct Diffusion {
    pub transition: Tensor,
    /// α√η, the deviation of one noise increment.
    pub deviation: f64,
    pub backend: Backend,
}

impl Process for Diffusion {
    fn start(&self, values: &Tensor) -> Result<State> {
        Ok(State::of(vec![values.shallow_clone()]))
    }

    fn step(&self, _: usize, state: &State, stream: Stream) -> Result<State> {
        let values = &state.tensors[0];
        let increments = normals(stream, &values.size(), self.deviation, self.backend)?;
        Ok(State::of(vec![stepwise::step(&self.transition, values, &increments)?]))
    }

    fn values(&self, state: &State) -> Result<Tensor> {
        Ok(state.tensors[0].shallow_clone())
    }

    fn bytes_per_path(&self) -> f64 {
        16.0 * self.transition.size()[0] as f64
    }
}
