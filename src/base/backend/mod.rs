//! The one place that chooses the device, the precision and the threads, and makes tensors.

mod driver;
pub(crate) mod gpu;
pub(crate) mod libtorch;
pub(crate) mod memory;
pub(crate) mod product;

use std::num::NonZeroUsize;

use anyhow::Result;
use tch::{Device, Kind, Tensor};

use crate::base::error::bad_input;
use crate::base::wording::quoted;

/// A device as the user names it.
#[derive(Clone, Copy)]
pub(crate) enum Request {
    Auto,
    Cpu,
    Gpu(usize),
}

impl Request {
    pub(crate) fn parse(name: &str) -> Result<Self> {
        match name.to_ascii_lowercase().as_str() {
            "auto" => Ok(Self::Auto),
            "cpu" => Ok(Self::Cpu),
            "cuda" => Ok(Self::Gpu(0)),
            other => other
                .strip_prefix("cuda:")
                .and_then(|n| n.parse().ok())
                .map(Self::Gpu)
                .ok_or_else(|| {
                    bad_input!("`device` is {}; it must be auto, cpu, cuda or cuda:N", quoted(name))
                }),
        }
    }
}

/// Where tensors live, and how many CPU threads may work on them.
#[derive(Clone, Copy, Debug)]
pub struct Backend {
    device: Device,
    kind: Kind,
    threads: NonZeroUsize,
}

impl Backend {
    /// The CPU, with all its cores.
    pub fn cpu() -> Self {
        let threads = std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
        Self { device: Device::Cpu, kind: Kind::Double, threads }
    }

    /// The device called `auto`, `cpu`, `cuda` or `cuda:N`. `auto` is the first GPU that passes a
    /// small computation, or else the CPU.
    ///
    /// # Errors
    /// If the name is unknown, or the GPU is missing or fails; the message says whether the build,
    /// the driver or the GPU is the cause.
    pub fn new(name: &str) -> Result<Self> {
        Self::choose(name, &mut Vec::new())
    }

    /// As [`new`](Self::new), with a notice if `auto` passes over a GPU.
    pub(crate) fn choose(name: &str, notices: &mut Vec<String>) -> Result<Self> {
        let index = match Request::parse(name)? {
            Request::Cpu => None,
            Request::Gpu(index) => Some(gpu::require(name, index, gpu::trial)?),
            Request::Auto => gpu::usable(1, gpu::trial, notices).pop(),
        };
        Ok(Self { device: index.map_or(Device::Cpu, Device::Cuda), ..Self::cpu() })
    }

    /// The device and the precision of `tensor`.
    pub(crate) fn of(tensor: &Tensor) -> Result<Self> {
        Ok(Self { device: tensor.device(), kind: tensor.f_kind()?, ..Self::cpu() })
    }

    /// Refuses `job` before it starts if its tensors need more memory than this device has.
    pub(crate) fn ensure_memory(self, bytes: f64, job: &str, remedy: &str) -> Result<()> {
        match self.device {
            Device::Cuda(index) => {
                memory::ensure(bytes, gpu::memory(index), "the GPU has", job, remedy)
            }
            _ => memory::ensure_on_host(bytes, job, remedy),
        }
    }

    /// The same device with at most `threads` CPU threads.
    #[must_use]
    pub fn with_threads(self, threads: NonZeroUsize) -> Self {
        Self { threads, ..self }
    }

    /// The CPU, with the same threads.
    pub(crate) fn on_cpu(self) -> Self {
        Self { device: Device::Cpu, ..self }
    }

    /// The same device in f32, which is enough for stochastic gradients.
    pub(crate) fn single_precision(self) -> Self {
        Self { kind: Kind::Float, ..self }
    }

    pub(crate) fn double_precision(self) -> Self {
        Self { kind: Kind::Double, ..self }
    }

    pub(crate) fn name(self) -> String {
        match self.device {
            Device::Cuda(index) => format!("cuda:{index}"),
            _ => "cpu".into(),
        }
    }

    pub(crate) fn threads(self) -> usize {
        self.threads.get()
    }

    /// How much faster than two cores it is assumed to be on large products in single precision.
    pub(crate) fn speed(self) -> f64 {
        if self.is_gpu() { 20.0 } else { self.cpu_speed() }
    }

    /// The same in double precision. A CPU and a card for scientific work take twice as long as in
    /// single precision. Most cards take 32 or 64 times as long, which is assumed if the driver
    /// does not tell.
    pub(crate) fn double_speed(self) -> f64 {
        let Device::Cuda(index) = self.device else { return self.cpu_speed() };
        let slowdown = driver::double_precision_slowdown(index).unwrap_or(32.0);
        (self.speed() * 2.0 / slowdown.max(2.0)).max(1.0)
    }

    pub(crate) fn cpu_speed(self) -> f64 {
        (self.threads() as f64 / 2.0).min(8.0)
    }

    /// Whether each copy to or from the device makes the program wait for it.
    pub(crate) fn is_gpu(self) -> bool {
        self.device != Device::Cpu
    }

    pub(crate) fn bytes_per_number(self) -> f64 {
        self.kind.elt_size_in_bytes() as f64
    }

    pub(crate) fn device(self) -> Device {
        self.device
    }

    /// The precision and the device of its tensors, as `tch` takes them.
    pub fn options(self) -> (Kind, Device) {
        (self.kind, self.device)
    }

    /// Gives libtorch as many threads as pay off for operations of about `flops` each. Waking a
    /// thread costs more than a small product does.
    pub(crate) fn tune_threads(self, flops: f64) {
        const FLOPS_PER_THREAD: f64 = 1e7;
        let useful = (flops / FLOPS_PER_THREAD) as usize;
        tch::set_num_threads(useful.clamp(1, self.threads()) as i32);
    }

    pub(crate) fn vector(self, values: &[f64]) -> Result<Tensor> {
        self.adopt(&Tensor::f_from_slice(values)?)
    }

    /// A matrix from its entries, row by row.
    pub(crate) fn matrix(self, values: &[f64], rows: usize) -> Result<Tensor> {
        Ok(self.vector(values)?.f_view([rows as i64, -1])?)
    }

    /// Moves an integer tensor to the device.
    pub(crate) fn indices<T: tch::kind::Element>(self, values: &[T]) -> Result<Tensor> {
        Ok(Tensor::f_from_slice(values)?.f_to_device(self.device)?)
    }

    /// `tensor` in this device and precision.
    pub(crate) fn adopt(self, tensor: &Tensor) -> Result<Tensor> {
        Ok(tensor.f_to_device_(self.device, self.kind, false, false)?)
    }
}

/// The entries of `tensor`, row by row. This waits for the device.
pub(crate) fn to_host(tensor: &Tensor) -> Result<Vec<f64>> {
    let count = tensor.numel();
    let mut values = vec![0.0; count];
    tensor.f_to_kind(Kind::Double)?.f_copy_data(&mut values, count)?;
    Ok(values)
}
