/* The FMI 3.0 functions that this FMU supports. */

#include "fmi3Functions.h"

static inline fmi3Status status(bool ok) { return ok ? fmi3OK : fmi3Error; }

static fmi3Status trial_status(const Instance *self, bool ok) {
    return !ok && self && self->now.mode != MODE_FAILED ? fmi3Discard : status(ok);
}

static void send_message(const Instance *self, Level level, const char *message) {
    ((fmi3LogMessageCallback)self->logger)(self->environment, (fmi3Status)level, category(level),
                                           message);
}

const char *fmi3GetVersion(void) { return fmi3Version; }

/* There are only errors and warnings, and those are always logged. */
fmi3Status fmi3SetDebugLogging(fmi3Instance c, fmi3Boolean on, size_t n,
                               const fmi3String categories[]) {
    (void)on, (void)n, (void)categories;
    return status(c);
}

fmi3Instance fmi3InstantiateModelExchange(fmi3String name, fmi3String token, fmi3String resources,
                                          fmi3Boolean visible, fmi3Boolean logging,
                                          fmi3InstanceEnvironment environment,
                                          fmi3LogMessageCallback logger) {
    (void)visible, (void)logging;
    return instance_create(name, token, resources, true, (Callback *)logger, environment);
}

fmi3Instance
fmi3InstantiateCoSimulation(fmi3String name, fmi3String token, fmi3String resources,
                            fmi3Boolean visible, fmi3Boolean logging, fmi3Boolean event_mode,
                            fmi3Boolean early_return, const fmi3ValueReference intermediates[],
                            size_t n_intermediates, fmi3InstanceEnvironment environment,
                            fmi3LogMessageCallback logger, fmi3IntermediateUpdateCallback update) {
    (void)visible, (void)logging, (void)early_return;
    (void)intermediates, (void)n_intermediates, (void)update;
    if (!event_mode)
        return instance_create(name, token, resources, false, (Callback *)logger, environment);
    if (logger)
        logger(environment, fmi3Error, "logStatusError",
               "This FMU has no Event Mode in Co-Simulation.");
    return NULL;
}

void fmi3FreeInstance(fmi3Instance c) { instance_free(c); }

fmi3Status fmi3EnterInitializationMode(fmi3Instance c, fmi3Boolean has_tolerance,
                                       fmi3Float64 tolerance, fmi3Float64 start,
                                       fmi3Boolean has_stop, fmi3Float64 stop) {
    (void)has_stop, (void)stop;
    return status(change_mode(c, TO_ENTER_INITIALISATION, MODE_INITIALISING, __func__) &&
                  instance_set_up(c, has_tolerance, tolerance, start));
}

fmi3Status fmi3ExitInitializationMode(fmi3Instance c) {
    return status(allowed(c, TO_EXIT_INITIALISATION, __func__) && instance_begin(c));
}

fmi3Status fmi3Terminate(fmi3Instance c) {
    return status(change_mode(c, TO_TERMINATE, MODE_TERMINATED, __func__));
}

fmi3Status fmi3Reset(fmi3Instance c) { return status(instance_reset(c)); }

/* Variables */

/* Every variable is a scalar. */
static inline bool one_each(Instance *self, size_t n, size_t n_values, const char *function) {
    return self && (n == n_values || fail(self, "%s expects %lu values, not %lu.", function,
                                          (unsigned long)n, (unsigned long)n_values));
}

#define ACCESS(name, Values, access)                                                               \
    fmi3Status name(fmi3Instance c, const fmi3ValueReference vr[], size_t n, Values values[],      \
                    size_t n_values) {                                                             \
        return status(one_each(c, n, n_values, __func__) && access(c, vr, n, values, __func__));   \
    }

ACCESS(fmi3GetFloat64, fmi3Float64, get_reals)
ACCESS(fmi3GetInt32, fmi3Int32, get_integers)
ACCESS(fmi3GetBoolean, fmi3Boolean, get_booleans)
ACCESS(fmi3SetFloat64, const fmi3Float64, set_reals)
ACCESS(fmi3SetInt32, const fmi3Int32, set_integers)
ACCESS(fmi3SetBoolean, const fmi3Boolean, set_booleans)

fmi3Status fmi3GetDirectionalDerivative(fmi3Instance c, const fmi3ValueReference unknowns[],
                                        size_t n_unknowns, const fmi3ValueReference knowns[],
                                        size_t n_knowns, const fmi3Float64 seed[], size_t n_seed,
                                        fmi3Float64 result[], size_t n_result) {
    const References of = {unknowns, n_unknowns}, along = {knowns, n_knowns};
    return status(one_each(c, n_unknowns, n_result, __func__) &&
                  one_each(c, n_knowns, n_seed, __func__) &&
                  differentiate(c, of, along, seed, result, __func__));
}

/* Saved states */

fmi3Status fmi3GetFMUState(fmi3Instance c, fmi3FMUState *state) {
    return status(snapshot_take(c, state, __func__));
}

