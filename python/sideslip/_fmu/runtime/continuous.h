/* The memory and the work space of a continuous model. */
#ifndef SIDESLIP_CONTINUOUS_H
#define SIDESLIP_CONTINUOUS_H

#define N_INPUTS (AT.parameters - AT.inputs)
#define N_STATES (AT.derivatives - AT.states)
#define N_OUTPUTS (AT.indicators - AT.outputs)
#define N_INDICATORS (AT.assertions - AT.indicators)
#define N_ASSERTIONS (AT.unknowns - AT.assertions)
#define N_UNKNOWNS (AT.locals - AT.unknowns)
#define MAX_STAGES 7

/* In order of their cost per step. */
typedef enum { SECOND_ORDER, THIRD_ORDER, FOURTH_ORDER, FIFTH_ORDER, IMPLICIT } Method;

/* What the integrator carries from one step to the next. */
typedef struct {
    double step;   /* the size that the error allows */
    double budget; /* steps left before the work counts as unbounded */
    Method method;
    int wait, backoff; /* steps until, and between, tries of the next cheaper method */
    int stiff_steps;
    int rejected;     /* whether the last attempt was */
    double last_step; /* the size of the last that was accepted */
    /* How much each derivative changed within that step. Then come the bytes of `warned`. */
    double last_change[];
} Solver;

/* What an attempted step found. */
typedef struct {
    double error;     /* relative to the tolerance; infinite if the equations broke down */
    double stiffness; /* step size times the fastest rate, where the method estimates it */
} Attempt;

/* A square matrix by columns, and then its LU factors. */
typedef struct {
    double *entries;
    size_t *pivots;
} Matrix;

struct Behaviour {
    Solver *solver;
    unsigned char *warned; /* for each assertion, whether its present violation is logged */
    bool loop_failed;      /* in the last attempt */

    double *trial;    /* the end of an attempted step, laid out like the instance's values */
    double *nominals; /* of the states */
    double *stages;   /* MAX_STAGES vectors of the size of x */
    double *point, *errors, *zeros;
    double *middle; /* the indicators inside an attempted step */

    double *initial;        /* w */
    double *newton_vectors; /* three, for the larger of w and z */
    Matrix newton;

    double *partials;
    double *direction; /* a change of [t x z u] */
    double *change;    /* and that of [residual dx/dt y] which follows */
    double *jacobian;  /* of dx/dt, with respect to t and then x */
    Matrix iteration;
};

#endif
