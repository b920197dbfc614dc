"""Fitting a model to what was seen in the field."""
