"""Metrics, sweeps, standard tests and paper reproductions."""
