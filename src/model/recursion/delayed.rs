//! The recursion with a delay, on dense matrices:
//!
//! x_{k+1} = x_k − ηL [(1 − f) x_{k−d} + f x_{k−d−1}] + noise.
//!
//! The next d + 1 steps need only states that are known, so they are one product and a running sum.

use anyhow::Result;
use tch::Tensor;

/// A delay in steps: `whole` of them, and a `fraction` of one more.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Delay {
    pub whole: usize,
    pub fraction: f64,
}

impl Delay {
    /// A step acts on the value that is τ old at its middle. Taking that of its start would add
    /// half a step to the delay, which matters near the limit of stability.
    pub(crate) fn new(delay: f64, step: f64, steps: usize) -> Option<Self> {
        let in_steps = (delay / step - 0.5).clamp(0.0, steps as f64);
        (delay > 0.0).then(|| Self { whole: in_steps as usize, fraction: in_steps.fract() })
    }

    /// How many states the recursion must keep.
    pub(crate) fn memory(self) -> usize {
        self.whole + 2
    }

    /// The delayed values for the next `count` steps, from the `[memory, …]` latest ones.
    fn delayed(self, latest: &Tensor, count: usize) -> Result<Tensor> {
        let older = latest.f_narrow(0, 0, count as i64)?;
        Ok(latest.f_narrow(0, 1, count as i64)?.f_lerp(&older, self.fraction)?)
    }

    /// The lengths of the blocks in a piece of so many `steps`.
    fn blocks(self, steps: usize) -> impl Iterator<Item = usize> {
        (0..steps).step_by(self.whole + 1).map(move |first| (steps - first).min(self.whole + 1))
    }

    /// x_N from the `[n, K]` `initial` states. For each piece, `pulls` has ηL and `increments` its
    /// `[steps, n, K]` noise.
    pub(crate) fn final_states(
        self,
        pulls: &[Tensor],
        increments: &[Tensor],
        initial: &Tensor,
    ) -> Result<Tensor> {
        let mut latest = initial.f_unsqueeze(0)?.f_expand([self.memory() as i64, -1, -1], false)?;
        for (pull, increments) in pulls.iter().zip(increments) {
            for noise in increments.f_split(self.whole as i64 + 1, 0)? {
                let delayed = self.delayed(&latest, noise.size()[0] as usize)?;
                let changes = noise.f_sub(&pull.f_matmul(&delayed)?)?;
                let states = changes.f_cumsum(0, None)?.f_add(&latest.f_select(0, -1)?)?;
                latest = shifted(&latest, &states)?;
            }
        }
        Ok(latest.f_select(0, -1)?)
    }

    /// For modes with these `[n]` `pulls` ηλ: what so many `steps` leave of a start of 1, and the sum
    /// of the squares of what they leave of each step's noise.
    pub(super) fn response_of_modes(
        self,
        pulls: &Tensor,
        steps: usize,
    ) -> Result<(Tensor, Tensor)> {
        // Two histories go side by side. A start has always stood at 1, and a noise has just come.
        let ones = pulls.f_ones_like()?;
        let earlier = Tensor::f_stack(&[&ones, &ones.f_zeros_like()?], 0)?;
        let present = ones.f_expand([2, -1], false)?;
        let mut history = vec![&earlier; self.memory() - 1];
        history.push(&present);
        let mut latest = Tensor::f_stack(&history, 0)?;

        let mut of_noise = vec![ones.f_unsqueeze(0)?];
        for count in self.blocks(steps) {
            let changes = self.delayed(&latest, count)?.f_mul(pulls)?;
            let states = latest.f_select(0, -1)?.f_sub(&changes.f_cumsum(0, None)?)?;
            of_noise.push(states.f_select(1, 1)?);
            latest = shifted(&latest, &states)?;
        }
        // The first step's noise has only the other N − 1 steps before it.
        let of_noise = Tensor::f_cat(&of_noise, 0)?.f_narrow(0, 0, steps as i64)?;
        let of_start = latest.f_select(0, -1)?.f_select(0, 0)?;
        Ok((of_start, of_noise.f_square()?.f_sum_dim_intlist(0, false, None)?))
    }

    /// ∂x_N/∂c, and each node's variance from the noise. For each piece of so many `steps`, `pulls` has ηL
    /// and `variances` those of one step's noise.
    ///
    /// It runs backwards through Gₖ = ∂x_N/∂xₖ, which follows the same recursion from G_N = I:
    /// Gₖ = G_{k+1} − (1 − f) Y_{k+d} − f Y_{k+d+1}, with Yⱼ = G_{j+1} ηLⱼ, and Y = 0 from N on.
    pub(crate) fn response(
        self,
        pulls: &[Tensor],
        variances: &[Tensor],
        steps: usize,
        identity: &Tensor,
    ) -> Result<(Tensor, Tensor)> {
        let mut sensitivity = identity.shallow_clone();
        let zeros = identity.f_zeros_like()?.f_unsqueeze(0)?;
        // The latest Y that are known, from the one of the latest time to that of the earliest.
        let mut latest = zeros.f_expand([self.memory() as i64, -1, -1], false)?;
        let mut noise_terms = Vec::new();
        for (pull, variances) in pulls.iter().zip(variances).rev() {
            for count in self.blocks(steps) {
                latest = shifted(&latest, &sensitivity.f_mm(pull)?.f_unsqueeze(0)?)?;
                let earlier =
                    sensitivity.f_sub(&self.delayed(&latest, count)?.f_cumsum(0, None)?)?;
                let between = earlier.f_narrow(0, 0, count as i64 - 1)?;
                if count > 1 {
                    latest = shifted(&latest, &between.f_matmul(pull)?)?;
                }
                let after_each_step = Tensor::f_cat(&[sensitivity.f_unsqueeze(0)?, between], 0)?;
                let by_node = after_each_step.f_square()?.f_matmul(variances)?;
                noise_terms.push(by_node.f_sum_dim_intlist(0, false, None)?);
                sensitivity = earlier.f_select(0, -1)?;
            }
        }
        // Before time 0 the values stand at c, so the first d + 1 steps pull on c too.
        let wholly = latest.f_narrow(0, 2, self.whole as i64)?.f_sum_dim_intlist(0, false, None)?;
        let partly = latest.f_select(0, 1)?.f_mul_scalar(self.fraction)?;
        Ok((
            sensitivity.f_sub(&wholly)?.f_sub(&partly)?,
            Tensor::f_stack(&noise_terms, 0)?.f_sum_dim_intlist(0, false, None)?,
        ))
    }
}

/// The last of `latest` followed by `newer`, as many as `latest` has.
fn shifted(latest: &Tensor, newer: &Tensor) -> Result<Tensor> {
    let (kept, new) = (latest.size()[0], newer.size()[0]);
    Ok(Tensor::f_cat(&[&latest.f_narrow(0, new, kept - new)?, newer], 0)?)
}
