"""Running the screening rules that a configuration names on a day's data."""

from collections.abc import Iterator

import numpy as np

from l1bio import Catalogue
from solver.config.schema import Configuration
from solver.config.screening import (
    AccelerationOutliers,
    AntennaOffset,
    DeadAccelerometer,
    Pointing,
    Spikes,
)
from solver.config.section import seconds
from solver.data.findings import Effect, Finding, Rule, around, covering
from solver.data.records import ANTENNA_OFFSET_COLUMN, Records
from solver.screening.grid.accounting import held
from solver.screening.grid.gridded import Gridded
from solver.screening.rules.dead_accelerometers import dead_spans
from solver.screening.rules.events import ACCELEROMETER_KEYS, EventSpan, listed_events
from solver.screening.rules.manoeuvres import manoeuvres
from solver.screening.rules.pointing import boresight_on, pointing_angles
from solver.screening.rules.spikes import spikes
from solver.screening.rules.thresholds import far_from_median, fast_antenna_offset
from solver.screening.rules.turns import off_limits


def apply_rules(
    catalogue: Catalogue, data: Gridded, configuration: Configuration
) -> tuple[list[Finding], list[str]]:
    """Return what the rules find, and which further sources they drew on."""
    screening, day = configuration.screening, data.window.day
    findings, sources = [], []
    if screening.manoeuvres:
        findings.append(_manoeuvres(data))
    if screening.events:
        spans = events_on(catalogue, data.pair, day, configuration)
        findings += _events(data, spans or [])
        sources.append(f"events: {'no file' if spans is None else 'TN-01'}")
    if screening.antenna_offset and ("ranging", data.pair[0]) in data.records:
        findings += _antenna_offset(data, screening.antenna_offset)
    if screening.spikes:
        findings += [_spikes(data, link, screening.spikes) for link in data.links()]
    for satellite in data.pair:
        if screening.pointing and ("attitude", satellite) in data.records:
            boresight, source = boresight_on(catalogue, satellite, day)
            findings += _pointing(data, satellite, boresight, screening.pointing)
            sources.append(f"antenna direction of {satellite}: {source}")
        elif screening.pointing:
            sources.append(f"pointing of {satellite}: not screened, for lack of SCA1B")
        if screening.acceleration and configuration.accelerometer.use:
            findings.append(_acceleration(data, satellite, screening.acceleration))
        if screening.dead_accelerometer and configuration.accelerometer.use:
            findings += _dead_accelerometer(data, satellite, screening.dead_accelerometer)
        if screening.kinematic_limit and ("kinematic", satellite) in data.records:
            findings.append(_kinematic(data, satellite, screening.kinematic_limit))
    return findings, sources


def events_on(
    catalogue: Catalogue, pair: str, day: np.datetime64, configuration: Configuration
) -> list[EventSpan] | None:
    """Return the listed events that touch a day, or None without the rule or the file."""
    rule = configuration.screening.events
    if rule is None or (events := catalogue.events()) is None:
        return None
    return listed_events(events, pair, day, rule)


def _manoeuvres(data: Gridded) -> Finding:
    epochs = manoeuvres(data.window.times, *(data.values["orbit", name] for name in data.pair))
    reason = f"orbit manoeuvre, satellite {' or '.join(data.pair)}"
    product = data.records["orbit", data.pair[0]].product
    return Finding(epochs, product, reason, Effect.SPLIT, Rule.MANOEUVRES)


def _events(data: Gridded, spans: list[EventSpan]) -> Iterator[Finding]:
    """Burns split the arc. Calibrations spoil ranging, and one kind the accelerometer too."""
    for span in spans:
        satellite = span.satellite if span.satellite in data.pair else data.pair[0]
        if span.kind == "MANV":
            spoiled = [(data.records["orbit", satellite], Effect.SPLIT)]
        elif span.kind in ACCELEROMETER_KEYS:
            spoiled = []
        else:
            spoiled = [(link, Effect.DROP) for link in data.links()]
        if span.kind != "KBRCAL" and ("accelerometer", satellite) in data.records:
            spoiled.append((data.records["accelerometer", satellite], Effect.SPLIT))
        epochs = covering(np.array([span.start]), np.array([span.end]))
        for records, effect in spoiled:
            yield Finding(epochs, records.product, span.reason, effect, Rule.EVENTS)


