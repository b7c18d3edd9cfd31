//! The seam between the simulator and what it simulates, with the paper's recursion as its first case.

use anyhow::Result;
use tch::Tensor;

use crate::base::backend::Backend;
use crate::base::noise::normals;
use crate::base::random::Stream;
use crate::model::recursion::linkwise::Linkwise;
use crate::model::recursion::{State, stepwise};
use crate::model::system::Target;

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

    /// The value that all nodes should reach.
    fn target(&self) -> Target {
        Target::Average
    }

    /// The `[n, S]` values as the nodes can have them.
    fn held(&self, values: &Tensor) -> Result<Tensor> {
        Ok(values.shallow_clone())
    }

    /// The `[n, S]` values less their target, so that they are the nodes' errors.
    fn centred(&self, values: &Tensor) -> Result<Tensor> {
        self.target().errors(values)
    }

    /// `[S]`: each path's error, after a centred start.
    fn errors(&self, state: &State) -> Result<Tensor> {
        Ok(self.values(state)?.f_square()?.f_sum_dim_intlist(0, false, None)?)
    }

    /// About what a step needs beside its state.
    fn bytes_per_path(&self) -> f64;
}

/// The Euler–Maruyama recursion of the paper's model.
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

/// The recursion of a variant, with its weights.
pub(super) struct Running {
    pub recursion: Linkwise,
    pub coefficients: [Tensor; 2],
}

impl Process for Running {
    fn random_values(&self, normals: &Tensor) -> Result<Tensor> {
        self.recursion.starts.values_of(normals)
    }

    fn start(&self, values: &Tensor) -> Result<State> {
        Ok(self.recursion.start(values))
    }

    fn step(&self, number: usize, state: &State, stream: Stream) -> Result<State> {
        self.recursion.step(&self.coefficients, number, state, stream)
    }

    fn values(&self, state: &State) -> Result<Tensor> {
        Ok(state.tensors[0].shallow_clone())
    }

    fn target(&self) -> Target {
        self.recursion.target
    }

    fn held(&self, values: &Tensor) -> Result<Tensor> {
        self.recursion.held(values)
    }

    fn bytes_per_path(&self) -> f64 {
        self.recursion.bytes_per_path()
    }

    fn working_entries(&self) -> Option<usize> {
        // A step touches only three of the values that a delay keeps.
        Some(self.recursion.arcs.nodes as usize)
    }
}
