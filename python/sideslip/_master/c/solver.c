/* Model Exchange: CVODE integrates between events, and the events are handled here.

   CVODE is the copy that FMPy ships. Python passes its functions in, as it does the FMU's. */

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "master.h"

#define MAX_EVENT_ITERATIONS 1000
#define MAX_STALLS 1000          /* steps in a row that are too short to change the time */
#define MAX_SOLVER_STEPS 1000000 /* in one communication step */
#define MAX_RETRIES 40           /* of one step, each shorter, to get over a jump of a derivative */
#define MAX_EVENTS 100000        /* in one communication step */

enum { CV_BDF = 2, CV_ONE_STEP = 2, CV_ROOT_RETURN = 2 };

typedef int Callback(double, void *, void *, void *);
typedef void ErrorHandler(int, const char *, const char *, const char *, int, void *, void *);

/* solver.py lists the same names in the same order. */
typedef struct {
    int (*SUNContext_Create)(int, void **);
    int (*SUNContext_ClearErrHandlers)(void *);
    int (*SUNContext_PushErrHandler)(void *, ErrorHandler *, void *);
    int (*SUNContext_Free)(void **);
    void *(*N_VNew_Serial)(int64_t, void *);
    double *(*N_VGetArrayPointer)(void *);
    void (*N_VDestroy)(void *);
    void *(*SUNDenseMatrix)(int64_t, int64_t, void *);
    void (*SUNMatDestroy)(void *);
    void *(*SUNLinSol_Dense)(void *, void *, void *);
    int (*SUNLinSolFree)(void *);
    void *(*CVodeCreate)(int, void *);
    int (*CVodeInit)(void *, Callback *, double, void *);
    int (*CVodeReInit)(void *, double, void *);
    int (*CVodeSetUserData)(void *, void *);
    int (*CVodeSVtolerances)(void *, double, void *);
    int (*CVodeRootInit)(void *, int, Callback *);
    int (*CVodeSetLinearSolver)(void *, void *, void *);
    int (*CVodeSetNoInactiveRootWarn)(void *);
    int (*CVodeSetMaxHnilWarns)(void *, int);
    int (*CVodeSetMaxErrTestFails)(void *, int);
    int (*CVodeSetMaxConvFails)(void *, int);
    int (*CVodeSetMaxStep)(void *, double);
    int (*CVodeSetStopTime)(void *, double);
    int (*CVode)(void *, double, void *, double *, int);
    void (*CVodeFree)(void **);
} Sundials;

typedef struct {
    void *instance, *token;
    int (*set_time)(void *, double);
    int (*set_states)(void *, double *, size_t);
    int (*get_states)(void *, double *, size_t);
    int (*get_nominals)(void *, double *, size_t);
    int (*get_derivatives)(void *, double *, size_t);
    int (*get_indicators)(void *, double *, size_t);
    int (*enter_event_mode)(void *);
    int (*enter_continuous_mode)(void *);
    Function completed_step, update_discrete_states;
    size_t states, indicators, inputs;
    double start, tolerance, max_step; /* a max_step of 0 is no limit */
    int version;
} Model;

typedef struct {
    int again, terminate, nominals_changed, states_changed, time_event;
    double next_time;
} EventInfo; /* fmi2EventInfo */

struct Solver {
    Sundials cv;
    Model model;
    void *context, *memory, *x, *absolute, *matrix, *linear;
    double *inputs; /* as they were last set */
    double time;
    EventInfo event;
    bool in_event_mode, restart, has_inputs;
    Status failure; /* of the FMU, within a callback */
};

#define TRY(call)                                                                                  \
    do {                                                                                           \
        Status tried = (call);                                                                     \
        if (tried > WARNING) return tried;                                                         \
    } while (0)
#define FMI(name, ...) status_of(s->model.name(s->model.instance, __VA_ARGS__))

static Status give_up(Solver *s, const char *reason) {
    master_log3(s->model.token, FMU_ERROR, "", reason);
    return SOLVER_FAILED;
}

static void log_error(int line, const char *function, const char *file, const char *message,
                      int code, void *solver, void *context) {
    (void)line, (void)function, (void)file, (void)code, (void)context;
    give_up(solver, message);
}

static Status move_to(Solver *s, double time, void *x) {
    TRY(FMI(set_time, time));
    return s->model.states ? FMI(set_states, s->cv.N_VGetArrayPointer(x), s->model.states) : OK;
}

static int derivatives(double time, void *x, void *result, void *solver) {
    Solver *s = solver;
    double *rates = s->cv.N_VGetArrayPointer(result);
    if (!s->model.states) return (int)(rates[0] = 0); /* CVODE needs at least one state */
    s->failure = move_to(s, time, x);
    if (s->failure <= WARNING) s->failure = FMI(get_derivatives, rates, s->model.states);
    if (s->failure > DISCARD) return -1;
    /* A positive answer makes CVODE try a shorter step. */
    for (size_t i = 0; s->failure != DISCARD && i < s->model.states; i++)
        if (!isfinite(rates[i])) return 1;
    return s->failure == DISCARD;
}

