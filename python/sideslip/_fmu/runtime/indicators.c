/* Keeping a step from jumping over a change of the equations.
 *
 * A step with one change samples the equations on both sides of it, and error control then
 * closes in on it. What error control cannot see is a pulse between two stages: two indicators
 * that change within one step, or one that changes and changes back. */

/* Off the centre, so that it does not fall in step with a periodic indicator. */
#define PROBE 0.45491502812526288
/* Values this small are rounding noise, whatever their sign. */
#define INDICATOR_NOISE 1e-10
/* Changes this close, relative to the step, are one change. */
#define SIMULTANEOUS 1e-9

typedef struct {
    bool changed;
    double share;  /* of the step that is safe to take */
    double growth; /* of the next step, so that it still resolves the indicators' curves */
} Crossing;

static bool probe_indicators(Instance *self, double h, bool smooth) {
    Behaviour *work = self->behaviour;
    const double *from = self->values, *to = work->trial, s = PROBE;
    for (size_t i = 0; i < N_STATES; i++) {
        const double rise = to[AT.states + i] - from[AT.states + i];
        /* Hermite's cubic, unless the model is stiff: then its slopes are mostly noise. */
        const double bend = (1 - s) * (h * from[AT.derivatives + i] - rise) -
                            s * (h * to[AT.derivatives + i] - rise);
        work->point[i] = from[AT.states + i] + s * (rise + (smooth ? (1 - s) * bend : 0));
    }
    double *z = work->middle + N_INDICATORS;
    if (N_UNKNOWNS) copy(z, to + AT.unknowns, N_UNKNOWNS);
    return compute(self, MODEL.indicators, from[0] + s * h, work->point, z, work->middle);
}

/* Whether an indicator that ends on the side where it began might have been to the other. `bulge`
 * is how far it lies above the straight line at the probe. */
static inline bool may_have_returned(double start, double end, double bulge) {
    const double dip = start + end > 0 ? -bulge : bulge;
    const double margin = fabs(start) < fabs(end) ? fabs(start) : fabs(end);
    return dip > 0.25 * margin || -dip > margin + fabs(end - start);
}

/* The methods' estimates assume smooth equations, and can be a hundred times too low across a
 * jump. This one does not. */
static void measure_jump(Instance *self, double h, Attempt *attempt) {
    Behaviour *work = self->behaviour;
    for (size_t i = 0; i < N_STATES; i++) {
        const double jump = work->trial[AT.derivatives + i] - self->values[AT.derivatives + i];
        work->errors[i] = fabs(work->errors[i]) + h / 2 * fabs(jump);
    }
    measure_error(self, attempt);
}

static Crossing check_indicators(Instance *self, double h, bool smooth, Attempt *attempt) {
    const double *from = self->values + AT.indicators, *to = self->behaviour->trial + AT.indicators;
    Crossing crossing = {false, probe_indicators(self, h, smooth) ? 1 : 0.5, INFINITY};
    double first = INFINITY, last = 0;
    for (size_t i = 0; i < N_INDICATORS; i++) {
        const double start = from[i], end = to[i];
        const double bulge = self->behaviour->middle[i] - (start + PROBE * (end - start));
        const bool curved = fabs(bulge) > INDICATOR_NOISE;
        if (curved)
            crossing.growth =
                fabs(bulge) > 0.02 * (fabs(start) + fabs(end)) ? 1 : fmin(crossing.growth, 2);
        if ((start > 0) == (end > 0) && (start < 0) == (end < 0)) {
            if (curved && may_have_returned(start, end, bulge)) crossing.share = 0.5;
        } else {
            crossing.changed = true;
            if (fabs(end - start) <= INDICATOR_NOISE) continue;
            first = fmin(first, start / (start - end));
            last = fmax(last, start / (start - end));
        }
    }
    if (last - first > SIMULTANEOUS) crossing.share = fmin(crossing.share, (first + last) / 2);
    if (crossing.changed) measure_jump(self, h, attempt);
    return crossing;
}
