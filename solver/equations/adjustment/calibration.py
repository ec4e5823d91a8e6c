"""What a fit says about each arc: the accelerometers' calibration, and the faults of GPS."""

import numpy as np

from gravmodel.field import describe
from solver.config.constrained import AXES
from solver.constants import STEP_SECONDS
from solver.data.tables import Variables, arc_table, texts
from solver.equations.adjustment.state import DayLinearisation
from solver.equations.parameters.accelerometer import calibration, offset_of, split_scale
from solver.equations.parameters.constrained import mean_scale_deviations
from solver.equations.parameters.terms import Values

_GPS = {
    "gps_code_sigma": describe("the day's standard deviation of the code at the zenith", "m"),
    "gps_phase_sigma": describe("the day's standard deviation of the phase at the zenith", "m"),
    "gps_cycle_slips": describe("cycle slips found that the receiver did not report"),
    "gps_outliers": describe("code and phase observations rejected"),
}


def _gps_records(current: DayLinearisation) -> Variables:
    """Return the noise of code and phase and the faults in each arc; NaN where positions served."""
    data = current.day.data
    spans = [data.arcs[index] for index in current.fit.orbits]
    values = np.full((len(_GPS), len(data.satellites), len(spans)), np.nan)
    for row, satellite in enumerate(data.satellites):
        if satellite.gps:
            tracking = satellite.gps.tracking
            epoch = np.rint(tracking.equations.seconds / STEP_SECONDS)
            for column, span in enumerate(spans):
                inside = (epoch >= span.start) & (epoch < span.stop)
                faults = tracking.slips[inside].sum(), tracking.outliers[inside].sum()
                values[:, row, column] = *tracking.sigma, *faults
    described = zip(_GPS.items(), values, strict=True)
    return {name: (("satellite", "arc"), column, about) for (name, about), column in described}


def _calibration_records(current: DayLinearisation) -> Variables:
    arcs, satellites = current.arcs().values(), current.day.data.satellites
    values, settings = Values(current.fit.values | current.estimate.values), current.configuration
    scale = np.empty((len(satellites), len(arcs), 3, 3))
    bias, offset = np.empty((2, len(satellites), len(arcs), 3))
    for row, satellite in enumerate(satellites):
        for column, arc in enumerate(arcs):
            deviations = mean_scale_deviations(arc, satellite.name, settings, values)
            found = calibration(arc, satellite.name, settings.accelerometer, values, deviations)
            scale[row, column], bias[row, column] = found
            offset[row, column] = offset_of(arc, satellite.name)
    along = ("satellite", "arc", "axis")
    return {
        "accelerometer_scale": ((*along, "axis_2"), scale, describe("accelerometer scale matrix")),
        "accelerometer_bias": (along, bias, describe("mean accelerometer bias", "m s-2")),
        "measured_acceleration": (along, offset, describe("the day's mean, as measured", "m s-2")),
        **{
            f"accelerometer_{part}": (along, elements, describe(f"{part} of the scale matrix"))
            for part, elements in split_scale(scale).items()
        },
        "axis_2": texts("axis_2", list(AXES), "measured axis"),
    }


def arc_records(current: DayLinearisation) -> Variables:
    """Return the fitted arcs over `arc`."""
    variables = arc_table(current.arcs().values())
    if current.configuration.positions.source == "gps":
        variables |= _gps_records(current)
    if current.configuration.accelerometer.use:
        variables |= _calibration_records(current)
    return variables
