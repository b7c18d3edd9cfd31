/* One tracker as a process, on its own clock. tracking.py starts one for each node.
 * Standard input says, as numbers:
 *
 *     its id, its socket, the time 0 in seconds of CLOCK_MONOTONIC, the seconds of its tick, a seed
 *     for each node: its port, and the chance that this node's packets reach it
 *     pairs of a time and the reading that holds until then
 *
 * Each tick prints the time and the node's average. It stops when the readings run out.
 * With an argument, it lists each link's two ids and its patience instead.
 */
#include "loopback.h"
#include "tracker.h"

static int radio;
static int ports[NC_NODES];
static double chances[NC_NODES];

static void tick(nc_tracker *node, nc_real reading) {
    unsigned char packet[NC_PACKET_BYTES];
    nc_real readings[NC_QUANTITIES];
    size_t size;
    for (int q = 0; q < NC_QUANTITIES; q++) readings[q] = reading;
    size = nc_tracker_tick(node, readings, packet);
    for (int other = 0; size > 0 && other < NC_NODES; other++) {
        radio_send(radio, ports[other], chances[other], packet, size);
    }
}

static void listen_until(nc_tracker *node, double end) {
    unsigned char packet[NC_PACKET_BYTES + 1];
    size_t size;
    int port;
    while ((size = radio_receive(radio, end, &port, packet, sizeof packet)) > 0) {
        nc_tracker_hear(node, packet, size);
    }
}

static void list_links(void) {
    for (int id = 0; id < NC_NODES; id++) {
        nc_tracker node;
        nc_tracker_start(&node, id);
        for (int k = 0; k < node.neighbours; k++) {
            nc_link link = nc_link_of(&node, k);
            printf("%d %d %d\n", id, link.neighbour, link.patience);
        }
    }
}

int main(int count, char **arguments) {
    nc_tracker node;
    int id;
    long seed;
    double zero, period, until, reading, next_tick;
    (void)arguments;
    if (count > 1) return list_links(), 0;
    if (scanf("%d %d %lf %lf %ld", &id, &radio, &zero, &period, &seed) != 5) return 1;
    for (int other = 0; other < NC_NODES; other++) {
        if (scanf("%d %lf", &ports[other], &chances[other]) != 2) return 1;
    }
    srand48(seed);
    setvbuf(stdout, NULL, _IOLBF, 0);

    /* What came before the boot is thrown away, as a radio that is off would. */
    nc_tracker_start(&node, -1);
    next_tick = (now() > zero ? now() : zero) + period * drand48();
    listen_until(&node, next_tick);
    nc_tracker_start(&node, id);
    while (scanf("%lf %lf", &until, &reading) == 2) {
        while (next_tick < zero + until) {
            tick(&node, (nc_real)reading);
            printf("%.4f %.9g\n", next_tick - zero, (double)nc_tracker_average(&node, 0));
            next_tick += period;
            listen_until(&node, next_tick);
        }
    }
    return 0;
}
