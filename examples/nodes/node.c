/* One node of a protocol in rounds, as a process. run.py starts one for each node.
 * Standard input says, as numbers:
 *
 *     its id, its socket, its start in seconds of CLOCK_MONOTONIC, the seconds of a round, a seed
 *     for each node: its port, and the chance that this node's messages reach it
 *     one reading for each averaging
 *
 * Each averaging prints a line: round:sender for each message that counted, the number that
 * missed their round, and the node's value. It stops when the readings run out.
 */
#include "loopback.h"
#include "node.h"

/* Between two averagings, so that no message of the next comes before its start. */
#define PAUSE_ROUNDS 1

static int radio;
static int ports[NC_NODES];
static double chances[NC_NODES];

static void send_round(const nc_node *node) {
    for (int k = 0; k < nc_neighbours(node); k++) {
        unsigned char bytes[NC_MESSAGE_BYTES];
        nc_message message = nc_send(node, k);
        int receiver = nc_neighbour(node, k);
        nc_pack(&message, bytes);
        radio_send(radio, ports[receiver], chances[receiver], bytes, sizeof bytes);
    }
}

/* Returns the number of messages that did not count. The sender is known by its port. */
static int listen_until(nc_node *node, double end) {
    unsigned char bytes[NC_MESSAGE_BYTES + 1];
    nc_message message;
    size_t size;
    int port, missed = 0;
    while ((size = radio_receive(radio, end, &port, bytes, sizeof bytes)) > 0) {
        int from = 0;
        while (from < NC_NODES && ports[from] != port) from++;
        if (nc_unpack(&message, bytes, size) && nc_receive(node, from, &message)) {
            printf("%lu:%d ", (unsigned long)message.round, from);
        } else {
            missed++;
        }
    }
    return missed;
}

static void average(int id, nc_real reading, double start, double period) {
    nc_node node;
    int missed;
    nc_start(&node, id, reading);
    missed = listen_until(&node, start);
    for (int round = 0; round < NC_ROUNDS; round++) {
        send_round(&node);
        missed += listen_until(&node, start + period * (round + 1));
        nc_end_round(&node);
    }
    printf("%d %.17g\n", missed, (double)nc_value(&node));
}

int main(void) {
    int id;
    long seed;
    double start, period, reading;
    if (scanf("%d %d %lf %lf %ld", &id, &radio, &start, &period, &seed) != 5) return 1;
    for (int node = 0; node < NC_NODES; node++) {
        if (scanf("%d %lf", &ports[node], &chances[node]) != 2) return 1;
    }
    srand48(seed);
    for (; scanf("%lf", &reading) == 1; start += period * (NC_ROUNDS + PAUSE_ROUNDS)) {
        average(id, (nc_real)reading, start, period);
    }
    return 0;
}
