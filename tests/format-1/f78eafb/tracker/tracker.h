/* One node of a network that follows the average of its readings for ever,
 * written by noisy-consensus.
 *
 * It runs the protocol tracker, on 4 nodes.
 * The weights are for links that lose 21.3% of the messages, by message,
 * with burstiness 0 and link noise 0.
 * The predicted lag is 1.371, estimated with a standard error of 0.0064.
 * The nodes err as much as an exact average that is so many ticks old.
 *
 * It is C99 and C++, and needs no heap and no input or output:
 *
 *     nc_tracker node;
 *     unsigned char packet[NC_PACKET_BYTES];
 *     nc_tracker_start(&node, nc_id("this node's name"));
 *
 *     once a period:
 *         nc_real readings[NC_QUANTITIES] = {temperature};
 *         radio_broadcast(packet, nc_tracker_tick(&node, readings, packet));
 *     for each packet that arrives:
 *         nc_tracker_hear(&node, packet, size);
 *
 *     nc_real average = nc_tracker_average(&node, 0);
 *
 * Before including it, you may define
 *     NC_CENTRE     as a typical reading, the same on all nodes. It is taken off the
 *                   readings and added to the average, which saves digits
 *     NC_RANGE      as the largest distance of a true reading from NC_CENTRE. A wild
 *                   reading leaves a rounding error of 1e-7 of its size for long
 *     NC_REAL       as double, in place of float. Packets hold floats all the same
 *     NC_ONLY_NODE  as a node's id, which keeps only that node's row of the tables
 *
 * The nodes need about the same period, and no common start or clock. They may
 * boot, reboot and die at any time: those that stay linked find their own average.
 * Do not call these functions from an interrupt while another one of them runs.
 *
 * Packets are NOT AUTHENTICATED. Whoever can send on the channel can move the average.
 */
#ifndef NOISY_CONSENSUS_TRACKER_H
#define NOISY_CONSENSUS_TRACKER_H

#define NC_TITLE "links.csv"
#define NC_NODES 4
#define NC_WEIGHTS_TAG 0x471e15b2UL
#define NC_LARGEST_ROW 2
#define NC_QUANTITIES 1
#define NC_RELAXATION 0.9363061935678136
#define NC_PACKET_BYTES 15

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

