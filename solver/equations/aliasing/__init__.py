"""Errors of the background models, carried as constrained sub-daily coefficients."""
