/* A stand-in for NVIDIA's driver: device 0 has 80 GB, and device 1 is a slice of 20 MB. */
#include <stddef.h>

int cuInit(unsigned flags) { return flags != 0; }

int cuDeviceGet(int *device, int ordinal) {
    *device = ordinal;
    return ordinal > 1;
}

int cuDeviceTotalMem_v2(size_t *bytes, int device) {
    *bytes = device == 0 ? 80000000000u : 20000000u;
    return 0;
}