static int indicators(double time, void *x, void *result, void *solver) {
    Solver *s = solver;
    double *values = result;
    s->failure = move_to(s, time, x);
    if (s->failure <= WARNING) s->failure = FMI(get_indicators, values, s->model.indicators);
    /* FMI's event is a change between z > 0 and z <= 0; to CVODE zero is neither side. */
    for (size_t i = 0; i < s->model.indicators; i++)
        if (values[i] == 0) values[i] = -1e-150;
    return s->failure > WARNING;
}

static Status update_discrete_states(Solver *s) {
    EventInfo *e = &s->event;
    if (s->model.version == 2) {
        *e = (EventInfo){0};
        return status_of(
            ((int (*)(void *, EventInfo *))s->model.update_discrete_states)(s->model.instance, e));
    }
    typedef int Update3(void *, bool *, bool *, bool *, bool *, bool *, double *);
    bool flags[5] = {false};
    double next = 0;
    int status = ((Update3 *)s->model.update_discrete_states)(
        s->model.instance, &flags[0], &flags[1], &flags[2], &flags[3], &flags[4], &next);
    *e = (EventInfo){flags[0], flags[1], flags[2], flags[3], flags[4], next};
    return status_of(status);
}

static Status enter_event_mode(Solver *s) {
    if (s->in_event_mode) return OK;
    s->in_event_mode = true;
    return status_of(s->model.enter_event_mode(s->model.instance));
}

static Status handle_event(Solver *s) {
    TRY(enter_event_mode(s));
    for (int i = 0; i == 0 || s->event.again; i++) {
        if (i == MAX_EVENT_ITERATIONS) return give_up(s, "The event iteration does not settle.");
        TRY(update_discrete_states(s));
        if (s->event.terminate) return TERMINATED;
    }
    s->in_event_mode = false;
    s->restart = true;
    return status_of(s->model.enter_continuous_mode(s->model.instance));
}

static Status complete_step(Solver *s, bool *event) {
    int status, event2 = 0, terminate2 = 0;
    bool event3 = false, terminate3 = false;
    if (s->model.version == 2)
        status = ((int (*)(void *, int, int *, int *))s->model.completed_step)(
            s->model.instance, 1, &event2, &terminate2);
    else
        status = ((int (*)(void *, bool, bool *, bool *))s->model.completed_step)(
            s->model.instance, true, &event3, &terminate3);
    TRY(status_of(status));
    *event = event2 || event3;
    return terminate2 || terminate3 ? TERMINATED : OK;
}

/* The history of a multistep method is worthless after an event or a jump of an input. */
static Status restart(Solver *s) {
    double *absolute = s->cv.N_VGetArrayPointer(s->absolute);
    if (s->model.states) {
        TRY(FMI(get_states, s->cv.N_VGetArrayPointer(s->x), s->model.states));
        TRY(FMI(get_nominals, absolute, s->model.states));
    }
    for (size_t i = 0; i == 0 || i < s->model.states; i++) {
        bool usable = s->model.states && isfinite(absolute[i]) && absolute[i] != 0;
        absolute[i] = s->model.tolerance * (usable ? fabs(absolute[i]) : 1);
    }
    s->restart = false;
    bool failed = s->cv.CVodeReInit(s->memory, s->time, s->x) ||
                  s->cv.CVodeSVtolerances(s->memory, s->model.tolerance, s->absolute);
    return failed ? SOLVER_FAILED : OK;
}

static bool has_come(double moment, double now) {
    return moment - now <= 100 * DBL_EPSILON * fmax(fabs(moment), fabs(now));
}

/* One step of CVODE towards `stop`. `event` tells whether an event is due after it. */
static Status solver_advance(Solver *s, double stop, bool *event) {
    int flag = 0;
    if (s->restart) TRY(restart(s));
    if (!has_come(stop, s->time)) {
        s->failure = OK;
        s->cv.CVodeSetStopTime(s->memory, stop);
        flag = s->cv.CVode(s->memory, stop, s->x, &s->time, CV_ONE_STEP);
        if (flag < 0) return s->failure > DISCARD ? s->failure : SOLVER_FAILED;
    }
    if (has_come(stop, s->time)) s->time = fmax(stop, s->time);
    /* The FMU would not act on a time event that lies a rounding error ahead. */
    const bool timed = s->event.time_event && has_come(s->event.next_time, s->time);
    if (timed) s->time = fmax(s->event.next_time, s->time);
    TRY(move_to(s, s->time, s->x));
    TRY(complete_step(s, event));
    *event |= timed || flag == CV_ROOT_RETURN;
    return OK;
}

