/* The life of an instance, the legal order of calls, and error messages. */

/* In which modes each call is legal, after the state machines of FMI 2.0 and 3.0. Reading
 * before initialisation is allowed too, since many importers do it, and so is setting the time,
 * as the example in the first edition of FMI 2.0 does. */
enum {
    IN_ANY_MODE = 2 * MODE_FAILED - 1,
    TO_SET_UP = MODE_INSTANTIATED,
    TO_ENTER_INITIALISATION = MODE_INSTANTIATED,
    TO_EXIT_INITIALISATION = MODE_INITIALISING,
    TO_GET = IN_ANY_MODE,
    TO_SET = IN_ANY_MODE & ~(MODE_TERMINATED | MODE_FAILED),
    TO_DIFFERENTIATE = IN_ANY_MODE & ~MODE_INSTANTIATED,
    TO_STEP = MODE_STEP,
    TO_ASK_STATUS = MODE_STEP | MODE_TERMINATED | MODE_FAILED,
    TO_TERMINATE = MODE_STEP | MODE_EVENT | MODE_CONTINUOUS,
    TO_ENTER_EVENT_MODE = MODE_EVENT | MODE_CONTINUOUS,
    TO_UPDATE_DISCRETE_STATES = MODE_EVENT,
    TO_ENTER_CONTINUOUS_MODE = MODE_EVENT,
    TO_COMPLETE_STEP = MODE_CONTINUOUS,
    TO_SET_TIME = MODE_INSTANTIATED | MODE_INITIALISING | MODE_EVENT | MODE_CONTINUOUS,
    TO_SET_STATES = MODE_EVENT | MODE_CONTINUOUS,
    TO_GET_EQUATIONS = IN_ANY_MODE & ~(MODE_INSTANTIATED | MODE_STEP)
};

/* Importers that add up their steps drift away from our time by about this much. */
#define TIME_SLACK 1e-6

