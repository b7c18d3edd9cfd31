// The device: its memory, its one stream and its generator.
#pragma once

#include <ATen/CPUGeneratorImpl.h>
#include <ATen/detail/CUDAHooksInterface.h>
#include <c10/core/CPUAllocator.h>
#include <c10/core/DeviceGuard.h>
#include <unistd.h>

#include <cstring>

#include "counts.h"

namespace stand_in {

using c10::Device;
using c10::DeviceIndex;
using c10::kCPU;
using c10::kCUDA;
using c10::Stream;

constexpr DeviceIndex devices = 2;
thread_local DeviceIndex current = 0;

// Turns a host address into a device address, and back. Reading a device address faults.
void* flip(const void* address) {
    return address ? reinterpret_cast<void*>(reinterpret_cast<uintptr_t>(address) ^ 1ul << 55) : nullptr;
}

// Hands the host memory at `address`, which `owner` keeps alive, to the current device.
template <class Owner> c10::DataPtr to_device_memory(void* address, Owner owner) {
    auto release = [](void* context) { delete static_cast<Owner*>(context); };
    return {flip(address), new Owner(std::move(owner)), release, Device(kCUDA, current)};
}

struct Allocator final : c10::Allocator {
    c10::DataPtr allocate(size_t bytes) override {
        auto host = c10::GetCPUAllocator()->allocate(bytes);
        void* address = host.get();
        if (bytes) memset(address, 0xff, bytes);  // NaN, to show reads of fresh memory
        return to_device_memory(address, std::move(host));
    }
    void copy_data(void* to, const void* from, size_t bytes) const override {
        memcpy(flip(to), flip(from), bytes);
    }
}& allocator = *new Allocator;

struct Guard final : c10::impl::DeviceGuardImplInterface {
    c10::DeviceType type() const override { return kCUDA; }
    DeviceIndex deviceCount() const noexcept override { return devices; }
    Device getDevice() const override { return {kCUDA, current}; }
    void uncheckedSetDevice(Device device) const noexcept override {
        if (device.has_index()) current = device.index();
    }
    void setDevice(Device device) const override {
        TORCH_CHECK(device.index() < devices, "CUDA error: invalid device ordinal");
        uncheckedSetDevice(device);
    }
    Device exchangeDevice(Device device) const override {
        Device before = getDevice();
        setDevice(device);
        return before;
    }
    Stream getStream(Device device) const override {
        return Stream(Stream::DEFAULT, device.has_index() ? device : getDevice());
    }
    Stream getDefaultStream(Device device) const override { return getStream(device); }
    Stream exchangeStream(Stream stream) const override { return stream; }
    void record(void**, const Stream&, DeviceIndex, c10::EventFlag) const override {}
    void block(void*, const Stream&) const override {}
    bool queryEvent(void*) const override { return true; }
    bool queryStream(const Stream&) const override { return true; }
    void synchronizeEvent(void*) const override { count("waits", "event"); }
    void synchronizeStream(const Stream&) const override { count("waits", "stream"); }
    void synchronizeDevice(DeviceIndex) const override { count("waits", "device"); }
};

// Apart from the CPU's, so that a seed has to arrive through the hooks.
const at::Generator& generator(DeviceIndex index) {
    static auto& all = *[] {
        auto* made = new std::vector<at::Generator>;
        for (int i = 0; i < devices; ++i) made->push_back(at::detail::createCPUGenerator(getpid()));
        return made;
    }();
    return all.at(index < 0 ? current : index);
}

struct Hooks final : at::CUDAHooksInterface {
    explicit Hooks(at::CUDAHooksArgs) {}
    void init() const override {}
    bool isBuilt() const override { return true; }
    bool isAvailable() const override { return devices > 0; }
    bool hasCUDA() const override { return devices > 0; }
    bool hasCUDART() const override { return true; }
    bool hasCuSOLVER() const override { return true; }
    long versionCUDART() const override { return 13020; }
    bool hasPrimaryContext(DeviceIndex) const override { return true; }
    int getNumGPUs() const override { return devices; }
    DeviceIndex deviceCount() const override { return devices; }
    DeviceIndex current_device() const override { return current; }
    DeviceIndex getCurrentDevice() const override { return current; }
    void deviceSynchronize(DeviceIndex) const override { count("waits", "device"); }
    const at::Generator& getDefaultGenerator(DeviceIndex index) const override { return generator(index); }
    c10::Allocator* getCUDADeviceAllocator() const override { return &allocator; }
    c10::Allocator* getPinnedMemoryAllocator() const override { return c10::GetCPUAllocator(); }
};

}  // namespace stand_in
