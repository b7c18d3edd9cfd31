/* The code of one node in an averaging network, written by noisy-consensus.
 *
 * It runs the protocol admm for 6 rounds, on 10 nodes with 16 links.
 * The weights are for links that lose 27.9% of the messages, by message,
 * with burstiness 0 and link noise 0.05.
 * The predicted MSE is 0.09043.
 * That is the sum of the nodes' squared errors, for readings of variance 1.
 *
 * It is C99 and C++, and needs no heap and no input or output:
 *
 *     nc_node node;
 *     nc_start(&node, id, reading);        id is the position in nc_names
 *     for (int round = 0; round < NC_ROUNDS; round++) {
 *         for (int k = 0; k < nc_neighbours(&node); k++) {
 *             nc_message out = nc_send(&node, k);
 *             radio_send(nc_neighbour(&node, k), &out, sizeof out);
 *         }
 *         while (radio_receive(&from, &in)) nc_receive(&node, from, &in);
 *         nc_end_round(&node);
 *     }
 *     nc_real average = nc_value(&node);
 *
 * Before including it, you may define
 *     NC_REAL       as double, in place of float
 *     NC_ONLY_NODE  as a node's id, which keeps only that node's row of the tables
 *
 * All nodes must start together, and end their rounds together.
 * - A message counts only in its own round. One that is early, late, repeated,
 *   from a stranger, for other weights, or not finite is ignored, as if lost.
 * - After NC_ROUNDS, fixed weights go on as before. A schedule keeps its value.
 * - The round counter wraps after 2^32 rounds, which does no harm.
 * - A node that restarts is back in round 0, so it and the others ignore each
 *   other. Their result may then be off the average. Restart all of them.
 */
#ifndef NOISY_CONSENSUS_NODE_H
#define NOISY_CONSENSUS_NODE_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#ifndef NC_REAL
#define NC_REAL float
#endif
typedef NC_REAL nc_real;

/* ---- The network and its weights */

#define NC_TITLE "orchard-links.csv"
#define NC_NODES 10
#define NC_ROUNDS 6
#define NC_SCHEDULE 0
#define NC_WEIGHTS_TAG 0xcca93538UL
#define NC_LARGEST_ROW 4

/* A schedule has weights for each round. Otherwise one set serves all. */
#define NC_SETS (NC_SCHEDULE ? NC_ROUNDS : 1)
#define NC_NUMBER(x) ((nc_real)(x))

#ifdef NC_ONLY_NODE
#if NC_ONLY_NODE < 0 || NC_ONLY_NODE >= NC_NODES
#error "NC_ONLY_NODE must be a position in nc_names"
#endif
#define NC_KEEPS(id) ((id) == NC_ONLY_NODE)
#else
#define NC_KEEPS(id) 1
#endif

static const char *const nc_names[NC_NODES] = {
    "gate",
    "shed",
    "well",
    "apple",
    "pear",
    "plum",
    "hive",
    "hill",
    "mast",
    "pond",
};

/* The number that all nodes share, where the protocol has one. */
static const nc_real nc_parameters[NC_SETS] = {
    NC_NUMBER(0.9111978112630144),
};

typedef struct {
    int neighbour;
    nc_real weights[NC_SETS]; /* on that neighbour's messages */
} nc_link;

/* Each node's links follow each other. */
static const nc_link nc_links[] = {
#if NC_KEEPS(0)
    {1, {NC_NUMBER(1.1521958820746032)}},
    {2, {NC_NUMBER(0.3571273499227823)}},
#endif
#if NC_KEEPS(1)
    {0, {NC_NUMBER(1.1521958820746032)}},
    {2, {NC_NUMBER(0.10929174669175652)}},
    {3, {NC_NUMBER(1.3756188661055158)}},
#endif
#if NC_KEEPS(2)
    {0, {NC_NUMBER(0.3571273499227823)}},
    {1, {NC_NUMBER(0.10929174669175652)}},
    {4, {NC_NUMBER(0.8523647163943651)}},
#endif
#if NC_KEEPS(3)
    {1, {NC_NUMBER(1.3756188661055158)}},
    {4, {NC_NUMBER(0.10335728538929348)}},
    {5, {NC_NUMBER(1.4780334053117061)}},
#endif
#if NC_KEEPS(4)
    {2, {NC_NUMBER(0.8523647163943651)}},
    {3, {NC_NUMBER(0.10335728538929348)}},
    {5, {NC_NUMBER(0)}},
    {6, {NC_NUMBER(1.0064842061946577)}},
#endif
#if NC_KEEPS(5)
    {3, {NC_NUMBER(1.4780334053117061)}},
    {4, {NC_NUMBER(0)}},
    {6, {NC_NUMBER(0.09635949068434925)}},
    {7, {NC_NUMBER(1.5234746367148937)}},
#endif
#if NC_KEEPS(6)
    {4, {NC_NUMBER(1.0064842061946577)}},
    {5, {NC_NUMBER(0.09635949068434925)}},
    {7, {NC_NUMBER(1.0148789377514493)}},
    {8, {NC_NUMBER(0.14619170072889737)}},
#endif
#if NC_KEEPS(7)
    {5, {NC_NUMBER(1.5234746367148937)}},
    {6, {NC_NUMBER(1.0148789377514493)}},
    {8, {NC_NUMBER(1.797270837286598)}},
    {9, {NC_NUMBER(0.24987213296035682)}},
#endif
#if NC_KEEPS(8)
    {7, {NC_NUMBER(1.797270837286598)}},
    {6, {NC_NUMBER(0.14619170072889737)}},
    {9, {NC_NUMBER(1.1242369311641542)}},
#endif
#if NC_KEEPS(9)
    {8, {NC_NUMBER(1.1242369311641542)}},
    {7, {NC_NUMBER(0.24987213296035682)}},
#endif
};

