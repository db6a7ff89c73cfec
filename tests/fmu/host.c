/* A plain C importer for the tests. It links neither Python nor any FMU, and runs the commands
 * on its command line. Each names an instance, 0 to 7. FMI is defined as 2 or 3.
 *
 *     open I LIBRARY TOKEN RESOURCES EXCHANGE | start I | set I VR VALUE | get I VR
 *     step I COUNT SIZE | reset I | free I | abuse I CALLS
 *     threads I LIBRARY TOKEN RESOURCES 0 VR
 */
#include <math.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#if defined _WIN32
#include <windows.h>
#define dlopen(path, flags) (void *)LoadLibraryA(path)
#define dlsym(library, name) GetProcAddress(library, name)
#define dlclose FreeLibrary
#else
#include <dlfcn.h>
#include <pthread.h>
#endif

typedef struct {
    void *library, *instance;
    char **opened_with;
    double time, value;
    long messages;
    bool quiet;
} Fmu;

#if defined COUNT_ALLOCATIONS
/* These take the place of glibc's for the FMU too. The count is the last line printed. */
static long allocations;
void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t);
void *malloc(size_t size) { return allocations++, __libc_malloc(size); }
void *calloc(size_t n, size_t size) { return allocations++, __libc_calloc(n, size); }
void *realloc(void *old, size_t size) { return allocations++, __libc_realloc(old, size); }
__attribute__((destructor)) static void report(void) { printf("%ld\n", allocations); }
#endif

static void note(Fmu *fmu, const char *message) {
    fmu->messages++;
    if (!fmu->quiet) printf("log: %s\n", message);
}

#define SYMBOL(name) ((name##TYPE *)(void (*)(void))dlsym(fmu->library, #name))
#define CALL(name, ...) SYMBOL(name)(fmu->instance, __VA_ARGS__)
#define CALL0(name) SYMBOL(name)(fmu->instance)

#if FMI == 2
#include "fmi2TypesPlatform.h"
#include "fmi2FunctionTypes.h"
typedef fmi2Boolean Boolean;
typedef fmi2Byte Byte;
#define BOTH(in2, in3) in2

static void logger(void *fmu, const char *name, fmi2Status status, const char *category,
                   const char *format, ...) {
    char message[10000];
    va_list arguments;
    (void)name, (void)status, (void)category;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    note(fmu, message);
}

static void *instantiate(Fmu *fmu, const char *token, const char *resources, bool exchange) {
    const fmi2CallbackFunctions callbacks = {logger, calloc, free, NULL, fmu};
    return SYMBOL(fmi2Instantiate)("c", !exchange, token, resources, &callbacks, 0, 0);
}

static int enter(Fmu *fmu, double time) {
    return CALL(fmi2SetupExperiment, 0, 0, time, 0, 0) | CALL0(fmi2EnterInitializationMode);
}

static int step(Fmu *fmu, double time, double size) { return CALL(fmi2DoStep, time, size, 1); }

static int update(Fmu *fmu) {
    fmi2EventInfo info;
    return CALL(fmi2NewDiscreteStates, &info);
}
#else
#include "fmi3FunctionTypes.h"
typedef fmi3Boolean Boolean;
typedef fmi3Byte Byte;
#define BOTH(in2, in3) in3

static void logger(void *fmu, fmi3Status status, const char *category, const char *message) {
    (void)status, (void)category;
    note(fmu, message);
}

static void *instantiate(Fmu *fmu, const char *token, const char *resources, bool exchange) {
    if (exchange)
        return SYMBOL(fmi3InstantiateModelExchange)("c", token, resources, 0, 0, fmu, logger);
    return SYMBOL(fmi3InstantiateCoSimulation)("c", token, resources, 0, 0, 0, 0, NULL, 0, fmu,
                                               logger, NULL);
}

static int enter(Fmu *fmu, double time) {
    return CALL(fmi3EnterInitializationMode, 0, 0, time, 0, 0);
}

static int step(Fmu *fmu, double time, double size) {
    bool flag;
    return CALL(fmi3DoStep, time, size, 1, &flag, &flag, &flag, &time);
}

static int update(Fmu *fmu) {
    bool flag;
    double time;
    return CALL(fmi3UpdateDiscreteStates, &flag, &flag, &flag, &flag, &flag, &time);
}
#endif

