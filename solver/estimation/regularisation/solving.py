"""Solve normals under the prior that they suggest."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from gravmodel.support.errors import InputError
from solver.estimation.normals import Normals
from solver.estimation.regularisation.expected import sigmas_of
from solver.estimation.regularisation.mascons import mascons
from solver.estimation.regularisation.prior import from_static, learn_prior, with_prior
from solver.estimation.solution import LARGEST_SHIFT, Solution, require_data, solve


@dataclass(frozen=True)
class Regulariser:
    """Where a regularisation expects signal, and in words why there."""

    sigmas: np.ndarray
    source: str

    @classmethod
    def of(cls, signal: xr.Dataset) -> "Regulariser":
        """Take what `expected_signal` returned."""
        return cls(sigmas_of(signal), str(signal.attrs.get("source", "a given map")))

    def constrained(self, normals: Normals) -> Normals:
        """Return the normals with the prior."""
        return with_prior(normals, learn_prior(normals, self.sigmas))

    def solve(
        self, normals: Normals, largest_shift: float = LARGEST_SHIFT
    ) -> tuple[Solution, xr.Dataset]:
        """Return the solution with its final errors, and its maps with what is to be said of it."""
        require_data(normals)
        if "static" not in normals.point:
            raise InputError("these normals do not state their static field; form them anew")
        point, prior = normals.point, learn_prior(normals, self.sigmas)
        solution = solve(with_prior(normals, prior), largest_shift)
        change = from_static(normals) + solution.change[: len(prior.heights)]
        maps = mascons(prior, change, solution.inverse).assign_attrs(
            regularisation=f"toward {point.attrs['static_field']}, with the signal's variance "
            f"estimated from the data, starting from {self.source}",
            static_field=point.attrs["static_field"],
            noise_factor=prior.power.noise,
        )
        return replace(solution, sigma=solution.sigma * np.sqrt(prior.power.noise)), maps
