/* What comes before the generated functions. */
#include <math.h>

/* Nothing generated has linkage, so the sources of two FMUs can join one program. */
#define CASADI_SYMBOL_EXPORT static inline

#if defined __GNUC__
#pragma GCC diagnostic ignored "-Wunused-parameter"
#pragma GCC diagnostic ignored "-Wunused-variable"
#pragma GCC diagnostic ignored "-Wunused-function"
#endif

/* The same results as the library's functions, which compilers call rather than inline. The inner
 * choice is one instruction, and the outer one is a branch that is never taken. */
static inline double inline_fmin(double x, double y) { return y == y ? (x < y ? x : y) : x; }
static inline double inline_fmax(double x, double y) { return y == y ? (x > y ? x : y) : x; }
#define fmin inline_fmin
#define fmax inline_fmax
