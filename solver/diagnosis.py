"""Warn of data and of solutions in trouble. The docs' page on real months explains each warning."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import xarray as xr

from gravmodel.support.errors import InputError, warn
from solver.config.observables import learns_weights, ranging_in_use
from solver.config.schema import Configuration
from solver.constants import EPOCHS_PER_DAY
from solver.data.tables import days_in, join, require_one_pair, table
from solver.equations.adjustment.dataset import without_outliers
from solver.equations.adjustment.fit import ARC_PRODUCT
from solver.equations.linearise import ObservationEquations
from solver.equations.parameters.constrained import PERIODIC_BIAS
from solver.equations.parameters.positions import BAND, ORIGIN
from solver.equations.parameters.shadow import SHADOW_STEP
from solver.equations.parameters.table import MONTHLY
from solver.inputs.opening import Inputs
from solver.plan import LARGEST_CHANGE, ORBIT_TOLERANCE, Goal
from solver.screening.coverage import Coverage, DayCoverage

_NAMED = 4
# An arc stands out at this multiple of the median RMS, among at least so many arcs.
_ARC_CONTRAST, _FEWEST_ARCS = 4.0, 4
# In m/s. The K-band instrument's own noise is 0.1 to 0.2 µm/s.
_LARGEST_RMS = 1.5e-6
# How far the diagonal of a scale matrix may lie from one. GRACE's is near 0.95 (Zhou et al. 2024,
# table 2), and that of y and z is determined far less well than that of x.
_SCALE_LIMITS = {"x": 0.15, "y": 0.5, "z": 0.5}
# In m/s², along track. On simulated data this doubles the error of the field.
_LARGEST_PERIODIC_BIAS = 5e-10
# For each kind of parameter, the size in m from which it is told, and in which words.
_DISTURBANCES = {
    ORIGIN: (3e-3, "the positions' origin lies millimetres off the centre of mass"),
    BAND: (3e-3, "the positions are displaced along the geomagnetic equator"),
    SHADOW_STEP: (2e-6, "the K-band range moves at the edges of the Earth's shadow"),
}
_CERTAIN = 5.0  # formal errors
_MOST_BURSTS = 0.02
_LEAST_SHARE = 0.7
# A variance inflation at which some combination of coefficients is a hundred times as uncertain.
_ILL_CONDITIONED = 1e4


def check_coverage(
    equations: Iterable[ObservationEquations], inputs: Inputs
) -> tuple[list[str], Coverage]:
    """Return the days that have arcs and what they cover, and say why any other has none."""
    pairs, lost, reasons, covered = {}, [], [], []
    for day in (current.day for part in equations for current in part.linearisations):
        covered.append(DayCoverage.of(day.data))
        if day.data.arcs:
            pairs[day.label] = tuple(satellite.name for satellite in day.data.satellites)
        else:
            lost.append(day.label)
            reasons += [f"{item.product}: {item.reason}" for item in day.data.exclusions]
    coverage, causes = Coverage(covered), "; ".join(list(dict.fromkeys(reasons))[:_NAMED])
    if not pairs:
        cause = ": ".join([f"no arc is left after screening ({causes})", *coverage.warnings()[:1]])
        raise InputError(cause, inputs.catalogue.folder)
    for message in coverage.warnings() + [f"no arc on {', '.join(lost)} ({causes})"] * bool(lost):
        warn(message)
    require_one_pair(pairs.values())
    return list(pairs), coverage


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more


def _arc_statistics(fit: xr.Dataset, configuration: Configuration) -> xr.Dataset:
    """Return a day's arcs with the count and the RMS of the range rates that were used."""
    arcs, links = table(fit, "arc"), ranging_in_use(configuration)
    squares, noisy = np.full(fit.sizes["epoch"], np.nan), np.zeros(fit.sizes["epoch"], bool)
    for link in reversed(links):
        noisy |= fit[f"{link.variable}_noise_gain"].to_numpy() > 1
        values = without_outliers(fit, link.variable).to_numpy() ** 2
        squares = np.where(np.isnan(values), squares, values)
    edges = np.searchsorted(fit["epoch"], [arcs["arc_start"], arcs["arc_end"]])
    parts = [squares[start:stop] for start, stop in edges.T]
    counts = np.array([np.isfinite(part).sum() for part in parts], int)
    rms = np.sqrt([np.nansum(part) for part in parts] / np.maximum(counts, 1))
    arcs = arcs.assign(in_bursts=("arc", np.array([noisy[a:b].sum() for a, b in edges.T], int)))
    return arcs.assign(count=("arc", counts), rms=("arc", rms), satellite=fit["satellite"])


def _of_residuals(arcs: xr.Dataset, configuration: Configuration) -> Iterator[str]:
    arcs = arcs.isel(arc=arcs["count"] > 0)
    if not arcs.sizes["arc"]:
        return
    arcs, typical = arcs.sortby(-arcs["rms"]), float(arcs["rms"].median())
    worst = arcs.isel(arc=arcs["rms"] > _ARC_CONTRAST * typical)
    if worst.sizes["arc"] and arcs.sizes["arc"] >= _FEWEST_ARCS:
        starts = np.datetime_as_string(worst["arc_start"].to_numpy(), "m")
        pairs = zip(starts, worst["rms"].to_numpy(), strict=True)
        names = [f"{start} ({1e6 * rms:.2g} µm/s)" for start, rms in pairs]
        yield (
            f"the range-rate residuals of {len(names)} arc(s) lie far above the usual "
            f"{1e6 * typical:.2g} µm/s: those from {_some(names)}; look at them in the report"
        )
    if typical > _LARGEST_RMS and configuration.accelerometer.use:
        yield (
            f"the range-rate residuals of a usual arc have an RMS of {1e6 * typical:.2g} µm/s, "
            "where a sound month has a few tenths; a force is wrong, or the degree too low"
        )


