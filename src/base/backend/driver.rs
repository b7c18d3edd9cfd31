//! Asks NVIDIA's driver about a device. It numbers the devices as libtorch does, and knows a MIG
//! slice's own memory. `nvidia-smi` does neither.

/// What the driver tells of a device.
#[derive(Default)]
struct Answers {
    bytes: Option<f64>,
    slowdown: Option<f64>,
}

/// The memory of `cuda:index` in bytes; `None` if the driver does not tell.
pub(super) fn memory(index: usize) -> Option<f64> {
    ask(index)?.bytes
}

/// How many times slower `cuda:index` is in double precision than in single.
pub(super) fn double_precision_slowdown(index: usize) -> Option<f64> {
    ask(index)?.slowdown
}

#[cfg(unix)]
#[allow(unsafe_code)]
fn ask(index: usize) -> Option<Answers> {
    use std::ffi::{CStr, c_int, c_uint, c_void};
    use std::mem::transmute;

    type Init = unsafe extern "C" fn(flags: c_uint) -> c_int;
    type DeviceGet = unsafe extern "C" fn(device: *mut c_int, ordinal: c_int) -> c_int;
    type TotalMemory = unsafe extern "C" fn(bytes: *mut usize, device: c_int) -> c_int;
    type Attribute = unsafe extern "C" fn(value: *mut c_int, which: c_int, device: c_int) -> c_int;
    const SUCCESS: c_int = 0;
    /// `CU_DEVICE_ATTRIBUTE_SINGLE_TO_DOUBLE_PRECISION_PERF_RATIO`
    const PRECISION_RATIO: c_int = 87;

    let ordinal = c_int::try_from(index).ok()?;
    let (mut device, mut bytes, mut ratio) = (0, 0, 0);
    let mut answers = Answers::default();
    // SAFETY: the types are those of cuda.h, no symbol is null, and the library is never closed.
    unsafe {
        let library = libc::dlopen(c"libcuda.so.1".as_ptr(), libc::RTLD_LAZY);
        if library.is_null() {
            return None;
        }
        let symbol =
            |name: &CStr| Some(libc::dlsym(library, name.as_ptr())).filter(|it| !it.is_null());
        let init = transmute::<*mut c_void, Init>(symbol(c"cuInit")?);
        let device_get = transmute::<*mut c_void, DeviceGet>(symbol(c"cuDeviceGet")?);
        let total_memory = transmute::<*mut c_void, TotalMemory>(symbol(c"cuDeviceTotalMem_v2")?);
        if init(0) != SUCCESS || device_get(&raw mut device, ordinal) != SUCCESS {
            return None;
        }
        if total_memory(&raw mut bytes, device) == SUCCESS {
            answers.bytes = Some(bytes as f64);
        }
        if let Some(attribute) = symbol(c"cuDeviceGetAttribute") {
            let attribute = transmute::<*mut c_void, Attribute>(attribute);
            if attribute(&raw mut ratio, PRECISION_RATIO, device) == SUCCESS {
                answers.slowdown = Some(ratio.into());
            }
        }
    }
    Some(answers)
}

#[cfg(not(unix))]
fn ask(_index: usize) -> Option<Answers> {
    None
}
