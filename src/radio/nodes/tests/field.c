/* For the tests: trackers on clocks that differ by 2%, with readings near 1013, and a quarter of
 * their packets lost. The argument names a mishap. It prints the worst error during the mishap,
 * and at the end, against the average of the nodes that are still linked. */
#include <assert.h>
#include <math.h>
#include <stdio.h>

#include "dice.h"
#include "tracker.h"

#define SETTLING 400

static nc_tracker nodes[NC_NODES];
static nc_real readings[NC_NODES][NC_QUANTITIES];
static double periods[NC_NODES], next_ticks[NC_NODES], now;
static unsigned char is_dead[NC_NODES], is_blocked[NC_NODES][NC_NODES];
static int copies = 1, gives_nan = -1;
static float jitter;
static size_t padding;
static int damaged_packets;

static void deliver(int from, const unsigned char *packet, size_t size) {
    for (int k = 0; k < nodes[from].neighbours; k++) {
        int to = nc_link_of(&nodes[from], k).neighbour;
        if (is_dead[to] || is_blocked[from][to] || uniform() < 0.25f) continue;
        for (int copy = 0; copy < copies; copy++) assert(nc_tracker_hear(&nodes[to], packet, size));
    }
}

static size_t tick(int id, unsigned char *packet) {
    nc_real own[NC_QUANTITIES];
    for (int q = 0; q < NC_QUANTITIES; q++) own[q] = id == gives_nan ? NAN : readings[id][q] + jitter * spread();
    return is_dead[id] ? 0 : nc_tracker_tick(&nodes[id], own, packet);
}

static void run(double ticks) {
    for (double end = now + ticks; now < end;) {
        unsigned char packet[NC_PACKET_BYTES + 32];
        size_t size;
        int id = 0;
        memset(packet, 0xff, sizeof packet);
        for (int other = 1; other < NC_NODES; other++) id = next_ticks[other] < next_ticks[id] ? other : id;
        now = next_ticks[id];
        next_ticks[id] += periods[id];
        size = tick(id, packet);
        assert(size <= NC_PACKET_BYTES);
        if (size > 0) deliver(id, packet, size + padding);
        if (size > 0 && damaged_packets > 0) {
            /* A wrong exponent makes its last number about 1e12. */
            damaged_packets--;
            packet[size - 1] = 0x53;
            for (int to = 0; to < NC_NODES; to++) nc_tracker_hear(&nodes[to], packet, size);
        }
    }
}

static void mark_linked(int id, unsigned char *is_linked) {
    is_linked[id] = 1;
    for (int k = 0; k < nodes[id].neighbours; k++) {
        int other = nc_link_of(&nodes[id], k).neighbour;
        int works = !is_dead[other] && !is_blocked[id][other] && !is_blocked[other][id];
        if (works && !is_linked[other]) mark_linked(other, is_linked);
    }
}

static double worst_error(void) {
    double worst = 0;
    for (int id = 0; id < NC_NODES; id++) {
        unsigned char is_linked[NC_NODES] = {0};
        mark_linked(id, is_linked);
        for (int q = 0; q < NC_QUANTITIES && !is_dead[id]; q++) {
            double sum = 0, count = 0, error;
            for (int other = 0; other < NC_NODES; other++) {
                sum += is_linked[other] * (double)readings[other][q];
                count += is_linked[other];
            }
            error = fabs(nc_tracker_average(&nodes[id], q) - sum / count);
            assert(isfinite(error));
            worst = error > worst ? error : worst;
        }
    }
    return worst;
}

static void split(int is_split) {
    for (int from = 0; from < NC_NODES; from++) {
        for (int to = 0; to < NC_NODES; to++) is_blocked[from][to] = is_split && (from < 4) != (to < 4);
    }
}

static void change_readings(void) {
    for (int id = 0; id < NC_NODES; id++) {
        for (int q = 0; q < NC_QUANTITIES; q++) readings[id][q] = 1013 + 2 * spread();
    }
}

