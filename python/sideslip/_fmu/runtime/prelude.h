/* What comes before the generated functions. */
#include <math.h>

/* Nothing generated has linkage, so the sources of two FMUs can join one program. */
#define CASADI_SYMBOL_EXPORT static inline

#if defined __GNUC__
#pragma GCC diagnostic ignored "-Wunused-parameter"
#pragma GCC diagnostic ignored "-Wunused-variable"
#pragma GCC diagnostic ignored "-Wunused-function"
#endif

/* The same results as the library's functions, which compilers call rather than inline. */
static inline double inline_fmin(double x, double y) { return x < y || y != y ? x : y; }
static inline double inline_fmax(double x, double y) { return x > y || y != y ? x : y; }
#define fmin inline_fmin
#define fmax inline_fmax
