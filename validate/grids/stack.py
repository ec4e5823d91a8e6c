"""Months of global cells in a temporary file, so that memory does not grow with their number."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from tempfile import TemporaryFile
from typing import IO

import numpy as np

from gravmodel.geography.cells import cell_centres

#: How many values of months times cells are held at once.
MOST_VALUES = 6_000_000


@dataclass
class Stack:
    """Takes grids month by month, and gives them back by month or by latitudes."""

    file: IO[bytes]
    shape: tuple[int, int]
    count: int = 0

    def add(self, grid: np.ndarray) -> None:
        """Append a month."""
        self.file.seek(0, 2)
        self.file.write(grid.astype(np.float32).tobytes())
        self.count += 1

    def month(self, index: int, first: int = 0, rows: int | None = None) -> np.ndarray:
        """Return a month, or some of its latitudes."""
        rows = min(rows or self.shape[0], self.shape[0] - first)
        self.file.seek(4 * (index * self.shape[0] + first) * self.shape[1])
        values = np.frombuffer(self.file.read(4 * rows * self.shape[1]), np.float32)
        return values.reshape(rows, -1)

    def bands(self) -> Iterator[tuple[slice, np.ndarray]]:
        """Yield the flat cells of a few latitudes, and their values over (month, lat, lon)."""
        step = max(1, MOST_VALUES // (self.count * self.shape[1]))
        for first in range(0, self.shape[0], step):
            flat = slice(first * self.shape[1], (first + step) * self.shape[1])
            yield flat, np.array([self.month(n, first, step) for n in range(self.count)], float)


@contextmanager
def new_stack(spacing: float) -> Iterator[Stack]:
    """Yield an empty stack of our cells."""
    latitude, longitude = cell_centres(spacing)
    with TemporaryFile() as file:
        yield Stack(file, (latitude.size, longitude.size))
