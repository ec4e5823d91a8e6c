"""From the files of a day to its screened data and arcs."""

import numpy as np

from gravmodel.support.times import as_day
from l1bio import Catalogue
from solver.config.observables import RANGING_BY_ROLE
from solver.config.schema import Configuration
from solver.constants import EPOCHS_PER_DAY, STEP_SECONDS
from solver.data.day import DayData, Exclusion, GpsDay, SatelliteData
from solver.data.findings import Effect, Finding, runs
from solver.data.records import Records
from solver.frames import EarthOrientation
from solver.inputs.gps import read_gps
from solver.inputs.needs import (
    LINK_ROLES,
    Key,
    keys_read,
    lacking,
    link_roles,
    pair_on,
    wording_for,
)
from solver.inputs.records import files_of, read_day, usual_product, with_neighbours
from solver.screening.applying import apply_rules
from solver.screening.cutting import cut_arcs
from solver.screening.grid.gridded import Gridded, costly_kinematic_orbits, onto_grid
from solver.screening.grid.window import Window, dates_of, reach_of
from solver.screening.rules.accelerometers import history_on, instrument_label


def load_day(
    catalogue: Catalogue,
    day: np.datetime64,
    configuration: Configuration,
    orientation: EarthOrientation | None = None,
) -> DayData:
    """Read and screen one day, on the 17,280 epochs from its midnight.

    A day that cannot be used has no arcs, and exclusions that say why. A broken file is an error.
    """
    day, reach = as_day(day), reach_of(configuration.screening)
    window = Window.around(day, reach, orientation or EarthOrientation.load())
    pair = pair_on(catalogue, day, configuration)
    records = _read(catalogue, day, configuration, pair, reach)
    essential = lacking(configuration, pair, records.__contains__)
    links = [(role, pair[0]) for role in link_roles(configuration)]
    absent = [_absence(catalogue, day, key) for key in essential + links if key not in records]
    if essential:
        return _unusable(window, pair, configuration, absent)

    gps: dict[str, GpsDay | str] = {}
    if configuration.positions.source == "gps":
        gps = {name: read_gps(catalogue, name, day, configuration, orientation) for name in pair}
    tracked = {name: found for name, found in gps.items() if isinstance(found, GpsDay)}
    records |= {("kinematic", name): found.records for name, found in tracked.items()}
    data = onto_grid(pair, window, records, configuration)
    costly = costly_kinematic_orbits(data, [s for s in pair if s not in tracked], configuration)
    if costly:
        records = {k: v for k, v in records.items() if not (k[0] == "kinematic" and k[1] in costly)}
        data = onto_grid(pair, window, records, configuration)
    found, sources = apply_rules(catalogue, data, configuration)
    findings = absent + data.findings + found
    satellites = tuple(_satellite(data, name, findings, configuration) for name in pair)
    observed = {}
    for satellite in satellites:
        name, satellite.gps = satellite.name, tracked.get(satellite.name)
        observed[data.position_source(name).product, name] = np.isfinite(satellite.observed[:, 0])
        if accelerometer := records.get(("accelerometer", name)):
            past = history_on(catalogue, name, day, configuration)
            satellite.instrument = instrument_label(accelerometer, past)
            satellite.bias_steps = past.bias_steps
    arcs, rejected = cut_arcs(findings, observed, configuration.orbit)
    return DayData(
        window.epochs[window.today],
        satellites,
        {RANGING_BY_ROLE[key[0]].name: _range_rates(data, key, findings) for key in links},
        arcs,
        _exclusions(day, findings + rejected),
        _sources(data, configuration, gps, costly) + sources,
    )


def gridded_day(
    catalogue: Catalogue,
    day: np.datetime64,
    configuration: Configuration,
    orientation: EarthOrientation,
) -> Gridded:
    """Return a day that `load_day` finds usable, before any rule has been applied."""
    reach, pair = reach_of(configuration.screening), pair_on(catalogue, day, configuration)
    records = _read(catalogue, day, configuration, pair, reach)
    return onto_grid(pair, Window.around(day, reach, orientation), records, configuration)