def _pointing(
    data: Gridded, satellite: str, boresight: np.ndarray, rule: Pointing
) -> Iterator[Finding]:
    position, twin = (
        data.values["orbit", s][:, :3] for s in (satellite, data.pair.replace(satellite, ""))
    )
    angles = pointing_angles(data.values["attitude", satellite], boresight, position, twin)
    checks = [(link, rule.ranging_limit, rule.ranging_margin, Effect.DROP) for link in data.links()]
    if accelerometer := data.records.get(("accelerometer", satellite)):
        limits = rule.accelerometer_limit, rule.accelerometer_margin
        checks.append((accelerometer, *limits, Effect.SPLIT))
    marks = off_limits(angles, [limit for _, limit, _, _ in checks], rule)
    for (records, limit, margin, effect), mark in zip(checks, marks, strict=True):
        epochs = around(data.window.times[mark], seconds(margin))
        reason = f"pointing off by over {1e3 * limit:g} mrad, satellite {satellite}"
        which = Rule.ACCELEROMETER_POINTING if records is accelerometer else Rule.RANGING_POINTING
        yield Finding(epochs, records.product, reason, effect, which)


def _antenna_offset(data: Gridded, rule: AntennaOffset) -> Iterator[Finding]:
    ranging, day = data.records["ranging", data.pair[0]], data.window.day
    rates = ranging.values[:, ANTENNA_OFFSET_COLUMN]
    splits, spikes = fast_antenna_offset(day, ranging.times, rates, ranging.release, rule)
    reason = f"antenna offset rate over {1e6 * rule.limit_on(day.astype(object)):g} µm/s"
    yield ranging.finding(splits, reason, Effect.SPLIT, Rule.ANTENNA_OFFSET)
    yield ranging.finding(spikes, f"{reason} for a moment", Effect.DROP, Rule.ANTENNA_OFFSET)


def _acceleration(data: Gridded, satellite: str, rule: AccelerationOutliers) -> Finding:
    records, day = data.records["accelerometer", satellite], data.window.day
    epochs = far_from_median(day, records.times, records.values, rule)
    median = "the running median" if rule.median_span else "the day's median"
    reason = f"acceleration over {1e6 * rule.limit_on(day.astype(object)):g} µm/s² from {median}"
    return records.finding(epochs, reason, Effect.SPLIT, Rule.ACCELERATION)


def _dead_accelerometer(
    data: Gridded, satellite: str, rule: DeadAccelerometer
) -> Iterator[Finding]:
    records, twin = data.records["accelerometer", satellite], data.pair.replace(satellite, "")
    own, other = (data.values["accelerometer", name] for name in (satellite, twin))
    for what, epochs in dead_spans(records, data.window.times, own, other, rule).items():
        reason = f"the accelerometer {what}"
        yield records.finding(epochs, reason, Effect.SPLIT, Rule.DEAD_ACCELEROMETER)


def _spikes(data: Gridded, link: Records, rule: Spikes) -> Finding:
    found = spikes(data.values[link.role, data.pair[0]], rule)[data.window.today]
    return link.finding(found, "a spike in the range rates", Effect.DROP, Rule.SPIKES)


def _kinematic(data: Gridded, satellite: str, limit: float) -> Finding:
    """Hold kinematic positions against the reduced-dynamic orbit, after Zhou et al. (2024)."""
    positions, today = data.positions[satellite], data.window.today
    offsets = positions.values[today] - data.values["orbit", satellite][today, :3]
    stray = np.linalg.norm(offsets, axis=1) > limit
    reason = f"over {100 * limit:g} cm from {data.records['orbit', satellite].product}"
    epochs = held(stray[:: positions.stride], positions.stride)
    return data.records["kinematic", satellite].finding(
        epochs, reason, Effect.DROP, Rule.KINEMATIC_LIMIT
    )
