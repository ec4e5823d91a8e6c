"""Ocean and atmospheric tides: IERS Conventions (2010), section 6.3."""

import numpy as np
import xarray as xr

from solver.forces.datasets import coefficients, label, reference_constants
from solver.forces.protocols import Expansion
from solver.frames import Epochs
from solver.frames.doodson import DOODSON_RATES, doodson_multipliers, tidal_table

_ROLE = "an ocean tide model"

# Every model of the gravitational ocean tide has O1 and M2. Models of atmospheric tides lack O1,
# and their response to the tidal potential is not smooth in frequency.
_SIGNATURE = {tuple(wave) for wave in doodson_multipliers(["145.555", "255.555"])}


class OceanTide:
    """A model given by waves, and with `minor_tides` the lines inferred from them."""

    name = "ocean_tide"

    def __init__(self, model: xr.Dataset, minor_tides: bool) -> None:
        self._c, self._s = (
            np.concatenate([coefficients(model, name, _ROLE, "wave") for name in names])
            for names in (("c_cos", "c_sin"), ("s_cos", "s_sin"))
        )
        self._constants = reference_constants(model)
        waves = doodson_multipliers(model["doodson"].values)
        is_gravitational = {tuple(wave) for wave in waves} >= _SIGNATURE
        self._lines, self._admittance = waves, np.eye(len(waves))
        minor = "no minor tides"
        if minor_tides and "admittance" in model:
            self._lines = doodson_multipliers(model["line_doodson"].values)
            self._admittance = model["admittance"].transpose("wave", ...).values
            minor = f"{len(self._lines)} lines in all by the model's own admittance"
        elif minor_tides and is_gravitational:
            self._lines, self._admittance = linear_admittance(waves)
            minor = f"{len(self._lines) - len(waves)} minor tides by linear admittance"
        self.description = (
            f"tides: {label(model, self._c.shape[1] - 1)}, {len(waves)} waves, {minor}"
        )

    def expand(self, epochs: Epochs) -> Expansion:
        """Return the coefficients at the epochs."""
        phase = epochs.doodson_arguments @ self._lines.T
        # Minor tides only modulate the weights of the waves, and so cost nothing.
        weights = np.hstack([wave(phase) @ self._admittance.T for wave in (np.cos, np.sin)])
        return Expansion(self._c, self._s, weights, True, 2, *self._constants)


def linear_admittance(waves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return all lines (lines, 6), and the share (waves, lines) that each has of each wave.

    A line that the model lacks is interpolated between the nearest pivot waves of its species,
    or extrapolated from the outermost two (equation 6.16).
    """
    table = tidal_table("solver.forces", "admittance")
    amplitude, speed = table["amplitude"], table["multipliers"] @ DOODSON_RATES
    species = table["multipliers"][:, 0]
    same = (table["multipliers"][:, None] == waves).all(axis=2)
    modelled = same.any(axis=1)
    is_pivot = modelled & (table["pivot"] == 1)
    lines, shares = list(waves), list(np.eye(len(waves)))
    for line in np.flatnonzero(~modelled):
        pivots = np.flatnonzero(is_pivot & (species == species[line]))
        if len(pivots) < 2:
            continue
        place = np.clip(np.searchsorted(speed[pivots], speed[line]), 1, len(pivots) - 1)
        pair = pivots[place - 1 : place + 1]
        upper = (speed[line] - speed[pair[0]]) / (speed[pair[1]] - speed[pair[0]])
        lines.append(table["multipliers"][line])
        shares.append(([1 - upper, upper] * (amplitude[line] / amplitude[pair])) @ same[pair])
    return np.array(lines), np.transpose(shares)
