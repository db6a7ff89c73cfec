"""Fitting a vehicle to logs."""