typedef struct {
    int neighbours;
    nc_real given; /* the sum of the weights that the neighbours put on this node */
} nc_row;

static const nc_row nc_rows[] = {
#if NC_KEEPS(0)
    {2, NC_NUMBER(1.5093232319973855)},
#endif
#if NC_KEEPS(1)
    {3, NC_NUMBER(2.637106494871875)},
#endif
#if NC_KEEPS(2)
    {3, NC_NUMBER(1.3187838130089038)},
#endif
#if NC_KEEPS(3)
    {3, NC_NUMBER(2.9570095568065153)},
#endif
#if NC_KEEPS(4)
    {4, NC_NUMBER(1.9622062079783162)},
#endif
#if NC_KEEPS(5)
    {4, NC_NUMBER(3.097867532710949)},
#endif
#if NC_KEEPS(6)
    {4, NC_NUMBER(2.263914335359354)},
#endif
#if NC_KEEPS(7)
    {4, NC_NUMBER(4.585496544713298)},
#endif
#if NC_KEEPS(8)
    {3, NC_NUMBER(3.0676994691796495)},
#endif
#if NC_KEEPS(9)
    {2, NC_NUMBER(1.374109064124511)},
#endif
};

#ifdef NC_ONLY_NODE
#define NC_MOST_NEIGHBOURS (sizeof nc_links / sizeof nc_links[0])
#else
#define NC_MOST_NEIGHBOURS NC_LARGEST_ROW
#endif

/* ---- The protocol */

/* What a protocol sees at the end of a round. */
typedef struct {
    int neighbours;
    const nc_link *links;
    uint32_t set;
    nc_real parameter;
    nc_real given;
    const unsigned char *heard; /* for each neighbour: whether its message has come */
    const nc_real *inbox;       /* for each neighbour: NC_VALUES numbers */
} nc_round;

/* The relaxed ADMM. A node keeps a number u for each neighbour, and sends it
 * 2x - u. The parameter is the relaxation theta. */
#define NC_BROADCAST 0
#define NC_VALUES 1

typedef struct {
    nc_real value;
    nc_real reading;
    nc_real duals[NC_MOST_NEIGHBOURS];
} nc_state;

static inline void nc_protocol_start(nc_state *state, nc_real reading) {
    state->value = reading;
    state->reading = reading;
    for (size_t k = 0; k < NC_MOST_NEIGHBOURS; k++) state->duals[k] = reading;
}

static inline void nc_protocol_send(const nc_state *state, int k, nc_real *values) {
    values[0] = 2 * state->value - state->duals[k];
}

static inline void nc_protocol_end_round(nc_state *state, const nc_round *round) {
    nc_real sum = state->reading;
    for (int k = 0; k < round->neighbours; k++) {
        if (round->heard[k]) state->duals[k] += round->parameter * (round->inbox[k] - state->duals[k]);
        sum += round->links[k].weights[round->set] * state->duals[k];
    }
    state->value = sum / (1 + round->given);
}

/* ---- Messages */

typedef struct {
    uint32_t tag; /* says which weights it is for, and unless NC_BROADCAST which node */
    uint32_t round;
    nc_real values[NC_VALUES];
} nc_message;

/* On the air: the tag, the round, and each value as an IEEE 754 number of the
 * size of nc_real. Each has its lowest byte first. */
#define NC_MESSAGE_BYTES (8 + NC_VALUES * sizeof(nc_real))

static inline uint64_t nc_bits_of(nc_real value) {
    uint32_t narrow = 0;
    uint64_t wide = 0;
    memcpy(sizeof value == 4 ? (void *)&narrow : (void *)&wide, &value, sizeof value);
    return wide | narrow;
}

static inline nc_real nc_real_of(uint64_t wide) {
    uint32_t narrow = (uint32_t)wide;
    nc_real value;
    memcpy(&value, sizeof value == 4 ? (void *)&narrow : (void *)&wide, sizeof value);
    return value;
}

/* By its bits, since -ffast-math would remove a comparison. */
static inline int nc_is_finite(nc_real value) {
    uint64_t exponent = sizeof value == 4 ? UINT64_C(0xff) << 23 : UINT64_C(0x7ff) << 52;
    return (nc_bits_of(value) & exponent) != exponent;
}

