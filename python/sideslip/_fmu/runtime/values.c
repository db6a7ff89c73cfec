/* Getting and setting variables. Values are computed when someone first asks for them. */

#define FIRST_INPUT 1 /* only the time comes before it */

/* A controller may have an answer to a measurement that is NaN. A plant has none. */
#if defined SIDESLIP_CONTINUOUS
#define REFUSED(input) isnan(input)
#define CHANGE(old, input) difference(old, input)
#else
#define REFUSED(input) false
#define CHANGE(old, input) 1 /* it costs a running block nothing */
#endif

static const char *const TYPE_NAMES[] = {"", "Real", "Integer", "Boolean"};

static inline void set_stage(Instance *self, Stage stage) {
    self->now.stage = stage;
    if (stage >= STAGE_EVALUATED && self->now.finite)
        self->readable = AT.locals;
    else
        self->readable = stage >= STAGE_STARTED ? AT.derivatives : AT.derived;
}

static inline void invalidate(Instance *self, Stage still_valid) {
    if (self->now.stage > still_valid) set_stage(self, still_valid);
}

static bool check_bounds(Instance *self, size_t index, double value) {
    const Slot *slot = &MODEL.slots[index];
    if (isnan(value)) return fail(self, "Parameter '%s' is NaN.", slot->name);
    if (value < slot->minimum)
        return fail(self, "Parameter '%s' must be at least %.15g, not %.15g.", slot->name,
                    slot->minimum, value);
    if (value > slot->maximum)
        return fail(self, "Parameter '%s' must be at most %.15g, not %.15g.", slot->name,
                    slot->maximum, value);
    return true;
}

static COLD bool derive(Instance *self) {
    self->arg[0] = self->values + AT.parameters;
    self->res[0] = self->values + AT.derived;
    self->res[1] = self->values + AT.end;
    if (!call(self, MODEL.derive)) return fail(self, "The derived parameters cannot be computed.");
    for (size_t i = AT.parameters; i < AT.states; i++)
        if (!check_bounds(self, i, self->values[i])) return false;
    return true;
}

static inline bool reach(Instance *self, Stage stage) {
    while (self->now.stage < stage) {
        const Stage next = (Stage)(self->now.stage + 1);
        if (!(next == STAGE_DERIVED ? derive(self) : behaviour_reach(self, next))) return false;
        set_stage(self, next);
    }
    return true;
}

static bool check_reference(Instance *self, size_t slot, Type type) {
    if (slot >= AT.end || MODEL.types[slot] == TYPE_NONE)
        return fail(self, "No variable has the value reference %lu.", (unsigned long)slot);
    if (MODEL.types[slot] != type)
        return fail(self, "'%s' is of type %s, not %s.", MODEL.slots[slot].name,
                    TYPE_NAMES[MODEL.types[slot]], TYPE_NAMES[type]);
    return true;
}

static Stage stage_of(size_t slot) {
    if (slot < AT.derived) return STAGE_GIVEN;
    if (slot < AT.states) return STAGE_DERIVED;
    if (slot < AT.derivatives) return STAGE_STARTED;
    return slot < AT.locals ? STAGE_EVALUATED : STAGE_INSPECTED;
}

static NOINLINE bool make_readable(Instance *self, size_t slot, Type type) {
    if (!check_reference(self, slot, type)) return false;
    /* After an error the values are for debugging, just as they were left. */
    if (self->now.mode == MODE_FAILED) return true;
    if (!reach(self, stage_of(slot))) return false;
    const double value = self->values[slot];
    const bool must_be_finite = slot >= AT.derivatives && slot < AT.indicators;
    if (isnan(value) || (must_be_finite && isinf(value)))
        return fail_not_finite(self, slot, value, self->values[0]);
    return true;
}

static inline bool readable(Instance *self, size_t slot, Type type) {
    return (slot < self->readable && MODEL.types[slot] == type) || make_readable(self, slot, type);
}

static inline bool set_state(Instance *self, size_t slot, double value) {
    if (!isfinite(value)) return fail_not_finite(self, slot, value, self->values[0]);
    self->values[slot] = value;
    invalidate(self, STAGE_STARTED);
    return true;
}