#define SAME(name, ...) BOTH(CALL(fmi2##name, __VA_ARGS__), CALL(fmi3##name, __VA_ARGS__))
#define SAME0(name) BOTH(CALL0(fmi2##name), CALL0(fmi3##name))
#define ACCESS(in2, in3, vr, n, values)                                                            \
    BOTH(CALL(fmi2##in2, vr, n, values), CALL(fmi3##in3, vr, n, values, n))
#define STATE(in2, in3, ...) BOTH(CALL(fmi2##in2, __VA_ARGS__), CALL(fmi3##in3, __VA_ARGS__))

static void open_fmu(Fmu *fmu, char **words) {
    fmu->opened_with = words;
    fmu->time = 0;
    if (!(fmu->library = dlopen(words[0], RTLD_NOW | RTLD_LOCAL))) exit(3);
    fmu->instance = instantiate(fmu, words[1], words[2], atoi(words[3]));
}

static void free_fmu(Fmu *fmu) {
    BOTH(SYMBOL(fmi2FreeInstance), SYMBOL(fmi3FreeInstance))(fmu->instance);
    dlclose(fmu->library);
    fmu->library = NULL;
}

static int start(Fmu *fmu) { return enter(fmu, 0) || SAME0(ExitInitializationMode); }

static int steps(Fmu *fmu, int count, double size) {
    for (; count--; fmu->time += size)
        if (step(fmu, fmu->time, size)) return 1;
    return 0;
}

static uint32_t draw(uint32_t range) {
    static uint64_t seed = 1;
    seed = seed * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)(seed >> 33) % range;
}

static double draw_number(void) {
    const double odd[] = {0, -1, 1e300, -1e300, INFINITY, NAN, 5e-324};
    return draw(8) ? (1 + draw(100)) / 25.0 : odd[draw(7)];
}

/* Saves the state, and restores it from bytes that are sometimes cut short or damaged. */
static int round_trip(Fmu *fmu, void **state) {
    size_t size = 0;
    void *restored = NULL;
    int status = STATE(GetFMUstate, GetFMUState, state) ||
                 STATE(SerializedFMUstateSize, SerializedFMUStateSize, *state, &size);
    if (status) return status;
    Byte *bytes = malloc(size);
    status = STATE(SerializeFMUstate, SerializeFMUState, *state, bytes, size - !draw(9));
    if (!status && !draw(4)) bytes[draw(size)] ^= 1 << draw(7);
    status = status ||
             STATE(DeSerializeFMUstate, DeserializeFMUState, bytes, draw(4) ? size : draw(size),
                   &restored) ||
             STATE(SetFMUstate, SetFMUState, restored);
    STATE(FreeFMUstate, FreeFMUState, &restored);
    free(bytes);
    return status;
}

/* One call, legal or not. The vectors are on the heap, where a sanitizer sees their ends. */
static int random_call(Fmu *fmu, void **state, size_t n, uint32_t *vr, double *x, int32_t *whole,
                       Boolean *flags) {
    const uint32_t now = 0;
    double time = 0;
    Boolean flag;
    switch (draw(26)) {
    case 0: return enter(fmu, draw_number());
    case 1: return SAME0(ExitInitializationMode);
    case 2: return draw(4) ? 0 : SAME0(Terminate);
    case 3: return SAME0(Reset) || (draw(4) && start(fmu));
    case 4: return ACCESS(GetReal, GetFloat64, vr, n, draw(20) ? x : NULL);
    case 5: return ACCESS(SetReal, SetFloat64, draw(20) ? vr : NULL, n, x);
    case 6: return ACCESS(GetInteger, GetInt32, vr, n, whole);
    case 7: return ACCESS(SetInteger, SetInt32, vr, n, whole);
    case 8: return ACCESS(GetBoolean, GetBoolean, vr, n, flags);
    case 9: return ACCESS(SetBoolean, SetBoolean, vr, n, flags);
    case 10: return ACCESS(GetString, GetString, vr, n, NULL);
    case 11: return round_trip(fmu, state);
    case 12: return STATE(SetFMUstate, SetFMUState, *state);
    case 13: return SAME0(EnterEventMode);
    case 14: return update(fmu);
    case 15: return SAME0(EnterContinuousTimeMode);
    case 16: return SAME(CompletedIntegratorStep, 1, &flag, &flag);
    case 17: return SAME(SetTime, draw_number());
    case 18: return SAME(SetContinuousStates, x, n);
    case 19: return SAME(GetContinuousStates, x, n);
    case 20: return STATE(GetDerivatives, GetContinuousStateDerivatives, x, n);
    case 21: return SAME(GetEventIndicators, x, n);
    case 22: return SAME(GetNominalsOfContinuousStates, x, n);
    case 23:
        return BOTH(
            CALL(fmi2GetDirectionalDerivative, vr + n / 2, n - n / 2, vr, n / 2, x, x + n / 2),
            CALL(fmi3GetDirectionalDerivative, vr + n / 2, n - n / 2, vr, n / 2, x, n / 2,
                 x + n / 2, n - n / 2));
    default:
        return ACCESS(GetReal, GetFloat64, &now, 1, &time) ||
               step(fmu, draw(20) ? time : draw_number(), fmin(draw_number() / 50, 1));
    }
}

/* Prints how many calls passed, how many were refused, and how many of those gave no reason. */
static void abuse(Fmu *fmu, int calls) {
    long passed = 0, refused = 0, silent = 0;
    void *state = NULL;
    fmu->quiet = true;
    while (calls--) {
        const size_t n = draw(4);
        uint32_t *vr = malloc(n * sizeof *vr);
        double *x = malloc(n * sizeof *x);
        int32_t *whole = malloc(n * sizeof *whole);
        Boolean *flags = malloc(n * sizeof *flags);
        for (size_t i = 0; i < n; i++) {
            vr[i] = draw(12) ? draw(20) : UINT32_MAX - draw(2);
            x[i] = draw_number();
            whole[i] = (int32_t)draw(9) - 1;
            flags[i] = draw(2);
        }
        const long before = fmu->messages;
        if (random_call(fmu, &state, n, vr, x, whole, flags)) {
            refused++;
            silent += fmu->messages == before;
            if (draw(5) && !SAME0(Reset) && draw(4) && !start(fmu) && draw(2) &&
                atoi(fmu->opened_with[3]))
                SAME0(EnterContinuousTimeMode);
        } else {
            passed++;
        }
        free(vr), free(x), free(whole), free(flags);
    }
    STATE(FreeFMUstate, FreeFMUState, &state);
    fmu->quiet = false;
    printf("%ld %ld %ld\n", passed, refused, silent);
}

#if !defined _WIN32
/* Sets the first input, runs for a second, and reads the variable whose reference is `value`. */
static void *run_alone(void *argument) {
    Fmu *fmu = argument;
    const uint32_t input = 1, output = (uint32_t)fmu->value;
    const double level = fmu->time;
    open_fmu(fmu, fmu->opened_with);
    if (ACCESS(SetReal, SetFloat64, &input, 1, &level) || start(fmu) || steps(fmu, 1000, 1e-3) ||
        ACCESS(GetReal, GetFloat64, &output, 1, &fmu->value))
        fmu->value = NAN;
    free_fmu(fmu);
    return NULL;
}

static void threads(char **opened_with, int output) {
    Fmu fmus[4];
    pthread_t running[4];
    for (int i = 0; i < 4; i++) {
        fmus[i] = (Fmu){.opened_with = opened_with, .time = i, .value = output};
        pthread_create(&running[i], NULL, run_alone, &fmus[i]);
    }
    for (int i = 0; i < 4; i++) {
        pthread_join(running[i], NULL);
        printf("%.17g\n", fmus[i].value);
    }
}
#endif

/* Returns the number of arguments that the command took. */
static int obey(const char *command, Fmu *fmu, char **words) {
    const uint32_t vr = words[0] ? (uint32_t)atoi(words[0]) : 0;
    int taken = 0, failed = 0;
    if (!strcmp(command, "open")) {
        open_fmu(fmu, words), taken = 4, failed = !fmu->instance;
    } else if (!strcmp(command, "start")) {
        failed = start(fmu);
    } else if (!strcmp(command, "set")) {
        const double value = atof(words[1]);
        taken = 2, failed = ACCESS(SetReal, SetFloat64, &vr, 1, &value);
    } else if (!strcmp(command, "get")) {
        taken = 1, failed = ACCESS(GetReal, GetFloat64, &vr, 1, &fmu->value);
        if (!failed) printf("%.17g\n", fmu->value);
    } else if (!strcmp(command, "step")) {
        taken = 2, failed = steps(fmu, atoi(words[0]), atof(words[1]));
    } else if (!strcmp(command, "reset")) {
        fmu->time = 0, failed = SAME0(Reset);
    } else if (!strcmp(command, "free")) {
        free_fmu(fmu);
    } else if (!strcmp(command, "abuse")) {
        abuse(fmu, atoi(words[0])), taken = 1;
#if !defined _WIN32
    } else if (!strcmp(command, "threads")) {
        threads(words, atoi(words[4])), taken = 5;
#endif
    } else {
        exit(2);
    }
    if (failed) printf("%s failed\n", command);
    return taken;
}

int main(int count, char **words) {
    Fmu fmus[8] = {0};
    setvbuf(stdout, NULL, _IONBF, 0);
    for (int i = 1; i + 1 < count; i += 2)
        i += obey(words[i], &fmus[atoi(words[i + 1])], words + i + 2);
    for (int i = 0; i < 8; i++)
        if (fmus[i].library) free_fmu(&fmus[i]);
    return 0;
}
