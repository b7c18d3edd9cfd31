/* The code of one node in an averaging network, written by noisy-consensus.
 *
 * begin purpose
 * This template holds an example of two nodes. An export replaces each part
 * between a line "begin NAME" and a line "end NAME".
 * end purpose
 *
 * It is C99 and C++, and needs no heap and no input or output:
 *
 *     nc_node node;
 *     nc_message message;
 *     unsigned char bytes[NC_MESSAGE_BYTES + 1];     one more, to see a longer packet
 *     nc_start(&node, nc_id("this node's name"), reading);
 *     for (int round = 0; round < NC_ROUNDS; round++) {
 *         for (int k = 0; k < nc_neighbours(&node); k++) {
 *             message = nc_send(&node, k);
 *             nc_pack(&message, bytes);
 *             radio_send(nc_neighbour(&node, k), bytes, NC_MESSAGE_BYTES);
 *         }
 *         until the round's time is up:
 *             size = radio_receive(&from, bytes, sizeof bytes);
 *             if (nc_unpack(&message, bytes, size)) nc_receive(&node, from, &message);
 *         nc_end_round(&node);
 *     }
 *     nc_real average = nc_value(&node);
 *
 * Before including it, you may define
 *     NC_CENTRE     as a typical reading, the same on all nodes. It is taken off the
 *                   reading and added to the result, which saves digits
 *     NC_REAL       as double, in place of float, on all nodes
 *     NC_ONLY_NODE  as a node's id, which keeps only that node's row of the tables
 *
 * Neighbours' clocks may differ by less than a round, less the time that a
 * message takes. The radio must listen from one round before the start.
 * - A message counts in its own round, and is kept if it comes one round early.
 *   One that is earlier, late, repeated, from a stranger, for other weights, or
 *   not finite is ignored, as if lost.
 * - A node that boots late calls nc_catch_up with the first message that it hears.
 * - After NC_ROUNDS, fixed weights go on as before. A schedule keeps its value.
 * - The round counter wraps after 2^32 rounds, which does no harm.
 * - A node that restarts has lost its part of the sum, and one that dies keeps
 *   it. Restart all of them, or use the tracker, which heals.
 *
 * No two of these functions may run on one node at the same time. So call none from an
 * interrupt, or from a callback in another task, as ESP-NOW's is. Queue the message there.
 */
#ifndef NOISY_CONSENSUS_NODE_H
#define NOISY_CONSENSUS_NODE_H

/* begin sizes */
#define NC_TITLE "example"
#define NC_NODES 2
#define NC_ROUNDS 3
#define NC_SCHEDULE 0
#define NC_WEIGHTS_TAG 0x12345678UL
#define NC_LARGEST_ROW 1
/* end sizes */

/* begin common */
#include "common.h"
/* end common */

/* ---- The network and its weights */

/* A schedule has weights for each round. Otherwise one set serves all. */
#define NC_SETS (NC_SCHEDULE ? NC_ROUNDS : 1)

/* The number that all nodes share, where the protocol has one. */
static const nc_real nc_parameters[NC_SETS] NC_IN_FLASH = {
/* begin parameters */
    NC_NUMBER(0.5),
/* end parameters */
};

typedef struct {
    int neighbour;
    nc_real weights[NC_SETS]; /* on that neighbour's messages */
} nc_link;

/* Each node's links follow each other. */
static const nc_link nc_links[] NC_IN_FLASH = {
/* begin links */
#if NC_KEEPS(0)
    {1, {NC_NUMBER(0.25)}},
#endif
#if NC_KEEPS(1)
    {0, {NC_NUMBER(0.25)}},
#endif
/* end links */
};

typedef struct {
    int neighbours;
    nc_real given; /* the sum of the weights that the neighbours put on this node */
} nc_row;

