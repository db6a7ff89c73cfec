"""Standard handling tests: series of runs that end in a verdict."""
