/* The FMI 2.0 functions. */

#include "fmi2Functions.h"

static inline fmi2Status status(bool ok) { return ok ? fmi2OK : fmi2Error; }

static fmi2Status trial_status(const Instance *self, bool ok) {
    return !ok && self && self->now.mode != MODE_FAILED ? fmi2Discard : status(ok);
}

/* The logger reads the message as a printf format, in which '#' marks a value reference. */
static void send_message(const Instance *self, Level level, const char *message) {
    char escaped[2 * MESSAGE_SIZE], *out = escaped;
    for (; *message; *out++ = *message++)
        if (*message == '%' || *message == '#') *out++ = *message;
    *out = '\0';
    ((fmi2CallbackLogger)self->logger)(self->environment, self->name ? self->name : "",
                                       (fmi2Status)level, category(level), escaped);
}

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }

const char *fmi2GetVersion(void) { return fmi2Version; }

/* There are only errors and warnings, and those are always logged. */
fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t n,
                               const fmi2String categories[]) {
    (void)on, (void)n, (void)categories;
    return status(c);
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible,
                              fmi2Boolean logging) {
    (void)visible, (void)logging;
    return instance_create(name, guid, resources, type == fmi2ModelExchange,
                           callbacks ? (Callback *)callbacks->logger : NULL,
                           callbacks ? callbacks->componentEnvironment : NULL);
}

void fmi2FreeInstance(fmi2Component c) { instance_free(c); }

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance,
                               fmi2Real start, fmi2Boolean has_stop, fmi2Real stop) {
    (void)has_stop, (void)stop;
    return status(allowed(c, TO_SET_UP, __func__) &&
                  instance_set_up(c, has_tolerance, tolerance, start));
}

fmi2Status fmi2EnterInitializationMode(fmi2Component c) {
    return status(change_mode(c, TO_ENTER_INITIALISATION, MODE_INITIALISING, __func__));
}

fmi2Status fmi2ExitInitializationMode(fmi2Component c) {
    return status(allowed(c, TO_EXIT_INITIALISATION, __func__) && instance_begin(c));
}

fmi2Status fmi2Terminate(fmi2Component c) {
    return status(change_mode(c, TO_TERMINATE, MODE_TERMINATED, __func__));
}

fmi2Status fmi2Reset(fmi2Component c) { return status(instance_reset(c)); }

/* Variables */

fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                       fmi2Real values[]) {
    return status(get_reals(c, vr, n, values, __func__));
}

fmi2Status fmi2GetInteger(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                          fmi2Integer values[]) {
    return status(get_integers(c, vr, n, values, __func__));
}

fmi2Status fmi2GetBoolean(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                          fmi2Boolean values[]) {
    return status(get_booleans(c, vr, n, values, __func__));
}

fmi2Status fmi2GetString(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                         fmi2String values[]) {
    (void)vr, (void)values;
    return status(access_nothing(c, n, __func__));
}

fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                       const fmi2Real values[]) {
    return status(set_reals(c, vr, n, values, __func__));
}

fmi2Status fmi2SetInteger(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                          const fmi2Integer values[]) {
    return status(set_integers(c, vr, n, values, __func__));
}

fmi2Status fmi2SetBoolean(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                          const fmi2Boolean values[]) {
    return status(set_booleans(c, vr, n, values, __func__));
}

fmi2Status fmi2SetString(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                         const fmi2String values[]) {
    (void)vr, (void)values;
    return status(access_nothing(c, n, __func__));
}

fmi2Status fmi2GetDirectionalDerivative(fmi2Component c, const fmi2ValueReference unknowns[],
                                        size_t n_unknowns, const fmi2ValueReference knowns[],
                                        size_t n_knowns, const fmi2Real seed[], fmi2Real result[]) {
    const References of = {unknowns, n_unknowns}, along = {knowns, n_knowns};
    return status(differentiate(c, of, along, seed, result, __func__));
}

/* Saved states */

fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *state) {
    return status(snapshot_take(c, state, __func__));
}

fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate state) {
    return status(snapshot_restore(c, state, __func__));
}

fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *state) {
    return status(snapshot_free(c, state));
}

fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate state, size_t *size) {
    return status(snapshot_size(c, state, size, __func__));
}

fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate state, fmi2Byte bytes[],
                                 size_t size) {
    return status(snapshot_write(c, state, bytes, size, __func__));
}

fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t size,
                                   fmi2FMUstate *state) {
    return status(snapshot_read(c, bytes, size, state, __func__));
}

