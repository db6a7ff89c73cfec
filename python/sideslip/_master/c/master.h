/* The step loop of the master. Python builds a Plan; native.py mirrors these structures. */

#ifndef SIDESLIP_MASTER_H
#define SIDESLIP_MASTER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif

/* The first six are the statuses of FMI 2 and FMI 3. */
typedef enum {
    OK,
    WARNING,
    DISCARD,
    FMU_ERROR,
    FATAL,
    PENDING,
    TERMINATED,    /* the FMU asks to end the run */
    NOT_FINITE,    /* the signal Plan.slot is NaN or infinite */
    OUT_OF_RANGE,  /* the signal Plan.slot does not fit its integer type */
    SOLVER_FAILED, /* Model Exchange; the reason is in the log */
    PYTHON_DUE,    /* Python steps Plan.component, and then resumes the loop */
    PAUSED         /* the time slice is used up, or the table is full */
} Status;

typedef enum {
    TYPE_FLOAT64,
    TYPE_FLOAT32,
    TYPE_INT8,
    TYPE_UINT8,
    TYPE_INT16,
    TYPE_UINT16,
    TYPE_INT32,
    TYPE_UINT32,
    TYPE_INT64,
    TYPE_UINT64,
    TYPE_BOOLEAN2, /* an int in FMI 2 */
    TYPE_BOOLEAN3  /* a bool in FMI 3 */
} Type;

typedef void (*Function)(void);

/* signals[to] = gain * signals[from] + offset */
typedef struct {
    double gain, offset;
    uint32_t from, to;
} Link;

/* The first `copies` have a gain of one and no offset. */
typedef struct {
    const Link *items;
    size_t copies, count;
} Links;

/* Variables of one type that one FMI call gets or sets. Those that feed links come first,
   so the others can be left out when no row is due. */
typedef struct {
    Function function; /* NULL when Python moves the values */
    const uint32_t *references;
    void *scratch; /* the values in the FMU's own type */
    size_t count, size, linked_count, linked_size;
    uint32_t slot; /* of the first value among the signals */
    int type;
} Batch;

/* A double cannot hold every 64-bit integer. So the slots of such a batch are followed by as many
   again, with what must be added to each. */
static inline bool has_remainders(const Batch *batch) {
    return batch->type == TYPE_INT64 || batch->type == TYPE_UINT64;
}

static inline size_t slots_of(const Batch *batch) { return batch->size << has_remainders(batch); }

typedef struct Solver Solver;

typedef struct {
    void *instance;
    Function do_step; /* Co-Simulation */
    Solver *solver;   /* Model Exchange */
    Function get_state, set_state, free_state; /* if its samples are previewed */
    Links links;    /* for initialisation */
    const Batch *writes, *reads;
    size_t write_count, read_count;
    int64_t period; /* in ticks */
    double step;    /* of one call, in seconds */
    int64_t calls;  /* per period: more than one if the FMU's fixed step is shorter */
    int version;
    int sampled; /* its outputs apply from the start of its step, not from the end */
    int plain;   /* FMI 2 Co-Simulation with Real signals only, and at least one output */
    int finite;  /* it fails rather than give a signal that is NaN or infinite */
} Component;

typedef enum { LATCH, YIELD, STEP, RECORD } Action;

/* One line of the program that runs on every tick. */
typedef struct {
    int64_t due, period;
    Component *component;
    Links links; /* to latch */
    int action;
} Operation;

typedef struct {
    double *signals;
    Operation *program;
    size_t length, record_at;
    const uint32_t *columns; /* the slot of each */
    const Link *scaled;      /* to those columns, counted from 1, that have a gain or an offset */
    size_t column_count, scaled_count;
    double *table; /* `capacity` times, and as many values of each column */
    size_t rows, capacity;
    double start, numerator, denominator; /* time = start + tick * numerator / denominator */

    /* Where the loop stands. */
    int64_t tick;
    size_t next;

    /* Why it came back. */
    Component *component;
    uint32_t slot;
    double time;
    int logged; /* messages wait in the log */
} Plan;

/* FMUs return an int, and some make up their own. */
static inline Status status_of(int returned) {
    return returned >= OK && returned <= PENDING ? (Status)returned : FMU_ERROR;
}

EXPORT void master_log3(void *token, int status, const char *category, const char *message);

bool log_has_messages(void);

/* Integrate a Model Exchange FMU up to `end`. `reached` is where it stopped. */
Status solver_step(Solver *solver, double end, double *reached);
EXPORT int solver_interrupt(Solver *solver);
bool solver_inputs_differ(Solver *solver, const Component *component, const double *signals);

#endif
