//! One iteration on two CPU threads. Its operations are too small for libtorch to share out, so
//! the threads take different ones:
//!
//! | the leader | the helper |
//! |---|---|
//! | its part's noise, error and gradient in the powers of A | its part's error and gradient |
//! | back through the powers | the penalties and their gradient |
//! | Adam, and the next powers | its next noise |
//!
//! Each draws its own noise: moving it to another core's cache can cost more than drawing it.

use std::num::NonZeroUsize;
use std::ops::Range;
use std::sync::mpsc::{Receiver, Sender, TryRecvError, channel};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use tch::{Device, Tensor};

use super::Estimator;
use super::loss::{Loss, LossGradient, Part};
use crate::model::recursion::MiniBatch;

const GONE: &str = "the other training thread has stopped";

/// Lets `consume` evaluate the loss for each of `iterations` in turn, on two threads where that
/// pays. Each thread gets its own loss from `new_loss`, on the same matrix.
pub(super) fn with_gradients<R>(
    new_loss: impl Fn() -> Result<Loss>,
    iterations: Range<usize>,
    consume: impl FnOnce(&mut dyn FnMut(usize) -> Result<LossGradient>) -> Result<R>,
) -> Result<R> {
    let loss = new_loss()?;
    let Loss { backend, batch, flops, .. } = loss;
    let suits = loss.estimator == Estimator::Paths && backend.device() == Device::Cpu && batch > 1;
    let Some(threads_each) = NonZeroUsize::new(backend.threads() / 2).filter(|_| suits) else {
        backend.tune_threads(flops);
        return consume(&mut |iteration| loss.evaluate(loss.error(iteration)?, iteration));
    };
    let tune_threads = || backend.with_threads(threads_each).tune_threads(flops / 4.0);

    let (powers_out, powers_in) = channel();
    let (shares_out, shares_in) = channel();
    let (penalties_out, penalties_in) = channel();
    let leader = Leader { loss, powers: powers_out, shares: shares_in, penalties: penalties_in };
    let helper = Helper {
        loss: new_loss()?,
        powers: powers_in,
        shares: shares_out,
        penalties: penalties_out,
    };
    std::thread::scope(|scope| {
        let helper = scope.spawn(move || {
            tune_threads();
            helper.work(iterations)
        });
        tune_threads();
        let outcome = consume(&mut move |iteration| leader.evaluate(iteration));
        // If the helper failed, its error is the cause of the leader's.
        helper.join().ok().context(GONE)?.and(outcome)
    })
}

/// A part of the batch's error, and its gradient in each of the [`trainable`] powers.
type Share = (Tensor, Vec<Tensor>);
/// The penalties, and their gradient in the matrix.
type Penalized = (Vec<Tensor>, Tensor);

fn share(loss: &Loss, paths: &MiniBatch, powers: &[Tensor]) -> Result<Share> {
    let error = loss.error_of(paths, powers)?;
    let inputs = Vec::from_iter(trainable(powers));
    let gradients = Tensor::f_run_backward(&[&error], &inputs, false, false)?;
    Ok((error.f_detach()?, gradients))
}

/// Those that depend on the matrix. The size of the noise does so only under link noise.
fn trainable(powers: &[Tensor]) -> impl Iterator<Item = &Tensor> {
    powers.iter().filter(|power| power.requires_grad())
}

struct Leader {
    loss: Loss,
    powers: Sender<Vec<Tensor>>,
    shares: Receiver<Share>,
    penalties: Receiver<Penalized>,
}

impl Leader {
    fn evaluate(&self, iteration: usize) -> Result<LossGradient> {
        let loss = &self.loss;
        let powers = loss.prepare()?;
        self.powers.send(powers.iter().map(Tensor::shallow_clone).collect()).ok().context(GONE)?;
        let paths = loss.draw_part(iteration, Part::Leader)?;
        let (own_error, own_gradients) = share(loss, &paths, &powers)?;
        let (other_error, other_gradients) = receive(&self.shares).context(GONE)?;

        // Autograd starts from ones, so each power is multiplied by the gradient that it carries.
        let mut roots = Vec::new();
        for (power, (own, other)) in
            trainable(&powers).zip(own_gradients.iter().zip(other_gradients))
        {
            roots.push(power.f_mul(&own.f_add(&other)?)?);
        }
        let mut gradient = loss.gradient_of(&roots)?;

        // Once this arrives, the helper no longer reads the matrix, and it may change.
        let (penalties, by_penalties) = receive(&self.penalties).context(GONE)?;
        Ok(LossGradient {
            errors: vec![own_error, other_error],
            penalties,
            gradient: gradient.f_add_(&by_penalties)?,
        })
    }
}

struct Helper {
    loss: Loss,
    powers: Receiver<Vec<Tensor>>,
    shares: Sender<Share>,
    penalties: Sender<Penalized>,
}

impl Helper {
    /// Ends without an error when the leader has stopped.
    fn work(self, iterations: Range<usize>) -> Result<()> {
        let loss = &self.loss;
        for iteration in iterations {
            let paths = loss.draw_part(iteration, Part::Helper)?;
            let Some(powers) = receive(&self.powers) else { break };
            let _ = self.shares.send(share(loss, &paths, &powers)?);
            let penalties = loss.penalties(iteration)?;
            let gradient = loss.gradient_of(&penalties)?;
            let _ = self.penalties.send((penalties, gradient));
        }
        Ok(())
    }
}

/// The waits are shorter than the time that a sleeping thread takes to wake, so this polls first.
fn receive<T>(receiver: &Receiver<T>) -> Option<T> {
    let started = Instant::now();
    while started.elapsed() < Duration::from_millis(1) {
        match receiver.try_recv() {
            Err(TryRecvError::Empty) => std::thread::yield_now(),
            outcome => return outcome.ok(),
        }
    }
    receiver.recv().ok()
}
