/* For the tests: runs all nodes of a header through their bytes, on the host or on a simulated
 * ATmega328P, and prints each value in thousandths. */
#include <stdio.h>

#include "dice.h"
#include HEADER

#ifdef __AVR__
#include <avr/interrupt.h>
#include <avr/sleep.h>

static int put(char letter, FILE *stream) {
    (void)stream;
    loop_until_bit_is_set(UCSR0A, UDRE0);
    UDR0 = (unsigned char)letter;
    return 0;
}

static FILE serial = FDEV_SETUP_STREAM(put, NULL, _FDEV_SETUP_WRITE);
#endif

static nc_real reading_of(int id) { return (nc_real)(1013 + id * id % 7); }

#ifdef NOISY_CONSENSUS_TRACKER_H
static nc_tracker nodes[NC_NODES];

static nc_real value_of(int id) { return nc_tracker_average(&nodes[id], 0); }

static void run(void) {
    for (int id = 0; id < NC_NODES; id++) nc_tracker_start(&nodes[id], id);
    for (int step = 0; step < 9 * NC_NODES; step++) {
        unsigned char packet[NC_PACKET_BYTES];
        nc_real readings[NC_QUANTITIES] = {reading_of(step % NC_NODES)};
        size_t size = nc_tracker_tick(&nodes[step % NC_NODES], readings, packet);
        for (int to = 0; to < NC_NODES; to++) {
            if (uniform() < 0.7f) nc_tracker_hear(&nodes[to], packet, size);
        }
    }
}
#else
static nc_node nodes[NC_NODES];

static nc_real value_of(int id) { return nc_value(&nodes[id]); }

static void run(void) {
    for (int id = 0; id < NC_NODES; id++) nc_start(&nodes[id], id, reading_of(id));
    for (int round = 0; round < NC_ROUNDS; round++) {
        for (int id = 0; id < NC_NODES; id++) {
            for (int k = 0; k < nc_neighbours(&nodes[id]); k++) {
                unsigned char bytes[NC_MESSAGE_BYTES];
                nc_message message = nc_send(&nodes[id], k);
                nc_pack(&message, bytes);
                if (uniform() >= 0.7f || !nc_unpack(&message, bytes, sizeof bytes)) continue;
                nc_receive(&nodes[nc_neighbour(&nodes[id], k)], id, &message);
            }
        }
        for (int id = 0; id < NC_NODES; id++) nc_end_round(&nodes[id]);
    }
}
#endif

int main(void) {
#ifdef __AVR__
    UCSR0B = _BV(TXEN0);
    stdout = &serial;
#endif
    run();
    printf("=%d\n=%d\n", nc_id("%s #if 0"), nc_id("nobody"));
    for (int id = 0; id < NC_NODES; id++) printf("=%ld\n", (long)(1000 * (value_of(id) - 1013)));
#ifdef __AVR__
    /* This ends the simulation. */
    cli();
    sleep_mode();
#endif
    return 0;
}