static COLD bool fail(Instance *self, const char *format, ...) {
    char message[MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    if (!self->can_discard) self->now.mode = MODE_FAILED;
    if (self->logger) send_message(self, self->can_discard ? LEVEL_DISCARD : LEVEL_ERROR, message);
    return false;
}

static COLD bool fail_not_finite(Instance *self, size_t slot, double value, double time) {
    const char *name = MODEL.slots[slot].name, *what = isnan(value) ? "NaN" : "infinite";
    for (size_t i = AT.inputs; i < AT.parameters; i++)
        if (i != slot && isnan(self->values[i]))
            return fail(self, "'%s' is %s at t = %.9g s. The input '%s' is NaN.", name, what, time,
                        MODEL.slots[i].name);
    return fail(self, "'%s' is %s at t = %.9g s.", name, what, time);
}

static const char *category(Level level) {
    if (level == LEVEL_WARNING) return "logStatusWarning";
    return level == LEVEL_DISCARD ? "logStatusDiscard" : "logStatusError";
}

static const char *mode_name(Mode mode) {
    switch (mode) {
    case MODE_INSTANTIATED: return "before initialisation";
    case MODE_INITIALISING: return "in Initialization Mode";
    case MODE_STEP: return "in Step Mode";
    case MODE_EVENT: return "in Event Mode";
    case MODE_CONTINUOUS: return "in Continuous-Time Mode";
    case MODE_TERMINATED: return "after termination";
    default: return "after an error; reset the FMU or restore a saved state";
    }
}

static inline bool allowed(Instance *self, int modes, const char *function) {
    return self && ((self->now.mode & modes) ||
                    fail(self, "%s cannot be called %s.", function, mode_name(self->now.mode)));
}

static inline bool check_pointers(Instance *self, bool pointers, const char *function) {
    return pointers || fail(self, "%s was given a null pointer.", function);
}

static bool unsupported(Instance *self, const char *function) {
    return self && fail(self, "%s is not supported by this FMU.", function);
}

static bool change_mode(Instance *self, int from, Mode to, const char *function) {
    if (!allowed(self, from, function)) return false;
    self->now.mode = to;
    return true;
}

static bool instance_reset(Instance *self) {
    if (!self) return false;
    for (size_t i = 0; i < AT.end; i++) self->values[i] = MODEL.slots[i].start;
    memset(&self->now, 0, sizeof self->now);
    self->now.mode = MODE_INSTANTIATED;
    self->now.tolerance = MODEL.tolerance;
    set_stage(self, STAGE_GIVEN);
    return behaviour_reset(self);
}

static void instance_free(Instance *self) {
    if (!self) return;
    behaviour_free(self);
    free(self->name);
    free(self);
}

/* The instance and its arrays are one block, so that many instances fit the processor's cache.
 * Under AddressSanitizer a poisoned gap follows each array, to catch an overrun all the same. */
#if defined __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#define GAP 32
#else
#define ASAN_POISON_MEMORY_REGION(address, size) (void)0
#define GAP 0
#endif

/* No element is wider than a double. */
static void *allocate_array(double **room, size_t count) {
    double *const array = *room;
    ASAN_POISON_MEMORY_REGION(array + count, GAP * sizeof(double));
    *room += count + GAP;
    return array;
}

static size_t in_doubles(size_t bytes) { return (bytes + sizeof(double) - 1) / sizeof(double); }

static Instance *instance_allocate(void) {
    const size_t n_own = in_doubles(sizeof(Instance)), n_behaviour = in_doubles(behaviour_size());
    const size_t n_work = MODEL.n_arg + MODEL.n_res + MODEL.n_iw + MODEL.n_w;
    const size_t n_values = AT.end + MODEL.n_constants;
    double *room = zeros(n_own + n_behaviour + n_values + n_work + 7 * GAP);
    if (!room) return NULL;
    Instance *self = (Instance *)allocate_array(&room, n_own);
    self->behaviour = (Behaviour *)allocate_array(&room, n_behaviour);
    self->values = (double *)allocate_array(&room, n_values);
    self->arg = (const double **)allocate_array(&room, MODEL.n_arg);
    self->res = (double **)allocate_array(&room, MODEL.n_res);
    self->iw = (long long *)allocate_array(&room, MODEL.n_iw);
    self->w = (double *)allocate_array(&room, MODEL.n_w);
    return self;
}

static bool set_name(Instance *self, const char *name) {
    self->name = (char *)malloc(strlen(name) + 1);
    return self->name ? strcpy(self->name, name) != NULL : fail(self, "Out of memory.");
}

/* An FMU that is adapted to OpenModelica has a suffix on its token: see importers.py. */
static bool check_token(Instance *self, const char *token) {
    const size_t length = strlen(MODEL.token);
    const char *suffix = token && !strncmp(token, MODEL.token, length) ? token + length : NULL;
    self->late_parameters = suffix && self->exchange && !strcmp(suffix, "-openmodelica");
    return (suffix && (!*suffix || !strcmp(suffix, "-openmodelica"))) ||
           fail(self, "modelDescription.xml does not belong to this binary: expected %s, got %s.",
                MODEL.token, token ? token : "nothing");
}

static bool check_interface(Instance *self) {
#if defined SIDESLIP_CONTINUOUS
    (void)self;
    return true;
#else
#if defined SIDESLIP_SAMPLED && SIDESLIP_FMI == 2
    if (self->late_parameters) return true; /* OpenModelica imports only Model Exchange */
#endif
    return !self->exchange || fail(self, "This FMU offers Co-Simulation only.");
#endif
}

static Instance *instance_create(const char *name, const char *token, const char *resources,
                                 bool exchange, Callback *logger, void *environment) {
    Instance *self = instance_allocate();
    if (!self) return NULL;
    self->exchange = exchange;
    self->logger = logger;
    self->environment = environment;
    if (set_name(self, name ? name : "") && check_token(self, token) && check_interface(self) &&
        behaviour_create(self, resources) && instance_reset(self))
        return self;
    instance_free(self);
    return NULL;
}

/* The stop time is ignored: nothing here depends on it, and some masters step past it. */
static bool instance_set_up(Instance *self, bool has_tolerance, double tolerance, double start) {
    if (!isfinite(start)) return fail(self, "The start time must be finite, not %g.", start);
    /* Some importers say that they define a tolerance, and pass zero. */
    if (has_tolerance && tolerance != 0) {
        if (!(tolerance > 0 && tolerance < 1))
            return fail(self, "The tolerance must lie between 0 and 1, not %g.", tolerance);
        self->now.tolerance = fmax(tolerance, 1e-14);
    }
    self->values[0] = start;
    set_stage(self, STAGE_GIVEN);
    return true;
}

static bool instance_begin(Instance *self) {
    if (!self->late_parameters && !behaviour_begin(self)) return false;
    self->now.running = !self->late_parameters;
    self->now.mode = self->exchange ? MODE_EVENT : MODE_STEP;
    return true;
}

static inline bool instance_step(Instance *self, double time, double step) {
    const double now = self->values[0];
    if (!(fabs(time - now) <= TIME_SLACK * (1 + fabs(now))))
        return fail(self, "The step must start at t = %.17g s, not at %.17g s.", now, time);
    if (!(step >= 0 && time + step <= DBL_MAX))
        return fail(self, "The step size must be positive and finite, not %g.", step);
    return step == 0 || behaviour_step(self, time + step);
}
