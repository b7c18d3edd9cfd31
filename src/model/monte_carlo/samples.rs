//! The sampled values themselves: whole paths, and their second moment.

use anyhow::Result;
use tch::Tensor;

use super::{Simulation, Walk};
use crate::base::backend::to_host;
use crate::base::evaluation::{Basis, Evaluation};
use crate::base::observer::{Observer, stop_if_cancelled};
use crate::base::random::{Purpose, Stream};
use crate::base::vector::add_scaled;
use crate::model::recursion::State;
use crate::model::system::Measure;

/// One path of the first few nodes.
pub(crate) struct Trajectory {
    /// The target: the average of the initial values, or the leaders' value.
    pub average: f64,
    /// Each recorded time with the nodes' values.
    pub states: Vec<(f64, Vec<f64>)>,
}

impl Walk {
    /// `[count, times, n]`: the nodes' values on the first `count` of the very paths that
    /// [`estimate`](Self::estimate) averages over.
    pub(crate) fn first_paths(
        &self,
        settings: &Simulation,
        count: usize,
        observer: &dyn Observer,
    ) -> Result<Tensor> {
        let chunk = self.chunk()?;
        let given_average =
            settings.initial.as_deref().map_or(0.0, |given| self.process.target().value_for(given));
        let mut parts = Vec::new();
        for done in (0..count).step_by(chunk) {
            let (stream, values) =
                self.initial_values(settings, done, chunk.min(settings.samples - done))?;
            let start = self.process.centred(&values)?;
            let wanted = chunk.min(count - done) as i64;
            let averages =
                values.f_sub(&start)?.f_narrow(1, 0, wanted)?.f_add_scalar(given_average)?;
            let look = |state: &State| {
                Ok(self.process.values(state)?.f_narrow(1, 0, wanted)?.f_add(&averages)?)
            };
            parts.push(self.backend.on_cpu().adopt(&self.record(&start, stream, observer, look)?)?);
        }
        Ok(Tensor::f_cat(&parts, 2)?.f_permute([2, 0, 1])?.f_contiguous()?)
    }

    /// `[n, n]`: the mean of e eᵀ over the samples, for their errors e = x − γ1 after the last step.
    pub(crate) fn second_moment(
        &self,
        settings: &Simulation,
        observer: &dyn Observer,
    ) -> Result<Tensor> {
        let chunk = self.chunk()?;
        let mut sum = Tensor::f_zeros([self.nodes as i64; 2], self.backend.options())?;
        for done in (0..settings.samples).step_by(chunk) {
            let (stream, values) =
                self.initial_values(settings, done, chunk.min(settings.samples - done))?;
            let mut state = self.process.start(&self.process.centred(&values)?)?;
            for step in 0..self.scheme.steps {
                stop_if_cancelled(observer)?;
                state = self.process.step(step, &state, stream.child(step + 1))?;
            }
            let errors = self.process.values(&state)?;
            sum = sum.f_addmm(&errors, &errors.f_tr()?)?;
        }
        Ok(sum.f_div_scalar(settings.samples as f64)?)
    }

    /// The `measure` on the very paths that [`estimate`](Self::estimate) averages over. For the steady
    /// error it is the disagreement after the last step, which tends to that.
    pub(crate) fn measured(
        &self,
        measure: Measure,
        settings: &Simulation,
        observer: &dyn Observer,
    ) -> Result<Evaluation> {
        let (chunk, samples) = (self.chunk()?, settings.samples);
        // The sums over the paths of each candidate for the largest value, and then of their squares.
        let mut sums = Vec::new();
        for done in (0..samples).step_by(chunk) {
            observer.evaluating("the objective", done, samples);
            let (stream, values) =
                self.initial_values(settings, done, chunk.min(samples - done))?;
            let candidates =
                self.measure_on_paths(measure, &self.process.centred(&values)?, stream, observer)?;
            let powers = Tensor::f_cat(&[&candidates, &candidates.f_square()?], 0)?;
            let powers = to_host(&powers.f_sum_dim_intlist(1, false, None)?)?;
            sums.resize(powers.len(), 0.0);
            add_scaled(&mut sums, 1.0, &powers);
        }
        let (sums, squares) = sums.split_at(sums.len() / 2);
        let worst =
            (0..sums.len()).max_by(|&a, &b| sums[a].abs().total_cmp(&sums[b].abs())).unwrap_or(0);
        let value = sums[worst] / samples as f64;
        let variance = (squares[worst] - sums[worst] * value).max(0.0) / (samples - 1) as f64;
        Ok(Evaluation::new(
            measure.quantity(),
            value,
            Basis::of(Some((variance / samples as f64).sqrt())),
        ))
    }

    /// `[1, S]` for S paths, or for the worst node `[n, S]`.
    fn measure_on_paths(
        &self,
        measure: Measure,
        start: &Tensor,
        stream: Stream,
        observer: &dyn Observer,
    ) -> Result<Tensor> {
        let mut state = self.process.start(start)?;
        let mut sum = self.process.errors(&state)?.f_mul_scalar(0.5)?;
        for step in 0..self.scheme.steps {
            stop_if_cancelled(observer)?;
            state = self.process.step(step, &state, stream.child(step + 1))?;
            if measure == Measure::TimeAverage {
                sum = sum.f_add(&self.process.errors(&state)?)?;
            }
        }
        let (values, last) = (self.process.values(&state)?, self.process.errors(&state)?);
        let of_path = match measure {
            Measure::Mse => last,
            // By the trapezoidal rule.
            Measure::TimeAverage => {
                sum.f_sub(&last.f_mul_scalar(0.5)?)?.f_div_scalar(self.scheme.steps as f64)?
            }
            Measure::WorstNode => return Ok(values.f_square()?),
            Measure::Steady => {
                self.process.centred(&values)?.f_square()?.f_sum_dim_intlist(0, false, None)?
            }
        };
        Ok(of_path.f_unsqueeze(0)?)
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
        let initial = match &settings.initial {
            Some(given) => given.clone(),
            None => {
                let drawn =
                    self.backend.matrix(&stream.child(0).normals(self.nodes), self.nodes)?;
                to_host(&self.process.random_values(&drawn)?)?
            }
        };
        let start = self.process.held(&self.backend.matrix(&initial, initial.len())?)?;
        // A copy, since a view would keep every whole state alive.
        let look =
            |state: &State| Ok(self.process.values(state)?.f_narrow_copy(0, 0, shown as i64)?);
        let values = to_host(&self.record(&start, stream, observer, look)?)?;
        let states = self.times().zip(values.chunks(shown).map(<[f64]>::to_vec)).collect();
        Ok(Trajectory { average: self.process.target().value_for(&initial), states })
    }
}
