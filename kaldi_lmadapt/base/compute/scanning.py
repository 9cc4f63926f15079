"""Helpers for kernels that parse text held in a byte array.

Every block ends in a newline, which is what stops these loops at its end.
"""

from __future__ import annotations

import numpy as np

from .arrays import Bytes
from .kernels import inline, kernel

NEWLINE, SPACE = 10, 32
_PLUS, _MINUS, _POINT, _COMMA, _HASH, _ZERO, _NINE = b"+-.,#09"
_A, _E, _F, _I, _N, _Z = b"aefinz"
_LOWER_CASE = 32  # The bit that makes an ASCII letter lower case.

_FULL_MANTISSA = 10**17  # One more digit still fits in 64 bits, and is past a double's precision.
_LARGEST_POWER = 308  # Of ten, in a double.
_EXPONENT_CAP = 9999  # Far beyond that, so that a run of digits cannot overflow.
_POWERS = 10.0 ** np.arange(_LARGEST_POWER + 1)


@inline
def skip_blanks(data: Bytes, at: int) -> int:
    while data[np.uint64(at)] <= SPACE and data[np.uint64(at)] != NEWLINE:
        at += 1
    return at


@kernel
def scan_number(data: Bytes, at: int, comma: bool) -> tuple[int, float]:
    """Read a decimal number or an infinity; return its end, and NaN if there is none.

    With `comma`, a comma may stand for the decimal point.
    """
    at, sign = _scan_sign(data, at)
    at, digits, mantissa, exponent = _scan_mantissa(data, at, comma)
    if data[at] == _HASH:  # Microsoft's "-1.#INF"
        at, digits = at + 1, 0
    if digits == 0:
        at, infinity = _scan_infinity(data, at)
        return at, sign * infinity
    if data[at] | _LOWER_CASE == _E:
        at, direction = _scan_sign(data, at + 1)
        if not _ZERO <= data[at] <= _NINE:
            return at, np.nan
        at, power = _scan_power(data, at)
        exponent += direction * power
    # Dividing by an exact power of ten rounds better than multiplying by its inexact inverse.
    scale = _POWERS[min(abs(exponent), _LARGEST_POWER)]
    return at, sign * (mantissa / scale if exponent < 0 else mantissa * scale)


@inline
def _scan_sign(data: Bytes, at: int) -> tuple[int, int]:
    """The end of an optional sign, and 1 or -1."""
    sign = -1 if data[at] == _MINUS else 1
    if data[at] == _MINUS or data[at] == _PLUS:
        at += 1
    return at, sign


@inline
def _scan_mantissa(data: Bytes, at: int, comma: bool) -> tuple[int, int, int, int]:
    """The end of digits around a point, how many they are, and m and e of their value m · 10^e."""
    digits = mantissa = exponent = 0
    after_point = 0
    while True:
        byte = data[np.uint64(at)]
        if _ZERO <= byte <= _NINE:
            digits += 1
            exponent -= after_point
            if mantissa < _FULL_MANTISSA:
                mantissa = mantissa * 10 + (byte - _ZERO)
            else:  # The digit is dropped, and only its place counts.
                exponent += 1
        elif not after_point and (byte == _POINT or (comma and byte == _COMMA)):
            after_point = 1
        else:
            break
        at += 1
    return at, digits, mantissa, exponent


@inline
def _scan_power(data: Bytes, at: int) -> tuple[int, int]:
    power = 0
    while _ZERO <= data[at] <= _NINE:
        power = min(power * 10 + (data[at] - _ZERO), _EXPONENT_CAP)
        at += 1
    return at, power


@kernel
def _scan_infinity(data: Bytes, at: int) -> tuple[int, float]:
    """The end of "inf", "Infinity" or "INF00", and infinity; or NaN for any other word."""
    start = at
    for letter in (_I, _N, _F):
        if data[at] | _LOWER_CASE != letter:
            return start, np.nan
        at += 1
    while _A <= data[at] | _LOWER_CASE <= _Z or data[at] == _ZERO:
        at += 1
    return at, np.inf
