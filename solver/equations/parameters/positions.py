"""Systematic errors of the positions. They are estimated with the field.

An origin off the centre of mass, an antenna offset and the equatorial ionosphere would otherwise
go into degree 2 and the zonal coefficients, and no formal error would show that.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from solver.config.constrained import AXES
from solver.config.observables import positions_of
from solver.config.schema import DIRECTIONS, Configuration
from solver.data.arc import Arc
from solver.equations.parameters.terms import Parameter, Term
from solver.equations.parameters.variances import CAPPED

ORIGIN, OFFSET, BAND = "origin of the positions", "position offset", "geomagnetic band"
# The Earth-fixed direction of the geomagnetic pole of 2015, at 80.4°N and 72.6°W (IGRF-12:
# Thébault et al. 2015, doi:10.1186/s40623-015-0228-9). It moves by a degree in twenty years.
_POLE = np.array([0.0499, -0.1591, 0.9860])


def _band_functions(
    arc: Arc, name: str, widths: tuple[float, ...]
) -> Iterator[tuple[str, float, np.ndarray]]:
    """Yield the form, the width and the values of functions of the geomagnetic latitude.

    Northward and southward passes may differ, since their local times lie twelve hours apart.
    """
    pole = arc.epochs.to_celestial(np.tile(_POLE, (len(arc), 1)))
    up, northward = np.einsum("ni,nij->jn", pole, arc.axes[name][:, :, :2])
    latitude = np.degrees(np.arcsin(up.clip(-1, 1)))
    for width in widths:
        bell = np.exp(-((latitude / width) ** 2))
        for form, values in (("even", bell), ("odd", 2 * latitude / width * bell)):
            yield form, width, values
            yield f"{form}, by heading", width, values * northward


def position_error_terms(arc: Arc, configuration: Configuration) -> Iterator[Term]:
    """Yield a shift of the origin, each satellite's offset, and the band that both cross."""
    if (settings := configuration.constrained.position_errors) is None:
        return
    units = dict(zip(DIRECTIONS, np.eye(3), strict=True))
    common = Parameter("", settings.sigma, monthly=True, free=False, units="m", span="month")
    origin, offset, band = (common._replace(name=one, group=one) for one in (ORIGIN, OFFSET, BAND))
    for name, axes in arc.axes.items():
        target, terrestrial = positions_of(name), arc.epochs.rotation @ axes
        for index, axis in enumerate(AXES):
            yield Term(origin._replace(axis=axis), target, 0, terrestrial[:, index])
        for direction, unit in units.items():
            shape = np.broadcast_to(unit, (len(arc), 3))
            # A radial offset frees the accelerometer's z bias, which would run off by decimetres
            # of height to fit errors that follow the attitude.
            own = offset._replace(satellite=name, axis=direction, component=direction + CAPPED)
            yield Term(own, target, 0, shape)
    # The twins cross the band half a minute apart, which is little beside its width.
    functions = _band_functions(arc, arc.satellites[0].name, settings.band_widths)
    for (form, width, values), (direction, unit) in product(functions, units.items()):
        function, component = f"{form}, {width:g}° wide", f"{direction}, {form}"
        parameter = band._replace(axis=direction, function=function, component=component)
        shape = np.outer(values, unit)
        yield from (Term(parameter, positions_of(name), 0, shape) for name in arc.axes)
