"""Choose the rows that stand for each series of an arc."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solver.config.observables import RANGING
from solver.constants import STEP_SECONDS
from solver.equations.adjustment.linearisation import ArcLinearisation
from solver.equations.adjustment.local import local_first
from solver.equations.adjustment.state import DayLinearisation
from solver.equations.design.bands import (
    Band,
    cycles_per_revolution,
    low_band,
    observed_band,
    slow_functions,
)
from solver.equations.design.blocks import (
    Block,
    ReducedBlock,
    mean_and_difference,
    reduced_block,
    textbook_block,
    without_gravity,
)
from solver.equations.observations.series import Series

# The block-triangular form pays from this degree on. Further degree groups are at most so wide.
_FIRST_GROUP_END, _GROUP_WIDTH = 40, 16
# Each block gets rows for the local parameters. In an arc of several blocks, they cost more than
# that form saves if they exceed this share of the band.
_MOST_LOCAL = 0.3
# Joining both satellites' positions pays from this degree on. Their difference keeps this band,
# in cycles per revolution.
_JOINED_FROM_DEGREE, _DIFFERENCE_CYCLES = 50, 1.2
# A band wider than this serves where the ranging is weak, and there the whole difference counts.
_JOINED_UP_TO_CYCLES = 8


def _group_limits(current: DayLinearisation, max_degree: int) -> list[int]:
    """Return the degrees that split the columns into groups. The first holds the AOD1B errors."""
    aliasing = current.configuration.aliasing
    first = max(_FIRST_GROUP_END, aliasing.highest_degree if aliasing else 0)
    if max_degree - first <= _GROUP_WIDTH // 2:
        return []
    count = -(-(max_degree - first) // _GROUP_WIDTH)
    return np.linspace(first, max_degree, count, endpoint=False).round().astype(int).tolist()


class Reduction:
    """Makes the blocks of a day for fields up to `max_degree`.

    Without `monthly`, they serve only to analyse the ranging's residuals: the monthly parameters
    get no columns, and the positions none for gravity.
    """

    def __init__(self, current: DayLinearisation, max_degree: int, monthly: bool) -> None:
        self._current, self._max_degree, self._monthly = current, max_degree, monthly
        self._settings = current.configuration.estimation

    def blocks(self, arc: ArcLinearisation) -> list[Block]:
        """Return the whitened blocks of one arc's observations."""
        blocks: list[Block] = []
        pairs: dict[range, list[ReducedBlock]] = defaultdict(list)
        for series in arc.series:
            design = arc.design(series, self._monthly)
            whitener = self._current.whitener(arc.arc, series)
            if not self._monthly and series.observable not in RANGING:
                blocks.append(without_gravity(design, whitener))
            elif self._monthly and self._settings.rows == "textbook":
                blocks.append(textbook_block(design, whitener))
            elif self._is_beside_ranging(arc, series):
                band = self._low_band(arc, series)
                pairs[series.epochs].append(reduced_block(design, whitener, band))
            else:
                degrees = self._group_ends(arc, series, local_first(design.parameters)[1])
                cycles = _cycles(arc, series, degrees or [self._max_degree])
                band = observed_band(series.valid, cycles)
                groups = tuple(zip(degrees, [*band.edges, len(band.basis)], strict=False))
                blocks.append(replace(reduced_block(design, whitener, band), degree_groups=groups))
        return blocks + [block for pair in pairs.values() for block in self._joined(arc, pair)]

    def _low_band(self, arc: ArcLinearisation, series: Series) -> Band:
        cycles = self._settings.position_cycles * _revolutions(arc, series)
        return low_band(len(series.epochs), cycles)

    def _joined(self, arc: ArcLinearisation, pair: list[ReducedBlock]) -> list[ReducedBlock]:
        wide = self._settings.position_cycles > _JOINED_UP_TO_CYCLES
        if len(pair) == 1 or self._max_degree < _JOINED_FROM_DEGREE or wide:
            return pair
        series = pair[0].series
        cycles = _DIFFERENCE_CYCLES * _revolutions(arc, series)
        slow = slow_functions(self._low_band(arc, series), cycles)
        return [mean_and_difference(pair[0], pair[1], slow)]

    def _is_beside_ranging(self, arc: ArcLinearisation, series: Series) -> bool:
        """Tell whether a series is of positions that inform only the lowest frequencies."""
        narrow = self._settings.position_cycles < cycles_per_revolution(self._max_degree)
        return narrow and series.observable not in RANGING and bool(arc.arc.range_rates)

    def _group_ends(self, arc: ArcLinearisation, series: Series, local: int) -> list[int]:
        """Return the highest degree of each group, or none if groups would not pay."""
        (cycles,) = _cycles(arc, series, [self._max_degree])
        several = sum(other.observable in RANGING for other in arc.series) > 1
        crowded = several and local > _MOST_LOCAL * 2 * cycles
        if crowded or series.observable not in RANGING or not self._monthly:
            return []
        return [*_group_limits(self._current, self._max_degree), self._max_degree]


def _revolutions(arc: ArcLinearisation, series: Series) -> float:
    return len(series.epochs) * series.epochs.step * STEP_SECONDS / arc.arc.fastest_revolution


def _cycles(arc: ArcLinearisation, series: Series, degrees: Sequence[int]) -> list[float]:
    """Return, for each degree, how many cycles its partials have in the series at most."""
    return [cycles_per_revolution(degree) * _revolutions(arc, series) for degree in degrees]
