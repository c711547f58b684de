"""SymPy expressions as plain text, however long their numbers are."""

import re
from collections.abc import Callable

import sympy as sp
from flint import fmpz

LONGEST_SHOWN = 50
_KEPT_FIGURES = 10


def mask_long_numbers(expression: sp.Basic, stand_in: Callable[[str], sp.Expr]) -> sp.Basic:
    """Replace each long integer by a stand-in made from its figures, so that SymPy can print."""

    def mask(integer: int) -> sp.Expr:
        if integer < 10**LONGEST_SHOWN:
            return sp.Integer(integer)
        return stand_in(str(fmpz(integer)))

    long_numbers = {
        number: (-1 if number.p < 0 else 1) * mask(abs(number.p)) / mask(number.q)
        for number in expression.atoms(sp.Rational)
        if max(abs(number.p), number.q) >= 10**LONGEST_SHOWN
    }
    roots = {root: root for root in expression.atoms(sp.CRootOf)} if long_numbers else {}
    return expression.xreplace(long_numbers | roots)


def abbreviate(figures: str, template: str = "{}…[{} digits]…{}") -> str:
    """The two ends of a long integer, and its length between them."""
    return template.format(figures[:_KEPT_FIGURES], len(figures), figures[-_KEPT_FIGURES:])


def full_text(expression: sp.Basic) -> str:
    """For programs: every figure."""
    return str(mask_long_numbers(expression, lambda figures: sp.Symbol(figures, positive=True)))


def short_text(expression: sp.Basic) -> str:
    """For people: long integers abbreviated."""
    return str(
        mask_long_numbers(expression, lambda figures: sp.Symbol(abbreviate(figures), positive=True))
    )


def input_text(parameter: object) -> str:
    """A parameter in the text form that reads back as the same parameter."""
    if isinstance(parameter, tuple):
        return f"[{', '.join(map(input_text, parameter))}]"
    if isinstance(parameter, int):
        return str(fmpz(parameter))
    if isinstance(parameter, sp.Basic):
        return re.sub(r"\boo\b", "inf", full_text(parameter).replace("**", "^"))
    return str(parameter)
