"""Reading and writing Level-1B text and AOD1B, against pandas.read_csv on the same rows.

Run as ``python benchmarks/reading.py``. pandas gets the easier task: a file of bare rows, and no
dataset to build. Our numbers come from C's strtod, whose rounding is checked against float().
"""

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import l1bio

START = np.datetime64("2019-07-01", "s")
RANDOM = np.random.default_rng(1)


def rounded(values: np.ndarray, digits: int) -> np.ndarray:
    """Round to the significant digits that the mission's files have."""
    return np.array([float(f"{x:.{digits}g}") for x in values.ravel()]).reshape(values.shape)


def orbit_days() -> Callable[[int], xr.Dataset]:
    """Return a maker of GNV1B at 1 s."""
    sizes = {"pos": 4e6, "pos_err": 1e-3, "vel": 4e3, "vel_err": 1e-6}
    day = {
        axis + name: rounded(RANDOM.normal(0, size, 86400), 16)
        for name, size in sizes.items()
        for axis in "xyz"
    }
    return lambda days: l1bio.make_dataset(
        "GNV1B",
        "C",
        START + np.arange(86400 * days),
        **{name: np.tile(values, days) for name, values in day.items()},
    )


def aod_days() -> Callable[[int], xr.Dataset]:
    """Return a maker of AOD1B to degree 180, with four components every 3 h."""
    epoch = np.tril(rounded(RANDOM.normal(0, 1e-11, (2, 1, 4, 181, 181)), 9))
    return lambda days: l1bio.make_aod(
        START + np.arange(8 * days) * 10800, *np.repeat(epoch, 8 * days, axis=1)
    )


def seconds(*actions: Callable[[], object], repeats: int = 3) -> np.ndarray:
    """Return the median time of each action. They take turns, so that they share any noise."""
    times = np.empty((repeats, len(actions)))
    for repeat, index in np.ndindex(times.shape):
        start = time.perf_counter()
        actions[index]()
        times[repeat, index] = time.perf_counter() - start
    return np.median(times, axis=0)


def peak_megabytes(action: Callable[[], object]) -> float:
    """Return the most memory that a run holds at once."""
    tracemalloc.start()
    action()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def measure(name: str, make: Callable[[int], xr.Dataset], reals: slice, folder: Path) -> None:
    """Print the figures of one product, whose real numbers are in the columns `reals`."""
    day, ten_days, bare = (folder / f"{stem}.txt" for stem in ("day", "ten_days", "bare"))
    dataset = make(1)
    l1bio.write(dataset, day)
    l1bio.write(make(10), ten_days)
    lines = day.read_bytes().split(b"END OF HEADER")[-1].split(b"YAML header")[-1].splitlines()
    rows = [line for line in lines if line.strip() and b":" not in line]
    bare.write_bytes(b"\n".join(rows) + b"\n")

    def pandas() -> pd.DataFrame:
        return pd.read_csv(bare, sep=r"\s+", header=None)

    xr.testing.assert_identical(l1bio.read(day), dataset)
    words = (word for row in rows for word in row.split()[reals])
    exact = np.array([float(word) for word in words])
    ours = np.concatenate([v.values.ravel() for v in l1bio.read(day).values() if v.dtype == float])
    assert np.array_equal(np.sort(ours[ours != 0]), np.sort(exact[exact != 0]))

    one, fast = seconds(lambda: l1bio.read(day), pandas, repeats=5)
    days = seconds(lambda: l1bio.read(day), lambda: l1bio.read(ten_days), repeats=3)
    small, large = (peak_megabytes(lambda path=path: l1bio.read(path)) for path in (day, ten_days))
    growth = days[1] / days[0], large / small
    names = (folder / "out.txt", folder / "out.txt.gz")
    plain, packed = seconds(*(lambda name=name: l1bio.write(dataset, name) for name in names))
    print(f"{name}: {len(rows)} rows, {day.stat().st_size / 1e6:.0f} MB, all correctly rounded")
    print(f"  read            {one:.3f} s, {small:.0f} MB")
    print(f"  pandas          {fast:.3f} s: {fast / one:.1f} times as long")
    print(f"  ten days        {growth[0]:.1f} times the time, {growth[1]:.1f} times the memory")
    print(f"  write           {plain:.2f} s, gzipped {packed:.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        measure("GNV1B, one day", orbit_days(), slice(3, 15), Path(scratch))
        measure("AOD1B, one day", aod_days(), slice(2, 4), Path(scratch))
