/* The step loop: it runs the plan's program on every tick, and can stop and resume anywhere. */

#define _GNU_SOURCE
#include <math.h>
#include <string.h>
#ifdef _WIN32
#include <windows.h>
#else
#include <time.h>
#endif

#include "master.h"

/* Python sees Ctrl-C only between slices. */
#define SLICE_MILLISECONDS 50
/* While ticks are too quick for the clock, so many pass without a look at it. */
#define QUICK_TICKS 7
#define ROWS_AHEAD 24

/* Functions that take `plain` are compiled twice: once it is a constant, most of their code goes.
 */
#define INLINE static inline __attribute__((always_inline))
#define RARELY(condition) __builtin_expect(!!(condition), 0)
#define TRY(call)                                                                                  \
    do {                                                                                           \
        int tried = (call);                                                                        \
        if (RARELY((unsigned)tried > WARNING)) return status_of(tried);                            \
    } while (0)

typedef int Access2(void *, const uint32_t *, size_t, void *);
typedef int Access3(void *, const uint32_t *, size_t, void *, size_t);
typedef int DoStep2(void *, double, double, int);
typedef int DoStep3(void *, double, double, bool, bool *, bool *, bool *, double *);

/* A coarse clock, which is cheap to read. */
static inline int64_t milliseconds(void) {
#ifdef _WIN32
    return (int64_t)GetTickCount64();
#else
    struct timespec now;
#ifdef CLOCK_MONOTONIC_COARSE
    clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
#else
    clock_gettime(CLOCK_MONOTONIC, &now);
#endif
    return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
#endif
}

static inline double time_at(const Plan *plan, int64_t tick) {
    return plan->start + (double)tick * plan->numerator / plan->denominator;
}

INLINE double scaled(const Link *link, const double *signals) {
    return link->gain * signals[link->from] + link->offset;
}

INLINE void follow(const Links links, double *signals) {
    const Link *const link = links.items;
#pragma GCC unroll 4
    for (size_t i = 0; i < links.copies; i++) signals[link[i].to] = signals[link[i].from];
    for (size_t i = links.copies; i < links.count; i++)
        signals[link[i].to] = scaled(link + i, signals);
}

static inline bool all_finite(const double *values, size_t size) {
    /* Adding one to an exponent of all ones carries into the top bit. There is no branch. */
    uint64_t carry = 0, bits;
    for (size_t i = 0; i < size; i++) {
        memcpy(&bits, &values[i], sizeof bits);
        carry |= (bits & 0x7ff0000000000000u) + 0x0010000000000000u;
    }
    return !(carry >> 63);
}

#define INTEGER_TYPES(X)                                                                           \
    X(TYPE_INT8, int8_t, -0x1p7, 0x1p7)                                                            \
    X(TYPE_UINT8, uint8_t, 0, 0x1p8)                                                               \
    X(TYPE_INT16, int16_t, -0x1p15, 0x1p15)                                                        \
    X(TYPE_UINT16, uint16_t, 0, 0x1p16)                                                            \
    X(TYPE_INT32, int32_t, -0x1p31, 0x1p31)                                                        \
    X(TYPE_UINT32, uint32_t, 0, 0x1p32)                                                            \
    X(TYPE_INT64, int64_t, -0x1p63, 0x1p63)                                                        \
    X(TYPE_UINT64, uint64_t, 0, 0x1p64)

/* Store a value in the FMU's own type. False if it does not fit. */
static bool narrow(const Batch *batch, size_t i, const double *values) {
    const double value = values[i], whole = round(value);
    const int remainder = has_remainders(batch) ? (int)values[batch->size + i] : 0;
    switch (batch->type) {
#define X(name, type, low, high)                                                                   \
    case name:                                                                                     \
        if (!(whole >= low && whole < high)) return false;                                         \
        ((type *)batch->scratch)[i] = (type)((type)whole + (type)remainder);                       \
        return true;
        INTEGER_TYPES(X)
#undef X
    case TYPE_BOOLEAN2: ((int *)batch->scratch)[i] = value != 0; return true;
    case TYPE_BOOLEAN3: ((bool *)batch->scratch)[i] = value != 0; return true;
    default: ((float *)batch->scratch)[i] = (float)value; return isfinite((float)value);
    }
}

/* Take from a 64-bit integer the low bits that a double has no room for, and return them. */
static double split(const Batch *batch, size_t i) {
    uint64_t *bits = (uint64_t *)batch->scratch + i;
    const uint64_t magnitude = batch->type == TYPE_INT64 && *bits >> 63 ? -*bits : *bits;
    const uint64_t remainder = magnitude >> 53 ? *bits % 2048 : 0;
    *bits -= remainder;
    return (double)remainder;
}

