"""Compiled conversion between decimal digits and float64.

Both directions multiply by a 128-bit power of ten, after Lemire (2021), "Number parsing at a
gigabyte per second", Software: Practice and Experience 51(8).
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic
from numpy.typing import NDArray

UNDECIDED = math.inf
_REACH = 345
_EXACT_POWERS = np.array([float(10**power) for power in range(23)])
_TENS = np.array([10**power for power in range(19)], dtype=np.int64)


def _power_table() -> tuple[NDArray[np.uint64], NDArray[np.uint64], NDArray[np.int64]]:
    """Return high, low and shift, with 10**p = (high + low / 2**64) * 2**shift, rounded down."""
    high, low, shifts = [], [], []
    guard = 1400  # bits: enough for 10**-_REACH to keep 128 of them
    for power in range(-_REACH, _REACH + 1):
        scaled = (10 ** max(power, 0) << guard) // 10 ** max(-power, 0)
        excess = scaled.bit_length() - 128
        high.append(scaled >> (excess + 64))
        low.append((scaled >> excess) % 2**64)
        shifts.append(excess + 64 - guard)
    return np.array(high, np.uint64), np.array(low, np.uint64), np.array(shifts, np.int64)


_HIGH, _LOW, _SHIFT = _power_table()


@intrinsic
def _upper_product(_context: Any, _left: Any, _right: Any) -> Any:
    """Return the upper half of a 64 by 64 bit product."""

    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(argument, wide) for argument in arguments))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return types.uint64(types.uint64, types.uint64), generate


@intrinsic
def _leading_zeros(_context: Any, _value: Any) -> Any:
    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.ctlz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.uint64), generate


@intrinsic
def _from_bits(_context: Any, _bits: Any) -> Any:
    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.DoubleType())

    return types.float64(types.int64), generate


@njit(cache=True, nogil=True)
def _scale(digits: Any, power: int) -> tuple[Any, Any, int]:
    """Return high, low and shift of digits * 10**power, at most two units of low too small."""
    zeros = _leading_zeros(digits)
    digits <<= np.uint64(zeros)
    index = power + _REACH
    carried = _upper_product(digits, _LOW[index])
    low = digits * _HIGH[index] + carried
    high = _upper_product(digits, _HIGH[index]) + np.uint64(low < carried)
    return high, low, _SHIFT[index] + 64 - zeros


@njit(cache=True, nogil=True)
def to_float(digits: Any, power: int) -> float:
    """Round the uint64 `digits` times 10**power to float64.

    Near-ties, subnormal numbers and overflow give UNDECIDED, for exact arithmetic to settle.
    """
    if digits == 0:
        return 0.0
    if digits <= 2**53 and -22 <= power <= 22:
        exact = float(np.int64(digits))
        return exact * _EXACT_POWERS[power] if power >= 0 else exact / _EXACT_POWERS[-power]
    if abs(power) > _REACH:
        return UNDECIDED
    high, low, shift = _scale(digits, power)
    dropped = 10 + np.int64(high >> np.uint64(63))
    rest, half = np.int64(high) & ((1 << dropped) - 1), 1 << (dropped - 1)
    if (rest == half and low == 0) or (rest == half - 1 and -2 <= np.int64(low) < 0):
        return UNDECIDED
    exponent = shift + dropped + 1075
    if not 0 < exponent < 2046:
        return UNDECIDED
    mantissa = np.int64(high >> np.uint64(dropped)) + (rest >= half)
    # The mantissa's leading bit, and a carry from rounding, add themselves to the exponent.
    return _from_bits(((exponent - 1) << 52) + mantissa)


@njit(cache=True, nogil=True)
def to_digits(value: float, count: int) -> tuple[int, int]:
    """Return `count` digits (at most 17) of a positive value, and the power of ten of the last."""
    fraction, exponent = math.frexp(value)
    mantissa = np.uint64(fraction * 2.0**53)
    power = math.floor((exponent - 1) * 0.30102999566398120) - count + 1
    while True:
        high, _, shift = _scale(mantissa, -power)
        halves = np.int64(high >> np.uint64(52 - exponent - shift - 1) >> np.uint64(1))
        digits = (halves + 1) >> 1
        if digits < _TENS[count]:
            return digits, power
        power += 1


@njit(cache=True, nogil=True)
def to_short_digits(value: float) -> tuple[int, int]:
    """Return digits and power of a positive value, as few as read back to the same float64."""
    digits, power = 0, 0
    for count in range(15, 18):
        digits, power = to_digits(value, count)
        if to_float(np.uint64(digits), power) == value:
            break
    while digits % 10 == 0:
        digits //= 10
        power += 1
    return digits, power