/* By its bits, since -ffast-math would remove a comparison. */
static inline int nc_is_finite(nc_real value) {
    uint64_t exponent = sizeof value == 4 ? (uint64_t)0xff << 23 : (uint64_t)0x7ff << 52;
    return (nc_bits_of(value) & exponent) != exponent;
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

/* AVR copies constants into its small RAM, unless they are marked and read like this. */
#ifdef __AVR__
#include <avr/pgmspace.h>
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

#define NC_NAME_BYTES 2
#define NC_NAMES \
    /* 0 */ "a", \
    /* 1 */ "b", \
    /* 2 */ "c", \
    /* 3 */ "d",

/* On AVR, using nc_names or nc_name puts all names into RAM. nc_id does not. */
static const char *const nc_names[NC_NODES] = {NC_NAMES};

/* The name of the node id, or NULL if there is none. */
static inline const char *nc_name(int id) { return id >= 0 && id < NC_NODES ? nc_names[id] : NULL; }

/* The id of the node called name, or -1 if there is none. Ids follow the order of the
 * table of links, so another export may number the nodes anew. Names stay. */
static inline int nc_id(const char *name) {
#ifdef __AVR__
    static const char names[NC_NODES][NC_NAME_BYTES] NC_IN_FLASH = {NC_NAMES};
#endif
    for (int id = 0; name != NULL && id < NC_NODES; id++) {
#ifdef __AVR__
        if (strcmp_P(name, names[id]) == 0) return id;
#else
        if (strcmp(name, nc_names[id]) == 0) return id;
#endif
    }
    return -1;
}

#ifndef NC_RANGE
#define NC_RANGE 1e15
#endif

/* ---- The network and its weights */

typedef struct {
    uint16_t neighbour;
    uint16_t their_count; /* the neighbour's links */
    uint16_t their_place; /* which of those this one is */
    uint16_t patience;    /* the ticks of silence after which it is given up */
    nc_real weight;
} nc_link;

/* Each node's links follow each other. */
static const nc_link nc_links[] NC_IN_FLASH = {
#if NC_KEEPS(0)
    {1, 2, 0, 17, NC_NUMBER(1.1512002616950214)},
    {3, 2, 1, 26, NC_NUMBER(1.0410782993133338)},
#endif
#if NC_KEEPS(1)
    {0, 2, 0, 17, NC_NUMBER(1.1512002616950214)},
    {2, 2, 0, 21, NC_NUMBER(1.1479452175158589)},
#endif
#if NC_KEEPS(2)
    {1, 2, 1, 21, NC_NUMBER(1.1479452175158589)},
    {3, 2, 0, 17, NC_NUMBER(1.116204000755797)},
#endif
#if NC_KEEPS(3)
    {2, 2, 1, 17, NC_NUMBER(1.116204000755797)},
    {0, 2, 1, 26, NC_NUMBER(1.0410782993133338)},
#endif
};

static const uint16_t nc_link_counts[] NC_IN_FLASH = {
#if NC_KEEPS(0)
    2,
#endif
#if NC_KEEPS(1)
    2,
#endif
#if NC_KEEPS(2)
    2,
#endif
#if NC_KEEPS(3)
    2,
#endif
};

#ifdef NC_ONLY_NODE
#define NC_MOST_NEIGHBOURS (sizeof nc_links / sizeof nc_links[0])
#else
#define NC_MOST_NEIGHBOURS NC_LARGEST_ROW
#endif

/* ---- Packets
 *
 * 4 bytes           a tag, which stands for the weights, NC_QUANTITIES and NC_CENTRE
 * 2 bytes           the sender's id
 * a bit each        whether it hears its neighbour k: bit k % 8 of byte k / 8
 * 4 bytes each      for each neighbour and then each quantity, an IEEE 754 float
 */
#define NC_HEAD_BYTES 6
/* No true number comes near this, and sums of such numbers still fit a float. */
#define NC_LARGEST_NUMBER NC_NUMBER(1e30)

static inline uint32_t nc_float_bits(nc_real value) {
    float narrow = (float)value;
    uint32_t bits;
    memcpy(&bits, &narrow, sizeof bits);
    return bits;
}

static inline nc_real nc_float_at(const unsigned char *bytes) {
    uint32_t bits = (uint32_t)nc_get_bytes(bytes, 4);
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

static inline uint32_t nc_tracker_tag(void) {
    return ((uint32_t)NC_WEIGHTS_TAG + NC_QUANTITIES) ^ nc_float_bits(NC_NUMBER(NC_CENTRE));
}

/* Where the numbers for the link `place` begin, in the packet of a node with `count` links. */
static inline size_t nc_offset(size_t count, size_t place) {
    return NC_HEAD_BYTES + (count + 7) / 8 + 4 * place * NC_QUANTITIES;
}

static inline int nc_is_within(nc_real value, nc_real limit) {
    return nc_is_finite(value) && value <= limit && value >= -limit;
}

/* ---- The node */

#define NC_NEVER_HEARD 0xffffu
/* Lost packets make the duals drift around the network's cycles, which no value shows.
 * Taking off this share, which is no more than rounding, keeps them bounded. */
#define NC_LEAK NC_NUMBER(1.0 / 4194304)

typedef struct {
    nc_real duals[NC_QUANTITIES];
    uint16_t silence;            /* the ticks since its last packet, up to one past the patience */
    unsigned char is_heard_back; /* whether that packet said that it hears this node */
} nc_peer;

typedef struct {
    nc_real readings[NC_QUANTITIES]; /* the last good ones, less NC_CENTRE */
    nc_real values[NC_QUANTITIES];
    nc_peer peers[NC_MOST_NEIGHBOURS];
    const nc_link *links;
    int id;
    int neighbours;
    unsigned char has_reading[NC_QUANTITIES];
} nc_tracker;

static inline nc_link nc_link_of(const nc_tracker *node, int k) {
    nc_link link;
    NC_LOAD(link, node->links[k]);
    return link;
}

static inline int nc_is_up(const nc_peer *peer, nc_link link) {
    return peer->silence <= link.patience && peer->is_heard_back;
}

/* Returns 0 if the tables have no row for id. The node then stays alone, and sends nothing. */
static inline int nc_tracker_start(nc_tracker *node, int id) {
    const uint16_t *row = nc_link_counts;
    uint16_t count;
    memset(node, 0, sizeof *node);
    node->id = id;
    node->links = nc_links;
    if (id < 0 || id >= NC_NODES || !NC_KEEPS(id)) return 0;
#ifndef NC_ONLY_NODE
    for (; row < nc_link_counts + id; row++) {
        NC_LOAD(count, *row);
        node->links += count;
    }
#endif
    NC_LOAD(count, *row);
    node->neighbours = (int)count;
    for (int k = 0; k < node->neighbours; k++) node->peers[k].silence = NC_NEVER_HEARD;
    return 1;
}

/* Returns 1 once every quantity has had a good reading. */
static inline int nc_take_readings(nc_tracker *node, const nc_real *readings) {
    int has_all = 1;
    for (int q = 0; q < NC_QUANTITIES; q++) {
        nc_real centred = readings[q] - NC_NUMBER(NC_CENTRE);
        if (nc_is_finite(readings[q]) && nc_is_within(centred, NC_NUMBER(NC_RANGE))) {
            node->readings[q] = centred;
            node->has_reading[q] = 1;
        }
        has_all &= node->has_reading[q];
    }
    return has_all;
}

/* x = c + sum of w (u - c) / (1 + sum of w), over the links that are up. Differences keep more digits. */
static inline void nc_update_values(nc_tracker *node) {
    for (int q = 0; q < NC_QUANTITIES; q++) {
        nc_real pull = 0;
        nc_real total = 1;
        for (int k = 0; k < node->neighbours; k++) {
            nc_link link = nc_link_of(node, k);
            if (!nc_is_up(&node->peers[k], link)) continue;
            pull += link.weight * (node->peers[k].duals[q] - node->readings[q]);
            total += link.weight;
        }
        node->values[q] = node->readings[q] + pull / total;
    }
}

static inline size_t nc_write_packet(const nc_tracker *node, unsigned char *packet) {
    size_t count = (size_t)node->neighbours;
    memset(packet, 0, nc_offset(count, 0));
    nc_put_bytes(packet, nc_tracker_tag(), 4);
    nc_put_bytes(packet + 4, (uint64_t)node->id, 2);
    for (int k = 0; k < node->neighbours; k++) {
        const nc_peer *peer = &node->peers[k];
        nc_link link = nc_link_of(node, k);
        unsigned char *numbers = packet + nc_offset(count, (size_t)k);
        if (peer->silence <= link.patience) packet[NC_HEAD_BYTES + k / 8] |= (unsigned char)(1u << k % 8);
        for (int q = 0; q < NC_QUANTITIES; q++) {
            nc_real value = node->values[q];
            if (nc_is_up(peer, link)) value += value - peer->duals[q];
            nc_put_bytes(numbers + 4 * q, nc_float_bits(value), 4);
        }
    }
    return nc_offset(count, count);
}

/* Call it once a period. It writes up to NC_PACKET_BYTES to broadcast, and returns their number.
 * A reading that is not finite, or is out of range, leaves the last good one in place. Until
 * there is one, the node has nothing to send, and returns 0. */
static inline size_t nc_tracker_tick(nc_tracker *node, const nc_real *readings, unsigned char *packet) {
    int has_readings = nc_take_readings(node, readings);
    for (int k = 0; k < node->neighbours; k++) {
        if (node->peers[k].silence <= nc_link_of(node, k).patience) node->peers[k].silence++;
    }
    nc_update_values(node);
    return has_readings && node->neighbours > 0 ? nc_write_packet(node, packet) : 0;
}

static inline int nc_take_numbers(nc_tracker *node, int k, const unsigned char *packet, size_t size) {
    nc_peer *peer = &node->peers[k];
    nc_link link = nc_link_of(node, k);
    const unsigned char *numbers;
    if (size != nc_offset(link.their_count, link.their_count)) return 0;
    for (size_t at = nc_offset(link.their_count, 0); at < size; at += 4) {
        if (!nc_is_within(nc_float_at(packet + at), NC_LARGEST_NUMBER)) return 0;
    }
    numbers = packet + nc_offset(link.their_count, link.their_place);
    for (int q = 0; q < NC_QUANTITIES; q++) {
        nc_real number = nc_float_at(numbers + 4 * q);
        nc_real dual = peer->duals[q];
        nc_real change = NC_NUMBER(NC_RELAXATION) * (number - dual) - NC_LEAK * (dual - node->values[q]);
        peer->duals[q] = nc_is_up(peer, link) ? dual + change : number;
    }
    peer->silence = 0;
    peer->is_heard_back = (unsigned char)(packet[NC_HEAD_BYTES + link.their_place / 8] >> link.their_place % 8 & 1);
    return 1;
}

/* Call it with every packet that arrives. Returns 1 if it counts. One that is from a stranger,
 * for other weights, of the wrong size or not finite is ignored. A repeat does no harm. */
static inline int nc_tracker_hear(nc_tracker *node, const unsigned char *packet, size_t size) {
    uint16_t sender;
    if (size < NC_HEAD_BYTES || (uint32_t)nc_get_bytes(packet, 4) != nc_tracker_tag()) return 0;
    sender = (uint16_t)nc_get_bytes(packet + 4, 2);
    for (int k = 0; k < node->neighbours; k++) {
        if (nc_link_of(node, k).neighbour == sender) return nc_take_numbers(node, k, packet, size);
    }
    return 0;
}

/* The node's estimate of a quantity's average, as of the last tick. */
static inline nc_real nc_tracker_average(const nc_tracker *node, int quantity) {
    int exists = quantity >= 0 && quantity < NC_QUANTITIES;
    return (exists ? node->values[quantity] : 0) + NC_NUMBER(NC_CENTRE);
}

/* The links that are up. With 0 the node is alone, and its average is its own reading. */
static inline int nc_tracker_links(const nc_tracker *node) {
    int count = 0;
    for (int k = 0; k < node->neighbours; k++) count += nc_is_up(&node->peers[k], nc_link_of(node, k));
    return count;
}

#endif
