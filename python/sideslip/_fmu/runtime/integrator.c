/* Error control, and the choice of the cheapest method that meets the tolerance.
 *
 * The three low orders take a whole communication step at once, or hand over to the next method.
 * The fifth order subdivides it, and hands over to the implicit method when stability rather
 * than accuracy limits its step. Now and then the next cheaper method gets a try. */

#define FIRST_STEP 1e-6
#define MAX_GROWTH 5.0
#define MAX_SHRINK 0.2
#define MAX_BACKOFF 32
/* The second order serves only looser tolerances than this. */
#define SECOND_ORDER_TOLERANCE 1e-6
/* Factors on the error estimates at a loose tolerance. */
#define SECOND_ORDER_MARGIN 10
#define MAX_MARGIN 100
/* The fifth order is stable up to a stiffness of 3.3, and a step may be half of what it could. */
#define STIFF 1.6
#define STIFF_STEPS 4
/* An implicit step, with its Jacobian, costs about this many of the fifth order. */
#define IMPLICIT_COST 3
/* Indicators never shorten a step below this share of the communication step. */
#define INDICATOR_RESOLUTION 1e-9
/* Each attempt costs one from the budget, which time and communication steps refill. */
#define FULL_BUDGET 2e5
#define BUDGET_PER_SECOND 1e6
#define BUDGET_PER_CALL 1e3

static void reset_solver(Solver *solver) {
    solver->method = FIFTH_ORDER;
    solver->step = FIRST_STEP;
    solver->budget = FULL_BUDGET;
    solver->backoff = 1;
}

static inline Method cheapest_method(const Instance *self) {
    return self->now.tolerance > SECOND_ORDER_TOLERANCE ? SECOND_ORDER : THIRD_ORDER;
}

/* Where a fast mode limits the step, it rings at the level of the tolerance, and outputs such as a
 * tyre's force magnify that. So a tolerance that is looser than the model's own gets a margin. */
static inline double margin(const Instance *self, Method method) {
    if (method == SECOND_ORDER) return SECOND_ORDER_MARGIN;
    if (self->now.tolerance <= MODEL.tolerance) return 1;
    return fmin(self->now.tolerance / MODEL.tolerance, MAX_MARGIN);
}

static inline void refill(Solver *solver, double steps) {
    const double budget = solver->budget + steps;
    solver->budget = budget < FULL_BUDGET ? budget : FULL_BUDGET;
}

/* Leaves the end of the step in `trial`. `span` is the communication step. */
static Attempt attempt_step(Instance *self, Method method, double end, double span) {
    Behaviour *work = self->behaviour;
    const double h = end - self->values[0];
    Attempt attempt = {INFINITY, 0};
    work->trial[0] = end;
    work->loop_failed = false;
    if (N_UNKNOWNS) copy(work->trial + AT.unknowns, self->values + AT.unknowns, N_UNKNOWNS);
    switch (method) {
    case SECOND_ORDER: predict_and_correct(self, h, &attempt); break;
    case THIRD_ORDER: explicit_step(self, &RALSTON, h, &attempt); break;
    case FOURTH_ORDER: explicit_step(self, &KUTTA, h, &attempt); break;
    case FIFTH_ORDER: explicit_step(self, &DORMAND_PRINCE, h, &attempt); break;
    case IMPLICIT: rosenbrock_step(self, h, &attempt); break;
    }
    attempt.error *= margin(self, method);
    if (method == FIFTH_ORDER && h < span && !isinf(attempt.error))
        attempt.stiffness = h * fastest_rate(work);
    return attempt;
}

static inline bool accept_step(Instance *self) {
    Behaviour *work = self->behaviour;
    refill(work->solver, BUDGET_PER_SECOND * (work->trial[0] - self->values[0]));
    if (cheapest_method(self) == SECOND_ORDER) {
        const double *k[] = {work->trial + AT.derivatives, self->values + AT.derivatives};
        const double difference[] = {1, -1};
        combine(self, work->solver->last_change, work->zeros, 1, difference, k, 2);
        work->solver->last_step = work->trial[0] - self->values[0];
    }
    self->values[0] = work->trial[0];
    copy(self->values + AT.states, work->trial + AT.states, AT.locals - AT.states);
    /* An error estimate that is finite vouches for the derivatives. */
    self->now.finite = all_finite(self->values + AT.outputs, N_OUTPUTS);
    set_stage(self, STAGE_EVALUATED);
    return check_point(self);
}

static COLD bool fail_step(Instance *self, const Attempt *attempt) {
    const Behaviour *work = self->behaviour;
    const size_t culprit = worst_state(work);
    const char *name = MODEL.slots[culprit].name;
    const double time = self->values[0], value = self->values[culprit];
    if (work->loop_failed) return fail_loop(self);
    if (work->solver->budget < 0)
        return fail(self,
                    "'%s' (now %g) needs steps of about %.1g s at t = %.9g s, and the work has no "
                    "end in sight. If the model chatters around a discontinuity, smooth it; if it "
                    "is that fast, shorten the communication step.",
                    name, value, work->solver->step, time);
    if (isinf(attempt->error))
        return fail(self, "The derivative of '%s' (now %g) becomes NaN or infinite at t = %.9g s.",
                    name, value, time);
    return fail(self, "'%s' (now %g) grows without bound or jumps at t = %.9g s.", name, value,
                time);
}

