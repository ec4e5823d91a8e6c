"""A day's design matrix, whitened, reduced, and freed of its local parameters."""

from collections import Counter
from itertools import pairwise

import numpy as np

from solver.adjustment.linearisation import ArcModel, Linearisation
from solver.adjustment.local import constraints, stack, union
from solver.adjustment.state import Stage
from solver.arcs import Arc
from solver.coefficients import Numbering
from solver.config.section import STEP_SECONDS
from solver.execution.threads import thread_map
from solver.linalg import project_out
from solver.normals.bands import cycles_per_revolution, low_band, whole_band
from solver.normals.blocks import Block, ReducedBlock, TextbookBlock
from solver.normals.elimination import eliminate
from solver.normals.gravity import GravityPartials
from solver.observations.series import Series
from solver.parameters.terms import Parameter

# Columns that go through all steps together, few enough to stay in the processor's cache.
_SLAB = 256


def _linearise(stage: Stage, index: int, arc: Arc) -> Linearisation:
    states = {name: track.states for name, track in stage.fit.tracks[index].items()}
    return Linearisation(ArcModel(stage, index, arc), states, stage.fit.values)


def _block(stage: Stage, arc: Linearisation, series: Series, max_degree: int) -> Block:
    settings = stage.configuration.estimation
    design, whitener = arc.design(series, monthly=True), stage.whitener(arc.arc, series)
    if settings.rows == "textbook":
        return TextbookBlock.build(design, whitener)
    count = len(series.epochs)
    revolutions = count * series.epochs.step * STEP_SECONDS / arc.arc.fastest_revolution
    cycles = cycles_per_revolution(max_degree)
    # Beside range rates, positions inform only the lowest frequencies.
    if (
        series.observable == "positions"
        and arc.arc.range_rates
        and settings.position_cycles < cycles
    ):
        band = low_band(count, settings.position_cycles * revolutions)
    else:
        band = whole_band(count, cycles * revolutions)
    return ReducedBlock.build(design, whitener, band)


class ArcRows:
    """The rows of one arc: those of each block, then a tail of remainders and constraints."""

    def __init__(
        self,
        stage: Stage,
        index: int,
        arc: Linearisation,
        blocks: list[Block],
        shared: set[Parameter],
    ) -> None:
        self.blocks = blocks
        conditions = [one for partials in arc.partials.values() for one in partials.parameters]
        parameters = list(dict.fromkeys([*conditions, *union(block.rows for block in blocks)]))
        local = [one for one in parameters if not one.monthly and one not in shared]
        tail = [block.remainder for block in blocks] + [constraints(local, stage.fit.values)]
        parts = [block.rows for block in blocks] + [stack(tail, parameters).compressed()]
        self.edges = np.cumsum([0] + [part.columns.shape[1] for part in parts])
        self.basis, self.rest = eliminate(stack(parts, parameters), local)
        self.observables = [series.observable for series in arc.series]
        self.eliminated = sum(one.free for one in local)
        self._partials: dict[str, GravityPartials] = {}
        self._picks: list[dict[str, np.ndarray]] = [{} for _ in blocks]
        for name, track in stage.fit.tracks[index].items():
            self._set_up_partials(stage, arc, name, track.anchor)

    def _set_up_partials(
        self, stage: Stage, arc: Linearisation, name: str, anchor: np.ndarray
    ) -> None:
        """Ask for the rows of all series that depend on one satellite in a single integration."""
        orbit, users, epochs, readouts = arc.partials[name], [], [], []
        for picks, series, block in zip(self._picks, arc.series, self.blocks, strict=True):
            if name in series.sensitivity:
                at = series.epochs.start + series.epochs.step * block.nodes
                readout = orbit.readout(series.sensitivity[name][block.nodes], at)
                users.append((picks, len(series.channels)))
                epochs.append(np.tile(at, len(series.channels)))
                readouts.append(readout.swapaxes(0, 1).reshape(-1, 6))
        constants = stage.day.earth_gravity_constant, stage.day.radius
        partials = self._partials[name] = GravityPartials(
            arc.arc.epochs,
            anchor,
            orbit.transition,
            constants,
            np.hstack(epochs),
            np.vstack(readouts),
        )
        pieces = np.split(partials.sorted_row, np.cumsum([len(one) for one in epochs[:-1]]))
        for (picks, components), piece in zip(users, pieces, strict=True):
            picks[name] = piece.reshape(components, -1)

    def fill(self, numbering: Numbering, orders: range, out: np.ndarray) -> None:
        """Write the gravity columns of some orders to `out` (column, row), which starts as zero."""
        rows = {name: partials.rows(numbering, orders) for name, partials in self._partials.items()}
        for index, (block, picks) in enumerate(zip(self.blocks, self._picks, strict=True)):
            parts = [np.take(rows[name], pick, axis=1) for name, pick in picks.items()]
            block.fill(sum(parts[1:], parts[0]), out[:, self.edges[index] : self.edges[index + 1]])
        project_out(self.basis, out)


