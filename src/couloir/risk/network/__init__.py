"""Discrete Bayesian networks with decisions, solved exactly for many places at once."""
