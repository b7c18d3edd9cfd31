/* One node of a network that follows the average of its readings for ever,
 * written by noisy-consensus.
 *
 * begin purpose
 * This template holds an example of two nodes. An export replaces each part
 * between a line "begin NAME" and a line "end NAME".
 * end purpose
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
 *     NC_RANGE      as the largest distance of a true reading from NC_CENTRE. Wilder
 *                   readings and packets are then ignored. An export with --range sets both
 *     NC_REAL       as double, in place of float. Packets hold floats all the same
 *     NC_ONLY_NODE  as a node's id, which keeps only that node's row of the tables
 *
 * The nodes need about the same period, and no common start or clock. They may
 * boot, reboot and die at any time: those that stay linked find their own average.
 * A node forgets the share NC_LEAK of its state at each tick, so that nothing builds up.
 * In return, the average of fixed readings is off by a small part of their spread.
 *
 * No two of these functions may run on one node at the same time. So call none from an
 * interrupt, or from a callback in another task, as ESP-NOW's is. Queue the packet there.
 * Give the period some random jitter, or nodes that were powered together keep colliding.
 *
 * Packets are NOT AUTHENTICATED. Whoever can send on the channel can move the average.
 */
#ifndef NOISY_CONSENSUS_TRACKER_H
#define NOISY_CONSENSUS_TRACKER_H

/* begin sizes */
#define NC_TITLE "example"
#define NC_NODES 2
#define NC_WEIGHTS_TAG 0x12345678UL
#define NC_LARGEST_ROW 1
#define NC_QUANTITIES 1
#define NC_RELAXATION 0.9
#define NC_PACKET_BYTES 11
#define NC_LEAK 0.0009765625
/* end sizes */

/* begin range */
/* end range */

/* begin common */
#include "common.h"
/* end common */

#ifndef NC_RANGE
#define NC_RANGE 1e15
#endif
#ifndef NC_IS_TRUE
#define NC_IS_TRUE(reading) 1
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
/* begin links */
#if NC_KEEPS(0)
    {1, 1, 0, 8, NC_NUMBER(1.5)},
#endif
#if NC_KEEPS(1)
    {0, 1, 0, 8, NC_NUMBER(1.5)},
#endif
/* end links */
};

static const uint16_t nc_link_counts[] NC_IN_FLASH = {
/* begin rows */
#if NC_KEEPS(0)
    1,
#endif
#if NC_KEEPS(1)
    1,
#endif
/* end rows */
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
        if (nc_is_finite(readings[q]) && nc_is_within(centred, NC_NUMBER(NC_RANGE)) && NC_IS_TRUE(readings[q])) {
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

/* Lost packets make the duals drift around the network's cycles. No value shows that,
 * but a reboot would release it. */
static inline void nc_forget(nc_tracker *node) {
    for (int k = 0; k < node->neighbours; k++) {
        nc_peer *peer = &node->peers[k];
        if (!nc_is_up(peer, nc_link_of(node, k))) continue;
        for (int q = 0; q < NC_QUANTITIES; q++) peer->duals[q] -= NC_NUMBER(NC_LEAK) * (peer->duals[q] - node->values[q]);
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
    nc_forget(node);
    return has_readings && node->neighbours > 0 ? nc_write_packet(node, packet) : 0;
}

static inline int nc_take_numbers(nc_tracker *node, int k, const unsigned char *packet, size_t size) {
    nc_peer *peer = &node->peers[k];
    nc_link link = nc_link_of(node, k);
    const unsigned char *numbers;
    size_t end = nc_offset(link.their_count, link.their_count);
    /* Even if all readings' distances from the average flow through this link, its number stays below this. */
    nc_real largest = NC_NUMBER(NC_RANGE) * (4 + 2 * NC_NUMBER(NC_NODES) / link.weight);
    if (size < end) return 0;
    for (size_t at = nc_offset(link.their_count, 0); at < end; at += 4) {
        if (!nc_is_within(nc_float_at(packet + at), NC_LARGEST_NUMBER)) return 0;
    }
    numbers = packet + nc_offset(link.their_count, link.their_place);
    for (int q = 0; q < NC_QUANTITIES; q++) {
        if (!nc_is_within(nc_float_at(numbers + 4 * q), largest)) return 0;
    }
    for (int q = 0; q < NC_QUANTITIES; q++) {
        nc_real number = nc_float_at(numbers + 4 * q);
        nc_real dual = peer->duals[q];
        nc_real change = NC_NUMBER(NC_RELAXATION) * (number - dual);
        peer->duals[q] = nc_is_up(peer, link) ? dual + change : number;
    }
    peer->silence = 0;
    peer->is_heard_back = (unsigned char)(packet[NC_HEAD_BYTES + link.their_place / 8] >> link.their_place % 8 & 1);
    return 1;
}

/* Call it with every packet that arrives. Returns 1 if it counts. One that is from a stranger,
 * for other weights, too short or out of range is ignored. A repeat does no harm,
 * and nor do bytes with which a radio has padded the packet. */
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
