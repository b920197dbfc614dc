"""Grids, slopes, and how shapes lie on them."""
