/* One node as a process. It talks UDP on the loopback address, and keeps its rounds by the clock.
 * run.py starts one for each node. Standard input says, as numbers:
 *
 *     its id, its socket, the start in seconds of CLOCK_MONOTONIC, the seconds of a round, a seed
 *     for each node: its port, and the chance that this node's messages reach it
 *     one reading for each averaging
 *
 * Each averaging prints a line: round:sender for each message that counted, the number that
 * missed their round, and the node's value. It stops when the readings run out.
 */
#define _XOPEN_SOURCE 700
#include <arpa/inet.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <time.h>

#include "node.h"

static int radio;
static int ports[NC_NODES];
static double chances[NC_NODES];

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static void sleep_until(double moment) {
    double left = moment - now();
    if (left <= 0) return;
    struct timespec span = {(time_t)left, (long)(1e9 * (left - (double)(time_t)left))};
    nanosleep(&span, NULL);
}

/* The loopback loses nothing, so the loss of the real link is made here. */
static void radio_send(int receiver, const nc_message *message) {
    unsigned char bytes[NC_MESSAGE_BYTES];
    struct sockaddr_in address = {0};
    if (drand48() >= chances[receiver]) return;
    address.sin_family = AF_INET;
    address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    address.sin_port = htons((uint16_t)ports[receiver]);
    nc_pack(message, bytes);
    sendto(radio, bytes, sizeof bytes, 0, (struct sockaddr *)&address, sizeof address);
}

/* Returns 0 if no message is waiting. The sender is known by its port. */
static int radio_receive(int *from, nc_message *message) {
    struct pollfd waiting = {radio, POLLIN, 0};
    while (poll(&waiting, 1, 0) > 0) {
        unsigned char bytes[NC_MESSAGE_BYTES + 1];
        struct sockaddr_in address;
        socklen_t size = sizeof address;
        ssize_t length = recvfrom(radio, bytes, sizeof bytes, 0, (struct sockaddr *)&address, &size);
        if (length < 0) return 0;
        if (!nc_unpack(message, bytes, (size_t)length)) continue;
        for (*from = 0; *from < NC_NODES; ++*from) {
            if (ports[*from] == ntohs(address.sin_port)) return 1;
        }
    }
    return 0;
}

/* A node sends at the start of a round, and reads its messages in the middle. */
static void average(int id, nc_real reading, double start, double period) {
    nc_node node;
    int missed = 0;
    nc_start(&node, id, reading);
    for (int round = 0; round < NC_ROUNDS; round++) {
        int from;
        nc_message message;
        sleep_until(start + period * round);
        for (int k = 0; k < nc_neighbours(&node); k++) {
            message = nc_send(&node, k);
            radio_send(nc_neighbour(&node, k), &message);
        }
        sleep_until(start + period * (round + 0.5));
        while (radio_receive(&from, &message)) {
            if (nc_receive(&node, from, &message)) printf("%d:%d ", round, from);
            else missed++;
        }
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
    for (; scanf("%lf", &reading) == 1; start += period * NC_ROUNDS) {
        average(id, (nc_real)reading, start, period);
    }
    return 0;
}
