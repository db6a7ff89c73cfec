/* Steps one FMI 2 instance through recorded inputs: what a plant costs with nothing around it. */
#include <stddef.h>

typedef int Access(void *instance, const unsigned *references, size_t count, double *values);
typedef int DoStep(void *instance, double time, double step, int no_rollback);

/* `inputs` has a row for each step. `outputs` is one row, which ends up as the last. */
int replay(void *instance, Access *set, DoStep *do_step, Access *get, size_t steps, double rate,
           const unsigned *written, size_t n_inputs, double *inputs, const unsigned *read,
           size_t n_outputs, double *outputs) {
    for (size_t k = 0; k < steps; k++)
        if (set(instance, written, n_inputs, inputs + k * n_inputs) ||
            do_step(instance, (double)k / rate, 1 / rate, 1) ||
            get(instance, read, n_outputs, outputs))
            return 1;
    return 0;
}
