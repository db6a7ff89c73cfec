"""Reading logs and tyre files, and writing result files."""
