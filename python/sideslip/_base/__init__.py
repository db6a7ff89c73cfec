"""Errors, units, text and file handling that every other package shares."""
