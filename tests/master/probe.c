/* A foreign FMU for the master's tests: FMI 2 and 3, Co-Simulation and Model Exchange.

   It shares no code with Sideslip's runtime, and is strict: a call that the standard forbids
   in the present state is an error, or an abort where no status can be returned.
   master_probe.py describes its variables, in the order of this enumeration. */

#define _POSIX_C_SOURCE 200809L
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "fmi2Functions.h"
#include "fmi3Functions.h"

enum {
    U, Y, X, CLOCK, STEPS, GAIN, BIAS, DOUBLE_GAIN, FAULT, FAULT_TIME, LABEL, LABEL_LENGTH,
    WHOLE_IN, WHOLE_OUT, FLAG_IN, FLAG_OUT, SIBLINGS, RESOURCE, READS, RATE, HEIGHT, SPEED,
    BOUNCES, TICKS, CROSSINGS, SIZE, ARRAY_IN, ARRAY_OUT,
    TYPED_IN, TYPED_OUT = TYPED_IN + 9, COUNT = TYPED_OUT + 9
};
enum { NONE, MAKE_NAN, MAKE_INF, DISCARD, ERROR, FATAL, TERMINATE, WARN, SLOW, REFUSE_START };
enum { INSTANTIATED, CONFIGURING, INITIALISING, STEPPING, EVENT, CONTINUOUS, FAILED, CORRUPT, DONE };

typedef struct {
    double v[COUNT], array_in[16], array_out[16], stop;
    char label[256];
    int state, exchange, set_since_step, terminated, above, strict;
    fmi2CallbackLogger log2;
    fmi3LogMessageCallback log3;
    void *environment;
} Probe;

static int siblings; /* global on purpose */

static int say(Probe *p, int status, const char *text) {
    if (p->log2) p->log2(p->environment, "probe", status, "", "%s in #r%d#, 100%%", text, Y);
    if (p->log3) p->log3(p->environment, status, "", text);
    if (status >= fmi2Error) p->state = status == fmi2Fatal ? CORRUPT : FAILED;
    return status;
}

#define REQUIRE(condition) \
    if (!(condition)) return say(c, fmi2Error, "illegal call: " #condition)
#define P ((Probe *)c)

static Probe *create(const char *resources, int exchange) {
    Probe *p = calloc(1, sizeof *p);
    p->v[GAIN] = p->v[HEIGHT] = 1;
    p->v[SIZE] = 3;
    p->exchange = exchange;
    siblings++;
    char path[4096];
    snprintf(path, sizeof path, "%snumber.txt", resources);
    FILE *file = fopen(path, "r");
    if (file && fscanf(file, "%lf", &p->v[RESOURCE]) != 1) p->v[RESOURCE] = -1;
    if (file) fclose(file);
    return p;
}

static void destroy(Probe *p) {
    if (p->state == CORRUPT) abort();
    siblings--;
    free(p);
}

static int faulty(const Probe *p, int fault) {
    return p->v[FAULT] == fault && p->v[CLOCK] > p->v[FAULT_TIME] - 1e-9;
}

static void compute(Probe *p) {
    double *v = p->v;
    v[Y] = faulty(p, MAKE_NAN) ? NAN : faulty(p, MAKE_INF) ? -INFINITY : v[GAIN] * v[U] + v[BIAS];
    v[DOUBLE_GAIN] = 2 * v[GAIN];
    v[LABEL_LENGTH] = (double)strlen(p->label);
    v[WHOLE_OUT] = v[WHOLE_IN] + 1;
    v[FLAG_OUT] = !v[FLAG_IN];
    v[SIBLINGS] = siblings;
    for (int i = 0; i < 16; i++) p->array_out[i] = v[GAIN] * p->array_in[i] + i;
    for (int i = 0; i < 9; i++) v[TYPED_OUT + i] = v[TYPED_IN + i];
}

static int do_step(void *c, double time, double step) {
    REQUIRE(P->state == STEPPING && !P->terminated && step > 0);
    REQUIRE(fabs(time - P->v[CLOCK]) < 1e-12 * (1 + fabs(time)));
    REQUIRE(!P->stop || time + step <= P->stop); /* with no tolerance, as in OpenModelica */
    P->v[CLOCK] = time + step;
    P->v[X] += step * P->v[U];
    P->v[STEPS]++;
    P->set_since_step = 0;
    compute(P);
    P->terminated = faulty(P, TERMINATE);
    if (faulty(P, SLOW)) nanosleep(&(struct timespec){0, 100000000}, NULL);
    if (faulty(P, WARN)) return say(P, fmi2Warning, "the oil is low");
    for (int fault = DISCARD; fault <= FATAL; fault++)
        if (faulty(P, fault)) return say(P, fmi2Discard + fault - DISCARD, "the gearbox broke");
    return fmi2OK;
}

static double *element(Probe *p, unsigned reference, size_t i) {
    if (reference == ARRAY_IN) return &p->array_in[i];
    return reference == ARRAY_OUT ? &p->array_out[i] : &p->v[reference];
}

static size_t size_of(const Probe *p, unsigned reference) {
    return reference == ARRAY_IN || reference == ARRAY_OUT ? (size_t)p->v[SIZE] : 1;
}

static int before_get(void *c, unsigned reference) {
    REQUIRE(reference < COUNT && P->state >= INITIALISING && P->state < FAILED);
    REQUIRE(!(P->state == STEPPING && P->set_since_step && P->strict));
    if (P->state != STEPPING) compute(P);
    P->v[READS] += reference == X;
    return fmi2OK;
}

static int before_set(void *c, unsigned reference, int discrete) {
    int input = reference == U || reference == WHOLE_IN || reference == FLAG_IN ||
                reference == ARRAY_IN || reference >= TYPED_IN;
    REQUIRE(reference < COUNT && P->state < FAILED);
    REQUIRE((reference == SIZE) == (P->state == CONFIGURING));
    REQUIRE(!(input && P->state == INSTANTIATED));
    REQUIRE(input || reference == GAIN || P->state <= INITIALISING);
    REQUIRE(!(P->state == CONTINUOUS && (discrete || !input)));
    P->set_since_step = P->state == STEPPING;
    return fmi2OK;
}

#define EACH(before, statement)                                  \
    size_t k = 0;                                                \
    for (size_t i = 0; i < n; i++) {                             \
        if (before) return 3;                                    \
        for (size_t j = 0; j < size_of(P, r[i]); j++) statement; \
    }
#define GET(type) EACH(before_get(c, r[i]), v[k++] = (type)*element(P, r[i], j))
#define SET(discrete) EACH(before_set(c, r[i], discrete), *element(P, r[i], j) = (double)v[k++])
#define ACCESS2(name, discrete)                                                          \
    fmi2Status fmi2Get##name(void *c, const unsigned r[], size_t n, fmi2##name v[]) {    \
        GET(fmi2##name) return fmi2OK;                                                   \
    }                                                                                    \
    fmi2Status fmi2Set##name(void *c, const unsigned r[], size_t n, const fmi2##name v[]) { \
        SET(discrete) return fmi2OK;                                                     \
    }
