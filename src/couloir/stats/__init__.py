"""Probability laws and their fits."""
