/* The relaxed ADMM. A node keeps a number u for each neighbour, and sends it
 * 2x - u. The parameter is the relaxation theta. */
#define NC_BROADCAST 0
#define NC_VALUES 1

typedef struct {
    nc_real value;
    nc_real reading;
    nc_real duals[NC_MOST_NEIGHBOURS];
} nc_state;

static inline void nc_protocol_start(nc_state *state, nc_real reading) {
    state->value = reading;
    state->reading = reading;
    for (size_t k = 0; k < NC_MOST_NEIGHBOURS; k++) state->duals[k] = reading;
}

static inline void nc_protocol_send(const nc_state *state, int k, nc_real *values) {
    values[0] = 2 * state->value - state->duals[k];
}

static inline void nc_protocol_end_round(nc_state *state, const nc_round *round) {
    nc_real sum = state->reading;
    for (int k = 0; k < round->neighbours; k++) {
        if (round->heard[k]) state->duals[k] += round->parameter * (round->inbox[k] - state->duals[k]);
        sum += nc_weight(round, k) * state->duals[k];
    }
    state->value = sum / (1 + round->given);
}
