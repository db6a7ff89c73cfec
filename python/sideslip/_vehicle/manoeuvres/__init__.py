"""The built-in manoeuvres, and the lines that their drivers follow."""