static inline void nc_put_bytes(unsigned char *bytes, uint64_t bits, size_t count) {
    for (size_t i = 0; i < count; i++) bytes[i] = (unsigned char)(bits >> 8 * i);
}

static inline uint64_t nc_get_bytes(const unsigned char *bytes, size_t count) {
    uint64_t bits = 0;
    for (size_t i = 0; i < count; i++) bits |= (uint64_t)bytes[i] << 8 * i;
    return bits;
}

/* Writes NC_MESSAGE_BYTES bytes. */
static inline void nc_pack(const nc_message *message, unsigned char *bytes) {
    nc_put_bytes(bytes, message->tag, 4);
    nc_put_bytes(bytes + 4, message->round, 4);
    for (size_t i = 0; i < NC_VALUES; i++) {
        nc_put_bytes(bytes + 8 + i * sizeof(nc_real), nc_bits_of(message->values[i]), sizeof(nc_real));
    }
}

/* Returns 0, and leaves the message alone, unless length is NC_MESSAGE_BYTES. */
static inline int nc_unpack(nc_message *message, const unsigned char *bytes, size_t length) {
    if (length != NC_MESSAGE_BYTES) return 0;
    message->tag = (uint32_t)nc_get_bytes(bytes, 4);
    message->round = (uint32_t)nc_get_bytes(bytes + 4, 4);
    for (size_t i = 0; i < NC_VALUES; i++) {
        message->values[i] = nc_real_of(nc_get_bytes(bytes + 8 + i * sizeof(nc_real), sizeof(nc_real)));
    }
    return 1;
}

static inline uint32_t nc_tag_for(int receiver) {
    return (uint32_t)NC_WEIGHTS_TAG + (NC_BROADCAST ? 0 : (uint32_t)receiver);
}

/* ---- The node */

typedef struct {
    nc_state state;
    nc_real inbox[NC_MOST_NEIGHBOURS * NC_VALUES];
    nc_real given;
    const nc_link *links;
    uint32_t round;
    int id;
    int neighbours;
    unsigned char heard[NC_MOST_NEIGHBOURS];
    unsigned char has_ended;
} nc_node;

/* The name of the node id, or NULL if there is none. */
static inline const char *nc_name(int id) { return id >= 0 && id < NC_NODES ? nc_names[id] : NULL; }

/* Returns 0 if the tables have no row for id, or the reading is not finite.
 * The node then has no neighbours, and so disturbs nobody. */
static inline int nc_start(nc_node *node, int id, nc_real reading) {
    const nc_row *row = nc_rows;
    memset(node, 0, sizeof *node);
    node->id = id;
    node->links = nc_links;
    nc_protocol_start(&node->state, reading);
    if (id < 0 || id >= NC_NODES || !NC_KEEPS(id) || !nc_is_finite(reading)) return 0;
#ifndef NC_ONLY_NODE
    for (; row < nc_rows + id; row++) node->links += row->neighbours;
#endif
    node->neighbours = row->neighbours;
    node->given = row->given;
    return 1;
}

static inline int nc_neighbours(const nc_node *node) { return node->neighbours; }

/* The id of neighbour k, or -1 if there is none. */
static inline int nc_neighbour(const nc_node *node, int k) {
    return k >= 0 && k < node->neighbours ? node->links[k].neighbour : -1;
}

/* This round's message to neighbour k. It is the same for each k if NC_BROADCAST is 1. */
static inline nc_message nc_send(const nc_node *node, int k) {
    nc_message message;
    int receiver = nc_neighbour(node, k);
    memset(&message, 0, sizeof message);
    message.tag = nc_tag_for(receiver);
    message.round = node->round;
    nc_protocol_send(&node->state, receiver < 0 ? 0 : k, message.values);
    return message;
}

/* Takes a message from the node with the id `from`. Returns 1 if it counts. */
static inline int nc_receive(nc_node *node, int from, const nc_message *message) {
    if (message->round != node->round || message->tag != nc_tag_for(node->id)) return 0;
    for (int i = 0; i < NC_VALUES; i++) {
        if (!nc_is_finite(message->values[i])) return 0;
    }
    for (int k = 0; k < node->neighbours; k++) {
        if (node->links[k].neighbour != from || node->heard[k]) continue;
        node->heard[k] = 1;
        memcpy(node->inbox + k * NC_VALUES, message->values, sizeof message->values);
        return 1;
    }
    return 0;
}

static inline void nc_end_round(nc_node *node) {
    if (!node->has_ended) {
        nc_round round;
        round.neighbours = node->neighbours;
        round.links = node->links;
        round.set = NC_SCHEDULE ? node->round : 0;
        round.parameter = nc_parameters[round.set];
        round.given = node->given;
        round.heard = node->heard;
        round.inbox = node->inbox;
        nc_protocol_end_round(&node->state, &round);
    }
    memset(node->heard, 0, sizeof node->heard);
    node->round++;
    if (NC_SCHEDULE && node->round == NC_ROUNDS) node->has_ended = 1;
}

/* The node's estimate of the average. */
static inline nc_real nc_value(const nc_node *node) { return node->state.value; }

#endif
