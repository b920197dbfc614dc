"""A project's Bayesian network: its places, their evidence, and its results."""
