"""Metrics of a fit: the spectrum of its residuals, and differences between orbits."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gravmodel.orbits import FRAMES, orbital_axes
from gravmodel.support.errors import InputError
from gravmodel.support.units import converted, dequantify
from validate.datasets import described, labels
from validate.metrics.interpolation import nearest_index, states_at

REVOLUTION_SECONDS = 5640.0
_SAME_FRAME_METRES = 1e3
_LONGEST_BRIDGE = 3
_SHORTEST_SEGMENT = 8
_REVOLUTIONS_PER_SEGMENT = 4


def amplitude_spectral_density(
    residuals: xr.DataArray | ArrayLike,
    step: float | None = None,
    *,
    segment_seconds: float | None = None,
    revolution_seconds: float = REVOLUTION_SECONDS,
) -> xr.Dataset:
    """Estimate the one-sided spectrum of residuals with gaps, by Welch's method.

    Holes of up to three samples are bridged by a line. No segment spans a longer gap, since zeros
    in its place would spill the strong frequencies over the weak ones.

    Parameters
    ----------
    residuals
        Values over one time coordinate (dates, or seconds). A gap is NaN or a jump in time.
    step
        The sampling in seconds, for values that have no time coordinate.
    segment_seconds
        The length of the Hann-windowed segments. By default four revolutions, or less if that
        would leave out more than a quarter of the data.
    revolution_seconds
        The orbital period, for the coordinate `cycles_per_revolution`.

    Returns
    -------
    xarray.Dataset
        `asd` and `psd` over `frequency` in Hz.
    """
    series = residuals if isinstance(residuals, xr.DataArray) else xr.DataArray(residuals)
    series = dequantify(series)
    seconds = _seconds(series, step)
    step = float(np.median(np.diff(seconds)))
    runs = _unbroken_runs(seconds, np.asarray(series, dtype=float), step)
    if segment_seconds is None:
        longest = round(_REVOLUTIONS_PER_SEGMENT * revolution_seconds / step)
        length = min(longest, _length_that_keeps_most(runs))
    else:
        length = round(segment_seconds / step)
    runs = [run for run in runs if run.size >= length]
    if length < _SHORTEST_SEGMENT or not runs:
        raise InputError(
            f"a spectrum needs unbroken runs of {max(length, _SHORTEST_SEGMENT)} residuals or more"
        )
    segments = np.concatenate([_overlapping_segments(run, length) for run in runs])
    window = np.hanning(length + 1)[:-1]
    spectra = np.fft.rfft((segments - segments.mean(axis=1, keepdims=True)) * window)[:, 1:]
    density = 2 * step * np.mean(np.abs(spectra) ** 2, axis=0) / np.sum(window**2)
    frequency = np.fft.rfftfreq(length, step)[1:]
    units = series.attrs.get("units", "1")
    return xr.Dataset(
        {
            "asd": described(
                "frequency", np.sqrt(density), f"({units})/Hz^0.5", "amplitude spectral density"
            ),
            "psd": described("frequency", density, f"({units})^2/Hz", "power spectral density"),
        },
        {
            "frequency": described("frequency", frequency, "Hz", "frequency"),
            "cycles_per_revolution": described(
                "frequency", frequency * revolution_seconds, "1", "cycles per revolution"
            ),
        },
        {"segments": len(segments), "segment_seconds": length * step},
    )


def _seconds(series: xr.DataArray, step: float | None) -> np.ndarray:
    if series.ndim != 1 or series.size < 2:
        raise InputError(f"residuals must be one series of values, not of shape {series.shape}")
    if step is not None:
        seconds = np.arange(series.size) * float(step)
    elif series.dims[0] in series.coords:
        time = series[series.dims[0]].values
        seconds = (time - time[0]) / (np.timedelta64(1, "s") if time.dtype.kind in "mM" else 1.0)
    else:
        raise InputError("the residuals have no time coordinate, so give their step in seconds")
    if not np.all(np.diff(seconds) > 0):
        raise InputError("the times of the residuals must rise")
    return seconds


def _unbroken_runs(seconds: np.ndarray, values: np.ndarray, step: float) -> list[np.ndarray]:
    valid = np.isfinite(values)
    if not valid.any():
        return []
    seconds, values = seconds[valid], values[valid]
    breaks = np.flatnonzero(np.diff(seconds) > (_LONGEST_BRIDGE + 1.5) * step) + 1
    runs = []
    for time, part in zip(np.split(seconds, breaks), np.split(values, breaks), strict=True):
        slots = np.rint((time - time[0]) / step)
        runs.append(np.interp(np.arange(slots[-1] + 1), slots, part))
    return runs


def _length_that_keeps_most(runs: list[np.ndarray]) -> int:
    if not runs:
        return 0
    sizes = np.sort([run.size for run in runs])[::-1]
    return int(sizes[np.searchsorted(np.cumsum(sizes), 0.75 * sizes.sum())])


def _overlapping_segments(run: np.ndarray, length: int) -> np.ndarray:
    count = int(np.ceil(2 * (run.size - length) / length)) + 1
    starts = np.linspace(0, run.size - length, count).astype(int)
    return run[starts[:, None] + np.arange(length)]


def orbit_differences(orbit: xr.Dataset, reference: xr.Dataset) -> xr.Dataset:
    """Return an orbit minus a reference, in the reference's radial, along- and cross-track axes.

    Each dataset holds one satellite, as `position` and `velocity` over (time, `axis`), or as
    Level-1B's `xpos` ... `zvel`. Only the reference needs velocities. Both must be in one frame. A
    dataset states its frame by `coord_ref`, or else by the attribute `frame`; one that states none
    must lie within 1 km of the other. In the terrestrial frame the Earth's rotation is added to the
    velocity, so that cross-track is normal to the orbital plane.

    Parameters
    ----------
    orbit
        Of its epochs, the nearest to each of the reference's is compared.
    reference
        It is interpolated to time tags off its grid, but not across gaps or steps of over 120 s.

    Returns
    -------
    xarray.Dataset
        `difference` over (`time`, `direction`), and its `mean` and `rms`, in m.
    """
    orbit, reference = dequantify(orbit), dequantify(reference)
    frame = _common_frame(orbit, reference)
    position, origin, motion = _at_common_epochs(orbit, reference)
    if frame == "terrestrial":
        motion = motion + np.cross([0, 0, 7.292115e-5], origin)
    axes = orbital_axes(origin, motion)
    difference = np.einsum("tji,tj->ti", axes, position.values - origin)
    rms = np.sqrt(np.nanmean(difference**2, axis=0))
    unstated = [
        role for role, one in (("orbit", orbit), ("reference", reference)) if not _frame(one, role)
    ]
    if unstated and np.linalg.norm(rms) > _SAME_FRAME_METRES:
        raise InputError(
            f"the {unstated[0]} states no frame, and the two lie {np.linalg.norm(rms) / 1e3:.0f} "
            "km apart; set its attribute frame to celestial or terrestrial"
        )
    return xr.Dataset(
        {
            "difference": described(("time", "direction"), difference, "m", "orbit difference"),
            "mean": described("direction", np.nanmean(difference, axis=0), "m", "mean difference"),
            "rms": described("direction", rms, "m", "RMS of the difference"),
        },
        {
            "time": position["time"].variable,
            "direction": labels("direction", ["radial", "along_track", "cross_track"], "direction"),
        },
    )


def _at_common_epochs(
    orbit: xr.Dataset, reference: xr.Dataset
) -> tuple[xr.DataArray, np.ndarray, np.ndarray]:
    """Return the orbit's positions, and the reference's positions and velocities at their tags."""
    position = _vectors(orbit, "position", "m")
    origin, velocity = xr.align(
        _vectors(reference, "position", "m"), _vectors(reference, "velocity", "m/s")
    )
    known = np.isfinite(origin.values + velocity.values).all(axis=1)
    if known.any() and position.size:
        tags, grid = position["time"].values, origin["time"].values[known]
        second = np.timedelta64(1, "s") if grid.dtype.kind in "mM" else 1.0
        seconds, nodes = (tags - grid[0]) / second, (grid - grid[0]) / second
        rows = np.unique(nearest_index(nodes, seconds))
        at, rate = states_at(seconds[rows], nodes, origin.values[known], velocity.values[known])
        if (covered := np.isfinite(at[:, 0])).any():
            return position[rows[covered]], at[covered], rate[covered]
    raise InputError(
        "the two orbits have no epoch in common, and the reference has no stretch with steps of "
        "up to 120 s around one of the orbit's"
    )


def _common_frame(orbit: xr.Dataset, reference: xr.Dataset) -> str | None:
    """Return the frame that either states, refusing two frames or two time scales."""
    scales = [dataset.attrs.get("time_scale") for dataset in (orbit, reference)]
    if all(scales) and scales[0] != scales[1]:
        raise InputError(f"the orbit's times are {scales[0]} and the reference's {scales[1]}")
    frame, reference_frame = _frame(orbit, "orbit"), _frame(reference, "reference")
    if frame and reference_frame and frame != reference_frame:
        raise InputError(
            f"the orbit's frame is {frame} and the reference's {reference_frame}; rotate one of "
            "them, so that both are Earth-fixed or both inertial"
        )
    return frame or reference_frame


def _frame(orbit: xr.Dataset, role: str) -> str | None:
    if "coord_ref" not in orbit or not orbit["coord_ref"].size:
        return orbit.attrs.get("frame")
    letters = np.unique(orbit["coord_ref"].values.astype(str)).tolist()
    if len(letters) > 1 or letters[0] not in FRAMES:
        raise InputError(f"the {role}'s coord_ref must be all E or all I, but holds {letters}")
    return FRAMES[letters[0]]


def _vectors(orbit: xr.Dataset, name: str, units: str) -> xr.DataArray:
    """Return positions or velocities in SI units, over (time, axis)."""
    names = [f"{axis}{name[:3]}" for axis in "xyz"]
    if name in orbit and orbit[name].sizes.get("axis") == 3:
        parts = [orbit[name].isel(axis=index) for index in range(3)]
    elif all(part in orbit for part in names):
        parts = [orbit[part] for part in names]
    else:
        raise InputError(f"the orbit has neither {name} over an axis of three nor {names}")
    if parts[0].ndim != 1:
        raise InputError(f"select one satellite first: {name} lies over {parts[0].dims}")
    columns = [
        converted(part.values, part.attrs.get("units", units), units, str(part.name))
        for part in parts
    ]
    time = parts[0][parts[0].dims[0]].values
    vectors = xr.DataArray(np.column_stack(columns), {"time": time}, ("time", "axis"))
    return vectors.drop_duplicates("time").sortby("time")
