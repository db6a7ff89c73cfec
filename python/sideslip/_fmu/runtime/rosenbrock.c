/* RODAS, the L-stable Rosenbrock pair of orders 4 and 3 in Hairer and Wanner, "Solving
 * Ordinary Differential Equations II", section VI.4. Its last stage is the error estimate. */

#define RODAS_STAGES 6
#define RODAS_GAMMA 0.25

static const struct {
    double time[RODAS_STAGES], d[RODAS_STAGES];
    double a[RODAS_STAGES][RODAS_STAGES], c[RODAS_STAGES][RODAS_STAGES];
} RODAS = {
    {0, 0.386, 0.21, 0.63, 1, 1},
    {0.25, -0.1043, 0.1035, -0.0362, 0, 0},
    {{0},
     {1.544},
     {0.9466785280815826, 0.2557011698983284},
     {3.314825187068521, 2.896124015972201, 0.9986419139977817},
     {1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950},
     {1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950, 1}},
    {{0},
     {-5.6688},
     {-2.430093356833875, -0.2063599157091915},
     {-0.1073529058151375, -9.594562251023355, -20.47028614809616},
     {7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160},
     {8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136,
      -6.058818238834054}},
};

static void add_scaled(double *sum, double weight, const double *vector, size_t n) {
    for (size_t i = 0; i < n; i++) sum[i] += weight * vector[i];
}

static bool factor_iteration_matrix(Behaviour *work, double h) {
    const size_t n = N_STATES;
    for (size_t i = 0; i < n * n; i++) work->iteration.entries[i] = -work->jacobian[n + i];
    for (size_t i = 0; i < n; i++) work->iteration.entries[i * n + i] += 1 / (RODAS_GAMMA * h);
    return factor(work->iteration, n);
}

static void rosenbrock_step(Instance *self, double h, Attempt *attempt) {
    Behaviour *work = self->behaviour;
    const size_t n = N_STATES;
    double *x = work->trial + AT.states, *k = work->stages;
    if (!compute_jacobian(self) || !factor_iteration_matrix(work, h)) return;
    copy(k, self->values + AT.derivatives, n);
    for (int s = 0; s < RODAS_STAGES; s++) {
        k = work->stages + s * n;
        copy(x, self->values + AT.states, n);
        for (int j = 0; j < s; j++) add_scaled(x, RODAS.a[s][j], work->stages + j * n, n);
        if (s && !compute_derivatives(self, self->values[0] + RODAS.time[s] * h, x, k)) return;
        for (int j = 0; j < s; j++) add_scaled(k, RODAS.c[s][j] / h, work->stages + j * n, n);
        add_scaled(k, RODAS.d[s] * h, work->jacobian, n);
        solve(work->iteration, n, k);
    }
    add_scaled(x, 1, k, n);
    copy(work->errors, k, n);
    if (evaluate(self, work->trial) && all_finite(work->trial + AT.derivatives, n))
        measure_error(self, attempt);
}
