/* Vectors of four doubles, for equations that repeat four times, as those of the wheels do.
 *
 * SIMD is defined where the compiler can build them: as AVX2 with FMA on x86-64, and as NEON on
 * AArch64. A processor for which has_simd() is false runs the scalar functions, as does an FMU
 * that is compiled with SIDESLIP_NO_SIMD. The two differ by rounding. */
#ifndef SIDESLIP_SIMD_H
#define SIDESLIP_SIMD_H

#if defined SIDESLIP_NO_SIMD || !defined __GNUC__ || defined __FAST_MATH__
/* Scalar code only. */
#elif defined __x86_64__ && (defined __clang__ || !defined _WIN32) /* MinGW misaligns its stack */
#define SIMD __attribute__((target("avx2,fma")))
#elif defined __aarch64__ && defined __clang__
#define SIMD
#endif

#if !defined SIMD
static inline int has_simd(void) { return 0; }
#else
#include <math.h>

#define SIMD_INLINE static inline __attribute__((always_inline, unused)) SIMD

typedef double Vector __attribute__((vector_size(32)));
typedef __typeof__((Vector){0} < (Vector){0}) Mask;

#if defined __x86_64__
#include <cpuid.h>

static inline int has_simd(void) {
    const unsigned needed = bit_FMA | bit_AVX | bit_OSXSAVE, wide_registers = 6;
    unsigned a, b, c, d;
    if (__get_cpuid_max(0, 0) < 7) return 0;
    __cpuid(1, a, b, c, d);
    if ((c & needed) != needed) return 0;
    __asm__ volatile("xgetbv" : "=a"(a), "=d"(d) : "c"(0)); /* what the operating system saves */
    if ((a & wide_registers) != wide_registers) return 0;
    __cpuid_count(7, 0, a, b, c, d);
    return (b & bit_AVX2) != 0;
}
#else
static inline int has_simd(void) { return 1; }
#endif

SIMD_INLINE Vector broadcast(double x) { return (Vector){x, x, x, x}; }

/* gcc's builtins, as its <immintrin.h> would add a third of a second to each build. */
#if defined __clang__
SIMD_INLINE Vector vector_fma(Vector a, Vector b, Vector c) {
    return (Vector){fma(a[0], b[0], c[0]), fma(a[1], b[1], c[1]), fma(a[2], b[2], c[2]),
                    fma(a[3], b[3], c[3])};
}
SIMD_INLINE Vector vector_sqrt(Vector x) {
    return (Vector){sqrt(x[0]), sqrt(x[1]), sqrt(x[2]), sqrt(x[3])};
}
SIMD_INLINE Vector blend(Mask mask, Vector yes, Vector no) {
    return (Vector)((mask & (Mask)yes) | (~mask & (Mask)no));
}
SIMD_INLINE Vector lesser(Vector x, Vector y) { return blend(x < y, x, y); }
SIMD_INLINE Vector greater(Vector x, Vector y) { return blend(x > y, x, y); }
SIMD_INLINE int any_of(Mask mask) { return (mask[0] | mask[1] | mask[2] | mask[3]) < 0; }
#else
SIMD_INLINE Vector vector_fma(Vector a, Vector b, Vector c) {
    return __builtin_ia32_vfmaddpd256(a, b, c);
}
SIMD_INLINE Vector vector_sqrt(Vector x) { return __builtin_ia32_sqrtpd256(x); }
SIMD_INLINE Vector blend(Mask mask, Vector yes, Vector no) {
    return __builtin_ia32_blendvpd256(no, yes, (Vector)mask);
}
SIMD_INLINE Vector lesser(Vector x, Vector y) { return __builtin_ia32_minpd256(x, y); }
SIMD_INLINE Vector greater(Vector x, Vector y) { return __builtin_ia32_maxpd256(x, y); }
SIMD_INLINE int any_of(Mask mask) { return __builtin_ia32_movmskpd256((Vector)mask); }
#endif

SIMD_INLINE Mask sign_of(Vector x) { return (Mask)x & (Mask)broadcast(-0.0); }
SIMD_INLINE Vector flip(Vector x, Mask sign) { return (Vector)((Mask)x ^ sign); }
SIMD_INLINE Vector vector_fabs(Vector x) { return (Vector)((Mask)x & ~(Mask)broadcast(-0.0)); }

/* `lesser` and `greater` give their second argument if either is NaN. These give the number. */
SIMD_INLINE Vector vector_fmin(Vector x, Vector y) { return blend(y == y, lesser(x, y), x); }
SIMD_INLINE Vector vector_fmax(Vector x, Vector y) { return blend(y == y, greater(x, y), x); }

/* A table holds each coefficient four times, and the compiler must not look into it. Otherwise it
 * spends an instruction on each broadcast, and a register on each result. */
#define FOUR(x) {x, x, x, x}
SIMD_INLINE const Vector *opaque(const Vector *table) {
    __asm__ volatile("" : "+r"(table));
    return table;
}

/* Polynomials by Estrin's scheme, whose chain of dependent operations is short. */
SIMD_INLINE Vector degree_3(const Vector *c, Vector w) {
    return vector_fma(vector_fma(c[3], w, c[2]), w * w, vector_fma(c[1], w, c[0]));
}
SIMD_INLINE Vector degree_7(const Vector *c, Vector w) {
    return vector_fma(degree_3(c + 4, w), (w * w) * (w * w), degree_3(c, w));
}