#define ACCESS3(name, discrete)                                                                 \
    fmi3Status fmi3Get##name(void *c, const unsigned r[], size_t n, fmi3##name v[], size_t m) { \
        GET(fmi3##name) REQUIRE(k == m);                                                        \
        return fmi3OK;                                                                          \
    }                                                                                           \
    fmi3Status fmi3Set##name(void *c, const unsigned r[], size_t n, const fmi3##name v[],       \
                             size_t m) {                                                        \
        SET(discrete) REQUIRE(k == m);                                                          \
        return fmi3OK;                                                                          \
    }
ACCESS2(Real, 0) ACCESS2(Integer, 1) ACCESS2(Boolean, 1)
ACCESS3(Float64, 0) ACCESS3(Float32, 0) ACCESS3(Boolean, 1)
ACCESS3(Int8, 1) ACCESS3(Int16, 1) ACCESS3(Int32, 1) ACCESS3(Int64, 1)
ACCESS3(UInt8, 1) ACCESS3(UInt16, 1) ACCESS3(UInt32, 1) ACCESS3(UInt64, 1)

static int move(void *c, int from, int to) {
    REQUIRE(P->state == from);
    P->state = to;
    return fmi2OK;
}

static int exit_initialisation(void *c) {
    if (P->v[FAULT] == REFUSE_START) return say(P, fmi2Error, "there is no fuel");
    compute(P);
    P->above = P->v[U] > 1;
    return move(c, INITIALISING, P->exchange ? EVENT : STEPPING);
}

static int terminate(void *c) {
    if (P->state >= FAILED || P->state <= INITIALISING) abort();
    return move(c, P->state, DONE);
}

/* Model Exchange: x' = u - rate x, a ball that bounces, a tick every 0.3 s, and a count of
   the times that u crosses 1. */

