"""Criteria, costs, the choice of measures, and danger zoning."""