class DayRows:
    """All rows of a day. Parameters go with their arc, unless several arcs share them."""

    def __init__(self, stage: Stage, numbering: Numbering) -> None:
        self.numbering = numbering
        arcs = stage.arcs()
        linear = dict(
            zip(arcs, thread_map(lambda item: _linearise(stage, *item), arcs.items()), strict=True)
        )
        pairs = [(index, series) for index, arc in linear.items() for series in arc.series]
        built = thread_map(
            lambda pair: _block(stage, linear[pair[0]], pair[1], numbering.max_degree), pairs
        )
        blocks = {
            index: [block for pair, block in zip(pairs, built, strict=True) if pair[0] == index]
            for index in arcs
        }
        uses = Counter(one for own in blocks.values() for one in union(part.rows for part in own))
        shared = [one for one, count in uses.items() if count > 1 and not one.monthly]
        self.arcs = thread_map(
            lambda index: ArcRows(stage, index, linear[index], blocks[index], set(shared)), arcs
        )
        terms = (term for arc in linear.values() for term in arc.model.terms)
        self.monthly = list(dict.fromkeys(one.parameter for one in terms if one.parameter.monthly))
        parts = [arc.rest for arc in self.arcs] + [constraints(shared, stage.fit.values)]
        self._edges = np.cumsum([0] + [part.columns.shape[1] for part in parts])
        self._basis, self._rest = eliminate(stack(parts, shared + self.monthly), shared)
        self.eliminated = sum(arc.eliminated for arc in self.arcs) + sum(one.free for one in shared)
        self.counts: Counter[str] = Counter()
        for _, series in pairs:
            self.counts[series.observable] += int(series.valid.sum()) * len(series.channels)

    def _spans(self) -> dict[str, list[slice]]:
        """Sort the rows by observable. Constraints count with the first, which they serve."""
        spans: dict[str, list[slice]] = {name: [] for name in self.counts}
        leader = min(spans, key=["range_rate", "laser", *spans].index)
        for arc, start in zip(self.arcs, self._edges, strict=False):
            for name, edges in zip(
                [*arc.observables, leader], pairwise(start + arc.edges), strict=True
            ):
                spans[name].append(slice(*edges))
        spans[leader].append(slice(*self._edges[-2:]))
        return spans

    def matrices(self) -> dict[str, np.ndarray]:
        """Return (column, row) by observable: gravity, monthly parameters, and the residuals."""
        spans, width = self._spans(), len(self.numbering) + len(self._rest.columns)
        heights = {name: sum(one.stop - one.start for one in own) for name, own in spans.items()}
        result = {name: np.empty((width, height)) for name, height in heights.items()}

        def distribute(columns: slice, values: np.ndarray) -> None:
            for name, own in spans.items():
                np.concatenate([values[:, one] for one in own], axis=1, out=result[name][columns])

        def fill(orders: range) -> None:
            columns = self.numbering.columns(orders)
            values = np.zeros((columns.stop - columns.start, self._edges[-1]))
            for arc, (start, stop) in zip(self.arcs, pairwise(self._edges), strict=False):
                arc.fill(self.numbering, orders, values[:, start:stop])
            project_out(self._basis, values)
            distribute(columns, values)

        thread_map(fill, self.numbering.slabs(_SLAB))
        distribute(slice(len(self.numbering), width), self._rest.columns)
        return result
