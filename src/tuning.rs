//! Tuning that affects the whole process. It is part of the binary and the benchmarks only: a
//! library has no business doing this to the program that uses it.
#![allow(unsafe_code)]

/// It replaces `malloc` for libtorch too, whose small operations spend a tenth of their time there.
#[cfg(all(feature = "mimalloc", target_os = "linux"))]
#[global_allocator]
static ALLOCATOR: allocator::Explaining = allocator::Explaining;

#[cfg(all(feature = "mimalloc", target_os = "linux"))]
mod allocator {
    use std::alloc::{GlobalAlloc, Layout};

    use mimalloc::MiMalloc;

    /// Ends the process with a message where Rust would abort with a backtrace. Work is checked
    /// against the memory before it starts, so this is for the estimates that fall short.
    pub(super) struct Explaining;

    fn checked(block: *mut u8) -> *mut u8 {
        const MESSAGE: &str =
            "error: out of memory; give a part of the network, or allow more memory\n";
        if block.is_null() {
            // SAFETY: the pointer and the length are those of a constant. Neither call allocates.
            unsafe {
                libc::write(libc::STDERR_FILENO, MESSAGE.as_ptr().cast(), MESSAGE.len());
                libc::_exit(1);
            }
        }
        block
    }

    // SAFETY: each method passes its caller's guarantees on to mimalloc, and returns its block.
    unsafe impl GlobalAlloc for Explaining {
        unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
            checked(unsafe { MiMalloc.alloc(layout) })
        }

        unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
            checked(unsafe { MiMalloc.alloc_zeroed(layout) })
        }

        unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
            checked(unsafe { MiMalloc.realloc(block, layout, size) })
        }

        unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
            unsafe { MiMalloc.dealloc(block, layout) }
        }
    }
}

/// The MKL inside libtorch asks for the CPU's vendor before it looks at the instruction sets, and
/// gives other vendors slower kernels. It calls these two through the dynamic linker, so defining
/// them makes it choose by the instruction sets alone. Intel's licence forbids that change, so it is off by default.
#[cfg(all(feature = "mkl-any-vendor", target_os = "linux", target_arch = "x86_64"))]
mod mkl {
    #[unsafe(no_mangle)]
    extern "C" fn mkl_serv_intel_cpu_true() -> libc::c_int {
        1
    }

    #[unsafe(no_mangle)]
    extern "C" fn mkl_serv_cpuiszen() -> libc::c_int {
        0
    }
}