bool solver_inputs_differ(Solver *s, const Component *c, const double *signals) {
    bool differ = false;
    double *previous = s->inputs;
    for (const Batch *batch = c->writes; batch < c->writes + c->write_count; batch++) {
        size_t slots = slots_of(batch), bytes = slots * sizeof *previous;
        differ |= memcmp(previous, signals + batch->slot, bytes) != 0;
        memcpy(previous, signals + batch->slot, bytes);
        previous += slots;
    }
    /* Initialisation has set the inputs too, and not always to these values. */
    differ |= !s->has_inputs && c->write_count;
    s->has_inputs = true;
    return differ;
}

Status solver_step(Solver *s, double end, double *reached) {
    if (s->in_event_mode) TRY(handle_event(s));
    for (int steps = 0, events = 0, stalls = 0; s->time < end; steps++) {
        if (stalls == MAX_STALLS)
            return give_up(s, "The time stands still: a derivative grows without bound or is NaN.");
        if (steps == MAX_SOLVER_STEPS)
            return give_up(s, "The solver took a million steps in one communication step.");
        if (events == MAX_EVENTS)
            return give_up(s, "There were 100000 events in one step: the model chatters.");
        bool event = false, timed = s->event.time_event && s->event.next_time < end;
        double before = s->time;
        Status status = solver_advance(s, timed ? s->event.next_time : end, &event);
        *reached = s->time;
        TRY(status);
        if (event) TRY(handle_event(s));
        events += event;
        stalls = s->time > before || event ? 0 : stalls + 1;
    }
    return OK;
}

/* Before a variable is set between steps. Inputs are held, so each change is a discontinuity. */
EXPORT int solver_interrupt(Solver *s) { return enter_event_mode(s); }

/* The event iteration that follows initialisation. */
EXPORT int solver_begin(Solver *s) { return handle_event(s); }

EXPORT void solver_free(Solver *s) {
    if (s->memory) s->cv.CVodeFree(&s->memory);
    if (s->linear) s->cv.SUNLinSolFree(s->linear);
    if (s->matrix) s->cv.SUNMatDestroy(s->matrix);
    if (s->absolute) s->cv.N_VDestroy(s->absolute);
    if (s->x) s->cv.N_VDestroy(s->x);
    if (s->context) s->cv.SUNContext_Free(&s->context);
    free(s->inputs);
    free(s);
}

static bool set_up(Solver *s) {
    const Sundials *cv = &s->cv;
    int64_t size = s->model.states ? (int64_t)s->model.states : 1;
    s->inputs = calloc(2 * s->model.inputs + 1, sizeof(double));
    if (!s->inputs || cv->SUNContext_Create(0, &s->context)) return false;
    s->x = cv->N_VNew_Serial(size, s->context);
    s->absolute = cv->N_VNew_Serial(size, s->context);
    s->matrix = cv->SUNDenseMatrix(size, size, s->context);
    s->memory = cv->CVodeCreate(CV_BDF, s->context);
    if (!s->x || !s->absolute || !s->matrix || !s->memory) return false;
    memset(cv->N_VGetArrayPointer(s->x), 0, (size_t)size * sizeof(double));
    s->linear = cv->SUNLinSol_Dense(s->x, s->matrix, s->context);
    return s->linear && !cv->SUNContext_ClearErrHandlers(s->context) &&
           !cv->SUNContext_PushErrHandler(s->context, log_error, s) &&
           !cv->CVodeInit(s->memory, derivatives, s->time, s->x) &&
           !cv->CVodeSetUserData(s->memory, s) &&
           !cv->CVodeRootInit(s->memory, (int)s->model.indicators, indicators) &&
           !cv->CVodeSetLinearSolver(s->memory, s->linear, s->matrix) &&
           !cv->CVodeSetMaxErrTestFails(s->memory, MAX_RETRIES) &&
           !cv->CVodeSetMaxConvFails(s->memory, MAX_RETRIES) &&
           !cv->CVodeSetMaxStep(s->memory, s->model.max_step) &&
           !cv->CVodeSetNoInactiveRootWarn(s->memory) && !cv->CVodeSetMaxHnilWarns(s->memory, -1);
}

/* A solver for an FMU that has just left initialisation mode, or NULL without memory. */
EXPORT Solver *solver_create(const Sundials *sundials, const Model *model) {
    Solver *s = calloc(1, sizeof *s);
    if (!s) return NULL;
    *s = (Solver){.cv = *sundials, .model = *model, .time = model->start, .in_event_mode = true};
    if (set_up(s)) return s;
    solver_free(s);
    return NULL;
}
