/* The runtime as one translation unit, so that nothing but the FMI functions has linkage and
 * the short calls of a step are inlined. SIDESLIP_FMI is 2 or 3, and one of
 * SIDESLIP_CONTINUOUS, SIDESLIP_SAMPLED and SIDESLIP_HOSTED is defined. */

/* clang-format off */
#if defined SIDESLIP_HOSTED && !defined _GNU_SOURCE
#define _GNU_SOURCE /* for the POSIX functions */
#endif

#include "instance.h"

#if defined SIDESLIP_CONTINUOUS
#include "simd.h"
#include "continuous.h"
#include "states.c"
#include "newton.c"
#include "equations.c"
#include "linearise.c"
#include "explicit.c"
#include "rosenbrock.c"
#include "indicators.c"
#include "integrator.c"
#include "continuous.c"
#elif defined SIDESLIP_SAMPLED
#include "clock.c"
#include "sampled.c"
#else
#include "clock.c"
#include "libpython.c"
#include "hosted.c"
#endif

#include "instance.c"
#include "values.c"
#include "snapshot.c"
#include "exchange.c"

#if SIDESLIP_FMI == 2
#include "fmi2.c"
#else
#include "fmi3.c"
#include "fmi3_absent.c"
#endif
