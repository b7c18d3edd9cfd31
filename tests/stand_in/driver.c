/* A stand-in for NVIDIA's driver: device 0 has 80 GB, and device 1 is a slice of 20 MB.
   With STAND_IN_SLICES both are slices. */
#include <stdlib.h>

int cuInit(unsigned flags) { return flags != 0; }

int cuDeviceGet(int *device, int ordinal) {
    *device = ordinal;
    return ordinal > 1;
}

int cuDeviceTotalMem_v2(size_t *bytes, int device) {
    *bytes = device == 0 && !getenv("STAND_IN_SLICES") ? 80000000000u : 20000000u;
    return 0;
}

/* Attribute 87 is the ratio of single to double precision. Only device 0 is quick in double. */
int cuDeviceGetAttribute(int *value, int attribute, int device) {
    *value = device == 0 ? 2 : 64;
    return attribute != 87;
}
