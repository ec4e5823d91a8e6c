"""The water that the de-aliasing ocean model moves, which the solutions lack."""

import numpy as np
from scipy import sparse

from gravmodel.masses.loads import Loads, all_coefficients, cell_sizes
from validate.mass.fit import dense_rows
from validate.mass.surface import surface


def modelled_mass(values: np.ndarray, shares: sparse.csr_array, radius: float) -> np.ndarray:
    """Return the Gt that GAB or GAD gives each part of the ocean, over (region, month).

    `values` are its loads over (month, 2, degree, order). The model conserves the ocean's mass, so
    a mean over the whole ocean is the weight of the air in GAD, and is taken out.
    """
    loads = Loads(all_coefficients(values.shape[-1] - 1), radius)
    areas = cell_sizes() * surface().ocean
    layer = loads.of(areas[None] / areas.sum())
    # As coefficients first, since the layer's edge rings when it is summed in the cells.
    anomalies = loads.pick(values) - values[:, 0, 0, :1] * layer
    parts = np.vstack([loads.of(rows * areas) for rows in dense_rows(shares)])
    return (parts - parts[:, :1] * layer) @ anomalies.T / cell_sizes().sum()