static void refuse_bad_packets(void) {
    unsigned char packet[NC_PACKET_BYTES + 1] = {0};
    size_t size = tick(1, packet);
    nc_tracker before = nodes[0];
    for (size_t shorter = 0; shorter < size; shorter++) assert(!nc_tracker_hear(&nodes[0], packet, shorter));
    for (size_t place = 0; place < NC_HEAD_BYTES; place++) {
        packet[place] ^= 0x40;
        assert(!nc_tracker_hear(&nodes[0], packet, size));
        packet[place] ^= 0x40;
    }
    assert(!nc_tracker_hear(&nodes[1], packet, size));
    nc_put_bytes(packet + size - 4, nc_float_bits(INFINITY), 4);
    assert(!nc_tracker_hear(&nodes[0], packet, size));
    assert(memcmp(&before, &nodes[0], sizeof before) == 0);
}

/* In common rounds, with readings that take a step of variance 1 in each. A faint pull keeps them
 * together, since the leak's offset grows with their spread. */
static double lag(void) {
    enum { ROUNDS = 100000 };
    static unsigned char packets[NC_NODES][NC_PACKET_BYTES];
    size_t sizes[NC_NODES];
    double sum = 0;
    for (int round = 0; round < ROUNDS; round++) {
        double average = 0;
        for (int id = 0; id < NC_NODES; id++) {
            readings[id][0] += spread() - (readings[id][0] - 1013) / 2000;
            average += readings[id][0] / (double)NC_NODES;
        }
        for (int id = 0; id < NC_NODES; id++) sizes[id] = tick(id, packets[id]);
        for (int id = 0; id < NC_NODES; id++) {
            sum += pow(nc_tracker_average(&nodes[id], 0) - average, 2);
            deliver(id, packets[id], sizes[id]);
        }
    }
    return sum / ROUNDS;
}

/* The worst error soon after a reboot, summed over the nodes that reboot. */
static double after_reboots(void) {
    double sum = 0;
    for (int id = 0; id < NC_NODES; id++) {
        run(SETTLING);
        nc_tracker_start(&nodes[id], id);
        run(4);
        sum += worst_error();
    }
    return sum;
}

/* What reboots do to fresh nodes, after a long life, and long after a wild reading and wild packets. */
static int ageing(void) {
    nc_real reading = readings[0][0];
    printf("%g ", after_reboots());
    jitter = 2, run(2e5), jitter = 0;
    printf("%g ", after_reboots());
    readings[0][0] = 1e9, run(2), readings[0][0] = reading;
    damaged_packets = NC_NODES, run(2);
    printf("%g ", worst_error());
    run(4e4);
    return printf("%g\n", after_reboots()) < 0;
}

int main(int count, char **arguments) {
    const char *mishap = arguments[count - 1];
    double during;
#define IS(name) (strcmp(mishap, name) == 0)
    for (int id = 0; id < NC_NODES; id++) {
        assert(nc_tracker_start(&nodes[id], nc_id(nc_name(id))));
        periods[id] = 0.99 + 0.02 * (id % 2);
        next_ticks[id] = uniform();
    }
    change_readings();
    is_dead[5] = IS("late-boot");
    gives_nan = IS("nan-from-boot") ? 5 : -1;
    run(SETTLING);
    if (IS("lag")) return printf("%g 0\n", lag()) < 0;

    if (IS("ageing")) return ageing();
    if (IS("padding")) padding = 32, change_readings();
    if (IS("late-boot")) is_dead[5] = 0;
    if (IS("nan-from-boot")) gives_nan = -1;
    if (IS("reboot")) nc_tracker_start(&nodes[5], 5);
    if (IS("death")) is_dead[5] = 1;
    for (int from = 0; from < NC_NODES && IS("deafness"); from++) is_blocked[from][5] = 1;
    if (IS("one-way")) is_blocked[5][6] = 1;
    if (IS("split") || IS("healing")) split(1);
    if (IS("healing")) run(SETTLING), split(0);
    if (IS("repeats")) copies = 3;
    if (IS("nan")) gives_nan = 5, readings[0][0] += 3;
    if (IS("bad-packets")) refuse_bad_packets();
    if (IS("a-million-ticks")) jitter = 1, run(1e6), jitter = 0;
    if (IS("one-way") || IS("repeats") || IS("bad-packets")) change_readings();
    run(1.5);
    during = worst_error();
    run(SETTLING);
    printf("%g %g\n", during, worst_error());
    return 0;
}