static double widen(const Batch *batch, size_t i) {
    switch (batch->type) {
#define X(name, type, low, high)                                                                   \
    case name: return (double)((type *)batch->scratch)[i];
        INTEGER_TYPES(X)
#undef X
    case TYPE_BOOLEAN2: return ((int *)batch->scratch)[i] != 0;
    case TYPE_BOOLEAN3: return ((uint8_t *)batch->scratch)[i] != 0;
    default: return ((float *)batch->scratch)[i];
    }
}

INLINE int transfer(const Component *c, bool plain, const Batch *batch, size_t count, void *values,
                    size_t size) {
    return plain || c->version == 2
               ? ((Access2 *)batch->function)(c->instance, batch->references, count, values)
               : ((Access3 *)batch->function)(c->instance, batch->references, count, values, size);
}

INLINE Status write_inputs(Plan *plan, const Component *c, bool plain) {
    for (size_t n = 0; n < (plain ? !!c->write_count : c->write_count); n++) {
        const Batch *batch = &c->writes[n];
        void *values = plan->signals + batch->slot;
        if (!plain && batch->type != TYPE_FLOAT64) {
            for (size_t i = 0; i < batch->size; i++) {
                plan->slot = batch->slot + (uint32_t)i;
                if (!narrow(batch, i, values)) return OUT_OF_RANGE;
            }
            values = batch->scratch;
        }
        TRY(transfer(c, plain, batch, batch->count, values, batch->size));
    }
    return OK;
}

INLINE Status read_outputs(Plan *plan, const Component *c, bool plain, bool everything) {
    Status result = OK;
    for (size_t n = 0; n < (plain ? 1 : c->read_count); n++) {
        const Batch *batch = &c->reads[n];
        size_t count = everything ? batch->count : batch->linked_count;
        size_t size = plain ? count : everything ? batch->size : batch->linked_size;
        double *values = plan->signals + batch->slot;
        if (!count) continue;
        if (plain || batch->function) {
            bool direct = plain || batch->type == TYPE_FLOAT64;
            TRY(transfer(c, plain, batch, count, direct ? values : batch->scratch, size));
            for (size_t i = 0; !direct && i < size; i++) {
                if (has_remainders(batch)) values[batch->size + i] = split(batch, i);
                values[i] = widen(batch, i);
            }
        }
        if (!c->finite && RARELY(!all_finite(values, size)) && result == OK) {
            for (plan->slot = batch->slot; isfinite(plan->signals[plan->slot]);) plan->slot++;
            result = NOT_FINITE;
        }
    }
    return result;
}

/* Step from `plan->time`. If the FMU asks to end, that becomes the time that it has reached. */
INLINE Status do_step(Plan *plan, const Component *c, bool plain) {
    if (plain || c->version == 2) {
        TRY(((DoStep2 *)c->do_step)(c->instance, plan->time, c->step, 1));
        return OK;
    }
    bool event = false, terminate = false, early = false;
    double last = plan->time + c->step;
    Status status = status_of(((DoStep3 *)c->do_step)(c->instance, plan->time, c->step, true,
                                                      &event, &terminate, &early, &last));
    if (!terminate || status > DISCARD) return status;
    plan->time = last;
    return TERMINATED;
}

static Status integrate(Plan *plan, const Component *c, double end) {
    if (solver_inputs_differ(c->solver, c, plan->signals)) {
        Status status = solver_interrupt(c->solver);
        if (status <= WARNING) status = write_inputs(plan, c, false);
        if (status > WARNING) return status;
    }
    return solver_step(c->solver, end, &plan->time);
}

/* A sampled component steps when its period begins, a continuous one when it ends. So no
   FMU is ever ahead of the outputs that the others see of it. */
INLINE Status step(Plan *plan, const Component *c, bool plain, double now, int64_t next_row) {
    int64_t applies = c->sampled ? plan->tick : plan->tick + 1;
    int64_t begin = c->sampled ? plan->tick : applies - c->period;
    plan->time = begin == plan->tick ? now : time_at(plan, begin);
    Status stepped = OK;
    if (plain || c->do_step) {
        stepped = write_inputs(plan, c, plain);
        if (stepped == OK) stepped = do_step(plan, c, plain);
        for (int64_t i = 1; !plain && i < c->calls && stepped <= WARNING; i++) {
            plan->time = time_at(plan, begin) + (double)i * c->step;
            stepped = do_step(plan, c, false);
        }
    } else if (c->solver) {
        stepped = integrate(plan, c, time_at(plan, begin + c->period));
    }
    if (stepped > WARNING && stepped != TERMINATED) return stepped;
    Status read = read_outputs(plan, c, plain, next_row < applies + c->period);
    if (read == OK) return stepped;
    plan->time = time_at(plan, applies);
    return read;
}