static const nc_row nc_rows[] NC_IN_FLASH = {
/* begin rows */
#if NC_KEEPS(0)
    {1, NC_NUMBER(0.25)},
#endif
#if NC_KEEPS(1)
    {1, NC_NUMBER(0.25)},
#endif
/* end rows */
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

/* The weight on the messages of neighbour k. */
static inline nc_real nc_weight(const nc_round *round, int k) {
    nc_real weight;
    NC_LOAD(weight, round->links[k].weights[round->set]);
    return weight;
}

/* begin protocol */
#include "plain.h"
/* end protocol */

/* ---- Messages */

typedef struct {
    uint32_t tag; /* says which weights it is for, and unless NC_BROADCAST which node */
    uint32_t round;
    nc_real values[NC_VALUES];
} nc_message;

/* On the air: the tag, the round, and each value as an IEEE 754 number of the
 * size of nc_real. Each has its lowest byte first. */
#define NC_MESSAGE_BYTES (8 + NC_VALUES * sizeof(nc_real))

static inline nc_real nc_real_of(uint64_t wide) {
    uint32_t narrow = (uint32_t)wide;
    nc_real value;
    memcpy(&value, sizeof value == 4 ? (void *)&narrow : (void *)&wide, sizeof value);
    return value;
}

/* Writes NC_MESSAGE_BYTES bytes. */
static inline void nc_pack(const nc_message *message, unsigned char *bytes) {
    nc_put_bytes(bytes, message->tag, 4);
    nc_put_bytes(bytes + 4, message->round, 4);
    for (size_t i = 0; i < NC_VALUES; i++) {
        nc_put_bytes(bytes + 8 + i * sizeof(nc_real), nc_bits_of(message->values[i]), sizeof(nc_real));
    }
}

/* Returns 0, and leaves the message alone, if length is less than NC_MESSAGE_BYTES. A radio may have
 * padded it. But where double would just fill it, the rest must be zeros: the sender may use double. */
static inline int nc_unpack(nc_message *message, const unsigned char *bytes, size_t length) {
    if (length < NC_MESSAGE_BYTES) return 0;
    for (size_t at = NC_MESSAGE_BYTES; length == 8 + 8 * NC_VALUES && at < length; at++) {
        if (bytes[at] != 0) return 0;
    }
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
    /* One for the even rounds and one for the odd, so that an early message has a place. */
    nc_real inbox[2][NC_MOST_NEIGHBOURS * NC_VALUES];
    nc_real given;
    const nc_link *links;
    uint32_t round;
    int id;
    int neighbours;
    unsigned char heard[2][NC_MOST_NEIGHBOURS];
    unsigned char has_ended;
} nc_node;

/* Returns 0 if the tables have no row for id, or the reading is not finite.
 * The node then has no neighbours, and so disturbs nobody. */
static inline int nc_start(nc_node *node, int id, nc_real reading) {
    const nc_row *place = nc_rows;
    nc_row row;
    memset(node, 0, sizeof *node);
    node->id = id;
    node->links = nc_links;
    nc_protocol_start(&node->state, reading - NC_NUMBER(NC_CENTRE));
    if (id < 0 || id >= NC_NODES || !NC_KEEPS(id) || !nc_is_finite(reading)) return 0;
#ifndef NC_ONLY_NODE
    for (; place < nc_rows + id; place++) {
        NC_LOAD(row, *place);
        node->links += row.neighbours;
    }
#endif
    NC_LOAD(row, *place);
    node->neighbours = row.neighbours;
    node->given = row.given;
    return 1;
}

static inline int nc_neighbours(const nc_node *node) { return node->neighbours; }

/* The id of neighbour k, or -1 if there is none. */
static inline int nc_neighbour(const nc_node *node, int k) {
    int id = -1;
    if (k >= 0 && k < node->neighbours) NC_LOAD(id, node->links[k].neighbour);
    return id;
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

/* Which neighbour `from` is, or -1 if its message is not to be trusted. */
static inline int nc_place_of(const nc_node *node, int from, const nc_message *message) {
    if (message->tag != nc_tag_for(node->id)) return -1;
    for (int i = 0; i < NC_VALUES; i++) {
        if (!nc_is_finite(message->values[i])) return -1;
    }
    for (int k = 0; k < node->neighbours; k++) {
        if (nc_neighbour(node, k) == from) return k;
    }
    return -1;
}

/* Takes a message from the node with the id `from`. Returns 1 if it counts, now or in the next round. */
static inline int nc_receive(nc_node *node, int from, const nc_message *message) {
    uint32_t ahead = message->round - node->round;
    int parity = (int)(message->round & 1);
    int k = nc_place_of(node, from, message);
    if (k < 0 || ahead > 1 || node->heard[parity][k]) return 0;
    node->heard[parity][k] = 1;
    memcpy(node->inbox[parity] + k * NC_VALUES, message->values, sizeof message->values);
    return 1;
}

/* For a node that has booted late: moves it on to the round of this message, which has just
 * begun. The rounds between count as lost. Returns 1 if it has moved; then set the clock by the
 * message, pass it to nc_receive, and go on from nc_current_round. */
static inline int nc_catch_up(nc_node *node, int from, const nc_message *message) {
    uint32_t ahead = message->round - node->round;
    if (ahead == 0 || ahead > 0x7fffffffUL || nc_place_of(node, from, message) < 0) return 0;
    memset(node->heard, 0, sizeof node->heard);
    node->round = message->round;
    if (NC_SCHEDULE && node->round >= NC_ROUNDS) node->has_ended = 1;
    return 1;
}

/* The number of the round that the node is in, from 0. */
static inline uint32_t nc_current_round(const nc_node *node) { return node->round; }

static inline void nc_end_round(nc_node *node) {
    int parity = (int)(node->round & 1);
    if (!node->has_ended) {
        nc_round round;
        round.neighbours = node->neighbours;
        round.links = node->links;
        round.set = NC_SCHEDULE ? node->round : 0;
        NC_LOAD(round.parameter, nc_parameters[round.set]);
        round.given = node->given;
        round.heard = node->heard[parity];
        round.inbox = node->inbox[parity];
        nc_protocol_end_round(&node->state, &round);
    }
    memset(node->heard[parity], 0, sizeof node->heard[parity]);
    node->round++;
    if (NC_SCHEDULE && node->round == NC_ROUNDS) node->has_ended = 1;
}

/* The node's estimate of the average. */
static inline nc_real nc_value(const nc_node *node) { return node->state.value + NC_NUMBER(NC_CENTRE); }

#endif
