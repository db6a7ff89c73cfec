"""Rerunning the experiments of the papers, and judging their claims."""
