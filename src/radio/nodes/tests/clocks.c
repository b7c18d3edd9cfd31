/* For the tests: runs the loop that node.h documents on clocks that differ, and prints the values.
 *
 * Arguments: by how many twentieths of a round the odd nodes lag; the level of the readings; the
 * rounds; the trials; the burstiness; a node that is dead, or -1; the round in which node 0 boots.
 * The losses are the same whatever the clocks do. */
#include <stdio.h>
#include <stdlib.h>

#include "dice.h"
#include "node.h"

#define STEPS 20

static nc_node nodes[NC_NODES];
static unsigned char arrived[NC_NODES][NC_NODES];
static int lag, dead, boot, rounds;
static float burstiness;

static void send_round(int trial, int id, int round) {
    for (int k = 0; k < nc_neighbours(&nodes[id]); k++) {
        int to = nc_neighbour(&nodes[id], k);
        uint32_t key = (uint32_t)(2 * (((trial * rounds + round) * NC_NODES + id) * NC_NODES + to));
        unsigned char bytes[NC_MESSAGE_BYTES];
        nc_message message = nc_send(&nodes[id], k);
        nc_pack(&message, bytes);
        if (round == 0 || uniform_at(key) >= burstiness) arrived[id][to] = uniform_at(key + 1) < 0.7f;
        if (!arrived[id][to] || id == dead || to == dead || (to == 0 && round < boot)) continue;
        if (!nc_unpack(&message, bytes, sizeof bytes)) exit(1);
        if (boot > 0 && to == 0 && nc_current_round(&nodes[0]) == 0) nc_catch_up(&nodes[0], id, &message);
        nc_receive(&nodes[to], id, &message);
    }
}

int main(int count, char **arguments) {
    if (count != 8) return 1;
    lag = atoi(arguments[1]);
    rounds = atoi(arguments[3]);
    burstiness = (float)atof(arguments[5]);
    dead = atoi(arguments[6]);
    boot = atoi(arguments[7]);
    for (int trial = 0; trial < atoi(arguments[4]); trial++) {
        for (int id = 0; id < NC_NODES; id++) nc_start(&nodes[id], id, (float)atof(arguments[2]) + (float)id - 2);
        for (int step = 0; step <= STEPS * rounds + lag; step++) {
            for (int id = 0; id < NC_NODES; id++) {
                int own = step - id % 2 * lag;
                int is_waiting = id == 0 && boot > 0 && nc_current_round(&nodes[0]) == 0;
                if (own < 0 || own % STEPS != 0 || own > STEPS * rounds || is_waiting) continue;
                if (own > 0) nc_end_round(&nodes[id]);
                if (own < STEPS * rounds) send_round(trial, id, own / STEPS);
            }
        }
        for (int id = 0; id < NC_NODES; id++) printf("%.17g\n", (double)nc_value(&nodes[id]));
    }
    return 0;
}
