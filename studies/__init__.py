"""Validation, method comparisons and the studies."""
