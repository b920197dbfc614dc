"""Runs a project: reads its inputs, assesses its variants, and gathers the results."""
