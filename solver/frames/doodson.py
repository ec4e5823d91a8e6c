"""Tidal arguments, and the tables of tidal lines that are indexed by them."""

import csv
from functools import cache
from importlib.resources import files

import numpy as np

from gravmodel.doodson import tidal_arguments
from gravmodel.support.leap_seconds import gps_minus_utc
from gravmodel.tides import doodson_multipliers
from solver.frames.timescales import TT_MINUS_GPS

# Rates of the six arguments in degrees per hour.
DOODSON_RATES = np.array([14.49205212, 0.54901652, 0.04106864, 0.00464181, 0.00220641, 0.00000196])


def doodson_arguments(time: np.ndarray) -> np.ndarray:
    """Return τ, s, h, p, N' and ps, (n, 6) in radians, at GPS times."""
    return tidal_arguments(time, -gps_minus_utc(time), TT_MINUS_GPS)


@cache
def tidal_table(package: str, name: str) -> dict[str, np.ndarray]:
    """Return the columns of a table that a package ships, and each line's six ``multipliers``."""
    text = (files(package) / "tables" / f"{name}.csv").read_text(encoding="utf-8")
    names, *rows = csv.reader(line for line in text.splitlines() if not line.startswith("#"))
    numbers, *columns = zip(*rows, strict=True)
    values = [doodson_multipliers(numbers), *np.array(columns, dtype=float)]
    return dict(zip(["multipliers", *names[1:]], values, strict=True))
