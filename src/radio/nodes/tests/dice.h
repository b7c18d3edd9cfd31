/* For the tests: random numbers that are the same on every machine. */
#include <stdint.h>

/* From 0 to 1, fixed by `key`. */
static inline float uniform_at(uint32_t key) {
    key = (key ^ key >> 16) * 0x7feb352dUL;
    key = (key ^ key >> 15) * 0x846ca68bUL;
    return (float)((key ^ key >> 16) >> 8) / 16777216.0f;
}

static inline float uniform(void) {
    static uint32_t count;
    return uniform_at(++count);
}

/* With mean 0 and variance 1. */
static inline float spread(void) { return (uniform() - 0.5f) * 3.4641016f; }
