"""Sampled Python blocks, their tracing, and the blocks that know nothing of vehicles."""