static __attribute__((noinline)) Status step_any(Plan *plan, const Component *c, double now,
                                                 int64_t next_row) {
    return step(plan, c, false, now, next_row);
}

/* Write the row for the present tick, without counting it. */
EXPORT void master_write_row(Plan *plan) {
    const size_t length = plan->capacity;
    const double *const signals = plan->signals;
    double *cell = plan->table + plan->rows;
    *cell = time_at(plan, plan->tick);
#pragma GCC unroll 8
    for (size_t i = 0; i < plan->column_count; i++) *(cell += length) = signals[plan->columns[i]];
    /* Processors foresee only a few streams. So each row fetches ahead in every eighth column. */
    if (plan->rows + ROWS_AHEAD < length)
        for (size_t i = plan->rows % 8; i <= plan->column_count; i += 8)
            __builtin_prefetch(plan->table + i * length + plan->rows + ROWS_AHEAD, 1);
    for (const Link *link = plan->scaled; link < plan->scaled + plan->scaled_count; link++)
        plan->table[link->to * length + plan->rows] = scaled(link, signals);
}

/* Run the present tick from operation `plan->next` up to operation `stop`. Python may look at the
   signals in tick `last`, as a row does. */
INLINE Status run_tick(Plan *plan, size_t stop, int64_t last) {
    const int64_t tick = plan->tick;
    const double now = time_at(plan, tick);
    const Operation *const record = plan->program + plan->record_at;
    Operation *const end = plan->program + stop;
    for (Operation *operation = plan->program + plan->next; operation < end; operation++) {
        if (operation->due != tick) continue;
        operation->due += operation->period;
        Component *c = operation->component;
        Status status = OK;
        if (operation->action == STEP) {
            const int64_t seen = record->due < last ? record->due : last;
            status = c->plain ? step(plan, c, true, now, seen) : step_any(plan, c, now, seen);
        } else if (operation->action == LATCH) {
            follow(operation->links, plan->signals);
        } else if (operation->action == RECORD) {
            master_write_row(plan);
            if (++plan->rows == plan->capacity) status = PAUSED;
        } else {
            plan->time = c->sampled ? now : time_at(plan, tick + 1 - c->period);
            status = PYTHON_DUE;
        }
        if (RARELY(status > WARNING)) {
            plan->next = (size_t)(operation - plan->program) + 1;
            plan->component = c;
            return status;
        }
    }
    if (plan->next < stop) plan->next = stop;
    return OK;
}

/* Run until operation `stop` of tick `last` is next. */
EXPORT int master_run(Plan *plan, int64_t last, size_t stop) {
    int64_t clock = milliseconds(), unread = 0;
    const int64_t deadline = clock + SLICE_MILLISECONDS;
    Status status = OK;
    while (status == OK) {
        const bool whole = plan->tick < last;
        status = run_tick(plan, whole ? plan->length : stop, last);
        if (status != OK || !whole) break;
        plan->tick++;
        plan->next = 0;
        if (unread-- > 0) continue;
        const int64_t before = clock;
        if ((clock = milliseconds()) > deadline) status = PAUSED;
        unread = clock == before ? QUICK_TICKS : 0;
    }
    plan->logged = log_has_messages();
    return status;
}

/* Write into `preview` the signals as they will be after this tick's samples, for the components
   that can be rolled back. The run stays as it is. */
EXPORT int master_preview(Plan *plan, double *preview, size_t size) {
    Plan trial = *plan;
    trial.signals = memcpy(preview, plan->signals, size * sizeof *preview);
    for (size_t i = plan->next; i < plan->record_at; i++) {
        const Operation *operation = &plan->program[i];
        const Component *c = operation->component;
        if (operation->due != plan->tick) continue;
        if (operation->action == LATCH) follow(operation->links, preview);
        if (operation->action != STEP || !c->get_state) continue;
        void *state = NULL;
        TRY(((int (*)(void *, void **))c->get_state)(c->instance, &state));
        Status status = step_any(&trial, c, time_at(plan, plan->tick), plan->tick);
        int restored = ((int (*)(void *, void *))c->set_state)(c->instance, state);
        ((int (*)(void *, void **))c->free_state)(c->instance, &state);
        TRY(restored);
        TRY(status);
    }
    return OK;
}

/* For initialisation: give a component those of its sources' values that are numbers yet. */
EXPORT int master_push(Plan *plan, const Component *c) {
    for (const Link *link = c->links.items; link < c->links.items + c->links.count; link++)
        if (isfinite(plan->signals[link->from]))
            plan->signals[link->to] = scaled(link, plan->signals);
    return write_inputs(plan, c, false);
}

EXPORT int master_pull(Plan *plan, const Component *c, int everything) {
    return read_outputs(plan, c, false, everything);
}