/* Model Exchange */

fmi2Status fmi2EnterEventMode(fmi2Component c) {
    return status(change_mode(c, TO_ENTER_EVENT_MODE, MODE_EVENT, __func__));
}

fmi2Status fmi2NewDiscreteStates(fmi2Component c, fmi2EventInfo *info) {
    double next;
    if (!exchange_update(c, &next, __func__) || !check_pointers(c, info, __func__))
        return fmi2Error;
    memset(info, 0, sizeof *info);
    info->nextEventTimeDefined = isfinite(next) ? fmi2True : fmi2False;
    info->nextEventTime = isfinite(next) ? next : 0;
    return fmi2OK;
}

fmi2Status fmi2EnterContinuousTimeMode(fmi2Component c) {
    return status(change_mode(c, TO_ENTER_CONTINUOUS_MODE, MODE_CONTINUOUS, __func__));
}

fmi2Status fmi2CompletedIntegratorStep(fmi2Component c, fmi2Boolean no_rollback, fmi2Boolean *event,
                                       fmi2Boolean *terminate) {
    (void)no_rollback;
    if (!exchange_accept(c, TO_COMPLETE_STEP, __func__) ||
        !check_pointers(c, event && terminate, __func__))
        return fmi2Error;
    *event = *terminate = fmi2False;
    return fmi2OK;
}

fmi2Status fmi2SetTime(fmi2Component c, fmi2Real time) {
    return status(exchange_set_time(c, time, __func__));
}

fmi2Status fmi2SetContinuousStates(fmi2Component c, const fmi2Real x[], size_t n) {
    return trial_status(c, exchange_set_states(c, x, n, __func__));
}

fmi2Status fmi2GetContinuousStates(fmi2Component c, fmi2Real x[], size_t n) {
    return status(exchange_get(c, AT.states, x, n, __func__));
}

fmi2Status fmi2GetDerivatives(fmi2Component c, fmi2Real dx[], size_t n) {
    return trial_status(c, exchange_get(c, AT.derivatives, dx, n, __func__));
}

fmi2Status fmi2GetEventIndicators(fmi2Component c, fmi2Real indicators[], size_t n) {
    return trial_status(c, exchange_get_indicators(c, indicators, n, __func__));
}

fmi2Status fmi2GetNominalsOfContinuousStates(fmi2Component c, fmi2Real nominals[], size_t n) {
    return status(exchange_get_nominals(c, nominals, n, __func__));
}

/* Co-Simulation */

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real step, fmi2Boolean no_rollback) {
    (void)no_rollback;
    return status(allowed(c, TO_STEP, __func__) && instance_step(c, time, step));
}

fmi2Status fmi2CancelStep(fmi2Component c) { return status(unsupported(c, __func__)); }

fmi2Status fmi2SetRealInputDerivatives(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                                       const fmi2Integer orders[], const fmi2Real values[]) {
    (void)vr, (void)n, (void)orders, (void)values;
    return status(unsupported(c, __func__));
}

fmi2Status fmi2GetRealOutputDerivatives(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                                        const fmi2Integer orders[], fmi2Real values[]) {
    (void)vr, (void)n, (void)orders, (void)values;
    return status(unsupported(c, __func__));
}

/* The standard's answer to a question about a status that is not available is Discard. */
static fmi2Status check_status(Instance *self, bool available, const void *value,
                               const char *function) {
    if (!allowed(self, TO_ASK_STATUS, function) || !check_pointers(self, value, function))
        return fmi2Error;
    return available ? fmi2OK : fmi2Discard;
}

fmi2Status fmi2GetRealStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Real *value) {
    const fmi2Status result = check_status(c, kind == fmi2LastSuccessfulTime, value, __func__);
    if (result == fmi2OK) *value = ((Instance *)c)->values[0];
    return result;
}

fmi2Status fmi2GetBooleanStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Boolean *value) {
    const fmi2Status result = check_status(c, kind == fmi2Terminated, value, __func__);
    if (result == fmi2OK) *value = fmi2False;
    return result;
}

fmi2Status fmi2GetStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Status *value) {
    (void)kind;
    return check_status(c, false, value, __func__);
}

fmi2Status fmi2GetIntegerStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Integer *value) {
    (void)kind;
    return check_status(c, false, value, __func__);
}

fmi2Status fmi2GetStringStatus(fmi2Component c, const fmi2StatusKind kind, fmi2String *value) {
    (void)kind;
    return check_status(c, false, value, __func__);
}
