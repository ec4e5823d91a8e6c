"""Noise models, the whitening that they imply, and how they are learned from residuals."""
