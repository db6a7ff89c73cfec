"""Searches of a scenario's keys: for a counterexample, or for the best values."""
