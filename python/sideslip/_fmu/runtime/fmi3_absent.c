/* The FMI 3.0 functions for what this FMU does not declare. They must exist all the same. */

#if defined __GNUC__
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wunused-parameter"
#endif

fmi3Instance fmi3InstantiateScheduledExecution(
    fmi3String name, fmi3String token, fmi3String resources, fmi3Boolean visible,
    fmi3Boolean logging, fmi3InstanceEnvironment environment, fmi3LogMessageCallback logger,
    fmi3ClockUpdateCallback update, fmi3LockPreemptionCallback lock,
    fmi3UnlockPreemptionCallback unlock) {
    if (logger)
        logger(environment, fmi3Error, "logStatusError", "This FMU has no Scheduled Execution.");
    return NULL;
}

#define REFERENCES const fmi3ValueReference vr[], size_t n
#define NO_VARIABLES(name, ...)                                                                    \
    fmi3Status name(fmi3Instance c, REFERENCES, __VA_ARGS__) {                                     \
        return status(access_nothing(c, n, __func__));                                             \
    }
#define NO_TYPE(Type)                                                                              \
    NO_VARIABLES(fmi3Get##Type, fmi3##Type values[], size_t n_values)                              \
    NO_VARIABLES(fmi3Set##Type, const fmi3##Type values[], size_t n_values)
#define UNSUPPORTED(name, ...)                                                                     \
    fmi3Status name(__VA_ARGS__) { return status(unsupported(c, __func__)); }

/* clang-format off */
NO_TYPE(Float32)
NO_TYPE(Int8)
NO_TYPE(UInt8)
NO_TYPE(Int16)
NO_TYPE(UInt16)
NO_TYPE(UInt32)
NO_TYPE(Int64)
NO_TYPE(UInt64)
NO_TYPE(String)
NO_VARIABLES(fmi3GetBinary, size_t sizes[], fmi3Binary values[], size_t n_values)
NO_VARIABLES(fmi3SetBinary, const size_t sizes[], const fmi3Binary values[], size_t n_values)
NO_VARIABLES(fmi3GetClock, fmi3Clock values[])
NO_VARIABLES(fmi3SetClock, const fmi3Clock values[])
NO_VARIABLES(fmi3GetIntervalDecimal, fmi3Float64 intervals[], fmi3IntervalQualifier qualifiers[])
NO_VARIABLES(fmi3GetIntervalFraction, fmi3UInt64 counters[], fmi3UInt64 resolutions[],
             fmi3IntervalQualifier qualifiers[])
NO_VARIABLES(fmi3GetShiftDecimal, fmi3Float64 shifts[])
NO_VARIABLES(fmi3GetShiftFraction, fmi3UInt64 counters[], fmi3UInt64 resolutions[])
NO_VARIABLES(fmi3SetIntervalDecimal, const fmi3Float64 intervals[])
NO_VARIABLES(fmi3SetIntervalFraction, const fmi3UInt64 counters[], const fmi3UInt64 resolutions[])
NO_VARIABLES(fmi3SetShiftDecimal, const fmi3Float64 shifts[])
NO_VARIABLES(fmi3SetShiftFraction, const fmi3UInt64 counters[], const fmi3UInt64 resolutions[])

UNSUPPORTED(fmi3GetNumberOfVariableDependencies, fmi3Instance c, fmi3ValueReference vr, size_t *n)
UNSUPPORTED(fmi3GetVariableDependencies, fmi3Instance c, fmi3ValueReference dependent,
            size_t elements[], fmi3ValueReference independents[], size_t their_elements[],
            fmi3DependencyKind kinds[], size_t n)
UNSUPPORTED(fmi3GetAdjointDerivative, fmi3Instance c, REFERENCES, const fmi3ValueReference knowns[],
            size_t n_knowns, const fmi3Float64 seed[], size_t n_seed, fmi3Float64 result[],
            size_t n_result)
UNSUPPORTED(fmi3GetOutputDerivatives, fmi3Instance c, REFERENCES, const fmi3Int32 orders[],
            fmi3Float64 values[], size_t n_values)
UNSUPPORTED(fmi3EnterConfigurationMode, fmi3Instance c)
UNSUPPORTED(fmi3ExitConfigurationMode, fmi3Instance c)
UNSUPPORTED(fmi3EvaluateDiscreteStates, fmi3Instance c)
UNSUPPORTED(fmi3EnterStepMode, fmi3Instance c)
UNSUPPORTED(fmi3ActivateModelPartition, fmi3Instance c, fmi3ValueReference clock, fmi3Float64 time)
/* clang-format on */

#if defined __GNUC__
#pragma GCC diagnostic pop
#endif
