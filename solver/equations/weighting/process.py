"""Stationary noise, given by its autocovariance, and the filter that whitens it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from solver.numerics.linalg import multiply_transposed_in_place

_CACHED_VALUES = 2**16


def transforms(values: np.ndarray, size: int) -> Iterator[tuple[slice, np.ndarray]]:
    """Yield some rows and their real Fourier transforms, as many as stay in the cache."""
    # SciPy transforms up to eight rows side by side.
    step = 8 * max(_CACHED_VALUES // (8 * size), 1)
    for first in range(0, len(values), step):
        yield slice(first, first + step), fft.rfft(values[first : first + step], size)


def levinson_durbin(autocovariance: np.ndarray) -> Iterator[tuple[np.ndarray, float]]:
    """Yield the prediction-error filter and its output variance for each order, from zero."""
    taps, variance = np.ones(1), float(autocovariance[0])
    yield taps, variance
    for order in range(1, len(autocovariance)):
        reflection = -(taps @ autocovariance[order:0:-1]) / variance
        taps = np.append(taps, 0.0)
        taps = taps + reflection * taps[::-1]
        variance *= 1 - reflection**2
        yield taps, variance


@lru_cache(maxsize=32)
def _inverse_factor(autocovariance: bytes) -> np.ndarray:
    lags = np.frombuffer(autocovariance)
    factor = np.zeros((len(lags), len(lags)))
    for order, (taps, variance) in enumerate(levinson_durbin(lags)):
        factor[order, : order + 1] = taps[::-1] / np.sqrt(variance)
    return factor


@dataclass(frozen=True, eq=False)
class Process:
    """Noise with a Toeplitz covariance matrix.

    The matrix holds `autocovariance` at the first lags. Beyond them it continues with maximum
    entropy, which makes it an autoregressive process and its inverse a band matrix.
    """

    autocovariance: np.ndarray

    @classmethod
    def from_spectrum(cls, spectrum: np.ndarray, order: int) -> "Process":
        """Return the process of that order which comes nearest to a `spectrum`."""
        return cls(fft.irfft(spectrum)[: order + 1])

    @property
    def order(self) -> int:
        """The length of the whitening filter's memory; zero for white noise."""
        return len(self.autocovariance) - 1

    @property
    def _head(self) -> np.ndarray:
        """The first rows of the whitening matrix. The last of them repeats ever after."""
        return _inverse_factor(self.autocovariance.tobytes())

    def spectrum(self, size: int) -> np.ndarray:
        """Return the variance at each frequency of a real Fourier transform of `size` points."""
        return np.abs(fft.rfft(self._head[-1], size)) ** -2.0

    def whiten(self, values: np.ndarray) -> np.ndarray:
        """Whiten each row of `values` (series, epoch), which has no gaps."""
        count = values.shape[1]
        if not self.order:
            return values * self._head[0, 0]
        if count <= self.order + 1:
            return values @ self._head[:count, :count].T
        # The wrap-around of the circular convolution falls on the head, which is replaced.
        size = fft.next_fast_len(count, real=True)
        result, response = np.empty(values.shape), fft.rfft(self._head[-1, ::-1], size)
        for rows, transform in transforms(values, size):
            transform *= response
            result[rows] = fft.irfft(transform, size, overwrite_x=True)[:, :count]
        result[:, : self.order] = values[:, : self.order]
        multiply_transposed_in_place(self._head[:-1, :-1], result[:, : self.order])
        return result

    def whiten_transposed(self, values: np.ndarray) -> np.ndarray:
        """Apply the transpose of the whitening matrix to one series."""
        return self._apply_transposed(self._head, values)

    def weights(self, gain: np.ndarray) -> np.ndarray:
        """Return the diagonal of the inverse covariance matrix, with a `gain` at each epoch."""
        return self._apply_transposed(self._head**2, gain**-2.0)

    def _apply_transposed(self, head: np.ndarray, values: np.ndarray) -> np.ndarray:
        start = min(self.order, len(values))
        later = np.concatenate([np.zeros(start), values[start:]])
        result = np.convolve(later, head[-1])[self.order :]
        result[:start] += values[:start] @ head[:start, :start]
        return result
