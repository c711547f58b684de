"""Rationals as decimal text, of any length. Python's own conversion stops at 4,300 digits."""

import math
from collections.abc import Callable

from flint import fmpq, fmpz

Rounding = Callable[[fmpq], fmpz]


def nearest(ratio: fmpq) -> fmpz:
    """The nearest integer; a half goes away from zero."""
    return (ratio + fmpq(1, 2)).floor() if ratio >= 0 else -nearest(-ratio)


def leading_power(ratio: fmpq) -> int:
    """The whole e with 10^e ≤ |ratio| < 10^(e+1), and 0 for zero."""
    if ratio == 0:
        return 0
    top, bottom = abs(ratio.p), ratio.q
    power = math.floor((top.bit_length() - bottom.bit_length() - 1) * math.log10(2)) - 1
    top, bottom = top * fmpz(10) ** max(-power, 0), bottom * fmpz(10) ** max(power, 0)
    return power + len(str(top // bottom)) - 1


def decimal_text(ratio: fmpq, digits: int, rounding: Rounding = nearest) -> str:
    """The ratio rounded to significant digits.

    >>> decimal_text(fmpq(2, 3), 4), decimal_text(fmpq(2, 3 * 10**9), 4, fmpq.floor)
    ('0.6667', '6.666e-10')
    """
    if ratio == 0:
        return "0"
    power = leading_power(ratio)
    figures = str(abs(rounding(ratio * fmpq(10) ** (digits - 1 - power))))
    if len(figures) > digits:
        figures, power = figures[:digits], power + 1
    sign = "-" if ratio < 0 else ""
    if -7 < power < 0:
        return f"{sign}0.{'0' * (-power - 1)}{figures}"
    point, suffix = (power + 1, "") if 0 <= power < digits else (1, f"e{power:+d}")
    return sign + f"{figures[:point]}.{figures[point:]}".rstrip(".") + suffix


def shared_decimal(lower: fmpq, upper: fmpq, digits: int) -> str | None:
    """The rounding that is right for every number between the two, if there is one."""
    text = decimal_text(lower, digits)
    return text if lower == upper or text == decimal_text(upper, digits) else None
