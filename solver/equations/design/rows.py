"""A day's design matrix, whitened, reduced, and freed of its local parameters."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import pairwise, product

import numpy as np

from gravmodel.support.threads import computed_once, thread_map
from solver.config.observables import OBSERVABLES
from solver.config.schema import HIGHEST_DEGREE
from solver.equations.adjustment.linearisation import ArcLinearisation, linearise_arc
from solver.equations.adjustment.local import (
    Rows,
    constraints,
    local_first,
    positions,
    stack,
    union,
)
from solver.equations.adjustment.state import DayLinearisation
from solver.equations.design.blocks import Block, ReducedBlock, block_triangular
from solver.equations.design.elimination import eliminate, surviving_directions
from solver.equations.design.gravity import ArcGravity, OrderGroup, order_groups
from solver.equations.design.reduction import Reduction
from solver.equations.parameters.coefficients import CoefficientGroup, Periodic
from solver.equations.parameters.terms import Parameter
from solver.numerics.coefficients import Numbering
from solver.numerics.linalg import paired_runs, project_out, runs_of

_NO_GRAVITY = HIGHEST_DEGREE + 1
# The RMS error of periodic modulations in their partials. The fit synthesises them exactly.
_MODULATION_ERROR = 0.01


class ArcRows:
    """One arc's rows: first each block's, then the remainders and the constraints."""

    def __init__(
        self,
        current: DayLinearisation,
        arc: ArcLinearisation,
        blocks: list[Block],
        shared: Collection[Parameter],
    ) -> None:
        self.linearisation = arc
        known = dict.fromkeys(arc.orbit_parameters + _parameters(blocks))
        parameters, count = local_first(list(known))
        local = [parameter for parameter in parameters[:count] if parameter not in shared]
        self.blocks, remainders = _with_gravity(blocks, constraints(local, current.fit.values))
        """The blocks that have gravity columns."""
        # The remainders form a triangle, so elimination brings gravity into its first rows only.
        # After `block_triangular` they hold no local parameter, and get no gravity at all.
        remaining, filled = local_first(union(remainders))
        parts = [block.rows for block in self.blocks] + [stack(remainders, remaining).compressed()]
        lowest_remaining = np.where(np.arange(len(remaining) + 1) < filled, 0, _NO_GRAVITY)
        self._edges = np.cumsum([0] + [part.columns.shape[1] for part in parts])
        basis, rest = eliminate(stack(parts, parameters), local)
        self.eliminated = sum(parameter.free for parameter in local)
        self.kept = self._without_emptied(basis, rest)
        """The rows of `gravity_columns` that remain. All other attributes run over them."""
        self.rest = Rows(rest.parameters, rest.columns[:, self.kept])
        self.edges = np.searchsorted(self.kept, self._edges)
        lowest = np.hstack([*(block.lowest_degrees for block in self.blocks), lowest_remaining])
        self.lowest_degrees = lowest[self.kept]
        self._bases = {np.dtype(one): basis.astype(one, copy=False) for one in (float, np.float32)}
        self._with_local = runs_of(np.flatnonzero(basis.any(axis=0)))

    def _without_emptied(self, basis: np.ndarray, rest: Rows) -> np.ndarray:
        """Rotate the local parameters' rows of block-triangular blocks, and return what remains.

        These rows change in place. They matter only as far as other observations determine the same
        parameters.
        """
        kept = np.ones(self._edges[-1], bool)
        for block, start in zip(self.blocks, self._edges, strict=False):
            if isinstance(block, ReducedBlock) and block.degree_groups:
                count = local_first(block.rows.parameters)[1]
                rotation, emptied = surviving_directions(basis[:, start : start + count])
                for array in (basis[:, start:], rest.columns[:, start:], block.upper):
                    array[:, :count] = array[:, :count] @ rotation
                kept[start : start + emptied] = False
        return np.flatnonzero(kept)

    def gravity_columns(self, partials: Sequence[np.ndarray], degrees: np.ndarray) -> np.ndarray:
        """Turn the sources' `partials`, of rising `degrees`, into columns (column, row)."""
        result = np.zeros((len(partials[0]), self._edges[-1]), partials[0].dtype)
        sources = iter(partials)
        for block, span in zip(self.blocks, pairwise(self._edges), strict=False):
            parts = [next(sources) for _ in block.sources]
            values = np.concatenate(parts, axis=1) if len(parts) > 1 else parts[0]
            block.write_gravity(values, degrees, result[:, slice(*span)])
        project_out(self._bases[result.dtype], result, self._with_local)
        return result


