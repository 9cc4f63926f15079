"""Helpers for kernels that parse text held in a byte array.

Every block ends in a newline, which is what stops these loops at its end.
"""

from __future__ import annotations

import numpy as np

from .arrays import Bytes
from .kernels import inline, kernel

NEWLINE, SPACE = 10, 32
_POWERS = 10.0 ** np.arange(309)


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
    sign = -1.0 if data[at] == 45 else 1.0
    if data[at] == 45 or data[at] == 43:
        at += 1
    mantissa, exponent, digits, point = 0, 0, 0, 0
    while True:
        digit = data[np.uint64(at)] - 48
        if 0 <= digit <= 9:
            if mantissa < 10**17:
                mantissa = mantissa * 10 + digit
                exponent -= point
            else:
                exponent += 1 - point
            digits += 1
        elif point == 0 and (data[at] == 46 or (comma and data[at] == 44)):
            point = 1
        else:
            break
        at += 1
    if data[at] == 35:  # Microsoft's "-1.#INF"
        at, digits = at + 1, 0
    if digits == 0:
        if data[at] | 32 != 105 or data[at + 1] | 32 != 110 or data[at + 2] | 32 != 102:
            return at, np.nan
        while 97 <= data[at] | 32 <= 122 or data[at] == 48:
            at += 1
        return at, sign * np.inf
    if data[at] | 32 == 101:
        direction = -1 if data[at + 1] == 45 else 1
        at += 2 if data[at + 1] == 45 or data[at + 1] == 43 else 1
        if not 48 <= data[at] <= 57:
            return at, np.nan
        power = 0
        while 48 <= data[at] <= 57:
            power = min(power * 10 + data[at] - 48, 9999)
            at += 1
        exponent += direction * power
    scale = _POWERS[min(abs(exponent), 308)]
    return at, sign * (mantissa / scale if exponent < 0 else mantissa * scale)