static int update(void *c, int *changed, int *stop, double *next) {
    double *v = P->v;
    REQUIRE(P->state == EVENT);
    *changed = v[HEIGHT] <= 0 && v[SPEED] < 0;
    if (*changed) v[HEIGHT] = 1e-300, v[SPEED] *= -1, v[BOUNCES]++;
    if (v[CLOCK] >= 0.3 * (v[TICKS] + 1) - 1e-12) v[TICKS]++;
    if (P->above != (v[U] > 1)) P->above = !P->above, v[CROSSINGS]++;
    *stop = faulty(P, TERMINATE);
    *next = 0.3 * (v[TICKS] + 1);
    return fmi2OK;
}

static int get_states(void *c, double x[], size_t n) {
    REQUIRE(n == 3);
    x[0] = P->v[X], x[1] = P->v[HEIGHT], x[2] = P->v[SPEED];
    return fmi2OK;
}

static int set_states(void *c, const double x[], size_t n) {
    REQUIRE(n == 3 && P->state == CONTINUOUS);
    P->v[X] = x[0], P->v[HEIGHT] = x[1], P->v[SPEED] = x[2];
    return fmi2OK;
}

static int get_rates(void *c, double x[], size_t n) {
    REQUIRE(n == 3);
    if (faulty(P, ERROR)) return say(P, fmi2Error, "the gearbox broke");
    x[0] = faulty(P, MAKE_NAN) ? NAN : P->v[U] - P->v[RATE] * P->v[X];
    x[1] = P->v[SPEED], x[2] = -8;
    return fmi2OK;
}

static int get_indicators(void *c, double z[], size_t n) {
    REQUIRE(n == 2);
    z[0] = P->v[HEIGHT], z[1] = P->v[U] - 1;
    return fmi2OK;
}

#define COMMON(v)                                                                               \
    void v##FreeInstance(void *c) { destroy(c); }                                               \
    v##Status v##ExitInitializationMode(void *c) { return exit_initialisation(c); }             \
    v##Status v##Terminate(void *c) { return terminate(c); }                                    \
    v##Status v##EnterEventMode(void *c) { return move(c, CONTINUOUS, EVENT); }                 \
    v##Status v##EnterContinuousTimeMode(void *c) { return move(c, EVENT, CONTINUOUS); }        \
    v##Status v##SetTime(void *c, double t) { return *element(c, CLOCK, 0) = t, 0; }            \
    v##Status v##GetContinuousStates(void *c, double x[], size_t n) { return get_states(c, x, n); } \
    v##Status v##SetContinuousStates(void *c, const double x[], size_t n) {                     \
        return set_states(c, x, n);                                                             \
    }                                                                                           \
    v##Status v##GetEventIndicators(void *c, double z[], size_t n) {                            \
        return get_indicators(c, z, n);                                                         \
    }                                                                                           \
    v##Status v##GetNominalsOfContinuousStates(void *c, double x[], size_t n) {                 \
        while (n--) x[n] = 1;                                                                   \
        return 0;                                                                               \
    }                                                                                           \
    v##Status v##CompletedIntegratorStep(void *c, v##Boolean last, v##Boolean *event,           \
                                         v##Boolean *stop) {                                    \
        return *event = *stop = 0, move(c, CONTINUOUS, CONTINUOUS);                             \
    }
COMMON(fmi2)
COMMON(fmi3)

void *fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String uri,
                      const fmi2CallbackFunctions *callbacks, int visible, int logging) {
    if (strcmp(guid, "probe") && strcmp(guid, "lenient")) {
        callbacks->logger(callbacks->componentEnvironment, name, fmi2Error, "", "wrong GUID");
        return NULL;
    }
    char path[4000];
    size_t n = 0;
    for (const char *at = uri + strlen("file://"); *at && n < sizeof path - 2; at++) {
        unsigned code = (unsigned char)*at;
        if (code == '%' && sscanf(at + 1, "%2x", &code) == 1) at += 2;
        path[n++] = (char)code;
    }
    strcpy(path + n, "/");
    Probe *p = create(path, type == fmi2ModelExchange);
    p->strict = !strcmp(guid, "probe");
    p->log2 = callbacks->logger, p->environment = callbacks->componentEnvironment;
    return p;
}

fmi2Status fmi2SetupExperiment(void *c, int has_tolerance, double tolerance, double start,
                               int has_stop, double stop) {
    P->stop = has_stop && P->strict ? stop : 0;
    return P->v[CLOCK] = start, move(c, INSTANTIATED, INSTANTIATED);
}
fmi2Status fmi2EnterInitializationMode(void *c) { return move(c, INSTANTIATED, INITIALISING); }
fmi2Status fmi2GetDerivatives(void *c, double x[], size_t n) { return get_rates(c, x, n); }

