"""Statistics that outliers do not move."""

import numpy as np

#: The reciprocal of the upper quartile of the standard normal distribution.
MEDIAN_TO_SIGMA = 1.4826


def robust_sigma(values: np.ndarray) -> float:
    """Estimate the standard deviation of normal values about zero from their median size."""
    return MEDIAN_TO_SIGMA * float(np.median(np.abs(values)))
