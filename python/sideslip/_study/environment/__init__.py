"""A scenario as an environment for reinforcement learning."""
