"""Many runs of one scenario: grids, named cases and Monte Carlo, here or on a cluster."""
