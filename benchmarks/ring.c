/* The least that a master can do for a ring of FMI 2 FMUs under Jacobi coupling. It checks no
   status and records nothing. */

#include <stdlib.h>

typedef int Access(void *, const unsigned *, size_t, double *);
typedef int DoStep(void *, double, double, int);

double ring(void **instances, size_t count, Access *set, DoStep *do_step, Access *get,
            unsigned input, unsigned output, double step, long steps) {
    double u[count], y[count];
    for (size_t i = 0; i < count; i++) y[i] = 0;
    for (long n = 0; n < steps; n++) {
        for (size_t i = 0; i < count; i++) u[i] = y[i ? i - 1 : count - 1];
        for (size_t i = 0; i < count; i++) {
            set(instances[i], &input, 1, &u[i]);
            do_step(instances[i], (double)n * step, step, 1);
            get(instances[i], &output, 1, &y[i]);
        }
    }
    return y[0];
}

/* The least that such an FMU can do, for the worst case of a master's share. */

enum { U, Y, BIAS, COUNT };

int fmi2SetReal(double *pass, const unsigned *references, size_t count, double *values) {
    for (size_t i = 0; i < count; i++) pass[references[i]] = values[i];
    return 0;
}

int fmi2GetReal(double *pass, const unsigned *references, size_t count, double *values) {
    for (size_t i = 0; i < count; i++) values[i] = pass[references[i]];
    return 0;
}

int fmi2DoStep(double *pass) { return pass[Y] = pass[U] + pass[BIAS], 0; }
void *fmi2Instantiate(void) { return calloc(COUNT, sizeof(double)); }
void fmi2FreeInstance(void *pass) { free(pass); }
int fmi2SetupExperiment(void) { return 0; }
int fmi2EnterInitializationMode(void) { return 0; }
int fmi2ExitInitializationMode(void) { return 0; }
int fmi2Terminate(void) { return 0; }
