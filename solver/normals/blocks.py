"""One series as whitened rows: all of them (textbook), or the few that carry the field."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from solver.adjustment.linearisation import Design
from solver.adjustment.local import Rows
from solver.linalg import multiply_by_triangle, triangle
from solver.normals.bands import Band
from solver.weighting.whitening import Whitener


class Block(Protocol):
    """The rows of a series, complete but for their gravity columns."""

    @property
    def nodes(self) -> np.ndarray:
        """The samples of the series at which the gravity partials are needed."""

    @property
    def rows(self) -> Rows:
        """The rows that have gravity columns."""

    @property
    def remainder(self) -> Rows:
        """The rows that have none."""

    def fill(self, partials: np.ndarray, out: np.ndarray) -> None:
        """Turn `partials` (column, component, node) into gravity columns (column, row)."""


@dataclass(frozen=True)
class TextbookBlock:
    """One row for each observation."""

    whitener: Whitener
    nodes: np.ndarray
    rows: Rows
    remainder: Rows

    @classmethod
    def build(cls, design: Design, whitener: Whitener) -> "TextbookBlock":
        """Whiten a series as it is."""
        rows = Rows(design.parameters, whitener(design.columns))
        return cls(whitener, np.arange(design.columns.shape[2]), rows, Rows([], np.zeros((1, 0))))

    def fill(self, partials: np.ndarray, out: np.ndarray) -> None:
        """Whiten the partials."""
        out[:] = self.whitener(partials)


@dataclass(frozen=True)
class ReducedBlock:
    """As many rows as the band has functions.

    The gravity columns are B C, with the band's basis B and few coefficients C. The QR
    decomposition of the whitened [B, other columns] leaves R C in its first rows and no gravity
    below. Weights, gaps, outliers and sharp-edged parameters all enter at the full rate.
    """

    band: Band
    factor: np.ndarray
    rows: Rows
    remainder: Rows

    @classmethod
    def build(cls, design: Design, whitener: Whitener, band: Band) -> "ReducedBlock":
        """Reduce a series to a band."""
        _, components, count = design.columns.shape
        size = components * len(band.basis)
        columns = np.zeros((size + len(design.columns), components, count))
        for component, part in enumerate(np.split(columns[:size], components)):
            part[:, component] = band.basis
        columns[size:] = design.columns
        factor = triangle(whitener(columns))
        rows, remainder = (
            Rows(design.parameters, part) for part in np.hsplit(factor[size:], [size])
        )
        return cls(band, factor[:size, :size], rows, remainder)

    @property
    def nodes(self) -> np.ndarray:
        """The band's nodes."""
        return self.band.nodes

    def fill(self, partials: np.ndarray, out: np.ndarray) -> None:
        """Form R C."""
        if self.band.to_coefficients is not None:
            partials = partials.reshape(-1, len(self.nodes)) @ self.band.to_coefficients
        out[:] = partials.reshape(out.shape)
        multiply_by_triangle(self.factor, out)
