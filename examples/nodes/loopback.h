/* A radio and a clock for nodes that are processes. The radio is a UDP socket on the loopback address. */
#define _XOPEN_SOURCE 700
#include <arpa/inet.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <time.h>

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

/* The loopback loses nothing, so the loss of the real link is made here. */
static void radio_send(int radio, int port, double chance, const unsigned char *bytes, size_t size) {
    struct sockaddr_in address = {0};
    if (drand48() >= chance) return;
    address.sin_family = AF_INET;
    address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    address.sin_port = htons((uint16_t)port);
    sendto(radio, bytes, size, 0, (struct sockaddr *)&address, sizeof address);
}

/* Waits for a packet, and returns its size; or 0 if the time `until` comes first. */
static size_t radio_receive(int radio, double until, int *port, unsigned char *bytes, size_t room) {
    struct pollfd waiting = {radio, POLLIN, 0};
    struct timespec moment = {0, 100000};
    struct sockaddr_in address;
    socklen_t address_size = sizeof address;
    ssize_t size;
    /* poll counts in milliseconds, so the last one is spent in short naps. */
    for (double left = until - now(); poll(&waiting, 1, left > 0 ? (int)(1000 * left) : 0) <= 0;) {
        left = until - now();
        if (left <= 0) return 0;
        nanosleep(&moment, NULL);
    }
    size = recvfrom(radio, bytes, room, 0, (struct sockaddr *)&address, &address_size);
    *port = ntohs(address.sin_port);
    return size > 0 ? (size_t)size : 0;
}
