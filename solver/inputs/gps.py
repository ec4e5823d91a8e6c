"""A day's GPS code and phase, screened and weighted, and the positions that they give alone."""

import numpy as np

from l1bio import Catalogue
from l1bio.catalogue.gps_sources import GpsSources
from solver.config.schema import Configuration
from solver.config.section import seconds, steps
from solver.data.day import GpsDay
from solver.data.records import Records
from solver.frames import EarthOrientation
from solver.gps.model import NO_EPOCH, form_equations
from solver.gps.tracking import track


def read_gps(
    catalogue: Catalogue,
    satellite: str,
    day: np.datetime64,
    configuration: Configuration,
    orientation: EarthOrientation | None,
) -> GpsDay | str:
    """Return the day's observations, or what the day has instead, such as "no GPS orbits"."""
    sources = GpsSources.find(catalogue, satellite, day)
    step = seconds(configuration.positions.step)
    if sources.lacking:
        return sources.lacking
    equations = form_equations(sources.load(), configuration.gps, step, orientation)
    if equations is None:
        return NO_EPOCH
    tracking = track(equations, configuration.gps, step)
    fit = tracking.adjust()
    sampling = np.gcd.reduce(np.rint(np.append(fit.seconds, 0)).astype(int)) or step
    flags = np.zeros(len(fit.seconds), np.uint8)
    records = Records(
        "kinematic", sources.product, satellite, fit.seconds, fit.position, flags, float(sampling)
    )
    clocks = "RINEX" if sources.clocks else "SP3"
    label = f"{sources.product} code and phase, with {clocks} clocks"
    return GpsDay(tracking, records, steps(configuration.positions.step), label)
