"""An enclosed root of a rational polynomial, as an exact algebraic number."""

from typing import Any

import sympy as sp
from flint import arb, fmpq_poly, fmpz_poly

from symstop import limits
from symstop.arithmetic.convert import to_fmpq
from symstop.arithmetic.fields import BALLS
from symstop.errors import UndecidedError

MOST_DEGREE = 64


def rational_polynomial(formula: sp.Expr, variable: sp.Symbol) -> fmpq_poly:
    return fmpq_poly([to_fmpq(c) for c in reversed(sp.Poly(formula, variable).all_coeffs())])


def minimal_factor(polynomial: fmpq_poly, ball: arb) -> tuple[fmpz_poly, int]:
    """The irreducible factor with a root in the ball, and that root's place among its real ones."""
    limits.require(
        polynomial.degree(), MOST_DEGREE, "in the degree of an exact root", "use method certified"
    )
    factors: list[Any] = polynomial.numer().factor()[1]
    found = [
        (factor, place)
        for factor, _ in factors
        for place, (root, _) in enumerate(factor.complex_roots())
        if root.imag.is_zero() and root.real.overlaps(ball)
    ]
    if len(found) != 1:
        raise UndecidedError("the enclosure does not single out one root")
    return found[0]


def algebraic_root(polynomial: fmpq_poly, ball: arb) -> sp.Expr:
    """The root that is known to lie in the ball: a rational, a square root, or a CRootOf."""
    factor, place = minimal_factor(polynomial, ball)
    minimal = sp.Poly([int(c) for c in reversed(factor.coeffs())], sp.Symbol("x"))
    is_short = minimal.degree() == 1 or factor.height_bits() < 100
    root = sp.rootof(minimal, place, radicals=is_short)
    if not BALLS.of(root).overlaps(ball):
        raise UndecidedError("the exact root could not be matched with its enclosure")
    return root