static inline void back_off(Solver *solver) {
    if (solver->backoff < MAX_BACKOFF) solver->backoff *= 2;
    solver->wait = solver->backoff;
}

static inline void lower_method(Solver *solver, double h) {
    if (solver->method == IMPLICIT) {
        solver->step = h;
        solver->stiff_steps = -4 * STIFF_STEPS; /* or the two would take turns */
    }
    solver->method = (Method)(solver->method - 1);
    solver->wait = solver->backoff = (solver->backoff + 1) / 2;
}

static void detect_stiffness(Solver *solver, double stiffness) {
    if (stiffness < STIFF) {
        if (solver->stiff_steps > 0) solver->stiff_steps--;
    } else if ((solver->stiff_steps += 2) >= 2 * STIFF_STEPS) {
        solver->method = IMPLICIT;
        solver->wait = solver->backoff = STIFF_STEPS;
    }
}

static double resize_factor(Method method, double error) {
    const double factor = 0.9 * pow(error + 1e-30, method == IMPLICIT ? -1. / 4 : -1. / 5);
    return fmin(fmax(factor, MAX_SHRINK), MAX_GROWTH);
}

/* Learns from a step of the current method, within a communication step of length `span`. */
static inline void adapt(Solver *solver, const Attempt *attempt, double h, double span) {
    const bool accepted = attempt->error <= 1;
    if (solver->method < FIFTH_ORDER) {
        if (accepted) return;
        solver->method = (Method)(solver->method + 1);
        back_off(solver);
        return;
    }
    if (h == span && attempt->error < 0.5) { /* The step is long enough: that saves a power. */
        if (solver->step < h) solver->step = h;
        solver->rejected = false;
        return;
    }
    double factor = resize_factor(solver->method, attempt->error);
    if (solver->rejected && factor > 1) factor = 1;
    /* A step that was cut short to meet the communication point says little about longer ones. */
    if (factor < MAX_GROWTH || h * factor > solver->step) solver->step = h * factor;
    solver->rejected = !accepted;
    if (accepted && span > (IMPLICIT_COST + 0.5) * h && solver->method == FIFTH_ORDER)
        detect_stiffness(solver, attempt->stiffness);
}

/* The end of the next step. Equal steps to the communication point leave no sliver. */
static inline double next_time(const Solver *solver, double time, double end, double shortest) {
    const double step = solver->step > shortest ? solver->step : shortest;
    if (end - time <= 1.05 * step) return end;
    return time + (end - time) / ceil((end - time) / step);
}

/* Chooses the end and the method of the next step. True if that is a try of a cheaper one. */
static inline bool plan_step(Solver *solver, Method cheapest, double time, double span,
                             double *next, Method *method) {
    const bool whole = *next - time == span;
    if (!whole && solver->method < FIFTH_ORDER) solver->method = FIFTH_ORDER;
    const bool trying =
        solver->method > cheapest && (whole || solver->method == IMPLICIT) && solver->wait-- <= 0;
    const double share = time + (*next - time) / IMPLICIT_COST;
    if (trying && solver->method == IMPLICIT && share > time) *next = share;
    *method = (Method)(solver->method - trying);
    return trying;
}

static inline bool integrate(Instance *self, double end) {
    Solver *solver = self->behaviour->solver;
    const double span = end - self->values[0];
    const double shortest = 4 * DBL_EPSILON * (fabs(end) + fabs(self->values[0]));
    const Method cheapest = cheapest_method(self);
    refill(solver, BUDGET_PER_CALL);
    while (self->values[0] < end) {
        Method method;
        double next = next_time(solver, self->values[0], end, shortest);
        const bool trying = plan_step(solver, cheapest, self->values[0], span, &next, &method);
        const double h = next - self->values[0];

        Attempt attempt = attempt_step(self, method, next, span);
        /* If the fault lies in the step's start, with its new inputs, a shorter step is no use. */
        if (RARELY(isinf(attempt.error)) && !(reach(self, STAGE_EVALUATED) && check_point(self)))
            return false;
        if (--solver->budget < 0) return fail_step(self, &attempt);
        Crossing crossing = {false, 1, INFINITY};
        if (N_INDICATORS && !isinf(attempt.error))
            crossing = check_indicators(self, h, method != IMPLICIT, &attempt);

        if (attempt.error > 1 && h <= 2 * shortest && !trying) {
            /* The time cannot be resolved any finer. That is as close as a jump can be found. */
            if (!crossing.changed) return fail_step(self, &attempt);
            attempt.error = 0;
        }
        if (attempt.error <= 1 && crossing.share < 1 &&
            h > fmax(INDICATOR_RESOLUTION * span, 2 * shortest)) {
            solver->step = h * fmin(crossing.share, 0.9);
            continue;
        }
        if (!trying)
            adapt(solver, &attempt, h, span);
        else if (attempt.error <= 0.7 && attempt.stiffness < 2 * STIFF)
            lower_method(solver, h);
        else
            back_off(solver);
        if (solver->step > h * crossing.growth) solver->step = h * crossing.growth;
        if (attempt.error <= 1 && !accept_step(self)) return false;
    }
    return true;
}
