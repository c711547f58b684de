"""What the problems with lists of weights or of laws share."""

from collections.abc import Iterable, Sequence
from itertools import groupby

import sympy as sp

from symstop.arithmetic.fields import Field, Number
from symstop.arithmetic.signs import PROVED_ORDER
from symstop.errors import InputError
from symstop.laws.base import Law
from symstop.laws.horizons import Horizon


def largest_first(numbers: Iterable[sp.Expr]) -> list[sp.Expr]:
    """Sorted by proved comparisons. A list that holds symbols is taken to be in order already."""
    listed = list(numbers)
    if any(number.free_symbols for number in listed):
        return listed
    return sorted(listed, key=PROVED_ORDER, reverse=True)


def distinct_in_order(constants: Iterable[sp.Expr]) -> list[sp.Expr]:
    """Increasing, with equal numbers merged however they are spelled."""
    return [
        next(group) for _, group in groupby(sorted(set(constants), key=PROVED_ORDER), PROVED_ORDER)
    ]


def weighted_sum(field: Field, weights: Sequence[sp.Expr], totals: Sequence[Number]) -> Number:
    """Σ weight × share, written with the totals, so that equal weights cancel exactly."""
    drops = (a - b for a, b in zip(weights, [*weights[1:], 0]))
    return sum(
        (field.of(drop) * total for drop, total in zip(drops, totals[1:]) if drop != 0),
        field.ratio(0),
    )


def require_laws_for(values: Law | tuple[Law, ...], horizon: Horizon) -> None:
    if isinstance(values, tuple) and len(values) != horizon.largest:
        raise InputError(
            f"values: {len(values)} laws are listed, but the horizon reaches "
            f"{horizon.largest or 'inf'}; give one law, or one for each arrival"
        )
