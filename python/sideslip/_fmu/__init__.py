"""From a model description to a native FMU: C generation, runtime, compiler, packing."""
