/* A sampled block whose step is generated code, with its delay lines. */

#define MAX_DELAYED_SAMPLES 5e7

typedef struct {
    uint64_t first, end, head; /* a ring in the tape; `head` is its oldest entry */
} Line;

/* One flat block, so that a snapshot can copy it. The tape of doubles follows the lines. */
typedef struct {
    Clock clock;
    Line lines[];
} History;

struct Behaviour {
    History *history;
    size_t history_size;
    double *delayed, *pushed; /* they follow `next` */
    double next[];            /* the slots from the states on, as a step leaves them */
};

static size_t tape_offset(void) { return sizeof(History) + MODEL.n_lines * sizeof(Line); }

static size_t behaviour_size(void) {
    const size_t numbers = AT.end - AT.states + 2 * MODEL.n_lines;
    return sizeof(Behaviour) + numbers * sizeof(double) + tape_offset();
}

/* A history with an empty tape stays within the instance, after `pushed`. */
static History *short_history(const Behaviour *block) {
    return (History *)(block->pushed + MODEL.n_lines);
}

static void behaviour_free(Instance *self) {
    const Behaviour *block = self->behaviour;
    if (block->history_size > tape_offset()) free(block->history);
}

/* What the history held is lost. */
static bool behaviour_make_room(Instance *self, size_t size) {
    Behaviour *block = self->behaviour;
    if (size == block->history_size) return true;
    History *history = size > tape_offset() ? (History *)malloc(size) : short_history(block);
    if (!history) return fail(self, "Out of memory.");
    behaviour_free(self);
    block->history = history;
    block->history_size = size;
    return true;
}

static Memory behaviour_memory(Instance *self) {
    const Memory memory = {self->behaviour->history, self->behaviour->history_size};
    return memory;
}

static bool behaviour_create(Instance *self, const char *resources) {
    (void)resources;
    Behaviour *block = self->behaviour;
    block->delayed = block->next + (AT.end - AT.states);
    block->pushed = block->delayed + MODEL.n_lines;
    return true;
}

static bool clear_history(Instance *self, size_t samples) {
    if (!behaviour_make_room(self, tape_offset() + samples * sizeof(double))) return false;
    memset(self->behaviour->history, 0, self->behaviour->history_size);
    return true;
}

static bool behaviour_reset(Instance *self) { return clear_history(self, 0); }

/* Leaves the length of each delay line in `pushed`, which is free between samples. */
static bool measure_lines(Instance *self, size_t *total) {
    double *lengths = self->behaviour->pushed, sum = 0;
    self->arg[0] = self->values + AT.parameters;
    self->res[0] = lengths;
    if (!call(self, MODEL.lengths)) return fail(self, "The delays cannot be computed.");
    for (size_t i = 0; i < MODEL.n_lines; i++) {
        sum += lengths[i] = round(lengths[i]);
        if (!(lengths[i] >= 1))
            return fail(self, "A delay must be at least one sample, not %g.", lengths[i]);
    }
    if (sum > MAX_DELAYED_SAMPLES)
        return fail(self, "The delays hold %g samples; the limit is %g. Shorten them.", sum,
                    MAX_DELAYED_SAMPLES);
    *total = (size_t)sum;
    return true;
}

static bool check_lines_unchanged(Instance *self) {
    const Behaviour *block = self->behaviour;
    size_t total;
    if (!measure_lines(self, &total)) return false;
    const Line *lines = block->history->lines;
    for (size_t i = 0; i < MODEL.n_lines; i++)
        if (block->pushed[i] != (double)(lines[i].end - lines[i].first))
            return fail(self, "The length of a delay cannot be changed after initialisation.");
    return true;
}

static inline bool call_step(Instance *self, double time) {
    Behaviour *block = self->behaviour;
    self->arg[0] = &time;
    self->arg[1] = self->values + AT.states;
    self->arg[2] = self->values + AT.inputs;
    self->arg[3] = self->values + AT.parameters;
    self->arg[4] = block->delayed;
    self->arg[5] = self->values + AT.end;
    self->res[0] = block->next;
    self->res[1] = block->pushed;
    return call(self, MODEL.step) || fail(self, "The step failed at t = %.9g s.", time);
}

static bool start_states(Instance *self) {
    self->arg[0] = self->values;
    self->arg[1] = self->values + AT.inputs;
    self->arg[2] = self->values + AT.parameters;
    self->res[0] = self->values + AT.states;
    return call(self, MODEL.first) || fail(self, "The initial state cannot be computed.");
}

/* The outputs of a first sample, whose effect on the state is thrown away. */
static bool preview(Instance *self) {
    Behaviour *block = self->behaviour;
    memset(block->delayed, 0, MODEL.n_lines * sizeof(double));
    if (!call_step(self, self->values[0])) return false;
    copy(self->values + AT.outputs, block->next + (AT.outputs - AT.states), AT.end - AT.outputs);
    self->now.finite = all_finite(self->values + AT.outputs, AT.indicators - AT.outputs);
    return true;
}

static COLD bool behaviour_reach(Instance *self, Stage stage) {
    if (stage == STAGE_STARTED)
        return self->now.running ? check_lines_unchanged(self) : start_states(self);
    return stage != STAGE_EVALUATED || self->now.running || !MODEL.previews || preview(self);
}

static bool behaviour_begin(Instance *self) {
    Behaviour *block = self->behaviour;
    size_t total = 0;
    Clock clock = {0};
    if (!start_clock(self, &clock, self->values[0]) || !reach(self, STAGE_INSPECTED) ||
        !check_outputs(self, self->values[0]) || !measure_lines(self, &total) ||
        !clear_history(self, total))
        return false;
    block->history->clock = clock;
    for (size_t i = 0, first = 0; i < MODEL.n_lines; i++) {
        const Line line = {first, first + (size_t)block->pushed[i], first};
        block->history->lines[i] = line;
        first = (size_t)line.end;
    }
    return true;
}

/* A state may be infinite, as a running minimum is at first, but not NaN. */
static COLD bool check_sample(Instance *self, double time) {
    if (!check_outputs(self, time)) return false;
    for (size_t i = AT.states; i < AT.outputs; i++)
        if (isnan(self->values[i])) return fail_not_finite(self, i, self->values[i], time);
    return true;
}

static inline bool take_sample(Instance *self, double time) {
    Behaviour *block = self->behaviour;
    Line *lines = block->history->lines;
    double *tape = (double *)((char *)block->history + tape_offset());
    const size_t n_lines = MODEL.n_lines;
    for (size_t i = 0; i < n_lines; i++) block->delayed[i] = tape[lines[i].head];
    if (!call_step(self, time)) return false;
    for (size_t i = 0; i < n_lines; i++) {
        tape[lines[i].head] = block->pushed[i];
        if (++lines[i].head == lines[i].end) lines[i].head = lines[i].first;
    }
    copy(self->values + AT.states, block->next, AT.end - AT.states);
    return all_finite(block->next, AT.indicators - AT.states) || check_sample(self, time);
}

static inline bool behaviour_step(Instance *self, double end) {
    return run_clock(self, &self->behaviour->history->clock, end);
}
