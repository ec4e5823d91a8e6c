"""Cutting a day into arcs."""

from collections.abc import Iterator

import numpy as np

from solver.config.schema import Orbit
from solver.config.section import steps
from solver.constants import EPOCHS_PER_DAY
from solver.data.findings import Effect, Finding, Rule, runs

# What it takes to fix an orbit: this many positions, spread over this share of the arc.
_FEWEST_POSITIONS = 6
_LEAST_SPREAD = 0.25


def cut_arcs(
    findings: list[Finding], observed: dict[tuple[str, str], np.ndarray], settings: Orbit
) -> tuple[list[slice], list[Finding]]:
    """Return the arcs that the findings allow, and the pieces that cannot be arcs.

    `observed` marks the epochs with a position, by product and satellite.
    """
    splits = [finding for finding in findings if finding.effect is Effect.SPLIT]
    arcs, rejected = [], []
    for piece in _pieces(findings, settings):
        if piece.stop - piece.start < steps(settings.shortest_arc):
            product = _cut_by(piece, splits) or next(iter(observed))[0]
            reason = f"piece of an arc shorter than {settings.shortest_arc}"
            faults = [(product, reason, Rule.SHORTEST_ARC)]
        else:
            faults = [
                (product, f"too few positions to fix an orbit, satellite {satellite}", Rule.NONE)
                for (product, satellite), epochs in observed.items()
                if not _fixes_orbit(epochs[piece])
            ]
        for product, reason, rule in faults:
            epochs = np.zeros(EPOCHS_PER_DAY, bool)
            epochs[piece] = True
            rejected.append(Finding(epochs, product, reason, Effect.SPLIT, rule))
        if not faults:
            arcs.append(piece)
    return arcs, rejected


def epochs_lost(
    findings: list[Finding], observed: np.ndarray, other: np.ndarray, settings: Orbit
) -> int:
    """Count the epochs of the arcs that `other` positions could fix, and the `observed` cannot."""
    lengths = (
        piece.stop - piece.start
        for piece in _pieces(findings, settings)
        if _fixes_orbit(other[piece]) and not _fixes_orbit(observed[piece])
    )
    return sum(length for length in lengths if length >= steps(settings.shortest_arc))


def _pieces(findings: list[Finding], settings: Orbit) -> Iterator[slice]:
    """Cut at multiples of the arc's length, except where that would leave too short a piece."""
    length, shortest = steps(settings.arc), steps(settings.shortest_arc)
    usable = np.ones(EPOCHS_PER_DAY, bool)
    for finding in findings:
        if finding.effect is Effect.SPLIT:
            usable &= ~finding.epochs
    for run in runs(usable):
        first = -(-(run.start + shortest) // length) * length
        cuts = [run.start, *range(first, run.stop - shortest + 1, length), run.stop]
        yield from map(slice, cuts[:-1], cuts[1:])


def _cut_by(piece: slice, splits: list[Finding]) -> str | None:
    """Return the product whose fault borders on a piece."""
    bordered = slice(max(piece.start - 1, 0), piece.stop + 1)
    return next((split.product for split in splits if split.epochs[bordered].any()), None)


def _fixes_orbit(observed: np.ndarray) -> bool:
    epochs = np.flatnonzero(observed)
    enough = len(epochs) >= _FEWEST_POSITIONS
    return enough and int(np.ptp(epochs)) >= _LEAST_SPREAD * len(observed)