def _with_gravity(blocks: list[Block], tied: Rows) -> tuple[list[Block], list[Rows]]:
    """Return the blocks that have gravity columns, and all other rows.

    A block-triangular block takes the other rows in, and leaves none that holds a local parameter.
    """
    grouped = [block for block in blocks if isinstance(block, ReducedBlock) and block.degree_groups]
    remainders = [block.remainder for block in blocks if block not in grouped] + [tied]
    made: dict[Block, Block] = {}
    for block in grouped:
        made[block] = block_triangular(block, remainders)
        remainders = [made[block].remainder]
    return [made.get(block, block) for block in blocks if len(block.nodes)], remainders


def _parameters(blocks: Iterable[Block]) -> list[Parameter]:
    return union(part for block in blocks for part in (block.rows, block.remainder))


class DayRows:
    """All rows of a day, for fields up to `max_degree`, sorted by observable and lowest degree.

    Parameters are pre-eliminated with their arc, unless several arcs share them. The `monthly`
    ones keep their columns, in the order given; they include all of the day's. With None, the
    rows serve only to analyse the ranging's residuals.
    """

    def __init__(
        self, current: DayLinearisation, max_degree: int, monthly: Sequence[Parameter] | None
    ) -> None:
        self.current, self._monthly, arcs = current, monthly or (), current.arcs()
        linear = thread_map(lambda item: linearise_arc(current, *item), arcs.items())
        reduction = Reduction(current, max_degree, monthly is not None)
        blocks = dict(zip(linear, thread_map(reduction.blocks, linear), strict=True))
        uses = Counter(parameter for arc in linear for parameter in _parameters(blocks[arc]))
        shared = [one for one, count in uses.items() if count > 1 and not one.monthly]
        rows = thread_map(lambda arc: ArcRows(current, arc, blocks[arc], set(shared)), linear)
        self.arcs = dict(zip(arcs, rows, strict=True))
        parts = [arc.rest for arc in rows] + [constraints(shared, current.fit.values)]
        self._edges = np.cumsum([0] + [part.columns.shape[1] for part in parts])
        self._basis, rest = eliminate(stack(parts, [*shared, *(monthly or ())]), shared)
        self.eliminated = sum(arc.eliminated for arc in rows) + sum(one.free for one in shared)
        self.counts: Counter[str] = Counter()
        for series in (series for arc in linear for series in arc.series):
            self.counts[series.observable] += series.count
        self._sort_rows()
        self._basis = self._basis.take(self._order, axis=1)
        self.rest = rest.columns.take(self._order, axis=1)
        """The columns of the monthly parameters, and last the residuals."""

    def _spans(self) -> Iterator[tuple[Block, slice]]:
        """Yield where the blocks lie before the rows are sorted."""
        for arc, start in zip(self.arcs.values(), self._edges, strict=False):
            for block, edges in zip(arc.blocks, pairwise(start + arc.edges), strict=False):
                yield block, slice(*edges)

    def _sort_rows(self) -> None:
        """Put ranging first. Remainders go with the first observable, which they mostly serve."""
        names = sorted(self.counts, key=OBSERVABLES.index)
        owners = np.zeros(self.height, int)
        for block, span in self._spans():
            owners[span] = names.index(block.series.observable)
        lowest = np.hstack([arc.lowest_degrees for arc in self.arcs.values()])
        lowest = np.pad(lowest, (0, self.height - len(lowest)))
        self._order = np.lexsort([lowest, owners])
        self.lowest_degrees = lowest[self._order]
        """In each row, the gravity columns of lower degrees than this are zero."""
        edges = np.searchsorted(owners[self._order], np.arange(len(names) + 1)).tolist()
        self.of_observable = {
            name: slice(*span) for name, span in zip(names, pairwise(edges), strict=True)
        }
        place = np.argsort(self._order)
        self.of_block = {block: place[span] for block, span in self._spans()}
        self._of_arc = {
            index: paired_runs(place[slice(*span)], arc.kept)
            for (index, arc), span in zip(self.arcs.items(), pairwise(self._edges), strict=False)
        }

    @property
    def height(self) -> int:
        """The number of rows."""
        return int(self._edges[-1])

    def degree_groups(self, observable: str) -> Iterator[tuple[int, slice]]:
        """Yield the lowest degree and the rows of each of an observable's degree groups."""
        span = self.of_observable[observable]
        degrees, starts = np.unique(self.lowest_degrees[span], return_index=True)
        edges = pairwise([*(span.start + starts).tolist(), span.stop])
        return zip(degrees.tolist(), (slice(*pair) for pair in edges), strict=False)

    def independent_parts(self) -> list[tuple[slice, np.ndarray]]:
        """Return the epochs and rows of each arc or, if arcs share parameters, of the whole day."""
        spans = [self.current.day.data.arcs[index] for index in self.arcs]
        if len(self._basis):
            return [(slice(spans[0].start, spans[-1].stop), np.arange(self.height))]
        owner = np.searchsorted(self._edges, self._order, "right") - 1
        return [(span, np.flatnonzero(owner == number)) for number, span in enumerate(spans)]

    @computed_once
    def _gravity(self) -> dict[int, ArcGravity]:
        def set_up(index: int) -> ArcGravity:
            rows = self.arcs[index]
            sampled = [(series, block.nodes) for block in rows.blocks for series in block.sources]
            return ArcGravity(self.current, index, rows.linearisation, sampled)

        used = [index for index, arc in self.arcs.items() if arc.blocks]
        return dict(zip(used, thread_map(set_up, used), strict=True))

    def gravity(self, numbering: Numbering, modulation: np.ndarray) -> np.ndarray:
        """Return the gravity columns (column, row) under a `modulation` (epoch of the day)."""
        result = np.zeros((len(numbering), self.height))
        self._fill_arcs([result], numbering, modulation)
        project_out(self._basis, result)
        return result

    def _fill_arcs(
        self, outs: Sequence[np.ndarray], numbering: Numbering, modulation: np.ndarray
    ) -> None:
        """Write the arcs' gravity columns to `outs`, which follow each other in the numbering.

        The parameters that several arcs share are not yet eliminated.
        """
        edges, spans = np.cumsum([0, *map(len, outs)]), self.current.day.data.arcs

        def set_up(index: int) -> ArcGravity:
            return self._gravity[index].modulated(modulation[spans[index]])

        def fill(item: tuple[OrderGroup, int]) -> None:
            group, index = item
            shares = [slice(*pair) for pair in pairwise(np.searchsorted(group.columns, edges))]
            parts = [(share, out.dtype) for share, out in zip(shares, outs, strict=True)]
            found = arcs[index].partials(group, parts)
            for out, start, share, partials in zip(outs, edges, shares, found, strict=False):
                if share.start < share.stop:
                    values = self.arcs[index].gravity_columns(partials, group.degrees[share])
                    for run, gathered in self._of_arc[index]:
                        out[group.columns[share] - start, run] = values[:, gathered]

        used = [index for index in self._gravity if modulation[spans[index]].any()]
        arcs = dict(zip(used, thread_map(set_up, used), strict=True))
        thread_map(fill, product(order_groups(numbering), used))

    def matrix(self, numbering: Numbering) -> np.ndarray:
        """Return [A, y] as (column, row): gravity, monthly parameters, and the residuals."""
        return self.matrices(numbering, len(numbering), ())[0]

    def matrices(
        self, numbering: Numbering, count: int, groups: Sequence[CoefficientGroup]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return `matrix` with only `count` gravity columns, and the others in single precision.

        `groups` are the groups of coefficients among the monthly parameters.
        """
        double = np.zeros((count + len(self.rest), self.height))
        single = np.zeros((len(numbering) - count, self.height), np.float32)
        outs = double[:count], single
        self._fill_arcs(outs, numbering, np.ones(len(self.current.day.data.epochs)))
        for out in outs:
            project_out(self._basis.astype(out.dtype), out)
        double[count:] = self.rest
        for group in groups:
            if isinstance(group.time, Periodic):
                modulations = group.time.envelopes(self.current.day.data.epochs)
                places = positions(group.parameters, self._monthly)
                double[count:][places] = self._modulated(group.numbering, modulations)
        return double, single

    def _modulated(self, numbering: Numbering, modulations: np.ndarray) -> np.ndarray:
        """Return the gravity columns under each of many smooth `modulations`, one after another."""
        spans = [self.current.day.data.arcs[index] for index in self.arcs]
        shares, functions = zip(*(_few(modulations[:, span]) for span in spans), strict=True)
        columns = np.zeros((max(map(len, functions)), len(numbering), self.height))
        for number, out in enumerate(columns):
            modulation = np.zeros(modulations.shape[1])
            for span, of_arc in zip(spans, functions, strict=True):
                modulation[span] = of_arc[number] if number < len(of_arc) else 0.0
            self._fill_arcs([out], numbering, modulation)
        result = np.zeros((len(modulations), len(numbering), self.height))
        for share, runs in zip(shares, self._of_arc.values(), strict=True):
            for run, _ in runs:
                result[..., run] = np.tensordot(share, columns[: share.shape[1], :, run], axes=1)
        result[..., self.lowest_degrees > numbering.max_degree] = 0.0
        flat = result.reshape(-1, self.height)
        project_out(self._basis, flat)
        return flat


def _few(modulations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Factor (modulation, epoch) into a few functions and the shares (modulation, function)."""
    values, vectors = np.linalg.eigh(modulations @ modulations.T)
    shares = vectors[:, values > _MODULATION_ERROR**2 * modulations.shape[1]]
    return shares, shares.T @ modulations
