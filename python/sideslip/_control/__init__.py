"""Controller blocks and their offline design."""
