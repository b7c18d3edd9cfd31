/* Push-sum with running sums. A node holds a pair, and broadcasts the total of
 * all pairs that it has held. A message thus makes up for lost ones.
 *
 * The totals grow with the rounds, and their rounding is an error in the pairs. A
 * node whose weight has sunk near that keeps its last good value. In float, rounding
 * then moves a value by at most about 0.002 of the readings' distance from NC_CENTRE,
 * and mostly by far less. So define NC_CENTRE if the readings lie far from 0. */
#define NC_BROADCAST 1
#define NC_VALUES 2
/* A weight is trusted while it is this share of the totals that it came from. */
#define NC_LEAST_SHARE NC_NUMBER(sizeof(nc_real) == 4 ? 2e-4 : 1e-10)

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
    nc_real totals = 0;
    for (int i = 0; i < 2; i++) {
        state->pair[i] *= 1 - round->given;
        for (int k = 0; k < round->neighbours; k++) {
            if (!round->heard[k]) continue;
            nc_real total = round->inbox[2 * k + i];
            state->pair[i] += nc_weight(round, k) * (total - state->last_heard[k][i]);
            state->last_heard[k][i] = total;
        }
        state->total[i] += state->pair[i];
    }
    for (int k = 0; k < round->neighbours; k++) totals += nc_weight(round, k) * state->last_heard[k][1];
    if (state->pair[1] > NC_LEAST_SHARE * totals + NC_NUMBER(1e-30)) state->value = state->pair[0] / state->pair[1];
}
