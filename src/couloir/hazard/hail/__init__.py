"""Hail: how often each size comes, and synthetic storms."""
