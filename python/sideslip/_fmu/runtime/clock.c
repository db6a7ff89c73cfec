/* When a sampled block samples: at origin + k * period, counted in whole k. */

/* A sample this close to the end of a step, relative to the period or the step, lies at the
 * end and so belongs to the next step. It absorbs rounding in the importer's times. */
#define SAMPLE_SLACK 1e-4
#define MAX_SAMPLES_PER_STEP 1e8

typedef struct {
    double origin, period, count;
    double numerator, denominator; /* of the period */
    uint64_t started; /* whether the first sample is taken; no padding goes into a snapshot */
} Clock;

static bool start_states(Instance *self);
static inline bool take_sample(Instance *self, double time);

static inline double next_sample(const Clock *clock) {
    return clock->origin + clock->count * clock->numerator / clock->denominator;
}

/* The next sample falls at `origin`, and those after it follow the period parameter. */
static COLD bool start_clock(Instance *self, Clock *clock, double origin) {
    const double period = self->values[MODEL.period];
    if (!(period > 0 && period <= DBL_MAX))
        return fail(self, "Parameter 'period' must be positive and finite, not %g.", period);
    clock->origin = origin;
    clock->period = period;
    clock->count = 0;
    /* 35 * 0.01 is more than 0.35, and a block that compares the time with 0.35 would notice. */
    clock->denominator = round(period * 1e9) / 1e9 == period ? 1e9 : round(1 / period);
    clock->numerator = round(period * clock->denominator);
    if (clock->numerator / clock->denominator != period) {
        clock->numerator = period;
        clock->denominator = 1;
    }
    return true;
}

static inline bool run_clock(Instance *self, Clock *clock, double end) {
    if (RARELY(self->now.stage < STAGE_INSPECTED) && !reach(self, STAGE_INSPECTED)) return false;
    if (self->values[MODEL.period] != clock->period &&
        !start_clock(self, clock, next_sample(clock)))
        return false;
    const double step = end - self->values[0];
    if (step > MAX_SAMPLES_PER_STEP * clock->period)
        return fail(self, "A step of %g s holds more than %g samples. Raise 'period' (%g s).", step,
                    MAX_SAMPLES_PER_STEP, clock->period);
    if (RARELY(!clock->started)) {
        if (!start_states(self)) return false;
        clock->started = true;
    }
    const double last = end - SAMPLE_SLACK * (step < clock->period ? step : clock->period);
    for (double time; (time = next_sample(clock)) < last; clock->count++)
        if (!take_sample(self, time)) return false;
    self->values[0] = end;
    return true;
}

/* Outputs must be finite. */
static inline bool check_outputs(Instance *self, double time) {
    const size_t bad =
        AT.outputs + first_not_finite(self->values + AT.outputs, AT.indicators - AT.outputs);
    self->now.finite = bad == AT.indicators;
    return self->now.finite || fail_not_finite(self, bad, self->values[bad], time);
}
