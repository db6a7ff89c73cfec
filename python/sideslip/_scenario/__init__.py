"""The scenario file, and its assembly into a system of FMUs."""
