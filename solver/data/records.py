"""The records of one instrument around one day, as plain SI arrays."""

from dataclasses import dataclass

import numpy as np

from l1bio.kinematic import POSITION
from solver.constants import STEP_SECONDS
from solver.data.findings import Effect, Finding, Rule
from solver.numerics.vectors import Columns

ANTENNA_OFFSET_COLUMN = 2
_COVARIANCE_COLUMNS = 3 + np.array([[0, 3, 4], [3, 1, 5], [4, 5, 2]])


@dataclass(frozen=True, eq=False)
class Records(Columns):
    """Values (record, column) at rising `times`, in seconds from the day's midnight."""

    role: str
    product: str
    satellite: str
    times: np.ndarray
    values: np.ndarray
    flags: np.ndarray
    step: float = STEP_SECONDS
    release: str = ""
    celestial: bool = False
    transplanted: bool = False

    def __len__(self) -> int:
        return len(self.times)

    @property
    def has_covariance(self) -> bool:
        """Whether these are positions with covariances."""
        return self.role == "kinematic" and self.values.shape[1] > len(POSITION)

    @property
    def covariance(self) -> np.ndarray:
        """The covariances (record, 3, 3) of the positions."""
        return self.values[:, _COVARIANCE_COLUMNS]

    @property
    def label(self) -> str:
        """Product and release, such as ``GNV1B RL04``."""
        return f"{self.product} RL{self.release}" if self.release else self.product

    def finding(self, epochs: np.ndarray, reason: str, effect: Effect, rule: Rule) -> Finding:
        """Return a finding about these records. The reason names a single satellite."""
        named = f"{reason}, satellite {self.satellite}" if self.satellite in "ABCD" else reason
        return Finding(epochs, self.product, named, effect, rule, self.satellite)
