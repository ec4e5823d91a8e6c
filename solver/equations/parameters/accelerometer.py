"""Accelerometer scale and bias: true acceleration = scale @ measured + bias.

Raw values carry offsets a hundred times the signal, which would make scale and bias collinear.
So the scale acts on the difference from the day's mean, and the estimated bias is the true
acceleration at that mean. `calibration` converts back.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from solver.config.constrained import AXES
from solver.config.schema import Accelerometer, Configuration
from solver.data.arc import Arc
from solver.data.day import SatelliteData
from solver.equations.parameters.intervals import intervals
from solver.equations.parameters.terms import FREE_ACCELERATION, Parameter, Term, Values
from solver.orbit.variational import apply


def offset_of(arc: Arc, name: str) -> np.ndarray:
    """Return the mean of the day's measured accelerations."""
    whole_day = arc.day.satellite(name).acceleration
    assert whole_day is not None
    values = np.concatenate([whole_day[span] for span in arc.day.arcs])
    return np.ones(len(values)) @ values / len(values)


def with_accelerometer(arc: Arc) -> Iterator[tuple[str, np.ndarray]]:
    """Yield the name and the attitude of each satellite whose accelerometer is used."""
    for satellite in arc.satellites:
        if satellite.acceleration is not None and satellite.attitude is not None:
            yield satellite.name, satellite.attitude


def signal_of(arc: Arc, name: str) -> np.ndarray:
    """Return what the scale acts on (epoch, 3), in the science reference frame."""
    whole_day = arc.day.satellite(name).acceleration
    assert whole_day is not None
    return whole_day[arc.span] - offset_of(arc, name)


def measured_acceleration(arc: Arc, satellite: SatelliteData) -> np.ndarray:
    """Return the celestial acceleration (epoch, 3) with all parameters at zero."""
    if satellite.acceleration is None or satellite.attitude is None:
        return np.zeros((len(arc), 3))
    return apply(satellite.attitude, signal_of(arc, satellite.name))


def _scales(arc: Arc, name: str, settings: Accelerometer) -> Iterator[tuple[int, int, Parameter]]:
    if settings.scale == "none":
        return
    monthly = settings.scale_span == "month"
    start = None if monthly else next(intervals(arc, settings.scale_span)).start
    scale = Parameter(
        "accelerometer scale",
        settings.scale_sigma,
        monthly,
        satellite=name,
        span=settings.scale_span,
        start=start,
        instrument=arc.day.satellite(name).instrument,
    )
    for row, column in product(range(3), repeat=2):
        if row == column or settings.scale == "full":
            axis = AXES[row] + AXES[column]
            sigma = settings.x_scale_sigma if axis == "xx" else None
            yield row, column, scale._replace(axis=axis, sigma=sigma or scale.sigma)


def _biases(
    arc: Arc, name: str, settings: Accelerometer
) -> Iterator[tuple[int, slice, np.ndarray, Parameter]]:
    for axis, bias in enumerate((settings.bias_x, settings.bias_y, settings.bias_z)):
        for interval in intervals(arc, bias.span):
            for function, values in interval.polynomials(bias.degree):
                parameter = interval.parameter(
                    "accelerometer bias",
                    FREE_ACCELERATION,
                    "m s-2",
                    satellite=name,
                    axis=AXES[axis],
                    function=function,
                )
                yield axis, interval.window, values, parameter


def accelerometer_terms(arc: Arc, configuration: Configuration) -> Iterator[Term]:
    """Yield the scale and bias terms of both satellites."""
    settings = configuration.accelerometer
    for name, attitude in with_accelerometer(arc):
        signal = signal_of(arc, name)
        for row, column, parameter in _scales(arc, name, settings):
            yield Term(parameter, name, 0, attitude[:, :, row] * signal[:, column, None])
        for axis, window, values, parameter in _biases(arc, name, settings):
            yield Term(parameter, name, window.start, attitude[window, :, axis] * values[:, None])


def calibration(
    arc: Arc, name: str, settings: Accelerometer, values: Values, deviations: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return one satellite's scale matrix with its diagonal's `deviations`, and its mean bias."""
    scale, bias = np.diag(1 + deviations), np.zeros(3)
    for row, column, parameter in _scales(arc, name, settings):
        scale[row, column] += values[parameter.key]
    for axis, _, shape, parameter in _biases(arc, name, settings):
        bias[axis] += values[parameter.key] * shape.sum() / len(arc)
    return scale, bias - scale @ offset_of(arc, name)


def split_scale(scale: np.ndarray) -> dict[str, np.ndarray]:
    """Split scale matrices (..., 3, 3) as equation 12 of Zhou et al. (2024) does.

    The parts are the diagonal (x, y, z), the shear (α, β, γ) and the rotation (ζ, ε, δ).
    """
    upper, lower = scale[..., (0, 0, 1), (1, 2, 2)], scale[..., (1, 2, 2), (0, 0, 1)]
    return {
        "diagonal": scale[..., range(3), range(3)],
        "shear": (upper + lower) / 2,
        "rotation": (upper - lower) / 2 * [1, -1, 1],
    }
