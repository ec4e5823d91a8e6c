"""What is checked between the steps."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import xarray as xr

from gravmodel.support.errors import InputError, warn
from solver.constants import REVOLUTIONS_PER_DAY
from solver.datasets.records import require_one_pair
from solver.inputs.coverage import describe_zones, epochs_by_latitude, zones_without_ranging
from solver.inputs.ground_track import crossings_of, largest_gap, resolved_degree
from solver.inputs.losses import advice, heavy_losses, warn_of_losses
from solver.inputs.opening import Inputs
from solver.normals.solution import unresolved
from solver.steps.linearisation import ObservationEquations

_CAUSES_NAMED = 4
# A variance inflation at which some combination of coefficients is a hundred times as uncertain.
_ILL_CONDITIONED = 1e4


def check_degree(max_degree: int, days: int) -> None:
    """Refuse at once what no ground track could resolve: more unknowns than independent data."""
    revolutions = int(days * REVOLUTIONS_PER_DAY)
    if max_degree > 2 * revolutions:
        cause = (
            f"{revolutions} revolutions give a sound field to about degree {revolutions * 2 // 3}"
        )
        raise unresolved(max_degree, cause)


class Coverage(NamedTuple):
    """What screening leaves of a month."""

    days: list[str]
    """Those that have arcs."""
    zones_without_ranging: list[str]
    resolved_degree: int
    """What the ground track is enough for."""


def check_coverage(equations: Iterable[ObservationEquations], inputs: Inputs) -> Coverage:
    """Return what the data cover, and say why a day has no arcs or a zone no range rates."""
    usable, lost, reasons, pairs, losses, latitudes, crossings = [], [], [], [], [], [], []
    for day in (current.day for part in equations for current in part.linearisations):
        losses.append(heavy_losses(day.data.exclusions))
        latitudes.append(epochs_by_latitude(day.data))
        crossings.append(crossings_of(day.data))
        if day.data.arcs:
            usable.append(day.label)
            pairs.append(tuple(satellite.name for satellite in day.data.satellites))
        else:
            lost.append(day.label)
            reasons += [f"{item.product}: {item.reason}" for item in day.data.exclusions]
    causes = "; ".join(list(dict.fromkeys(reasons))[:_CAUSES_NAMED])
    if not usable:
        cause = ": ".join([f"no arc is left after screening ({causes})", *advice(losses)[:1]])
        raise InputError(cause, inputs.catalogue.folder)
    warn_of_losses(losses)
    if lost:
        warn(f"no arc on {', '.join(lost)} ({causes})")
    require_one_pair(pairs)
    if zones := zones_without_ranging(latitudes):
        warn(describe_zones(zones))
    return Coverage(usable, zones, resolved_degree(largest_gap(np.concatenate(crossings))))


def check_ground_track(solution: xr.Dataset, resolved: int, max_degree: int) -> None:
    """Warn of the ground track as the cause of ill-conditioned normals, if it is too coarse."""
    if resolved < max_degree and solution.attrs["variance_inflation"] > _ILL_CONDITIONED:
        warn(
            f"the normal equations are ill-conditioned, since the ground track resolves about "
            f"degree {resolved}, not {max_degree}; lower --max-degree"
        )


def largest_orbit_correction(fits: Iterable[xr.Dataset]) -> float:
    """Return how many metres a position was corrected at most, on the days that were used."""
    corrections = (
        fit["orbit_correction"].where(fit["fitted_day"].isin(fit["day"]), 0.0).max() for fit in fits
    )
    return float(max(corrections))


def check_convergence(correction: float, tolerance: float) -> None:
    """Warn of orbits that have not converged."""
    if not correction < tolerance:
        warn(
            f"the orbits were still corrected by {correction:.1f} m in the last iteration; "
            "check the residuals"
        )
