"""Tracing a user's block, which is written for floats and NumPy and knows nothing of CasADi.

A trace must compute what the same code computes as Python, or be refused.
"""
