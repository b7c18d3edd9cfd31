// CPU tensors on the memory of device tensors, so that the CPU's kernels can do the work.
#pragma once

#include <ATen/EmptyTensor.h>
#include <ATen/SparseCsrTensorImpl.h>
#include <ATen/SparseTensorImpl.h>
#include <ATen/core/ivalue.h>

#include "device.h"

namespace stand_in {

using at::Tensor;
using c10::IValue;
using Key = c10::DispatchKey;

Tensor shaped_like(const Tensor& model, c10::Storage storage, Key key) {
    auto made = at::detail::make_tensor<c10::TensorImpl>(std::move(storage), c10::DispatchKeySet(key), model.dtype());
    made.unsafeGetTensorImpl()->set_sizes_and_strides(model.sizes(), model.strides(), model.storage_offset());
    made._set_conj(model.is_conj());
    made._set_neg(model.is_neg());
    return made;
}

// Gives the sparse tensor `to` the parts of `from`, each passed through `carry`.
template <class Carry> void carry_parts(const Tensor& from, const Tensor& to, Carry carry) {
    if (from.is_sparse()) {
        auto *source = static_cast<at::SparseTensorImpl*>(from.unsafeGetTensorImpl()),
             *target = static_cast<at::SparseTensorImpl*>(to.unsafeGetTensorImpl());
        target->raw_resize_(source->sparse_dim(), source->dense_dim(), from.sizes());
        target->set_indices_and_values_unsafe(carry(source->indices()), carry(source->values()));
        target->set_coalesced(source->coalesced());
    } else {
        auto* source = static_cast<at::SparseCsrTensorImpl*>(from.unsafeGetTensorImpl());
        static_cast<at::SparseCsrTensorImpl*>(to.unsafeGetTensorImpl())
            ->set_member_tensors(carry(source->compressed_indices()), carry(source->plain_indices()),
                                 carry(source->values()), from.sizes());
    }
}

Tensor blank_sparse(const Tensor& model, Device device) {
    using Keys = c10::DispatchKeySet;
    if (model.is_sparse())
        return at::detail::make_tensor<at::SparseTensorImpl>(
            Keys(device.is_cpu() ? Key::SparseCPU : Key::SparseCUDA), model.dtype());
    return at::detail::make_tensor<at::SparseCsrTensorImpl>(
        Keys(device.is_cpu() ? Key::SparseCsrCPU : Key::SparseCsrCUDA), device, model.layout(), model.dtype());
}

// The CPU aliases of one call. Tensors and storages that are one on the device are one here too.
class Aliases {
    std::vector<std::pair<Tensor, Tensor>> tensors;  // device, host
    std::vector<std::pair<c10::Storage, c10::Storage>> storages;

    c10::Storage host_storage(const c10::Storage& device) {
        for (auto& pair : storages)
            if (pair.first.is_alias_of(device)) return pair.second;
        c10::Storage host({}, device.nbytes(), c10::DataPtr(flip(device.data()), kCPU), c10::GetCPUAllocator(), true);
        return storages.emplace_back(device, host).second;
    }

    c10::Storage device_storage(const c10::Storage& host) {
        auto adopted = [&] { return to_device_memory(host.mutable_data(), host); };
        for (auto& [device, known] : storages) {
            if (!known.is_alias_of(host)) continue;
            if (flip(device.data()) != host.data()) {  // The kernel has resized it.
                device.set_data_ptr_noswap(adopted());
                device.set_nbytes(host.nbytes());
            }
            return device;
        }
        return storages.emplace_back(c10::Storage({}, host.nbytes(), adopted(), &allocator, true), host).first;
    }

  public:
    Tensor to_host(const Tensor& device) {
        if (!device.defined() || !device.is_cuda()) return device;
        for (auto& pair : tensors)
            if (pair.first.is_same(device)) return pair.second;
        Tensor host;
        if (device.layout() == c10::kStrided)
            host = shaped_like(device, host_storage(device.storage()), Key::CPU);
        else
            carry_parts(device, host = blank_sparse(device, kCPU), [&](const Tensor& part) { return to_host(part); });
        return tensors.emplace_back(device, host).second;
    }

    Tensor to_device(const Tensor& host) {
        if (!host.defined()) return host;
        Tensor device;
        for (auto& pair : tensors)
            if (pair.second.is_same(host)) device = pair.first;
        if (host.layout() != c10::kStrided) {
            if (!device.defined()) device = blank_sparse(host, Device(kCUDA, current));
            carry_parts(host, device, [&](const Tensor& part) { return to_device(part); });
        } else if (auto storage = device_storage(host.storage()); !device.defined()) {
            device = shaped_like(host, storage, Key::CUDA);
        } else {
            auto* target = device.unsafeGetTensorImpl();
            if (!storage.is_alias_of(device.storage())) target->set_storage_keep_dtype(storage);
            if (device.sizes() != host.sizes() || device.strides() != host.strides() ||
                device.storage_offset() != host.storage_offset())
                target->set_sizes_and_strides(host.sizes(), host.strides(), host.storage_offset());
        }
        return device;
    }
};

// `value` with each tensor in it replaced.
template <class Change> IValue map_tensors(const IValue& value, Change change) {
    if (value.isTensor()) return change(value.toTensor());
    if (!value.isTensorList() && !value.isOptionalTensorList()) return value;
    auto list = value.toList().copy();
    for (size_t i = 0; i < list.size(); ++i) list.set(i, map_tensors(list.get(i), change));
    return list;
}

}  // namespace stand_in
