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
use super::loss::{Evaluation, Loss, Part, Sampler};
use super::penalty::Penalty;
use crate::dynamics::blocked::{self, Paths};

const GONE: &str = "the other training thread has stopped";

/// Lets `consume` evaluate `loss` for each of `iterations` in turn, on two threads where that pays.
pub(super) fn with_gradients<R>(
    loss: Loss,
    iterations: Range<usize>,
    consume: impl FnOnce(&mut dyn FnMut(usize) -> Result<Evaluation>) -> Result<R>,
) -> Result<R> {
    let sampler @ Sampler { backend, nodes, batch, scheme, .. } = loss.sampler;
    let columns = if loss.estimator == Estimator::Paths {
        batch as f64 * scheme.steps as f64
    } else {
        nodes as f64
    };
    let flops = columns * (nodes as f64).powi(2);
    let suits = loss.estimator == Estimator::Paths && backend.device() == Device::Cpu && batch > 1;
    let Some(threads_each) = NonZeroUsize::new(backend.threads() / 2).filter(|_| suits) else {
        backend.tune_threads(flops);
        return consume(&mut |iteration| loss.evaluate(loss.error(iteration)?));
    };
    let tune_threads = || backend.with_threads(threads_each).tune_threads(flops / 4.0);

    let Loss { laplacian, penalty, identity, .. } = loss;
    let ((orders, inbox), (shares, shared), (penalties, penalized)) =
        (channel(), channel(), channel());
    let helper =
        Helper { laplacian: laplacian.shallow_clone(), penalty, sampler, inbox, shares, penalties };
    std::thread::scope(|scope| {
        let helper = scope.spawn(move || {
            tune_threads();
            helper.work(iterations)
        });
        tune_threads();
        let outcome = consume(&mut move |iteration| {
            let powers =
                blocked::powers(scheme, &scheme.transition(&laplacian, &identity)?, &identity)?;
            orders.send(powers.iter().map(Tensor::shallow_clone).collect()).ok().context(GONE)?;
            let (own_error, own_gradients) =
                share(sampler, &sampler.draw_part(iteration, Part::Leader)?, &powers)?;
            let (error, gradients) = receive(&shared).context(GONE)?;

            // Autograd starts from ones, so each power is multiplied by the gradient that it carries.
            let carry = |((power, own), other): ((&Tensor, Tensor), Tensor)| {
                power.f_mul(&own.f_add(&other)?)
            };
            let roots = powers.iter().zip(own_gradients).zip(gradients).map(carry);
            let mut carried = Evaluation::of(roots.collect::<Result<_, _>>()?, &laplacian)?;
            // Once this arrives, the helper no longer reads the matrix, and it may change.
            let penalty = receive(&penalized).context(GONE)?;
            Ok(Evaluation {
                terms: penalty.terms.into_iter().chain([own_error, error]).collect(),
                gradient: carried.gradient.f_add_(&penalty.gradient)?,
            })
        });
        // If the helper failed, its error is the cause of the leader's.
        helper.join().ok().context(GONE)?.and(outcome)
    })
}

/// A part of the batch's error, and its gradient in each of the powers.
type Share = (Tensor, Vec<Tensor>);

fn share(sampler: Sampler, paths: &Paths, powers: &[Tensor]) -> Result<Share> {
    let error = sampler.error(&paths.final_states(powers)?, paths)?;
    let gradients = Tensor::f_run_backward(&[&error], powers, false, false)?;
    Ok((error.f_detach()?, gradients))
}

struct Helper {
    laplacian: Tensor,
    penalty: Penalty,
    sampler: Sampler,
    inbox: Receiver<Vec<Tensor>>,
    shares: Sender<Share>,
    penalties: Sender<Evaluation>,
}

impl Helper {
    /// Ends without an error when the leader has stopped.
    fn work(self, iterations: Range<usize>) -> Result<()> {
        for iteration in iterations {
            let paths = self.sampler.draw_part(iteration, Part::Helper)?;
            let Some(powers) = receive(&self.inbox) else { break };
            let _ = self.shares.send(share(self.sampler, &paths, &powers)?);
            let terms = self.penalty.terms(&self.laplacian)?;
            let _ = self.penalties.send(Evaluation::of(terms, &self.laplacian)?);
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
