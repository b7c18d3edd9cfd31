/* x <- x + beta (x - the x before) + sum of w (a neighbour's x - x), over the
 * messages that have come. The parameter is beta. */
#define NC_BROADCAST 1
#define NC_VALUES 1

typedef struct {
    nc_real value;
    nc_real earlier;
} nc_state;

static inline void nc_protocol_start(nc_state *state, nc_real reading) {
    state->value = reading;
    state->earlier = reading;
}

static inline void nc_protocol_send(const nc_state *state, int k, nc_real *values) {
    (void)k;
    values[0] = state->value;
}

static inline void nc_protocol_end_round(nc_state *state, const nc_round *round) {
    nc_real change = round->parameter * (state->value - state->earlier);
    for (int k = 0; k < round->neighbours; k++) {
        if (round->heard[k]) change += nc_weight(round, k) * (round->inbox[k] - state->value);
    }
    state->earlier = state->value;
    state->value += change;
}
