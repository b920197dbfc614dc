"""Rockfall from a terrain model: blocks that fly, rebound, roll and stop."""
