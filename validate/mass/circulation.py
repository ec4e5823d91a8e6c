"""The water that the de-aliasing ocean model moves, which the solutions lack."""

import numpy as np

from gravmodel.masses.loads import Loads, all_coefficients, cell_sizes
from validate.mass.surface import surface


class Circulation:
    """The mass that GAB or GAD gives each cell at sea.

    The model conserves the ocean's mass, so a mean over the whole ocean is the weight of the air in
    GAD, and is taken out.
    """

    def __init__(self, max_degree: int, radius: float) -> None:
        self._loads = Loads(all_coefficients(max_degree), radius)
        self._areas = cell_sizes() * surface().ocean
        self._layer = self._loads.of(self._areas[None] / self._areas.sum())

    def masses(self, values: np.ndarray) -> np.ndarray:
        """Return Gt over (month, cell), for loads over (month, 2, degree, order)."""
        # As coefficients first, since the layer's edge rings when it is summed in the cells.
        anomalies = self._loads.pick(values) - values[:, 0, 0, :1] * self._layer
        densities = self._loads.spread(anomalies) - anomalies @ self._layer.T
        return densities * self._areas / cell_sizes().sum()
