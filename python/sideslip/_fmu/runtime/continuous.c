/* A continuous model: its memory, and what the instance asks of it. */

static size_t solver_size(void) {
    return sizeof(Solver) + N_STATES * sizeof(double) + N_ASSERTIONS;
}

/* Lays the work vectors out in `block`, if there is one, and returns their total length. */
static size_t lay_out(Behaviour *work, double *block) {
    const size_t n = N_STATES, roots = MODEL.n_initial > N_UNKNOWNS ? MODEL.n_initial : N_UNKNOWNS;
    const struct {
        double **vector;
        size_t length;
    } vectors[] = {
        {&work->trial, AT.locals},
        {&work->nominals, n},
        {&work->stages, MAX_STAGES * n},
        {&work->point, n},
        {&work->errors, n},
        {&work->zeros, n},
        {&work->middle, N_INDICATORS + N_UNKNOWNS},
        {&work->initial, MODEL.n_initial},
        {&work->newton_vectors, 3 * roots},
        {&work->newton.entries, roots * roots},
        {&work->partials, MODEL.n_partials},
        {&work->direction, 1 + n + N_UNKNOWNS + N_INPUTS},
        {&work->change, N_UNKNOWNS + n + N_OUTPUTS},
        {&work->jacobian, n * (1 + n)},
        {&work->iteration.entries, n * n},
    };
    size_t total = 0;
    for (size_t i = 0; i < sizeof vectors / sizeof *vectors; i++) {
        if (block) *vectors[i].vector = block + total;
        total += vectors[i].length;
    }
    return total;
}

static size_t behaviour_size(void) { return sizeof(Behaviour); }

static bool behaviour_create(Instance *self, const char *resources) {
    (void)resources;
    Behaviour *work = self->behaviour;
    self->simd = MODEL.has_simd && MODEL.has_simd();
    lay_out(work, zeros(lay_out(work, NULL)));
    work->solver = (Solver *)malloc(solver_size());
    work->newton.pivots = (size_t *)calloc(1 + MODEL.n_initial + N_UNKNOWNS, sizeof(size_t));
    work->iteration.pivots = (size_t *)calloc(1 + N_STATES, sizeof(size_t));
    if (!work->trial || !work->solver || !work->newton.pivots || !work->iteration.pivots)
        return fail(self, "Out of memory.");
    work->warned = (unsigned char *)(work->solver->last_change + N_STATES);
    for (size_t i = 0; i < N_STATES; i++) work->nominals[i] = MODEL.slots[AT.states + i].nominal;
    return true;
}

static void behaviour_free(Instance *self) {
    Behaviour *work = self->behaviour;
    free(work->trial);
    free(work->solver);
    free(work->newton.pivots);
    free(work->iteration.pivots);
}

static bool behaviour_reset(Instance *self) {
    memset(self->behaviour->solver, 0, solver_size());
    reset_solver(self->behaviour->solver);
    return true;
}

static Memory behaviour_memory(Instance *self) {
    const Memory memory = {self->behaviour->solver, solver_size()};
    return memory;
}

static bool behaviour_make_room(Instance *self, size_t size) {
    return size == solver_size() || fail(self, "The saved state belongs to another FMU.");
}

static inline bool behaviour_reach(Instance *self, Stage stage) {
    if (stage == STAGE_STARTED) return self->now.running || solve_initial_equations(self);
    if (stage == STAGE_INSPECTED) return inspect(self);
    double *z = self->values + AT.unknowns, *last_root = self->behaviour->trial + AT.unknowns;
    if (N_UNKNOWNS) copy(last_root, z, N_UNKNOWNS);
    hold_inputs(self);
    if (!evaluate(self, self->values)) {
        copy(z, last_root, N_UNKNOWNS); /* the next search starts from there */
        return fail_loop(self);
    }
    self->now.finite = all_finite(self->values + AT.derivatives, N_STATES + N_OUTPUTS);
    return true;
}

static bool behaviour_begin(Instance *self) {
    return reach(self, STAGE_EVALUATED) && check_point(self);
}

/* After a change of the inputs, a step needs new derivatives at its start, but no outputs. */
static inline bool update_derivatives(Instance *self) {
    double *values = self->values;
    if (self->now.stage != STAGE_STARTED || MODEL.assertions_read_inputs) return false;
    if (N_INDICATORS || N_UNKNOWNS) return false;
    hold_inputs(self);
    return compute_derivatives(self, values[0], values + AT.states, values + AT.derivatives);
}

static inline bool behaviour_step(Instance *self, double end) {
    return (update_derivatives(self) || (reach(self, STAGE_EVALUATED) && check_point(self))) &&
           integrate(self, end);
}
