//! Asks NVIDIA's driver about a device. It numbers the devices as libtorch does, and knows a MIG
//! slice's own memory. `nvidia-smi` does neither.

/// The memory of `cuda:index` in bytes; `None` if the driver does not tell.
#[cfg(unix)]
#[allow(unsafe_code)]
pub(super) fn memory(index: usize) -> Option<f64> {
    use std::ffi::{CStr, c_int, c_uint, c_void};
    use std::mem::transmute;

    type Init = unsafe extern "C" fn(flags: c_uint) -> c_int;
    type DeviceGet = unsafe extern "C" fn(device: *mut c_int, ordinal: c_int) -> c_int;
    type TotalMemory = unsafe extern "C" fn(bytes: *mut usize, device: c_int) -> c_int;
    const SUCCESS: c_int = 0;

    let ordinal = c_int::try_from(index).ok()?;
    let (mut device, mut bytes) = (0, 0);
    // SAFETY: the types are those of cuda.h, no symbol is null, and the library is never closed.
    let has_answered = unsafe {
        let library = libc::dlopen(c"libcuda.so.1".as_ptr(), libc::RTLD_LAZY);
        if library.is_null() {
            return None;
        }
        let symbol =
            |name: &CStr| Some(libc::dlsym(library, name.as_ptr())).filter(|it| !it.is_null());
        let init = transmute::<*mut c_void, Init>(symbol(c"cuInit")?);
        let device_get = transmute::<*mut c_void, DeviceGet>(symbol(c"cuDeviceGet")?);
        let total_memory = transmute::<*mut c_void, TotalMemory>(symbol(c"cuDeviceTotalMem_v2")?);
        init(0) == SUCCESS
            && device_get(&raw mut device, ordinal) == SUCCESS
            && total_memory(&raw mut bytes, device) == SUCCESS
    };
    has_answered.then_some(bytes as f64)
}

#[cfg(not(unix))]
pub(super) fn memory(_index: usize) -> Option<f64> {
    None
}
