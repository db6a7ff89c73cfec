/* Exact derivatives. `inspect` computes the partial derivative of every operation once, and
 * `tangent` then pushes any number of directions through them with products and sums alone. */

static bool inspect(Instance *self) {
    set_arguments(self, self->values, self->values + AT.states, self->values + AT.unknowns);
    self->res[0] = self->values + AT.locals;
    self->res[1] = self->behaviour->partials;
    return call(self, MODEL.inspect) || fail(self, "The local variables cannot be computed.");
}

static bool factor_loop(Instance *self) {
    if (!N_UNKNOWNS) return true;
    set_arguments(self, self->values, self->values + AT.states, self->values + AT.unknowns);
    evaluate_residual(self, MODEL.loop, N_UNKNOWNS);
    return factor(self->behaviour->newton, N_UNKNOWNS);
}

static void clear_direction(Instance *self) {
    memset(self->behaviour->direction, 0, (1 + N_STATES + N_UNKNOWNS + N_INPUTS) * sizeof(double));
}

/* Needs the partials and the factors of the loop. The unknowns move so that the residual of
 * the loop stays zero. */
static void push_direction(Instance *self) {
    Behaviour *work = self->behaviour;
    self->arg[0] = work->partials;
    self->arg[1] = work->direction;
    self->res[0] = work->change;
    call(self, MODEL.tangent);
    if (!N_UNKNOWNS) return;
    solve(work->newton, N_UNKNOWNS, work->change);
    for (size_t i = 0; i < N_UNKNOWNS; i++) work->direction[1 + N_STATES + i] = -work->change[i];
    call(self, MODEL.tangent);
}

static bool add_to_direction(Instance *self, size_t slot, double seed) {
    double *direction = self->behaviour->direction;
    const char *name = MODEL.slots[slot].name;
    if (slot == 0) {
        direction[0] += seed;
    } else if (slot >= AT.states && slot < AT.derivatives) {
        direction[1 + slot - AT.states] += seed;
    } else if (slot >= AT.parameters) {
        return fail(self, "Derivatives are taken with respect to states and inputs, not '%s'.",
                    name);
    } else if (!self->now.running && MODEL.start_reads_inputs) {
        return fail(self, "Ask for derivatives with respect to '%s' after initialisation.", name);
    } else {
        direction[1 + N_STATES + N_UNKNOWNS + slot - AT.inputs] += seed;
    }
    return true;
}

static bool read_change(Instance *self, size_t slot, double *change) {
    const Behaviour *work = self->behaviour;
    const char *name = MODEL.slots[slot].name;
    if (slot < AT.states || slot >= AT.indicators)
        return fail(self, "Derivatives are taken of outputs and state derivatives, not '%s'.",
                    name);
    *change = slot < AT.derivatives ? work->direction[1 + slot - AT.states]
                                    : work->change[N_UNKNOWNS + slot - AT.derivatives];
    return isfinite(*change) ||
           fail(self, "'%s' has no derivative at t = %.9g s.", name, self->values[0]);
}

/* For points such as sqrt(0), where the exact derivative does not exist. */
static COLD bool difference_column(Instance *self, size_t column, double *result) {
    double *x = self->behaviour->point, time = self->values[0];
    copy(x, self->values + AT.states, N_STATES);
    double *moved = column ? &x[column - 1] : &time;
    const double shift =
        1e-8 * (fabs(*moved) + (column ? self->behaviour->nominals[column - 1] : 1));
    *moved += shift;
    if (!compute_derivatives(self, time, x, result)) return false;
    for (size_t i = 0; i < N_STATES; i++) {
        const double slope = (result[i] - self->values[AT.derivatives + i]) / shift;
        result[i] = isfinite(slope) ? slope : 0;
    }
    return true;
}

static bool compute_jacobian(Instance *self) {
    Behaviour *work = self->behaviour;
    const size_t n = N_STATES;
    bool exact = reach(self, STAGE_INSPECTED) && factor_loop(self);
    for (size_t column = 0; exact && column <= n; column++) {
        clear_direction(self);
        work->direction[column] = 1;
        push_direction(self);
        copy(work->jacobian + column * n, work->change + N_UNKNOWNS, n);
        exact = all_finite(work->jacobian + column * n, n);
    }
    for (size_t column = 0; !exact && column <= n; column++)
        if (!difference_column(self, column, work->jacobian + column * n)) return false;
    return true;
}
