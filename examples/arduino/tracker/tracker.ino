// A node that follows the average of an analog input over the whole network.
// Copy the exported tracker.h beside this file, give the node its name, and fill in the radio.

#define NC_CENTRE 512
#define NC_RANGE 512
#include "tracker.h"

const char NAME[] = "gate";
const unsigned long PERIOD_MS = 1000;

// Send these bytes to all nodes in range.
void radio_broadcast(const unsigned char *packet, size_t size) {
    (void)packet;
    (void)size;
}

// Copy a packet that has arrived, if any, and return its size; or else 0. If the radio calls
// back from an interrupt or from another task, let that fill a queue, and empty the queue here.
size_t radio_receive(unsigned char *packet, size_t room) {
    (void)packet;
    (void)room;
    return 0;
}

nc_tracker node;
unsigned long last_tick;
unsigned long pause_ms;
uint32_t random_state;

// The period, give or take an eighth. Otherwise nodes that were powered together would keep sending
// at the same moment. Each node's id gives it a sequence of its own.
unsigned long next_pause() {
    random_state = random_state * 1664525UL + 1013904223UL;
    return PERIOD_MS - PERIOD_MS / 8 + (random_state >> 16) % (PERIOD_MS / 4 + 1);
}

void setup() {
    Serial.begin(9600);
    if (!nc_tracker_start(&node, nc_id(NAME))) Serial.println(F("tracker.h has no node of this name"));
    random_state = 2654435761UL * (uint32_t)(nc_id(NAME) + 1);
    pause_ms = next_pause();
}

void loop() {
    unsigned char packet[NC_PACKET_BYTES];
    size_t size = radio_receive(packet, sizeof packet);
    if (size > 0) nc_tracker_hear(&node, packet, size);

    if (millis() - last_tick < pause_ms) return;
    last_tick = millis();
    pause_ms = next_pause();
    nc_real readings[NC_QUANTITIES] = {(nc_real)analogRead(A0)};
    size = nc_tracker_tick(&node, readings, packet);
    if (size > 0) radio_broadcast(packet, size);
    Serial.println(nc_tracker_average(&node, 0));
}
