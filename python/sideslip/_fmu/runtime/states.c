/* Arithmetic on all states at once. With vectors it takes four at a time, and the last
 * four may overlap those before. So a result must not be an operand too. */

/* The error of a state relative to its size, for the step that ends in `trial`. */
static inline double relative_error(const Behaviour *work, size_t i) {
    return fabs(work->errors[i]) / (work->nominals[i] + fabs(work->trial[AT.states + i]));
}

#if defined SIMD
typedef double Unaligned __attribute__((vector_size(32), aligned(8), may_alias));
#define FOUR_AT(address) (*(Unaligned *)(address))
#define EACH_FOUR(i)                                                                               \
    for (size_t i = 0, last = N_STATES - 4; i <= last; i = i < last && i + 4 > last ? last : i + 4)

SIMD_INLINE void add_stages(double *result, const double *x, double h, const double *weights,
                            const double *const *stages, int count) {
    Vector scaled[MAX_STAGES];
    const double *k[MAX_STAGES];
#pragma GCC unroll 7
    for (int j = 0; j < count; j++) scaled[j] = broadcast(h * weights[j]), k[j] = stages[j];
    EACH_FOUR(i) {
        /* The equations have just stored the last stage value by value. A load of four at once
         * would wait for all of them to reach the cache. */
        const volatile double *newest = k[count - 1] + i;
        Vector sum = {0};
#pragma GCC unroll 7
        for (int j = 0; j < count - 1; j++) sum += scaled[j] * FOUR_AT(k[j] + i);
        sum += scaled[count - 1] * (Vector){newest[0], newest[1], newest[2], newest[3]};
        FOUR_AT(result + i) = FOUR_AT(x + i) + sum;
    }
}

static SIMD void combine_simd(double *result, const double *x, double h, const double *weights,
                              const double *const *k, int count) {
    switch (count) { /* an unrolled loop for each */
    case 1: add_stages(result, x, h, weights, k, 1); break;
    case 2: add_stages(result, x, h, weights, k, 2); break;
    case 3: add_stages(result, x, h, weights, k, 3); break;
    case 4: add_stages(result, x, h, weights, k, 4); break;
    case 5: add_stages(result, x, h, weights, k, 5); break;
    case 6: add_stages(result, x, h, weights, k, 6); break;
    default: add_stages(result, x, h, weights, k, MAX_STAGES);
    }
}

static SIMD double largest_error_simd(const Behaviour *work) {
    Vector worst = {0};
    Mask undefined = (Mask)worst;
    EACH_FOUR(i) {
        const Vector size = vector_fabs(FOUR_AT(work->trial + AT.states + i));
        const Vector error =
            vector_fabs(FOUR_AT(work->errors + i)) / (FOUR_AT(work->nominals + i) + size);
        worst = greater(worst, error);
        undefined |= error != error;
    }
    worst = greater(worst, (Vector){worst[2], worst[3], worst[0], worst[1]});
    return any_of(undefined) ? NAN : worst[0] > worst[1] ? worst[0] : worst[1];
}
#endif

/* result = x + h * (the weighted sum of the stages k) */
static INLINE void combine(const Instance *self, double *result, const double *x, double h,
                           const double *weights, const double *const *k, int count) {
#if defined SIMD
    if (self->simd && N_STATES >= 4) {
        combine_simd(result, x, h, weights, k, count);
        return;
    }
#endif
    (void)self;
    for (size_t i = 0, n = N_STATES; i < n; i++) {
        double sum = h * weights[0] * k[0][i];
#pragma GCC unroll 7
        for (int j = 1; j < count; j++) sum += h * weights[j] * k[j][i];
        result[i] = x[i] + sum;
    }
}

/* The largest relative error, or NaN. */
static inline double largest_error(const Instance *self) {
#if defined SIMD
    if (self->simd && N_STATES >= 4) return largest_error_simd(self->behaviour);
#endif
    double worst = 0;
    for (size_t i = 0; i < N_STATES; i++) {
        const double error = relative_error(self->behaviour, i);
        if (RARELY(isnan(error))) return error;
        worst = error > worst ? error : worst;
    }
    return worst;
}

static inline void measure_error(Instance *self, Attempt *attempt) {
    const double worst = largest_error(self);
    if (worst <= DBL_MAX) attempt->error = worst / self->now.tolerance;
}

/* The slot of the state that limits the step. */
static COLD size_t worst_state(const Behaviour *work) {
    size_t worst = 0;
    for (size_t i = 0; i < N_STATES && isfinite(relative_error(work, worst)); i++)
        if (!(relative_error(work, i) <= relative_error(work, worst))) worst = i;
    return AT.states + worst;
}
