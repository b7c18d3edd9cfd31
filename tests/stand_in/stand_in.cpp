// A stand-in CUDA device, for tests only. Load it into a program that links the CPU's libtorch.
//
// Tensors really have the device cuda:N and its dispatch keys, so autograd and every composite
// operator take their CUDA branches. Only the operators that the real libtorch_cuda registers exist.
// It says nothing about CUDA's own kernels, drivers, rounding, asynchrony, memory or speed.
#include <torch/library.h>

#include "kernels.h"

namespace stand_in {

const bool installed = [] {
    at::CUDAHooksRegistry()->Register("CUDAHooks", [](at::CUDAHooksArgs arguments) {
        return std::unique_ptr<at::CUDAHooksInterface>(new Hooks(arguments));
    });
    c10::impl::registerDeviceGuard(kCUDA, new Guard);
    c10::SetAllocator(kCUDA, &allocator);

    // One registration for each operator: a backend fallback would lose to the composite kernels.
    auto& library = *new torch::Library(torch::Library::IMPL, "aten", std::nullopt, __FILE__, __LINE__);
    library.impl("empty.memory_format", torch::dispatch(Key::CUDA, TORCH_FN(empty)));
    library.impl("empty_strided", torch::dispatch(Key::CUDA, TORCH_FN(empty_strided)));
    library.impl("copy_", torch::dispatch(Key::CUDA, TORCH_FN(copy)));
    for (const Row& row : rows) {
        if (row.key == Key::CUDA && Names{"empty.memory_format", "empty_strided", "copy_"}.count(row.name)) continue;
        library.impl(row.name, torch::dispatch(row.key, torch::CppFunction::makeFromBoxedFunctor(std::make_unique<Kernel>(row))));
    }
    return true;
}();

}  // namespace stand_in
