"""Doodson's six arguments, and the numbers that combine them."""

from collections.abc import Iterable

import erfa
import numpy as np

from gravmodel.errors import InputError

# Letters extend the digits both ways, as in 6bz.555 for S6: a is ten, and z is minus one.
_DIGITS = {digit: value for value, digit in enumerate("nopqrstuvwxyz0123456789abcdefghijklm", -13)}
# Doodson himself wrote X and E for ten and eleven, which the second digit is the one to reach.
_CLASSICAL = {"x": 10, "e": 11}


def fundamental_arguments(
    universal_time: tuple[np.ndarray | float, np.ndarray], centuries: np.ndarray
) -> np.ndarray:
    """Return τ, s, h, p, N' and ps, (n, 6) in radians.

    The epochs come twice: as two-part Julian dates of UT, and as centuries of TT since J2000.
    """
    node = erfa.faom03(centuries)
    moon = erfa.faf03(centuries) + node
    sun = moon - erfa.fad03(centuries)
    lunar_time = erfa.gmst82(*universal_time) + np.pi - moon
    perigee = moon - erfa.fal03(centuries)
    perihelion = sun - erfa.falp03(centuries)
    return np.stack([lunar_time, moon, sun, perigee, -node, perihelion], axis=-1)


def doodson_multipliers(numbers: Iterable[str]) -> np.ndarray:
    """Return the multipliers (lines, 6) of the arguments for Doodson numbers like ``"255.555"``."""
    rows = []
    for number in numbers:
        digits = str(number).lower().replace(".", "").zfill(6)
        if len(digits) != 6 or not set(digits) <= _DIGITS.keys():
            raise InputError(f"{str(number)!r} is not a Doodson number such as 255.555")
        rows.append([_DIGITS[digit] for digit in digits])
        rows[-1][1] = _CLASSICAL.get(digits[1], rows[-1][1])
    return np.array(rows, dtype=int).reshape(-1, 6) - [0, 5, 5, 5, 5, 5]
