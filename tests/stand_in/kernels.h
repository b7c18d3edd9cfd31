// The operators. Each checks its arguments' devices as CUDA's would, and then runs the CPU's kernel.
#pragma once

#include <ATen/core/LegacyTypeDispatch.h>
#include <ATen/core/dispatch/Dispatcher.h>

#include <set>

#include "aliases.h"

namespace stand_in {

struct Row {
    const char* name;
    Key key;
    bool strict;  // The generated wrapper wants one device, even for 0-dim tensors.
    bool shared;  // The CPU and CUDA have the same function.
};
const Row rows[] = {
#include "kernels.inc"
};

using Names = std::set<std::string>;
const Names takes_cpu_indices{"index", "index_put_", "_index_put_impl_"};
const Names no_launch{"resize_", "set_", "is_set_to", "empty", "empty_like", "resize_as_sparse_"};
// Their real kernels wait for the device. This list is from knowledge of PyTorch, not measured.
const Names waits{"nonzero", "masked_select", "equal", "_unique2", "unique_consecutive", "unique_dim", "bincount",
                  "repeat_interleave", "_linalg_eigh", "_linalg_svd", "linalg_eig", "cholesky_inverse", "_coalesce"};

struct Kernel final : c10::OperatorKernel {
    Row row;
    std::string base;
    explicit Kernel(Row row) : row(row), base(row.name, strcspn(row.name, ".")) {}

    // The one GPU of the arguments.
    Device check(const c10::FunctionSchema& schema, const IValue* values) const {
        std::optional<Device> gpu;
        auto each = [&](auto visit) {
            for (size_t i = 0; i < schema.arguments().size(); ++i)
                map_tensors(values[i], [&](const Tensor& tensor) {
                    if (tensor.defined()) visit(schema.arguments()[i], tensor);
                    return tensor;
                });
        };
        each([&](auto&, const Tensor& tensor) { if (!gpu && tensor.is_cuda()) gpu = tensor.device(); });
        for (size_t i = 0; !gpu && i < schema.arguments().size(); ++i)
            if (values[i].isDevice()) gpu = values[i].toDevice();
        each([&](const c10::Argument& argument, const Tensor& tensor) {
            if (tensor.device() == gpu) return;
            bool written = argument.alias_info() && argument.alias_info()->isWrite();
            // A number on the CPU is passed to the kernel by value.
            if (tensor.is_cpu() && !row.strict && !written && tensor.dim() == 0) return;
            bool is_uploaded = tensor.is_cpu() && argument.name() == "indices" && takes_cpu_indices.count(base);
            TORCH_CHECK(is_uploaded, "Expected all tensors to be on the same device, but got ", argument.name(), " on ",
                        tensor.device(), " and others on ", *gpu, " in ", row.name);
            count("waits", "upload");
        });
        return gpu.value_or(Device(kCUDA, current));
    }

    void operator()(const c10::OperatorHandle& op, c10::DispatchKeySet, torch::jit::Stack* stack) {
        const auto& schema = op.schema();
        const size_t arity = schema.arguments().size(), first = stack->size() - arity;
        c10::DeviceGuard on(check(schema, stack->data() + first));

        // Views, and the sparse functions that only call other operators, run as they do on a GPU.
        const auto* alias = schema.returns().empty() ? nullptr : schema.returns()[0].alias_info();
        if (row.shared && (row.key == Key::SparseCsrCUDA || (alias && !alias->isWrite()))) {
            auto cpu = c10::toRuntimePerBackendFunctionalityKey(c10::toFunctionalityKey(row.key), c10::BackendComponent::CPUBit);
            return op.callBoxedForDispatchKey(cpu, *stack);
        }

        at::AutoDispatchBelowADInplaceOrView below;
        Aliases aliases;
        std::vector<IValue> written;
        for (size_t i = 0; i < arity; ++i) {
            const auto& argument = schema.arguments()[i];
            IValue& value = (*stack)[first + i];
            TORCH_CHECK(!value.isStorage(), "the stand-in lacks ", row.name);
            if (value.isDevice()) value = Device(kCPU);
            else if (value.isNone() && argument.name() == "generator") value = generator(current);
            else value = map_tensors(value, [&](const Tensor& tensor) { return aliases.to_host(tensor); });
            if (argument.alias_info() && argument.alias_info()->isWrite()) written.push_back(value);
        }
        if (base == "_local_scalar_dense") {
            count("waits", "item");
        } else if (!no_launch.count(base)) {
            count("operators", row.name);
            if (waits.count(base)) count("waits", row.name);
        }
        op.callBoxed(stack);
        auto back = [&](const Tensor& tensor) { return aliases.to_device(tensor); };
        for (auto& value : written) map_tensors(value, back);
        for (size_t i = first; i < stack->size(); ++i) (*stack)[i] = map_tensors((*stack)[i], back);
    }
};

// A blocking copy in either direction also waits for the stream. Types are converted on the host.
Tensor& copy(Tensor& to, const Tensor& from, bool) {
    if (to.numel() > 0 && !to.is_same(from)) {
        if (to.is_cuda() && from.is_cuda()) count("operators", "copy_");
        else count("waits", to.is_cuda() ? "upload" : "download");
    }
    at::AutoDispatchBelowADInplaceOrView below;
    Aliases aliases;
    aliases.to_host(to).copy_(aliases.to_host(from));
    return to;
}

template <class T> using Maybe = std::optional<T>;

Tensor empty(c10::IntArrayRef size, Maybe<c10::ScalarType> type, Maybe<c10::Layout>, Maybe<Device> device,
             Maybe<bool> pin, Maybe<c10::MemoryFormat> format) {
    TORCH_CHECK(!pin.value_or(false), "Only dense CPU tensors can be pinned");
    c10::DeviceGuard on(device.value_or(kCUDA));
    return at::detail::empty_generic(size, &allocator, c10::DispatchKeySet(Key::CUDA), c10::dtype_or_default(type), format);
}

Tensor empty_strided(c10::IntArrayRef size, c10::IntArrayRef stride, Maybe<c10::ScalarType> type, Maybe<c10::Layout>,
                     Maybe<Device> device, Maybe<bool>) {
    c10::DeviceGuard on(device.value_or(kCUDA));
    return at::detail::empty_strided_generic(size, stride, &allocator, c10::DispatchKeySet(Key::CUDA), c10::dtype_or_default(type));
}

}  // namespace stand_in
