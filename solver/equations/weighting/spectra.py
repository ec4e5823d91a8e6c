"""What post-fit residuals say about the noise, frequency by frequency.

Residuals understate the noise wherever parameters absorb it. So beside the power that the
whitened residuals have, we keep the power that they would have if the noise model were right:
the redundancy of each frequency. Their ratio is a variance component for that frequency.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from solver.constants import LONGEST_BLOCK, STEP_SECONDS
from solver.equations.weighting.process import transforms
from solver.equations.weighting.whitening import Stretch, Whitener, WhiteStretch


@dataclass(frozen=True)
class Spectrum:
    """Sums over the blocks of one channel. Each array's mean is the sum over all epochs."""

    observable: str
    step: float
    power: np.ndarray
    redundancy: np.ndarray

    @property
    def size(self) -> int:
        """The length of the Fourier transform."""
        return 2 * (len(self.power) - 1)

    def __add__(self, other: "Spectrum") -> "Spectrum":
        power, redundancy = self.power + other.power, self.redundancy + other.redundancy
        return Spectrum(self.observable, self.step, power, redundancy)


#: By the start of a day or an arc, and by channel.
Spectra = dict[tuple[str, str], Spectrum]


def _power(rows: np.ndarray, size: int, resolved: bool) -> np.ndarray:
    """Return the summed periodograms of the rows, or only their mean level."""
    if not resolved:
        return np.full(size // 2 + 1, np.einsum("ij,ij", rows, rows))
    squares = np.zeros(2 * (size // 2 + 1))
    for _, transform in transforms(rows, size):
        squares += np.einsum("ij,ij->j", transform.view(float), transform.view(float))
    return squares[::2] + squares[1::2]


def _observed_share(part: Stretch | WhiteStretch, size: int) -> np.ndarray | int:
    if isinstance(part, WhiteStretch):
        return int(np.count_nonzero(part.weight))
    # A long gap takes alike from all frequencies.
    others = part.nuisance_basis[len(part.bridges) :, : len(part.extra)]
    return np.count_nonzero(~part.bridged) - _power(others, size, resolved=True)


def residual_spectra(
    whitener: Whitener, residual: np.ndarray, absorbed: np.ndarray, resolved: bool
) -> list[tuple[str, Spectrum]]:
    """Return the spectra of one series, by channel.

    `absorbed` (column, row) holds this series' rows of an orthonormal basis of what the local
    parameters can absorb. Unless `resolved`, only the sums over all frequencies are kept.
    """
    series = whitener.series
    size = 2 * fft.next_fast_len(-(-LONGEST_BLOCK // series.epochs.step), real=True)
    spectra, first = [], 0
    whitened = whitener.by_part(np.nan_to_num(residual).T[None])
    for (component, part), rows in zip(whitener.parts, whitened, strict=True):
        count = part.epochs.stop - part.epochs.start
        lost = _power(absorbed[:, first : first + count], size, resolved)
        power, redundancy = _power(rows[:, :count], size, resolved), _observed_share(part, size)
        spectrum = Spectrum(
            series.observable, series.epochs.step * STEP_SECONDS, power, redundancy - lost
        )
        spectra.append((series.channels[component], spectrum))
        first += rows.shape[1]
    return spectra
