"""Checking whether a foreign plant fits: its names, units and signs."""
