/* Dense linear systems, and Newton's method for algebraic loops and initial equations. */

#define NEWTON_ITERATIONS 100
#define NEWTON_HALVINGS 30
#define NEWTON_TOLERANCE 1e-10

/* LU with partial pivoting, in place; the diagonal keeps its reciprocals. Zeros are skipped,
 * since a vehicle's Jacobian is mostly zeros. False if the matrix is singular or not finite. */
static bool factor(Matrix matrix, size_t n) {
    double *a = matrix.entries;
    for (size_t k = 0; k < n; k++) {
        double *column = a + k * n;
        size_t pivot = k;
        for (size_t i = k + 1; i < n; i++)
            if (fabs(column[i]) > fabs(column[pivot])) pivot = i;
        matrix.pivots[k] = pivot;
        const double reciprocal = 1 / column[pivot];
        if (!isfinite(reciprocal) || reciprocal == 0) return false;
        column[pivot] = column[k];
        column[k] = reciprocal;
        for (size_t i = k + 1; i < n; i++) column[i] *= reciprocal;
        for (size_t j = k + 1; j < n; j++) {
            double *other = a + j * n;
            const double top = other[pivot];
            other[pivot] = other[k];
            other[k] = top;
            if (top != 0)
                for (size_t i = k + 1; i < n; i++) other[i] -= top * column[i];
        }
    }
    return true;
}

static void solve(Matrix matrix, size_t n, double *b) {
    for (size_t k = 0; k < n; k++) {
        const double top = b[matrix.pivots[k]], *column = matrix.entries + k * n;
        b[matrix.pivots[k]] = b[k];
        b[k] = top;
        for (size_t i = k + 1; i < n; i++) b[i] -= top * column[i];
    }
    for (size_t k = n; k-- > 0;) {
        const double *column = matrix.entries + k * n, value = b[k] *= column[k];
        for (size_t i = 0; i < k; i++) b[i] -= value * column[i];
    }
}

static double sum_of_squares(const double *vector, size_t n) {
    double sum = 0;
    for (size_t i = 0; i < n; i++) sum += vector[i] * vector[i];
    return sum;
}

/* Evaluates the residual and its Jacobian, and returns the residual's squared length. */
static double evaluate_residual(Instance *self, Function *equations, size_t n) {
    Behaviour *work = self->behaviour;
    self->res[0] = work->newton_vectors;
    self->res[1] = work->newton.entries;
    return call(self, equations) ? sum_of_squares(work->newton_vectors, n) : NAN;
}

static bool negligible(const double *step, const double *point, size_t n, double tolerance) {
    for (size_t i = 0; i < n; i++)
        if (!(fabs(step[i]) <= tolerance * (1e-3 + fabs(point[i])))) return false;
    return true;
}

/* Leaves a point where the Jacobian is singular or undefined, as it often is at a guess of 0. */
static void nudge(double *point, size_t n, int iteration) {
    for (size_t i = 0; i < n; i++)
        point[i] += 1e-3 * (1 + fabs(point[i])) * (double)(1 + iteration) * (1 + (double)i / n);
}

/* Finds a root near `point`, to which one of the instance's arguments must already point. */
static bool find_root(Instance *self, Function *equations, double *point, size_t n) {
    Behaviour *work = self->behaviour;
    double *residual = work->newton_vectors, *step = residual + n, *origin = step + n;
    double size = evaluate_residual(self, equations, n);
    for (int iteration = 0; iteration < NEWTON_ITERATIONS; iteration++) {
        if (size == 0) return true;
        if (isnan(size) || !factor(work->newton, n)) {
            nudge(point, n, iteration);
            size = evaluate_residual(self, equations, n);
            continue;
        }
        copy(step, residual, n);
        solve(work->newton, n, step);
        copy(origin, point, n);
        for (size_t i = 0; i < n; i++) point[i] -= step[i];
        if (negligible(step, origin, n, NEWTON_TOLERANCE)) return true;

        const double before = size;
        double share = 1;
        for (int halvings = 0; !((size = evaluate_residual(self, equations, n)) < before);
             halvings++) {
            /* Rounding keeps the residual from falling once the root is this close. */
            if (!isnan(size) && negligible(step, origin, n, 1e3 * NEWTON_TOLERANCE)) return true;
            if (halvings == NEWTON_HALVINGS) return false;
            share /= 2;
            for (size_t i = 0; i < n; i++) point[i] = origin[i] - share * step[i];
        }
    }
    return false;
}
