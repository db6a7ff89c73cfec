"""The sideslip command."""
