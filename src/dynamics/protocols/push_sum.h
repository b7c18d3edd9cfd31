/* Push-sum with running sums. A node holds a pair, and broadcasts the total of
 * all pairs that it has held. A message thus makes up for lost ones.
 *
 * The totals grow with the rounds, and lose digits. In float, expect an error of
 * about 1e-6 times the rounds times the readings' size. For more than some
 * hundred rounds, restart the nodes or define NC_REAL as double. */
#define NC_BROADCAST 1
#define NC_VALUES 2

typedef struct {
    nc_real value;
    nc_real pair[2];
    nc_real total[2]; /* with this round's pair */
    nc_real last_heard[NC_MOST_NEIGHBOURS][2];
} nc_state;

static inline void nc_protocol_start(nc_state *state, nc_real reading) {
    state->value = reading;
    state->pair[0] = state->total[0] = reading;
    state->pair[1] = state->total[1] = 1;
}

static inline void nc_protocol_send(const nc_state *state, int k, nc_real *values) {
    (void)k;
    values[0] = state->total[0];
    values[1] = state->total[1];
}

static inline void nc_protocol_end_round(nc_state *state, const nc_round *round) {
    for (int i = 0; i < 2; i++) {
        state->pair[i] *= 1 - round->given;
        for (int k = 0; k < round->neighbours; k++) {
            if (!round->heard[k]) continue;
            nc_real total = round->inbox[2 * k + i];
            state->pair[i] += round->links[k].weights[round->set] * (total - state->last_heard[k][i]);
            state->last_heard[k][i] = total;
        }
        state->total[i] += state->pair[i];
    }
    /* A node that hears nothing for long sees its pair fade. It keeps its last estimate. */
    if (state->pair[1] > NC_NUMBER(1e-30)) state->value = state->pair[0] / state->pair[1];
}
