"""Fitted orbits, local parameters and residuals as a dataset over the 5 s grid."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from gravmodel.field import describe
from gravmodel.support.errors import InputError
from solver.config.observables import RANGING, positions_of, ranging_in_use
from solver.config.schema import DIRECTIONS
from solver.config.section import steps
from solver.data.arc import STEP
from solver.data.day import Exclusion
from solver.data.tables import (
    Variables,
    arcs_of,
    days_in,
    exclusion_table,
    exclusions_of,
    on_grid,
    records_of,
    si,
    texts,
    times,
    vector_coordinates,
)
from solver.equations.adjustment.calibration import arc_records
from solver.equations.adjustment.fit import ARC_PRODUCT
from solver.equations.adjustment.spectra import spectrum_records
from solver.equations.adjustment.state import ArcOrbit, Day, DayFit, DayLinearisation
from solver.equations.parameters.table import parameter_table, parameters_of

LOCAL = "local_parameter"
TRACK = ("track_latitude", "track_longitude")
#: The columns of an `ArcOrbit`, three by three.
_ORBIT = {
    "position": ("celestial position", "m"),
    "velocity": ("celestial velocity", "m s-1"),
    "force_evaluation_position": ("where the background forces were evaluated", "m"),
    "background_acceleration": ("background forces there, without the central term", "m s-2"),
}
RECORDS = ("fitted_day", "epoch", "arc", LOCAL, "exclusion", "spectrum", "step")


def _orbit_records(current: DayLinearisation) -> Variables:
    data = current.day.data
    values = np.full((len(_ORBIT), len(data.satellites), len(data.epochs), 3), np.nan)
    for index, orbits in current.fit.orbits.items():
        for row, orbit in enumerate(orbits.values()):
            parts = (*np.hsplit(orbit.states, 2), orbit.force_evaluation_position, orbit.background)
            values[:, row, data.arcs[index]] = parts
    return {
        name: (("satellite", "epoch", "axis"), column, describe(*_ORBIT[name]))
        for name, column in zip(_ORBIT, values, strict=True)
    }


def _ground_track(current: DayLinearisation) -> Variables:
    data = current.day.data
    midpoint = np.mean([satellite.states[:, :3] for satellite in data.satellites], axis=0)
    x, y, z = data.epochs.to_terrestrial(midpoint).T
    angles = {
        "latitude": (np.arctan2(z, np.hypot(x, y)), "degrees_north"),
        "longitude": (np.arctan2(y, x), "degrees_east"),
    }
    return {
        f"track_{name}": (
            "epoch",
            np.degrees(angle).astype(np.float32),
            describe(f"geocentric {name} of the point midway between the satellites", units),
        )
        for name, (angle, units) in angles.items()
    }


def _residual_records(current: DayLinearisation) -> Variables:
    fit, data = current.fit, current.day.data

    def of_series(name: str, components: int) -> np.ndarray:
        shape = len(data.epochs), components
        kinds = (fit.residuals, np.nan), (fit.outliers, 0.0), (fit.gains, 1.0)
        return np.array([found.get(name, np.full(shape, usual)) for found, usual in kinds])

    variables: Variables = {}
    for link in ranging_in_use(current.configuration):
        what, columns = f"{link.instrument} range rate", of_series(link.name, 1)[..., 0]
        variables |= _described(link.variable, ("epoch",), columns, what, ("m s-1", "m2 s-2"))
    columns = np.stack([of_series(positions_of(item.name), 3) for item in data.satellites], 1)
    along = ("satellite", "epoch", "direction")
    variables |= _described("position", along, columns, "position", ("m", "m2"))
    return variables | {"direction": texts("direction", DIRECTIONS, "direction")}


def _described(
    stem: str, dimensions: tuple[str, ...], columns: np.ndarray, what: str, units: tuple[str, str]
) -> Variables:
    about = {
        "residual": describe(f"post-fit residual of the {what}", units[0]),
        "outlier_variance": describe(f"variance added to the outliers of the {what}", units[1]),
        "noise_gain": describe(f"factor on the sigma of the {what} in bursts of noise"),
    }
    return {
        f"{stem}_{name}": (dimensions, column, about[name])
        for name, column in zip(about, columns, strict=True)
    }


def _outlier_exclusions(current: DayLinearisation) -> Iterator[Exclusion]:
    """Yield each run of down-weighted observations."""
    data = current.day.data
    products = {name: (link.product, "", 1) for name, link in RANGING.items()}
    for satellite in data.satellites:
        product = "kinematic orbit" if satellite.kinematic else "GNV1B"
        product = satellite.gps.records.product if satellite.gps else product
        stride = steps(current.configuration.positions.step)
        products[positions_of(satellite.name)] = product, f" of {satellite.name}", stride
    for name, variance in current.fit.outliers.items():
        product, owner, stride = products[name]
        epochs = np.flatnonzero((variance > 0).any(axis=1))
        for run in np.split(epochs, np.flatnonzero(np.diff(epochs) > stride) + 1):
            if len(run):
                start, last = data.epochs.time[run[[0, -1]]]
                reason = f"residual outlier{owner}, down-weighted"
                yield Exclusion(start, last + STEP, product, reason)


def fit_dataset(current: DayLinearisation) -> xr.Dataset:
    """Return the fit of one day."""
    day, fit = current.day, current.fit
    known = {parameter.key: parameter for parameter in current.parameters()}
    local = [known[key] for key in fit.values if key in known]
    exclusions = sorted([*day.data.exclusions, *fit.exclusions, *_outlier_exclusions(current)])
    correction = describe("largest correction of a position in this fit", "m")
    released = describe("share of the range rates that this fit no longer takes for outliers")
    variables = {
        **_residual_records(current),
        **_orbit_records(current),
        **_ground_track(current),
        **arc_records(current),
        **parameter_table(LOCAL, local, fit.values),
        f"{LOCAL}_day": times(LOCAL, [day.label] * len(local), "day of the parameter"),
        f"{LOCAL}_variance_factor": (
            LOCAL,
            np.array([fit.factors.get(parameter.variance, 1.0) for parameter in local]),
            describe("factor by which its day's estimate has changed the a priori variance"),
        ),
        **exclusion_table(exclusions),
        "step_epoch": times("step", day.data.epochs.time[[*fit.steps]], "bias step that was found"),
        **spectrum_records(fit),
        "orbit_correction": ("fitted_day", [fit.orbit_correction], correction),
        "released_outliers": ("fitted_day", [fit.released], released),
        "sources": texts(
            "fitted_day", ["\n".join(day.data.sources)], "product behind each purpose"
        ),
    }
    names = [satellite.name for satellite in day.data.satellites]
    coordinates = vector_coordinates(names, day.data.epochs.time)
    return xr.Dataset(
        variables, coordinates | {"fitted_day": times("fitted_day", [day.label], "day")}
    )


def without_outliers(fit: xr.Dataset, stem: str) -> xr.DataArray:
    """Return the residuals whose name begins with `stem`, with NaN for the down-weighted ones."""
    residuals = fit[f"{stem}_residual"]
    return residuals.where(fit[f"{stem}_outlier_variance"] == 0).assign_attrs(residuals.attrs)


def _by_series(
    grid: xr.Dataset, day: Day, kind: str, units: tuple[str, str], usual: float
) -> dict[str, np.ndarray]:
    """Return one `kind` of variable for each series in which it is more than `usual`."""
    found = {
        name: si(grid, variable, units[0], "epoch")[:, None]
        for name in day.data.range_rates
        if (variable := f"{RANGING[name].variable}_{kind}") in grid
    }
    if (variable := f"position_{kind}") in grid:
        positions = si(grid, variable, units[1], "satellite", "epoch", "direction")
        names = [positions_of(satellite.name) for satellite in day.data.satellites]
        found |= zip(names, positions, strict=True)
    return {name: np.fmax(one, usual) for name, one in found.items() if (one > usual).any()}


def fit_of(fit: xr.Dataset, day: Day) -> DayFit:
    """Return the orbits, local parameters and outliers that a fit holds for one day."""
    date, data = np.datetime64(day.label), day.data
    if date not in days_in(fit["fitted_day"]):
        raise InputError(f"the fit holds no orbits of {day.label}")
    grid, spans = on_grid(fit, date), arcs_of(fit, date)
    if not all(span in data.arcs for span in spans):
        raise InputError(f"the fit has other arcs on {day.label} than these data")
    position, velocity, evaluated, background = (
        si(grid, name, units, "satellite", "epoch", "axis") for name, (_, units) in _ORBIT.items()
    )
    orbits = {
        data.arcs.index(span): {
            satellite.name: ArcOrbit(
                np.hstack([position[row, span], velocity[row, span]]),
                evaluated[row, span].copy(),
                background[row, span].copy(),
            )
            for row, satellite in enumerate(data.satellites)
        }
        for span in spans
    }
    local = records_of(fit, f"{LOCAL}_day", date)
    parameters, values = parameters_of(local, LOCAL, monthly=False)
    pairs = zip(parameters, local[f"{LOCAL}_variance_factor"].to_numpy().tolist(), strict=True)
    factors = {parameter.variance: factor for parameter, factor in pairs if parameter.group}
    exclusions = exclusions_of(records_of(fit, "excluded_start", date))
    failed = tuple(item for item in exclusions if item.product == ARC_PRODUCT)
    found = (records_of(fit, "step_epoch", date)["step_epoch"].to_numpy() - date) // STEP
    return DayFit(
        orbits,
        values,
        _by_series(grid, day, "outlier_variance", ("m2 s-2", "m2"), 0.0),
        _by_series(grid, day, "noise_gain", ("1", "1"), 1.0),
        steps=tuple(found.tolist()),
        factors=factors,
        exclusions=failed,
    )
