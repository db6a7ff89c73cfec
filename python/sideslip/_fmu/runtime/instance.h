/* One instance of the model, and what each kind of model must provide for it. */
#ifndef SIDESLIP_INSTANCE_H
#define SIDESLIP_INSTANCE_H

#include <float.h>
#include <math.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "model.h"

#define MODEL sideslip_model
#define AT sideslip_model.at
#define MESSAGE_SIZE 4096

#if defined __GNUC__
#define COLD __attribute__((cold, noinline))
#define NOINLINE __attribute__((noinline))
#define INLINE inline __attribute__((always_inline))
#define RARELY(condition) __builtin_expect(!!(condition), 0)
#else
#define COLD
#define NOINLINE
#define RARELY(condition) (condition)
#define INLINE inline
#endif

/* The states of the FMI state machine, as bits so that a set of them is a mask. */
typedef enum {
    MODE_INSTANTIATED = 1,
    MODE_INITIALISING = 2,
    MODE_STEP = 4,
    MODE_EVENT = 8,
    MODE_CONTINUOUS = 16,
    MODE_TERMINATED = 32,
    MODE_FAILED = 64
} Mode;

/* How far the values are up to date. Each stage includes those before it. */
typedef enum { STAGE_GIVEN, STAGE_DERIVED, STAGE_STARTED, STAGE_EVALUATED, STAGE_INSPECTED } Stage;

/* The statuses that come with a message. Both FMI versions number them alike. */
typedef enum { LEVEL_WARNING = 1, LEVEL_DISCARD = 2, LEVEL_ERROR = 3 } Level;

typedef struct Instance Instance;
typedef struct Behaviour Behaviour;
typedef void Callback(void);

/* What a snapshot holds besides the values and the behaviour's memory. */
typedef struct {
    Mode mode;
    Stage stage;
    bool running; /* initialisation is over */
    bool finite;  /* at STAGE_EVALUATED: the derivatives and the outputs are */
    double tolerance;
} Progress;

struct Instance {
    Progress now;
    size_t readable; /* slots before this one can be copied out without a look */
    double *values;  /* the slots, then the constants */
    Behaviour *behaviour;
    bool exchange;        /* Model Exchange rather than Co-Simulation */
    bool can_discard;     /* the importer's solver can answer a failure with a shorter step */
    bool late_parameters; /* the importer sets them after it has left Initialization Mode */

    const double **arg;
    double **res;
    long long *iw;
    double *w;
    int simd; /* whether the vector variants of the functions run */

    char *name;
    Callback *logger; /* of the FMI version's own type */
    void *environment;
};

/* A block of memory that belongs in a snapshot. */
typedef struct {
    void *data;
    size_t size;
} Memory;

/* Provided by each kind of model. Those that return false have logged the reason. */
static size_t behaviour_size(void); /* in bytes; the instance holds it, zeroed */
static bool behaviour_create(Instance *self, const char *resources);
static void behaviour_free(Instance *self);
static bool behaviour_reset(Instance *self);
static bool behaviour_reach(Instance *self, Stage stage); /* from the stage before it */
static bool behaviour_begin(Instance *self);              /* initialisation ends */
static bool behaviour_step(Instance *self, double end);
static Memory behaviour_memory(Instance *self);               /* empty: it has no snapshots */
static bool behaviour_make_room(Instance *self, size_t size); /* for memory of this size */

/* Provided by the FMI version. */
static void send_message(const Instance *self, Level level, const char *message);

/* Logs an error, after which the instance only answers questions, unless it can discard.
 * Returns false. */
static COLD bool fail(Instance *self, const char *format, ...);
static COLD bool fail_not_finite(Instance *self, size_t slot, double value, double time);
static inline bool reach(Instance *self, Stage stage);
static inline void set_stage(Instance *self, Stage stage);

static inline double *zeros(size_t n) { return (double *)calloc(n + 1, sizeof(double)); }

static inline void copy(double *to, const double *from, size_t n) {
    memcpy(to, from, n * sizeof(double));
}

/* The index of the first value that is infinite or NaN, or n. */
static inline size_t first_not_finite(const double *values, size_t n) {
    size_t i = 0;
    while (i < n && fabs(values[i]) <= DBL_MAX) i++;
    return i;
}

/* Without a branch for each value: a sum that is finite has finite terms. */
static inline bool all_finite(const double *values, size_t n) {
    double sums[4] = {0};
    size_t i = 0;
    for (; i + 4 <= n; i += 4)
        for (size_t j = 0; j < 4; j++) sums[j] += values[i + j];
    for (; i < n; i++) sums[0] += values[i];
    const double sum = (sums[0] + sums[2]) + (sums[1] + sums[3]);
    return fabs(sum) <= DBL_MAX || first_not_finite(values, n) == n;
}

/* Calls a generated function on the pointers in `arg` and `res`. */
static inline bool call(Instance *self, Function *function) {
    return function(self->arg, self->res, self->iw, self->w, self->simd) == 0;
}

#endif
