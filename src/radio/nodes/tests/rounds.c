/* For the tests: runs every node of node.h in one process, and prints their values.
 *
 * Standard input has the readings, and then for each round, sender and neighbour a 1 if the
 * message arrives. Harmful messages come before and after each, and must change nothing. */
#include <assert.h>
#include <math.h>
#include <stdio.h>

#include "node.h"

static nc_node nodes[NC_NODES];

static void disturb(nc_node *node, int from, nc_message message) {
    nc_message late = message, early = message, foreign = message, broken = message;
    late.round--;
    early.round += 2;
    foreign.tag += 1;
    broken.values[NC_VALUES - 1] = message.round % 2 ? NAN : INFINITY;
    assert(!nc_receive(node, from, &late));
    assert(!nc_receive(node, from, &early));
    assert(!nc_receive(node, from, &foreign));
    assert(!nc_receive(node, from, &broken));
    assert(!nc_receive(node, -1, &message));
    assert(!nc_receive(node, NC_NODES, &message));
    assert(!nc_receive(node, node->id, &message));
}

static void deliver(nc_node *node, int from, nc_message sent) {
    unsigned char bytes[NC_MESSAGE_BYTES];
    nc_message message;
    nc_pack(&sent, bytes);
    assert(!nc_unpack(&message, bytes, sizeof bytes - 1));
    assert(nc_unpack(&message, bytes, sizeof bytes));
    assert(nc_receive(node, from, &message));
    message.values[0] += 1;
    assert(!nc_receive(node, from, &message));
}

int main(void) {
    for (int id = 0; id < NC_NODES; id++) {
        double reading;
        assert(scanf("%lf", &reading) == 1);
        assert(nc_start(&nodes[id], id, (nc_real)reading));
    }
    for (int round = 0; round < NC_ROUNDS; round++) {
        for (int id = 0; id < NC_NODES; id++) {
            for (int k = 0; k < nc_neighbours(&nodes[id]); k++) {
                nc_node *receiver = &nodes[nc_neighbour(&nodes[id], k)];
                int arrives;
                assert(scanf("%d", &arrives) == 1);
                disturb(receiver, id, nc_send(&nodes[id], k));
                if (arrives) deliver(receiver, id, nc_send(&nodes[id], k));
            }
        }
        for (int id = 0; id < NC_NODES; id++) nc_end_round(&nodes[id]);
    }
    for (int id = 0; id < NC_NODES; id++) {
        /* After its last round a schedule must hold its value. */
        if (NC_SCHEDULE) nc_end_round(&nodes[id]);
        printf("%.17g\t%s\n", (double)nc_value(&nodes[id]), nc_name(id));
    }
    return 0;
}
