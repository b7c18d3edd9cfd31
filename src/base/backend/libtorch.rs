//! The libtorch that is linked, and its failures and warnings in this program's words.

use tch::{Device, Kind, TchError, Tensor};

/// The release whose headers the build used. No other one loads.
pub(crate) const VERSION: &str = match option_env!("LIBTORCH_VERSION") {
    Some(version) => version,
    None => "unknown",
};

/// The folder from which this process has loaded it, where the system tells.
pub(crate) fn folder() -> Option<String> {
    let maps = std::fs::read_to_string("/proc/self/maps").ok()?;
    let line = maps.lines().find_map(|line| line.strip_suffix("/libtorch_cpu.so"))?;
    Some(line[line.find('/')?..].into())
}

/// The Python package sets this: to the CUDA library of a `torch` that it has found, or else empty.
const CUDA_OF_PACKAGE: &str = "NOISY_CONSENSUS_CUDA";

/// Loads that library. It must come before any other use of libtorch, which looks for CUDA only once.
pub(crate) fn load_cuda_of_package() {
    #[cfg(unix)]
    if let Some(path) = std::env::var_os(CUDA_OF_PACKAGE).filter(|path| !path.is_empty())
        && let Ok(path) = std::ffi::CString::new(path.into_encoded_bytes())
    {
        // SAFETY: the path is a C string, and the library belongs to the libtorch that is loaded.
        // If it cannot be loaded, the program has no CUDA and says so when that is asked for.
        #[allow(unsafe_code)]
        unsafe {
            libc::dlopen(path.as_ptr(), libc::RTLD_LAZY | libc::RTLD_GLOBAL);
        }
    }
}

/// NVIDIA's containers set this. It makes CUDA round the factors of every product in single
/// precision to 10 bits, which spoils the powers of I − ηL.
pub(super) const TF32_OVERRIDE: &str = "TORCH_ALLOW_TF32_CUBLAS_OVERRIDE";
const TF32_WAS_DROPPED: &str = "NOISY_CONSENSUS_DROPPED_TF32";

/// Starts this program anew without that variable, if it is set. libtorch may have read it while it
/// was loaded, and `tch` cannot undo that. Where this fails, the GPU's trial finds the rounding.
pub(crate) fn restart_in_full_precision() {
    #[cfg(unix)]
    if std::env::var_os(TF32_OVERRIDE).is_some_and(|value| value != "0")
        && let Ok(program) = std::env::current_exe()
    {
        use std::os::unix::process::CommandExt;
        let mut arguments = std::env::args_os();
        let mut command = std::process::Command::new(program);
        command.arg0(arguments.next().unwrap_or_default()).args(arguments);
        let _ = command.env_remove(TF32_OVERRIDE).env(TF32_WAS_DROPPED, "1").exec();
    }
}

pub(crate) fn precision_notice() -> Option<String> {
    let notice =
        format!("{TF32_OVERRIDE} is ignored, since it would round matrix products to 10 bits");
    std::env::var_os(TF32_WAS_DROPPED).map(|_| notice)
}

/// How to get a libtorch with CUDA.
pub(super) fn cuda_remedy() -> String {
    match std::env::var_os(CUDA_OF_PACKAGE) {
        Some(_) => format!(
            "the package's libtorch has no CUDA. Install torch {VERSION} with CUDA beside it: \
             pip install 'noisy-consensus[cuda]'. On Python 3.10 that needs a wheel from `make wheel CUDA=12`"
        ),
        None => "this build links a libtorch without CUDA. Rebuild with `make build CUDA=1`".into(),
    }
}

pub(crate) fn has_cuda() -> bool {
    tch::utils::has_cudart()
}

/// The first sentences of a failure, without the C++ trace and the allocator's statistics.
pub(crate) fn first_line(error: &TchError) -> String {
    let text = match error {
        TchError::Torch(message) => message.clone(),
        other => other.to_string(),
    };
    let line = text.lines().next().unwrap_or_default();
    line.split_inclusive(". ").take(2).collect::<String>().trim_end_matches(['.', ' ']).into()
}

/// The error with its causes, on one line and with a remedy if libtorch has failed.
pub(crate) fn explain(error: &anyhow::Error) -> String {
    let causes = error.chain().map(|cause| match cause.downcast_ref() {
        Some(error @ TchError::Torch(_)) => {
            let line = first_line(error);
            let remedy = match line.contains("memory") || line.contains("ALLOC_FAILED") {
                true => {
                    "free the device, or `resume` from the checkpoint with another --device; a new \
                         run needs less with a lower training.batch"
                }
                false => "`noisy-consensus doctor` checks the installation",
            };
            format!("libtorch failed: {line}; {remedy}")
        }
        _ => cause.to_string(),
    });
    causes.collect::<Vec<_>>().join(": ")
}

/// Runs `work` with standard error turned away, since `tch` cannot reach libtorch's warning handler.
pub(super) fn without_warnings<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(unix)]
    {
        let stderr = std::io::stderr().lock();
        if let (Ok(saved), Ok(void)) =
            (nix::unistd::dup(&stderr), std::fs::File::create("/dev/null"))
            && nix::unistd::dup2_stderr(void).is_ok()
        {
            let outcome = work();
            let _ = nix::unistd::dup2_stderr(saved);
            return outcome;
        }
    }
    work()
}

/// libtorch warns once that sparse tensors are in beta, so the first one is made here.
pub(crate) fn spend_sparse_warning() {
    static SPENT: std::sync::Once = std::sync::Once::new();
    SPENT.call_once(|| {
        let sparse = || Tensor::f_eye(1, (Kind::Float, Device::Cpu))?.f_to_sparse_csr(None);
        drop(without_warnings(sparse));
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_cpp_trace_is_shown() {
        let error = Tensor::f_empty([1 << 60], tch::kind::FLOAT_CPU).unwrap_err();
        let text = explain(&error.into());
        assert!(text.starts_with("libtorch failed") && !text.contains("frame #"), "{text}");
    }

    #[test]
    fn a_full_gpu_gets_one_line_with_the_remedy() {
        let message = "CUDA out of memory. Tried to allocate 2.00 GiB. GPU 0 has a total capacity of 15 GiB\nframe #0";
        let text = explain(&TchError::Torch(message.into()).into());
        assert!(text.contains("2.00 GiB; free the device") && !text.contains('\n'), "{text}");
    }
}
