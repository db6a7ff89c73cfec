/* Evaluating the model's equations at a point. Failures here are silent: most points are the
 * integrator's trials, and it answers a failure with a shorter step. */

static inline void set_arguments(Instance *self, const double *time, const double *x,
                                 const double *z) {
    self->arg[0] = time;
    self->arg[1] = x;
    self->arg[2] = z;
    self->arg[3] = self->values + AT.inputs;
    self->arg[4] = self->values + AT.parameters;
    self->arg[5] = self->values + AT.end;
}

/* Computes the terms that stay the same for as long as the inputs do. */
static inline void hold_inputs(Instance *self) {
    self->arg[0] = self->values + AT.inputs;
    self->arg[1] = self->values + AT.end;
    self->res[0] = self->values + AT.end + (MODEL.n_constants - MODEL.n_held);
    call(self, MODEL.hold);
}

/* Solves the algebraic loops, starting from `z`, and then calls `function`. */
static inline bool compute(Instance *self, Function *function, double time, const double *x,
                           double *z, double *result) {
    set_arguments(self, &time, x, z);
    if (N_UNKNOWNS && !find_root(self, MODEL.loop, z, N_UNKNOWNS)) {
        self->behaviour->loop_failed = true;
        return false;
    }
    self->res[0] = result;
    return call(self, function);
}

static inline bool compute_derivatives(Instance *self, double time, const double *x, double *dx) {
    return compute(self, MODEL.derivatives, time, x, self->behaviour->trial + AT.unknowns, dx);
}

/* Fills in the slots that follow from the time and the states in `values`. */
static inline bool evaluate(Instance *self, double *values) {
    return compute(self, MODEL.evaluate, values[0], values + AT.states, values + AT.unknowns,
                   values + AT.derivatives);
}

static COLD bool fail_loop(Instance *self) {
    return fail(self,
                "An algebraic loop has no solution that Newton's method can find at t = %.9g s. "
                "Check its equations and the start values of its variables.",
                self->values[0]);
}

static COLD bool solve_initial_equations(Instance *self) {
    double *values = self->values, *w = self->behaviour->initial;
    self->arg[0] = values;
    self->arg[1] = values + AT.inputs;
    self->arg[2] = values + AT.parameters;
    self->res[0] = w;
    bool solved = call(self, MODEL.guess);
    self->arg[1] = w;
    self->arg[2] = values + AT.inputs;
    self->arg[3] = values + AT.parameters;
    solved = solved && (!MODEL.n_initial || find_root(self, MODEL.initial, w, MODEL.n_initial));
    self->res[0] = values + AT.states;
    self->res[1] = values + AT.unknowns;
    if (!solved || !call(self, MODEL.start))
        return fail(self, "The initial equations have no solution that Newton's method can find. "
                          "Check them and the start values of their variables.");
    const size_t bad = AT.states + first_not_finite(values + AT.states, N_STATES);
    return bad == AT.derivatives || fail_not_finite(self, bad, values[bad], values[0]);
}

static COLD bool report_assertion(Instance *self, size_t index) {
    const Assertion *assertion = &MODEL.assertions[index];
    char message[MESSAGE_SIZE];
    snprintf(message, sizeof message, "Assertion failed at t = %.9g s: %s", self->values[0],
             assertion->message);
    if (assertion->fatal) return fail(self, "%s", message);
    if (self->logger) send_message(self, LEVEL_WARNING, message);
    return true;
}

/* Checks a point that is part of the solution. Assertions come first: they explain a NaN. */
static inline bool check_point(Instance *self) {
    const double *values = self->values;
    unsigned char *warned = self->behaviour->warned;
    for (size_t i = 0; i < N_ASSERTIONS; i++) {
        const bool violated = values[AT.assertions + i] == 0;
        if (violated && !warned[i] && !report_assertion(self, i)) return false;
        warned[i] = violated;
    }
    if (self->now.finite) return true;
    const size_t bad =
        AT.derivatives + first_not_finite(values + AT.derivatives, N_STATES + N_OUTPUTS);
    return fail_not_finite(self, bad, values[bad], values[0]);
}
