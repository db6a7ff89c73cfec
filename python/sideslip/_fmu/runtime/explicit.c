/* Explicit methods with error estimates. The last stage of each lies at the end of the step, so
 * the evaluation that gives the outputs also serves the error estimate. */

typedef struct {
    int stages;
    double c[MAX_STAGES], a[MAX_STAGES][MAX_STAGES], error[MAX_STAGES];
} Tableau;

/* Ralston's method, as in Bogacki and Shampine, "A 3(2) pair of Runge-Kutta formulas". Their
 * error estimate is blind where step times rate is -1, which a wheel passes on its way to a
 * stop; this one, z^3 (1 - 2 z) / 48, has no zero in the left half plane. */
static const Tableau RALSTON = {
    4,
    {0, 1. / 2, 3. / 4, 1},
    {{0}, {1. / 2}, {0, 3. / 4}, {2. / 9, 1. / 3, 4. / 9}},
    {-1. / 18, -1. / 12, 7. / 18, -1. / 4},
};

/* Kutta's 3/8 rule, with the estimate of Hairer, Norsett and Wanner, "Solving Ordinary
 * Differential Equations I", section II.4. */
static const Tableau KUTTA = {
    5,
    {0, 1. / 3, 2. / 3, 1, 1},
    {{0}, {1. / 3}, {-1. / 3, 1}, {1, -1, 1}, {1. / 8, 3. / 8, 3. / 8, 1. / 8}},
    {1. / 24, -1. / 8, 1. / 8, 1. / 8, -1. / 6},
};

/* Dormand and Prince, "A family of embedded Runge-Kutta formulae". */
static const Tableau DORMAND_PRINCE = {
    7,
    {0, 1. / 5, 3. / 10, 4. / 5, 8. / 9, 1, 1},
    {{0},
     {1. / 5},
     {3. / 40, 9. / 40},
     {44. / 45, -56. / 15, 32. / 9},
     {19372. / 6561, -25360. / 2187, 64448. / 6561, -212. / 729},
     {9017. / 3168, -355. / 33, 46732. / 5247, 49. / 176, -5103. / 18656},
     {35. / 384, 0, 500. / 1113, 125. / 192, -2187. / 6784, 11. / 84}},
    {71. / 57600, 0, -71. / 16695, 71. / 1920, -17253. / 339200, 22. / 525, -1. / 40},
};

/* The fifth order's last two stages lie at the same time, so their difference shows this. */
static double fastest_rate(const Behaviour *work) {
    const double *last_but_one = work->stages + (size_t)(DORMAND_PRINCE.stages - 2) * N_STATES;
    double rise = 0, run = 0;
    for (size_t i = 0; i < N_STATES; i++) {
        const double x = work->trial[AT.states + i], scale = 1 / (work->nominals[i] + fabs(x));
        const double df = (work->trial[AT.derivatives + i] - last_but_one[i]) * scale;
        const double dx = (x - work->point[i]) * scale;
        rise += df * df;
        run += dx * dx;
    }
    return run > 0 ? sqrt(rise / run) : 0;
}

static INLINE void explicit_step(Instance *self, const Tableau *tableau, double h,
                                 Attempt *attempt) {
    Behaviour *work = self->behaviour;
    const int last = tableau->stages - 1;
    const double *x = self->values + AT.states, *k[MAX_STAGES] = {self->values + AT.derivatives};
#pragma GCC unroll 7
    for (int s = 1; s < last; s++) {
        double *stage = work->stages + s * N_STATES;
        combine(self, work->point, x, h, tableau->a[s], k, s);
        if (!compute_derivatives(self, self->values[0] + tableau->c[s] * h, work->point, stage))
            return;
        k[s] = stage;
    }
    combine(self, work->trial + AT.states, x, h, tableau->a[last], k, last);
    if (!evaluate(self, work->trial)) return;
    k[last] = work->trial + AT.derivatives;
    combine(self, work->errors, work->zeros, h, tableau->error, k, last + 1);
    measure_error(self, attempt);
}

/* The predictor of Adams and Bashforth, and the trapezoidal rule as the corrector. The slope's
 * change comes from within the last step, so that a jump of the inputs is no part of it. The
 * outputs stay those of the predicted state, which is off by the error estimate. */
static inline void predict_and_correct(Instance *self, double h, Attempt *attempt) {
    Behaviour *work = self->behaviour;
    double *end = work->trial + AT.states, *errors = work->errors;
    const double *x = self->values + AT.states, *slope = self->values + AT.derivatives;
    const double *change = work->solver->last_change, *end_slope = work->trial + AT.derivatives;
    const double ratio = h / work->solver->last_step;
    const size_t n = N_STATES;
    for (size_t i = 0; i < n; i++) end[i] = x[i] + h * (slope[i] + ratio / 2 * change[i]);
    if (!evaluate(self, work->trial)) return;
    for (size_t i = 0; i < n; i++) {
        errors[i] = h / 2 * (end_slope[i] - slope[i] - ratio * change[i]);
        end[i] += errors[i];
    }
    measure_error(self, attempt);
}