def _read(
    catalogue: Catalogue, day: np.datetime64, configuration: Configuration, pair: str, reach: float
) -> dict[Key, Records]:
    records = {}
    for role, satellite in keys_read(configuration, pair):
        kinematic = role == "kinematic"
        covariances = kinematic and configuration.positions.epoch_covariances
        if today := read_day(catalogue, role, satellite, day, covariances):
            # Kinematic positions are neither filtered nor screened with a margin.
            records[role, satellite] = (
                today if kinematic else with_neighbours(today, catalogue, day, reach)
            )
    return records


def _absence(catalogue: Catalogue, day: np.datetime64, key: Key) -> Finding:
    role, satellite = key
    files = files_of(catalogue, role, satellite, day)
    product = files[0].product if files else usual_product(role, satellite)
    item = wording_for(catalogue).item
    reason = "no data: " + (f"the {item} has no records of this day" if files else f"no {item}")
    reason += "" if role in LINK_ROLES else f", satellite {satellite}"
    return Finding(np.ones(EPOCHS_PER_DAY, bool), product, reason, Effect.DROP)


def _unusable(
    window: Window, pair: str, configuration: Configuration, findings: list[Finding]
) -> DayData:
    def blank(*shape: int) -> np.ndarray:
        return window.blank(*shape)[window.today]

    return DayData(
        window.epochs[window.today],
        tuple(SatelliteData(name, blank(6), blank(3), kinematic=False) for name in pair),
        {RANGING_BY_ROLE[role].name: blank() for role in link_roles(configuration)},
        [],
        _exclusions(window.day, findings),
    )


def _satellite(
    data: Gridded, name: str, findings: list[Finding], configuration: Configuration
) -> SatelliteData:
    today, positions, source = data.window.today, data.positions[name], data.position_source(name)
    satellite = SatelliteData(
        name,
        data.values["orbit", name][today],
        _without_dropped(positions.values[today], source, findings),
        kinematic=source.role == "kinematic",
        covariance=None if positions.covariance is None else positions.covariance[today],
    )
    if configuration.accelerometer.use:
        satellite.attitude = data.values["attitude", name][today]
        satellite.acceleration = data.values["accelerometer", name][today]
    return satellite


def _range_rates(data: Gridded, key: Key, findings: list[Finding]) -> np.ndarray:
    if key not in data.records:
        return np.full(EPOCHS_PER_DAY, np.nan)
    return _without_dropped(data.values[key][data.window.today], data.records[key], findings)


def _without_dropped(values: np.ndarray, source: Records, findings: list[Finding]) -> np.ndarray:
    kept = values.copy()
    for finding in findings:
        if finding.product == source.product and finding.satellite in ("", source.satellite):
            kept[finding.epochs] = np.nan
    return kept


def _exclusions(day: np.datetime64, findings: list[Finding]) -> list[Exclusion]:
    """Merge the epochs of each product and reason into spans."""
    merged: dict[tuple[str, str, str], np.ndarray] = {}
    for finding in findings:
        key = finding.product, finding.reason, finding.rule.value
        merged[key] = merged.get(key, False) | finding.epochs
    edges = dates_of(day, STEP_SECONDS * np.arange(EPOCHS_PER_DAY + 1))
    return sorted(
        Exclusion(edges[run.start], edges[run.stop], *key)
        for key, epochs in merged.items()
        for run in runs(epochs)
    )


def _sources(
    data: Gridded,
    configuration: Configuration,
    gps: dict[str, GpsDay | str],
    costly: dict[str, float],
) -> list[str]:
    lines = [f"{RANGING_BY_ROLE[link.role].purpose}: {link.label}" for link in data.links()]
    purposes = {
        "orbit": "approximate orbit",
        "accelerometer": "accelerations",
        "attitude": "attitude",
    }
    for name in data.pair:
        source = data.position_source(name)
        label = "kinematic orbit" if source.role == "kinematic" else source.label
        if source.role == "kinematic" and configuration.positions.epoch_covariances:
            label += " with covariances" if source.has_covariance else " without covariances"
        if name in costly:
            label += f" (the kinematic orbit would cost {costly[name]:.2g} h)"
        if found := gps.get(name):
            label = found.label if isinstance(found, GpsDay) else f"{label} ({found})"
        lines.append(f"positions of {name}: {label}")
        lines += [
            f"{purpose} of {name}: {data.records[role, name].label}"
            for role, purpose in purposes.items()
            if (role, name) in data.records
        ]
    return lines
