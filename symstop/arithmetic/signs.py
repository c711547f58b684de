"""Proved signs and order of SymPy constants."""

from collections.abc import Callable
from functools import cmp_to_key
from typing import Any

import sympy as sp

from symstop.arithmetic.fields import BALLS, FORMULAS, Field, Number
from symstop.arithmetic.precision import compare, escalate
from symstop.errors import UndecidedError


def exact_sign(expression: sp.Expr) -> int:
    """The sign of a constant: by balls at rising precision, and a zero by SymPy's algebra."""
    if expression.is_Rational:
        return int(expression.p > 0) - int(expression.p < 0)
    if expression.is_infinite and expression.is_extended_real:
        return 1 if expression is sp.oo else -1

    def attempt() -> int:
        sign = compare(BALLS.of(expression), 0)
        if sign is None:
            raise UndecidedError("the sign of a number could not be proved")
        return sign

    try:
        return escalate(attempt, 128, doublings=3)
    except UndecidedError:
        if sp.count_ops(expression) < 500 and (
            sp.expand(expression) == 0
            or sp.simplify(expression) == 0
            or (expression.is_algebraic and sp.minimal_polynomial(expression).is_Symbol)
        ):
            return 0
        return escalate(attempt, 2048)


def _proved_comparison(left: sp.Expr, right: sp.Expr) -> int:
    return 0 if left == right else exact_sign(left - right)


def comparer(field: Field) -> Callable[[Number, Number], int | None]:
    """The field's three-way comparison. SymPy's own `<` trusts floats, so formulas get a proof."""
    return _proved_comparison if field is FORMULAS else compare


# A sort key for constants.
PROVED_ORDER: Callable[[sp.Expr], Any] = cmp_to_key(_proved_comparison)
