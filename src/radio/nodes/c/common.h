/* ---- Numbers */

#include <float.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#ifndef NC_REAL
#define NC_REAL float
#endif
typedef NC_REAL nc_real;

/* On AVR a double has 4 bytes. Such a node would gain nothing, and could not read the others. */
#if DBL_MANT_DIG < 53
#define NC_PASTED(start, end) start##end
#define NC_JOINED(start, end) NC_PASTED(start, end)
#define NC_IS_float 1
#if !NC_JOINED(NC_IS_, NC_REAL)
#error "double has 4 bytes on this machine; leave NC_REAL at float, on all nodes"
#endif
#endif
typedef char nc_real_must_have_4_or_8_bytes[sizeof(nc_real) == 4 || sizeof(nc_real) == 8 ? 1 : -1];

#ifndef NC_CENTRE
#define NC_CENTRE 0
#endif

#define NC_NUMBER(x) ((nc_real)(x))

static inline uint64_t nc_bits_of(nc_real value) {
    uint32_t narrow = 0;
    uint64_t wide = 0;
    memcpy(sizeof value == 4 ? (void *)&narrow : (void *)&wide, &value, sizeof value);
    return wide | narrow;
}

/* By its bits, since -ffast-math would remove a comparison. Clang sees through those too,
 * unless they are volatile. */
static inline int nc_is_finite(nc_real value) {
    uint64_t exponent = sizeof value == 4 ? (uint64_t)0xff << 23 : (uint64_t)0x7ff << 52;
    volatile uint64_t bits = nc_bits_of(value);
    return (bits & exponent) != exponent;
}

/* On the air, every number has its lowest byte first. */
static inline void nc_put_bytes(unsigned char *bytes, uint64_t bits, size_t count) {
    for (size_t i = 0; i < count; i++, bits >>= 8) bytes[i] = (unsigned char)bits;
}

static inline uint64_t nc_get_bytes(const unsigned char *bytes, size_t count) {
    uint64_t bits = 0;
    while (count > 0) bits = bits << 8 | bytes[--count];
    return bits;
}

/* ---- Tables */

/* AVR and the ESP8266 copy constants into their small RAM, unless they are marked and read like this. */
#if defined(__AVR__) || defined(ESP8266) || defined(ARDUINO_ARCH_ESP8266)
#ifdef __AVR__
#include <avr/pgmspace.h>
#else
#include <pgmspace.h>
#endif
#define NC_MARKS_FLASH
#define NC_IN_FLASH PROGMEM
#define NC_LOAD(target, source) memcpy_P(&(target), &(source), sizeof(target))
#else
#define NC_IN_FLASH
#define NC_LOAD(target, source) ((target) = (source))
#endif

#ifdef NC_ONLY_NODE
#if NC_ONLY_NODE < 0 || NC_ONLY_NODE >= NC_NODES
#error "NC_ONLY_NODE must be a position in nc_names"
#endif
#define NC_KEEPS(id) ((id) == NC_ONLY_NODE)
#else
#define NC_KEEPS(id) 1
#endif

/* begin names */
#define NC_NAME_BYTES 6
#define NC_NAMES "left", "right"
/* end names */

/* On those two, using nc_names or nc_name puts all names into RAM. nc_id does not. */
static const char *const nc_names[NC_NODES] = {NC_NAMES};

/* The name of the node id, or NULL if there is none. */
static inline const char *nc_name(int id) { return id >= 0 && id < NC_NODES ? nc_names[id] : NULL; }

/* The id of the node called name, or -1 if there is none. Ids follow the order of the
 * table of links, so another export may number the nodes anew. Names stay. */
static inline int nc_id(const char *name) {
#ifdef NC_MARKS_FLASH
    static const char names[NC_NODES][NC_NAME_BYTES] NC_IN_FLASH = {NC_NAMES};
#endif
    for (int id = 0; name != NULL && id < NC_NODES; id++) {
#ifdef NC_MARKS_FLASH
        if (strcmp_P(name, names[id]) == 0) return id;
#else
        if (strcmp(name, nc_names[id]) == 0) return id;
#endif
    }
    return -1;
}
