//! Gaussian noise as tensors on the chosen device.

use std::mem::MaybeUninit;
use std::sync::{Mutex, PoisonError};

use anyhow::Result;
use tch::{Device, Kind, Tensor};

use crate::base::backend::Backend;
use crate::base::random::Stream;

/// A tensor of independent N(0, `deviation`²) numbers, fixed by `stream` and the device.
pub(crate) fn normals(
    stream: Stream,
    shape: &[i64],
    deviation: f64,
    backend: Backend,
) -> Result<Tensor> {
    if backend.device() != Device::Cpu {
        return from_libtorch(stream, shape, deviation, backend);
    }
    let tensor = Tensor::f_empty(shape, (Kind::Float, Device::Cpu))?;
    let start = tensor.data_ptr().cast::<MaybeUninit<f32>>();
    if tensor.numel() > 0 {
        // SAFETY: the tensor was just made, so it is contiguous f32 in main memory and nothing
        // else refers to it. Its entries need no value to be valid as `MaybeUninit`.
        #[allow(unsafe_code)]
        let entries = unsafe { std::slice::from_raw_parts_mut(start, tensor.numel()) };
        stream.fill_normal(entries, deviation as f32, MaybeUninit::new);
    }
    backend.adopt(&tensor)
}

/// Draws on the device itself, without waiting for it.
pub(crate) fn from_libtorch(
    stream: Stream,
    shape: &[i64],
    deviation: f64,
    backend: Backend,
) -> Result<Tensor> {
    fill(Tensor::f_empty(shape, backend.options())?, stream, deviation)
}

/// Standard normal numbers of this `shape` for each of the `streams`, along a leading dimension.
pub(crate) fn from_libtorch_each(
    streams: &[Stream],
    shape: &[i64],
    backend: Backend,
) -> Result<Tensor> {
    let all = Tensor::f_empty([&[streams.len() as i64], shape].concat(), backend.options())?;
    for (part, &stream) in all.f_unbind(0)?.into_iter().zip(streams) {
        let _filled = fill(part, stream, 1.0)?;
    }
    Ok(all)
}

fn fill(mut tensor: Tensor, stream: Stream, deviation: f64) -> Result<Tensor> {
    // libtorch's generator is global to the process, so seeding and drawing must be one act.
    static GENERATOR: Mutex<()> = Mutex::new(());
    let _held = GENERATOR.lock().unwrap_or_else(PoisonError::into_inner);
    tch::manual_seed(stream.seed() as i64);
    Ok(tensor.f_normal_(0.0, deviation)?)
}
