"""Masses in cells: the coefficients that they cause, and the covariance expected of them."""
