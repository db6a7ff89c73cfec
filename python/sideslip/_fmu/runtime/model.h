/* What the generated code tells the runtime about one model. */
#ifndef SIDESLIP_MODEL_H
#define SIDESLIP_MODEL_H

#include <stddef.h>

/* The signature of CasADi's generated functions. One with a vector variant runs it if `mem`. */
typedef int Function(const double **arg, double **res, long long *iw, double *w, int mem);

typedef enum { TYPE_NONE, TYPE_REAL, TYPE_INTEGER, TYPE_BOOLEAN } Type;

typedef struct {
    const char *name;
    double start, minimum, maximum, nominal;
    int tunable;
} Slot;

typedef struct {
    const char *message;
    int fatal;
} Assertion;

/* All values live in one array, whose index is the value reference. Slot 0 is the time. These
 * are the first slots of the other sections, each of which is computed from those before it. */
typedef struct {
    size_t inputs, parameters, derived, states, derivatives, outputs;
    size_t indicators, assertions, unknowns, locals, end;
} SlotLayout;

typedef struct {
    const char *token;
    SlotLayout at;
    const Slot *slots;
    const unsigned char *types;
    size_t n_arg, n_res, n_iw, n_w; /* the work arrays of the most demanding function */
    Function *derive;               /* (parameters) -> derived, constants */
    size_t n_constants;             /* c: subexpressions that depend on parameters alone */

    /* Continuous models. Unless noted, the arguments are (t, x, z, u, p, c). */
    Function *guess;       /* (t, u, p) -> w */
    Function *initial;     /* (t, w, u, p) -> residual, its Jacobian */
    Function *start;       /* (t, w, u, p) -> x, guess for z */
    Function *loop;        /* -> residual, its Jacobian in z */
    Function *hold;        /* (u, c) -> the last n_held of c, which depend on the inputs too */
    Function *derivatives; /* -> dx/dt */
    Function *evaluate;    /* -> the slots from the derivatives to the assertions */
    Function *indicators;  /* -> indicators */
    Function *inspect;     /* -> locals, partials */
    Function *tangent;     /* (partials, change of [t x z u]) -> change of [residual dx/dt y] */
    int (*has_simd)(void); /* if there are vector variants: whether this processor runs them */
    size_t n_held, n_initial, n_partials;
    const Assertion *assertions;
    double tolerance;
    int start_reads_inputs, assertions_read_inputs;

    /* Sampled blocks. */
    Function *first;   /* (t, u, p) -> x */
    Function *lengths; /* (p) -> samples in each delay line */
    Function *step;    /* (t, x, u, p, delayed, c) -> next x and outputs and locals, pushed */
    size_t n_lines;
    int previews;  /* whether initialisation computes the outputs */
    size_t period; /* its slot */

    /* Hosted blocks. */
    const char *python; /* the interpreter that exported the FMU */
} Model;

extern const Model sideslip_model;

#endif