fmi2Status fmi2SetString(void *c, const unsigned r[], size_t n, const fmi2String v[]) {
    return snprintf(P->label, sizeof P->label, "%s", v[0]), before_set(c, r[0], 1);
}
fmi2Status fmi2GetString(void *c, const unsigned r[], size_t n, fmi2String v[]) {
    return v[0] = P->label, before_get(c, r[0]);
}

fmi2Status fmi2DoStep(void *c, double time, double step, int last) {
    int status = do_step(c, time, step);
    return !status && P->terminated ? fmi2Discard : status;
}
fmi2Status fmi2GetBooleanStatus(void *c, const fmi2StatusKind kind, int *value) {
    return *value = kind == fmi2Terminated && P->terminated, fmi2OK;
}
fmi2Status fmi2GetRealStatus(void *c, const fmi2StatusKind kind, double *value) {
    return *value = P->v[CLOCK], fmi2OK;
}

fmi2Status fmi2NewDiscreteStates(void *c, fmi2EventInfo *info) {
    *info = (fmi2EventInfo){.nextEventTimeDefined = 1};
    return update(c, &info->valuesOfContinuousStatesChanged, &info->terminateSimulation,
                  &info->nextEventTime);
}

/* ecos insists on finding these. */
#define UNUSED(name) \
    int unused##name(void) __asm__("fmi2" #name); \
    int unused##name(void) { return fmi2Error; }
UNUSED(Reset) UNUSED(GetFMUstate) UNUSED(SetFMUstate) UNUSED(FreeFMUstate) UNUSED(CancelStep)
UNUSED(SerializedFMUstateSize) UNUSED(SerializeFMUstate) UNUSED(DeSerializeFMUstate)
UNUSED(GetDirectionalDerivative) UNUSED(SetRealInputDerivatives) UNUSED(GetRealOutputDerivatives)
UNUSED(GetStatus) UNUSED(GetIntegerStatus) UNUSED(GetStringStatus) UNUSED(SetDebugLogging)
const char *fmi2GetVersion(void) { return fmi2Version; }
const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }

static void *create3(const char *resources, int exchange, void *environment,
                     fmi3LogMessageCallback log) {
    Probe *p = create(resources, exchange);
    p->log3 = log, p->environment = environment;
    return p;
}
void *fmi3InstantiateModelExchange(fmi3String name, fmi3String token, fmi3String resources,
                                   bool visible, bool logging, void *environment,
                                   fmi3LogMessageCallback log) {
    return create3(resources, 1, environment, log);
}
void *fmi3InstantiateCoSimulation(fmi3String name, fmi3String token, fmi3String resources,
                                  bool visible, bool logging, bool events, bool early,
                                  const unsigned required[], size_t n, void *environment,
                                  fmi3LogMessageCallback log,
                                  fmi3IntermediateUpdateCallback update) {
    return create3(resources, 0, environment, log);
}

fmi3Status fmi3EnterConfigurationMode(void *c) { return move(c, INSTANTIATED, CONFIGURING); }
fmi3Status fmi3ExitConfigurationMode(void *c) { return move(c, CONFIGURING, INSTANTIATED); }
fmi3Status fmi3EnterInitializationMode(void *c, bool has_tolerance, double tolerance, double start,
                                       bool has_stop, double stop) {
    return P->v[CLOCK] = start, move(c, INSTANTIATED, INITIALISING);
}
fmi3Status fmi3GetContinuousStateDerivatives(void *c, double x[], size_t n) {
    return get_rates(c, x, n);
}
fmi3Status fmi3GetNumberOfContinuousStates(void *c, size_t *n) { return *n = 3, fmi3OK; }
fmi3Status fmi3GetNumberOfEventIndicators(void *c, size_t *n) { return *n = 2, fmi3OK; }

fmi3Status fmi3SetString(void *c, const unsigned r[], size_t n, const fmi3String v[], size_t m) {
    return (fmi3Status)fmi2SetString(c, r, n, v);
}
fmi3Status fmi3GetString(void *c, const unsigned r[], size_t n, fmi3String v[], size_t m) {
    return (fmi3Status)fmi2GetString(c, r, n, v);
}

fmi3Status fmi3DoStep(void *c, double time, double step, bool last, bool *event, bool *stop,
                      bool *early, double *reached) {
    int status = do_step(c, time, step);
    *event = *early = false, *stop = P->terminated, *reached = P->v[CLOCK];
    return status;
}

fmi3Status fmi3UpdateDiscreteStates(void *c, bool *again, bool *stop, bool *nominals, bool *states,
                                    bool *timed, double *next) {
    int changed = 0, ended = 0, status = update(c, &changed, &ended, next);
    *again = *nominals = false, *stop = ended, *states = changed, *timed = true;
    return status;
}
