/* Model Exchange and directional derivatives. A sampled block has only the first, in FMI 2.0,
 * and only when adapted to OpenModelica. */

static bool check_vector(Instance *self, int modes, const void *vector, size_t n, size_t expected,
                         const char *function) {
    if (!allowed(self, modes, function)) return false;
    if (!self->exchange) return fail(self, "%s belongs to Model Exchange.", function);
    if (n != expected)
        return fail(self, "%s expects %lu values, not %lu.", function, (unsigned long)expected,
                    (unsigned long)n);
    return check_pointers(self, vector || !n, function);
}

static size_t count_states(void) { return AT.derivatives - AT.states; }
static size_t count_indicators(void) { return AT.assertions - AT.indicators; }

/* Between these two, a failure concerns a point that the importer's solver only tries. */
static void begin_trial(Instance *self) { self->can_discard = self->now.mode == MODE_CONTINUOUS; }

static bool end_trial(Instance *self, bool ok) {
    self->can_discard = false;
    return ok;
}

/* With late parameters, initialisation lasts until the importer starts to integrate. */
static bool end_initialisation(Instance *self) {
    if (self->now.running || !(self->now.mode & (MODE_EVENT | MODE_CONTINUOUS))) return true;
    return self->now.running = behaviour_begin(self);
}

static bool exchange_set_time(Instance *self, double time, const char *function) {
    if (!check_vector(self, TO_SET_TIME, NULL, 0, 0, function)) return false;
    if (!end_initialisation(self)) return false;
    if (!isfinite(time)) return fail(self, "The time must be finite, not %g.", time);
    if (time != self->values[0]) inputs_changed(self);
    self->values[0] = time;
    return true;
}

static bool exchange_set_states(Instance *self, const double *x, size_t n, const char *function) {
    if (!check_vector(self, TO_SET_STATES, x, n, count_states(), function)) return false;
    if (!end_initialisation(self)) return false;
    bool ok = true;
    begin_trial(self);
    for (size_t i = 0; ok && i < n; i++) ok = set_state(self, AT.states + i, x[i]);
    return end_trial(self, ok);
}

/* Copies the states or their derivatives, whichever begin at `first`. */
static bool exchange_get(Instance *self, size_t first, double *vector, size_t n,
                         const char *function) {
    if (!check_vector(self, TO_GET_EQUATIONS, vector, n, count_states(), function)) return false;
    bool ok = true;
    if (first == AT.derivatives) begin_trial(self);
    for (size_t i = 0; ok && i < n; i++) {
        ok = readable(self, first + i, TYPE_REAL);
        vector[i] = self->values[first + i];
    }
    return end_trial(self, ok);
}

static bool exchange_get_nominals(Instance *self, double *vector, size_t n, const char *function) {
    if (!check_vector(self, IN_ANY_MODE, vector, n, count_states(), function)) return false;
    for (size_t i = 0; i < n; i++) vector[i] = MODEL.slots[AT.states + i].nominal;
    return true;
}

static bool exchange_get_indicators(Instance *self, double *vector, size_t n,
                                    const char *function) {
    if (!check_vector(self, TO_GET_EQUATIONS, vector, n, count_indicators(), function))
        return false;
    begin_trial(self);
    if (!end_trial(self, self->now.mode == MODE_FAILED || reach(self, STAGE_EVALUATED)))
        return false;
    /* Root finders need finite indicators that do not rest at zero. */
    for (size_t i = 0; i < n; i++) {
        const double value = self->values[AT.indicators + i];
        vector[i] =
            value > 0 ? fmin(fmax(value, 1e-100), 1e100) : fmax(fmin(value, -1e-100), -1e100);
    }
    return true;
}

/* The importer has accepted the present point. */
static bool exchange_accept(Instance *self, int modes, const char *function) {
    if (!allowed(self, modes, function) || !end_initialisation(self)) return false;
#if defined SIDESLIP_CONTINUOUS
    return reach(self, STAGE_EVALUATED) && check_point(self);
#else
    return true;
#endif
}

/* An event: a block takes the sample that is due. `next` is the time of its next one. */
static bool exchange_update(Instance *self, double *next, const char *function) {
    *next = INFINITY;
    if (!exchange_accept(self, TO_UPDATE_DISCRETE_STATES, function)) return false;
#if defined SIDESLIP_SAMPLED
    Clock *clock = &self->behaviour->history->clock;
    const double now = self->values[0];
    if (!run_clock(self, clock, now + SAMPLE_SLACK * clock->period)) return false;
    self->values[0] = now;
    *next = next_sample(clock);
#endif
    return true;
}

typedef struct {
    const uint32_t *slots;
    size_t n;
} References;

static bool differentiate(Instance *self, References unknowns, References knowns,
                          const double *seed, double *result, const char *function) {
    const bool pointers =
        (!unknowns.n || (unknowns.slots && result)) && (!knowns.n || (knowns.slots && seed));
    if (!allowed(self, TO_DIFFERENTIATE, function) || !check_pointers(self, pointers, function))
        return false;
#if defined SIDESLIP_CONTINUOUS
    if (!reach(self, STAGE_INSPECTED)) return false;
    clear_direction(self);
    for (size_t i = 0; i < knowns.n; i++)
        if (!check_reference(self, knowns.slots[i], TYPE_REAL) ||
            !add_to_direction(self, knowns.slots[i], seed[i]))
            return false;
    if (!factor_loop(self)) return fail(self, "%s: an algebraic loop is singular.", function);
    push_direction(self);
    for (size_t i = 0; i < unknowns.n; i++)
        if (!check_reference(self, unknowns.slots[i], TYPE_REAL) ||
            !read_change(self, unknowns.slots[i], &result[i]))
            return false;
    return true;
#else
    return unsupported(self, function);
#endif
}
