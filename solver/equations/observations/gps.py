"""GPS code and phase, with a clock for each epoch and an ambiguity for each pass eliminated.

They depend on the orbit only through its positions. So their normal equations are exactly those
of the positions that they give alone, under a weight matrix that the ambiguities fill:

    N = D - C M⁻¹ Cᵀ = S (I - U M⁻¹ Uᵀ) S,  with S = √D block by block, and U = S⁻¹ C.

The bracket has the symmetric root I - U K Uᵀ with a small K, so whitening leaves three rows an
epoch, and costs little more than it does for independent positions.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.linalg import eigh

from solver.config.schema import Configuration
from solver.constants import STEP_SECONDS
from solver.data.arc import Arc
from solver.data.day import DayData, GpsDay, SatelliteData
from solver.equations.observations.positions import sampled, series_of
from solver.equations.observations.series import Series
from solver.orbit.variational import apply


@dataclass(frozen=True)
class _Block:
    """The solution of one block on its own, in the series' directions."""

    shift: np.ndarray
    """From the whole day's positions, whose passes go on across the block's ends."""
    root: np.ndarray
    coupling: sparse.csr_array
    """U, with the rows by component and then by epoch."""
    kernel: np.ndarray

    def release(self, values: np.ndarray) -> np.ndarray:
        """Take from `values` (column, component, epoch) what the ambiguities can absorb."""
        flat = values.reshape(len(values), -1)
        absorbed = self.coupling @ (self.kernel @ (self.coupling.T @ flat.T))
        return (flat - absorbed.T).reshape(values.shape)


def _solve_block(gps: GpsDay, seconds: np.ndarray, valid: np.ndarray, axes: np.ndarray) -> _Block:
    """`axes` turn Earth-fixed vectors into the series' directions."""
    observed, turn, count = np.flatnonzero(valid), axes[valid], len(valid)
    fit = gps.tracking.adjust(np.isin(np.rint(gps.tracking.equations.seconds), seconds[valid]))
    whole_day = gps.records.values[np.isin(np.rint(gps.records.times), seconds[valid])]
    blocks, coupling, ambiguities = fit.position_normals()
    values, vectors = np.linalg.eigh(turn @ blocks @ turn.mT)
    shift, root = np.zeros((count, 3)), np.tile(np.eye(3), (count, 1, 1))
    shift[observed] = apply(turn, fit.position - whole_day)
    root[observed] = (vectors * np.sqrt(values)[:, None]) @ vectors.mT

    inverse = (vectors / np.sqrt(values)[:, None]) @ vectors.mT @ turn
    epoch, component, axis = np.indices(inverse.shape).reshape(3, -1)
    places = component * count + observed[epoch], 3 * epoch + axis
    scaled = sparse.csr_array((inverse.ravel(), places), (3 * count, 3 * len(observed))) @ coupling
    absorbed, modes = eigh((scaled.T @ scaled).toarray(), ambiguities)
    kernel = (modes / (1 + np.sqrt(1 - absorbed.clip(0, 1)))) @ modes.T
    return _Block(shift, root, scaled, kernel)


def _solved_blocks(data: DayData, name: str, gps: GpsDay) -> Iterator[tuple[int, _Block]]:
    """Yield each block that has observations, with its first epoch in the day."""
    for arc in (Arc(data, span) for span in data.arcs):
        for block in arc.blocks():
            window = sampled(arc, block, gps.stride)
            valid = np.isfinite(data.satellite(name).observed[arc.span][window]).all(axis=1)
            if valid.any():
                seconds = (arc.span.start + np.arange(len(arc))[window]) * STEP_SECONDS
                axes = (arc.epochs.rotation[window] @ arc.axes[name][window]).mT
                yield arc.span.start + block.start, _solve_block(gps, seconds, valid, axes)


def with_gps_blocks(data: DayData) -> DayData:
    """Return the day with its blocks of code and phase solved. No orbit changes them."""

    def solved(satellite: SatelliteData) -> SatelliteData:
        if not satellite.gps:
            return satellite
        blocks = dict(_solved_blocks(data, satellite.name, satellite.gps))
        return replace(satellite, gps=replace(satellite.gps, blocks=blocks))

    return replace(data, satellites=tuple(map(solved, data.satellites)))


def gps_series(
    arc: Arc, block: range, states: dict[str, np.ndarray], configuration: Configuration
) -> Iterator[Series]:
    """Yield one series for each satellite that has code and phase."""
    for satellite in arc.satellites:
        if satellite.gps and (solved := satellite.gps.blocks.get(arc.span.start + block.start)):
            series = series_of(arc, satellite, block, states, configuration, "GPS")
            # The noise model of positions starts at their sigma, which here is the unit weight.
            yield replace(
                series,
                residual=series.residual + solved.shift,
                decorrelation=configuration.positions.sigma * solved.root,
                across_epochs=solved.release,
            )