def _of_scales(arcs: xr.Dataset) -> Iterator[str]:
    if "accelerometer_diagonal" not in arcs:
        return
    scales = arcs["accelerometer_diagonal"].median("arc").transpose("satellite", "axis")
    for name, diagonal in zip(arcs["satellite"].to_numpy(), scales.to_numpy(), strict=True):
        for (axis, limit), scale in zip(_SCALE_LIMITS.items(), diagonal, strict=True):
            if abs(scale - 1) > limit:
                yield (
                    f"the accelerometer of {name} has an implausible scale of {scale:.2f} along "
                    f"{axis}; check its product, its units and the attitude, or add days"
                )


def _of_periodic_biases(fit: xr.Dataset) -> Iterator[str]:
    if MONTHLY not in fit.dims:
        return
    kind, axis, span, names, values = (
        fit[f"{MONTHLY}_{key}"].to_numpy() for key in ("kind", "axis", "span", "satellite", "value")
    )
    chosen = (kind == PERIODIC_BIAS) & (axis == "x") & (span == "month")
    for name in np.unique(names[chosen]):
        if (size := np.linalg.norm(values[chosen & (names == name)])) > _LARGEST_PERIODIC_BIAS:
            yield (
                f"the accelerometer of {name} has a bias that follows the orbit by "
                f"{1e9 * size:.2g} nm/s² along x; it is estimated, but weakens the low degrees"
            )


def _of_disturbances(fit: xr.Dataset) -> Iterator[str]:
    """Name what the parameters of the positions and of the shadow have found beyond doubt."""
    if MONTHLY not in fit.dims:
        return
    kind, values, sigma = (fit[f"{MONTHLY}_{key}"].to_numpy() for key in ("kind", "value", "sigma"))
    for name, (least, text) in _DISTURBANCES.items():
        sizes = np.abs(values[kind == name])
        if (sizes > np.maximum(least, _CERTAIN * sigma[kind == name])).any():
            yield f"{text}; that is estimated, as the group '{name}' in the report shows"


def _of_bursts(arcs: xr.Dataset) -> Iterator[str]:
    if (share := int(arcs["in_bursts"].sum()) / max(int(arcs["count"].sum()), 1)) > _MOST_BURSTS:
        yield f"the ranging has bursts of noise for {share:.0%} of the time; they weigh less"


def _of_losses(arcs: xr.Dataset, days: np.ndarray, failed: int) -> Iterator[str]:
    if failed:
        yield f"{failed} arc(s) are left out, since their orbit fits do not converge"
    span = int((days[-1] - days[0]).astype(int)) + 1
    if 0 < (share := int(arcs["count"].sum()) / (span * EPOCHS_PER_DAY)) < _LEAST_SHARE:
        yield (
            f"range rates cover only {share:.0%} of the time from {days[0]} to {days[-1]}; "
            "the excluded spans say why"
        )


def _of_ground_track(fit: xr.Dataset, goal: Goal) -> Iterator[str]:
    coarse = goal.resolved_degree < goal.max_degree and not goal.regularised
    if coarse and fit.attrs["variance_inflation"] > _ILL_CONDITIONED:
        yield (
            f"the normal equations are ill-conditioned, since the ground track resolves about "
            f"degree {goal.resolved_degree}, not {goal.max_degree}; lower --max-degree"
        )


def _of_convergence(noise: xr.Dataset, configuration: Configuration) -> Iterator[str]:
    if not (correction := float(noise["orbit_correction"])) < ORBIT_TOLERANCE:
        yield (
            f"the orbits were still corrected by {correction:.1f} m in the last iteration; "
            "check the residuals"
        )
    change = float(noise["change"])
    if learns_weights(configuration) and change > LARGEST_CHANGE:
        yield (
            f"the weights have not settled: the last residuals would change a variance by a factor "
            f"of {np.exp(change):.2g}; raise weighting.rounds or estimation.learning_degree"
        )


def diagnose(fits: Iterable[xr.Dataset], noise: xr.Dataset, goal: Goal) -> None:
    """Warn of what is amiss in each day's last fit, and in the `noise` estimated from them."""
    configuration, used, days, spoiling, failed = goal.configuration, [], [], [], 0
    for fit in fits:
        days.append(day := days_in(fit["fitted_day"])[0])
        failed += int((fit["excluded_product"] == ARC_PRODUCT).sum())
        if day in days_in(fit["day"]):
            used.append(_arc_statistics(fit, configuration))
        elif fit.sizes["arc"]:
            spoiling.append(str(day))
    arcs = join(used, ("arc",))
    messages = [
        *_of_residuals(arcs, configuration),
        *_of_scales(arcs),
        *_of_periodic_biases(fit),
        *_of_disturbances(fit),
        *_of_bursts(arcs),
        *_of_losses(arcs, np.array(days), failed),
        *_of_ground_track(fit, goal),
        *_of_convergence(noise, configuration),
    ]
    if spoiling:
        messages.append(f"the leave-one-day-out test drops {_some(spoiling)}")
    for message in messages:
        warn(message)