/* The coefficients below are Chebyshev fits in w = x^2. The functions are exactly odd or even, so
 * a mirrored manoeuvre gives mirrored numbers. Their error is below 5e-16. */
#define SIMD_PI 3.141592653589793
#define SIMD_PI_REST 1.2246467991473532e-16

SIMD_INLINE Vector vector_atan(Vector x) {
    /* (atan(x) / x - 1) / w for |x| <= 1. Beyond that, atan(x) = pi / 2 - atan(1 / x). */
    static const Vector table[] = {
        FOUR(-0.3333333333333333),     FOUR(0.1999999999999753),     FOUR(-0.14285714285384132),
        FOUR(0.11111111093490827),     FOUR(-0.09090908590891934),   FOUR(0.07692298971033217),
        FOUR(-0.06666564699289104),    FOUR(0.05881506877793656),    FOUR(-0.052579733342841106),
        FOUR(0.04737749579527779),     FOUR(-0.04260356632601652),   FOUR(0.03749486812535247),
        FOUR(-0.031277189066996385),   FOUR(0.023696731580048622),   FOUR(-0.015535152475414177),
        FOUR(0.008368931178450162),    FOUR(-0.0034958859739163094), FOUR(0.0010496035084968515),
        FOUR(-0.00019996189377901382), FOUR(1.806195461861215e-05),
    };
    const Vector *c = opaque(table);
    const Vector one = broadcast(1), size = vector_fabs(x);
    const Mask large = size > one;
    const Vector z = any_of(large) ? lesser(one, size) / greater(one, size) : size, w = z * z;
    const Vector w4 = (w * w) * (w * w), w8 = w4 * w4;
    const Vector low = vector_fma(degree_7(c + 8, w), w8, degree_7(c, w));
    const Vector fit = vector_fma(degree_3(c + 16, w), w8 * w8, low);
    const Vector linear = flip(z, sign_of((Vector)large) ^ sign_of(x));
    const Vector offset = flip((Vector)(large & (Mask)broadcast(SIMD_PI / 2)), sign_of(x));
    return vector_fma(linear * w, fit, offset + linear);
}

/* x less the nearest multiple of pi. `sign` is negative where that multiple is odd. */
SIMD_INLINE Vector reduce_by_pi(Vector x, Mask *sign) {
    *sign = (Mask)broadcast(0);
    if (!any_of(vector_fabs(x) > broadcast(1.5))) return x;
    const Vector rounder = broadcast(0x1.8p52);
    const Vector rounded = vector_fma(x, broadcast(1 / SIMD_PI), rounder), k = rounded - rounder;
    typedef unsigned long long Bits __attribute__((vector_size(32)));
    *sign = (Mask)((Bits)rounded << 63);
    return vector_fma(k, broadcast(-SIMD_PI_REST), vector_fma(k, broadcast(-SIMD_PI), x));
}

/* For arguments that are too large for reduce_by_pi. */
SIMD_INLINE int is_huge(Vector x) {
    return __builtin_expect(any_of(vector_fabs(x) > broadcast(1e12)), 0);
}

static __attribute__((cold, noinline, unused)) void each_lane(double (*f)(double), double *x) {
    for (int i = 0; i < 4; i++) x[i] = f(x[i]);
}

SIMD_INLINE Vector by_library(double (*f)(double), Vector x) {
    double lanes[] = {x[0], x[1], x[2], x[3]};
    each_lane(f, lanes);
    return (Vector){lanes[0], lanes[1], lanes[2], lanes[3]};
}

SIMD_INLINE Vector vector_sin(Vector x) {
    /* (sin(x) / x - 1) / w for |x| <= pi / 2. */
    static const Vector table[] = {
        FOUR(-0.16666666666666666),   FOUR(0.008333333333333316),   FOUR(-0.00019841269841254795),
        FOUR(2.7557319219115013e-06), FOUR(-2.505210761086116e-08), FOUR(1.6058976915095007e-10),
        FOUR(-7.643957622560617e-13), FOUR(2.7312868913092307e-15),
    };
    const Vector *c = opaque(table);
    if (is_huge(x)) return by_library(sin, x);
    Mask sign;
    const Vector r = reduce_by_pi(x, &sign), w = r * r, linear = flip(r, sign);
    return vector_fma(linear * w, degree_7(c, w), linear);
}

SIMD_INLINE Vector vector_cos(Vector x) {
    /* (cos(x) - 1) / w for |x| <= pi / 2. */
    static const Vector table[] = {
        FOUR(-0.5),
        FOUR(0.04166666666666633),
        FOUR(-0.001388888888886037),
        FOUR(2.4801587292354853e-05),
        FOUR(-2.7557317755697796e-07),
        FOUR(2.0876630114624257e-09),
        FOUR(-1.1464665875253933e-11),
        FOUR(4.627376904067557e-14),
    };
    const Vector *c = opaque(table);
    if (is_huge(x)) return by_library(cos, x);
    Mask sign;
    const Vector r = reduce_by_pi(x, &sign), w = r * r;
    return vector_fma(flip(w, sign), degree_7(c, w), flip(broadcast(1), sign));
}

/* Without a call, which would send every vector register to memory and back. */
SIMD_INLINE double inline_atan2(double y, double x) {
    if (__builtin_expect(x > 0 && x < INFINITY, 1)) return vector_atan(broadcast(y / x))[0];
    return atan2(y, x);
}

#endif
#endif
