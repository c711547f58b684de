"""Ano's look-ahead functions for the best item, on a horizon with masses δ_i (his section 2).

    d_i = δ_i − Σ_(j>i) δ_j/j        h_i^(1) = Σ_(j≥i) d_j/j
    h_i^(m+1) = h_i^(1) + Σ_(j≥max(i+1, s_m)) h_j^(m)/(j − 1),    s_m the first j with h_j^(m) ≥ 0.

The paper sums d_i from j = i and divides by j; both are slips. Presman and Sonin's condition is
that d_i, once it is not negative, stays so. Then a record is taken from s_m on.
"""

from itertools import accumulate

from flint import arb

from symstop import limits
from symstop.arithmetic.fields import BALLS, RATIONALS, Field, Number
from symstop.arithmetic.precision import current_bits, decide
from symstop.errors import UndecidedError
from symstop.laws.horizons import Horizon

_LONGEST_EXACT = 20_000


def _rest(horizon: Horizon, field: Field, top: int) -> Number:
    """A ball that holds whatever the masses beyond the top can add."""
    if horizon.largest is not None or field is not BALLS:
        return field.ratio(0)
    return horizon.law.above(BALLS)(arb(top)) * arb(0, 1)


def _drops(horizon: Horizon, field: Field, top: int) -> list[Number]:
    """d_1, …, d_top."""
    most = _LONGEST_EXACT if field is RATIONALS else limits.LIST_LENGTH
    limits.require(
        top, most, "arrivals in a look-ahead function", "use method certified, or the limit"
    )
    mass, later, drops = horizon.law.mass(field), _rest(horizon, field, top), []
    for time in range(top, 0, -1):
        drops.append(mass(time) - later)
        later += mass(time) / time
    return drops[::-1]


def look_ahead(horizon: Horizon, field: Field, choices: int) -> list[Number]:
    """h_i^(m) for i = 1, 2, …."""
    top = horizon.cut(current_bits())
    # Beyond the top, h_j^(m) is at most (m + 1) P(N ≥ j)/j in size, and so is its weighted sum.
    rest = _rest(horizon, field, top) * (choices + 1)
    terms = [drop / time for time, drop in enumerate(_drops(horizon, field, top), 1)]
    first = function = list(accumulate(reversed(terms), initial=rest))[:0:-1]
    for _ in range(choices - 1):
        start = next(
            (time for time, height in enumerate(function, 1) if decide(height, 0) >= 0), top
        )
        terms = [function[j - 1] / (j - 1) if j >= start else 0 for j in range(top, 1, -1)]
        function = [a + b for a, b in zip(first, list(accumulate(terms, initial=rest))[::-1])]
    return function


def presman_sonin(horizon: Horizon) -> str:
    if horizon.is_fixed or horizon.is_uniform:
        return "holds"
    top, known = horizon.cut(current_bits()), horizon.cut(current_bits() // 2)
    try:
        signs = [decide(drop, 0) >= 0 for drop in _drops(horizon, BALLS, top)[:known]]
    except UndecidedError:
        if not horizon.is_rational or top > _LONGEST_EXACT:
            raise
        signs = [drop >= 0 for drop in _drops(horizon, RATIONALS, top)]
    if signs != sorted(signs):
        return "fails"
    return "holds" if horizon.largest else f"holds up to arrival {known}, and is not checked beyond"