fmi3Status fmi3SetFMUState(fmi3Instance c, fmi3FMUState state) {
    return status(snapshot_restore(c, state, __func__));
}

fmi3Status fmi3FreeFMUState(fmi3Instance c, fmi3FMUState *state) {
    return status(snapshot_free(c, state));
}

fmi3Status fmi3SerializedFMUStateSize(fmi3Instance c, fmi3FMUState state, size_t *size) {
    return status(snapshot_size(c, state, size, __func__));
}

fmi3Status fmi3SerializeFMUState(fmi3Instance c, fmi3FMUState state, fmi3Byte bytes[],
                                 size_t size) {
    return status(snapshot_write(c, state, bytes, size, __func__));
}

fmi3Status fmi3DeserializeFMUState(fmi3Instance c, const fmi3Byte bytes[], size_t size,
                                   fmi3FMUState *state) {
    return status(snapshot_read(c, bytes, size, state, __func__));
}

/* Model Exchange */

fmi3Status fmi3EnterEventMode(fmi3Instance c) {
    return status(change_mode(c, TO_ENTER_EVENT_MODE, MODE_EVENT, __func__));
}

fmi3Status fmi3UpdateDiscreteStates(fmi3Instance c, fmi3Boolean *again, fmi3Boolean *terminate,
                                    fmi3Boolean *nominals_changed, fmi3Boolean *states_changed,
                                    fmi3Boolean *has_next_event, fmi3Float64 *next_event) {
    const bool pointers =
        again && terminate && nominals_changed && states_changed && has_next_event && next_event;
    double never;
    if (!exchange_update(c, &never, __func__) || !check_pointers(c, pointers, __func__))
        return fmi3Error;
    *again = *terminate = *nominals_changed = *states_changed = *has_next_event = fmi3False;
    *next_event = 0;
    return fmi3OK;
}

fmi3Status fmi3EnterContinuousTimeMode(fmi3Instance c) {
    return status(change_mode(c, TO_ENTER_CONTINUOUS_MODE, MODE_CONTINUOUS, __func__));
}

fmi3Status fmi3CompletedIntegratorStep(fmi3Instance c, fmi3Boolean no_rollback, fmi3Boolean *event,
                                       fmi3Boolean *terminate) {
    (void)no_rollback;
    if (!exchange_accept(c, TO_COMPLETE_STEP, __func__) ||
        !check_pointers(c, event && terminate, __func__))
        return fmi3Error;
    *event = *terminate = fmi3False;
    return fmi3OK;
}

fmi3Status fmi3SetTime(fmi3Instance c, fmi3Float64 time) {
    return status(exchange_set_time(c, time, __func__));
}

fmi3Status fmi3SetContinuousStates(fmi3Instance c, const fmi3Float64 x[], size_t n) {
    return trial_status(c, exchange_set_states(c, x, n, __func__));
}

fmi3Status fmi3GetContinuousStates(fmi3Instance c, fmi3Float64 x[], size_t n) {
    return status(exchange_get(c, AT.states, x, n, __func__));
}

fmi3Status fmi3GetContinuousStateDerivatives(fmi3Instance c, fmi3Float64 dx[], size_t n) {
    return trial_status(c, exchange_get(c, AT.derivatives, dx, n, __func__));
}

fmi3Status fmi3GetEventIndicators(fmi3Instance c, fmi3Float64 indicators[], size_t n) {
    return trial_status(c, exchange_get_indicators(c, indicators, n, __func__));
}

fmi3Status fmi3GetNominalsOfContinuousStates(fmi3Instance c, fmi3Float64 nominals[], size_t n) {
    return status(exchange_get_nominals(c, nominals, n, __func__));
}

static fmi3Status give_count(Instance *self, size_t count, size_t *result, const char *function) {
    if (!check_vector(self, IN_ANY_MODE, result, 1, 1, function)) return fmi3Error;
    *result = count;
    return fmi3OK;
}

fmi3Status fmi3GetNumberOfEventIndicators(fmi3Instance c, size_t *n) {
    return give_count(c, count_indicators(), n, __func__);
}

fmi3Status fmi3GetNumberOfContinuousStates(fmi3Instance c, size_t *n) {
    return give_count(c, count_states(), n, __func__);
}

/* Co-Simulation */

fmi3Status fmi3DoStep(fmi3Instance c, fmi3Float64 time, fmi3Float64 step, fmi3Boolean no_rollback,
                      fmi3Boolean *event, fmi3Boolean *terminate, fmi3Boolean *early_return,
                      fmi3Float64 *reached) {
    (void)no_rollback;
    if (!allowed(c, TO_STEP, __func__) ||
        !check_pointers(c, event && terminate && early_return && reached, __func__))
        return fmi3Error;
    const bool ok = instance_step(c, time, step);
    *event = *terminate = *early_return = fmi3False;
    *reached = ((Instance *)c)->values[0];
    return status(ok);
}