/* Sets whatever is not an input with a proper value. */
static COLD bool set_other(Instance *self, size_t slot, Type type, double value) {
    if (!check_reference(self, slot, type)) return false;
    if (slot >= AT.states && slot < AT.derivatives && (self->now.mode & TO_SET_STATES))
        return set_state(self, slot, value);
    const char *name = MODEL.slots[slot].name;
    if (slot >= AT.inputs && slot < AT.parameters)
        return fail_not_finite(self, slot, value, self->values[0]);
    if (slot < AT.parameters || slot >= AT.derived)
        return fail(self, "'%s' is calculated by the FMU and cannot be set.", name);
    if (!check_bounds(self, slot, value)) return false;
    if (value == self->values[slot]) return true;
    if (self->now.running && !MODEL.slots[slot].tunable)
        return fail(self, "Parameter '%s' cannot be changed after initialisation.", name);
    self->values[slot] = value;
    set_stage(self, STAGE_GIVEN);
    return true;
}

/* Whether the bits differ, so that -0 differs from 0. Without a branch. */
static inline uint64_t difference(double one, double other) {
    uint64_t bits[2];
    memcpy(&bits[0], &one, sizeof one);
    memcpy(&bits[1], &other, sizeof other);
    return bits[0] ^ bits[1];
}

static inline void inputs_changed(Instance *self) {
    if (!self->now.running) invalidate(self, STAGE_DERIVED);
#if defined SIDESLIP_CONTINUOUS
    invalidate(self, STAGE_STARTED);
#endif
}

static inline int32_t to_integer(double value) {
    return (int32_t)lround(fmin(fmax(value, INT32_MIN), INT32_MAX));
}

/* The two FMI versions differ only in the C type of a Boolean, hence the macros. What the loops
 * read stays in local variables: the compiler cannot know that a store leaves it alone. */
#define DEFINE_GET(name, CType, type, convert)                                                     \
    static inline bool name(Instance *self, const uint32_t *slots, size_t n, CType *values,        \
                            const char *function) {                                                \
        if (!allowed(self, TO_GET, function) ||                                                    \
            !check_pointers(self, !n || (slots && values), function))                              \
            return false;                                                                          \
        const double *const own = self->values;                                                    \
        const unsigned char *const types = MODEL.types;                                            \
        for (size_t i = 0, ready = self->readable; i < n; i++) {                                   \
            const size_t slot = slots[i];                                                          \
            if (RARELY(slot >= ready || types[slot] != type)) {                                    \
                if (!make_readable(self, slot, type)) return false;                                \
                ready = self->readable;                                                            \
            }                                                                                      \
            values[i] = convert(own[slot]);                                                        \
        }                                                                                          \
        return true;                                                                               \
    }

#define DEFINE_SET(name, CType, type, convert)                                                     \
    static inline bool name(Instance *self, const uint32_t *slots, size_t n, const CType *values,  \
                            const char *function) {                                                \
        if (!allowed(self, TO_SET, function) ||                                                    \
            !check_pointers(self, !n || (slots && values), function))                              \
            return false;                                                                          \
        double *const own = self->values;                                                          \
        const unsigned char *const types = MODEL.types;                                            \
        const size_t inputs = AT.parameters - FIRST_INPUT;                                         \
        uint64_t changed = 0;                                                                      \
        for (size_t i = 0; i < n; i++) {                                                           \
            const size_t slot = slots[i];                                                          \
            const double value = convert(values[i]);                                               \
            if (RARELY(slot - FIRST_INPUT >= inputs || types[slot] != type || REFUSED(value))) {   \
                if (!set_other(self, slot, type, value)) return false;                             \
                continue;                                                                          \
            }                                                                                      \
            changed |= CHANGE(own[slot], value);                                                   \
            own[slot] = value;                                                                     \
        }                                                                                          \
        if (changed) inputs_changed(self);                                                         \
        return true;                                                                               \
    }

#if SIDESLIP_FMI == 2
typedef int Boolean;
#else
typedef bool Boolean;
#endif

#define AS_IT_IS(value) (value)
#define AS_TRUTH(value) ((value) != 0)
DEFINE_GET(get_reals, double, TYPE_REAL, AS_IT_IS)
DEFINE_GET(get_integers, int32_t, TYPE_INTEGER, to_integer)
DEFINE_GET(get_booleans, Boolean, TYPE_BOOLEAN, AS_TRUTH)
DEFINE_SET(set_reals, double, TYPE_REAL, AS_IT_IS)
DEFINE_SET(set_integers, int32_t, TYPE_INTEGER, AS_IT_IS)
DEFINE_SET(set_booleans, Boolean, TYPE_BOOLEAN, AS_TRUTH)

/* Getting or setting a type of which no variable exists. */
static bool access_nothing(Instance *self, size_t n, const char *function) {
    return self && (n == 0 || fail(self, "%s: this FMU has no variable of that type.", function));
}
