"""Time 155 degree-96 months from files to filtered 1° grids, against pyshtools doing the same.

    python benchmarks/validation.py FOLDER

FOLDER holds the monthly ITSG-Grace2018 gfc files, which both can read. The mean is removed, P4M6
and a 300 km Gaussian are applied, and water height is computed. Each side runs in a process of its
own, and the quickest of three runs counts, so imports and compilation do not.
"""

import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from resource import RUSAGE_SELF, getrusage

import numpy as np

MONTHS, MAX_DEGREE, SMOOTHING_KM = 155, 96, 300
REPEATS = 3

Chain = Callable[[list[Path]], tuple[np.ndarray, float]]


def with_gracefield(files: list[Path]) -> tuple[np.ndarray, float]:
    """Return the grids, and the clock when reading was done."""
    import gravmodel
    import validate

    series = gravmodel.read(files)
    read = time.perf_counter()
    steps = validate.Processing(destripe="P4M6", gauss_km=SMOOTHING_KM)
    return validate.to_grid(validate.postprocess(series, steps))["water_height"].values, read


def with_pyshtools(files: list[Path]) -> tuple[np.ndarray, float]:
    """Do the same by pyshtools' quickest route, and with NumPy where it has no function."""
    import pyshtools

    import gravmodel

    fields = [pyshtools.shio.read_icgem_gfc(str(file), quiet=True) for file in files]
    read = time.perf_counter()
    series = np.array([field[0] for field in fields])
    series -= series.mean(axis=0)
    for order in range(6, MAX_DEGREE + 1):
        for first in (order, order + 1):
            terms = series[:, :, first::2, order]
            design = np.vander(np.linspace(-1, 1, terms.shape[-1]), 5)
            terms -= terms @ (design @ np.linalg.pinv(design))
    degree = np.arange(MAX_DEGREE + 1)
    love = gravmodel.load_love_numbers(MAX_DEGREE)["k"].values
    factors = fields[0][2] * 5517 / 3000 * (2 * degree + 1) / (1 + love) * (degree >= 2)
    series *= (factors * gravmodel.filters.gaussian_weights(SMOOTHING_KM, MAX_DEGREE))[:, None]
    # Every other node of its 0.5° grid is the centre of a 1° cell. MakeGrid2D is far slower.
    grids = [
        pyshtools.expand.MakeGridDH(month, lmax=179, sampling=2, lmax_calc=MAX_DEGREE)[:0:-2, 1::2]
        for month in series
    ]
    return np.roll(grids, 180, axis=-1), read


def measure(chain: Chain, files: list[Path]) -> tuple[np.ndarray, float, float, float]:
    """Return the grids, the seconds in all and for reading, and the peak memory in MB."""
    runs = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        grids, read = chain(files)
        runs.append((time.perf_counter() - start, read - start))
    seconds, reading = min(runs)
    return grids, seconds, reading, getrusage(RUSAGE_SELF).ru_maxrss / 1024


def main(folder: str) -> None:
    """Print both times, their ratio, and how well the grids agree."""
    files = sorted(Path(folder).glob("*.gfc*"))[:MONTHS]
    results = []
    for name, chain in (("gracefield", with_gracefield), ("pyshtools", with_pyshtools)):
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            grids, seconds, reading, memory = pool.submit(measure, chain, files).result()
        print(f"{name:10}  {seconds:5.2f} s, of which reading {reading:5.2f} s;  {memory:4.0f} MB")
        results.append((grids, seconds))
    (ours, our_seconds), (theirs, their_seconds) = results
    print(f"{len(files)} months: {their_seconds / our_seconds:.1f} times as fast")
    print(f"largest difference, relative: {np.abs(ours - theirs).max() / np.abs(theirs).max():.1e}")


if __name__ == "__main__":
    main(sys.argv[1])
