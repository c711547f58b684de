"""Integrals of a density's pieces.

Sums of terms c·x^p·exp(−λx^q) are integrated in closed form. Other densities are integrated by
Arb where the range is finite and the ends are regular, and else only estimated by quadrature.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import mpmath
import sympy as sp
from flint import acb, arb

from symstop.arithmetic.fields import (
    ANALYTIC,
    BALLS,
    FORMULAS,
    MPMATH,
    RATIONALS,
    Field,
    Function,
    Number,
    OutsideFieldError,
)
from symstop.arithmetic.precision import current_bits
from symstop.arithmetic.signs import exact_sign
from symstop.errors import InputError
from symstop.laws.base import X, count_up_to, through_mpmath

NO_MEAN = "this law has no finite mean, or a tail too heavy to integrate"


@dataclass(frozen=True)
class Piece:
    low: sp.Expr
    high: sp.Expr
    formula: sp.Expr

    @cached_property
    def primitives(self) -> tuple[sp.Expr, sp.Expr] | None:
        """Antiderivatives of the density and of x times it, where there are closed forms."""
        found = [_primitive(X**order * self.formula, self.low, self.high) for order in (0, 1)]
        return None if None in found else (found[0], found[1])

    def moment(self, field: Field, order: int) -> tuple[Number, Function]:
        """∫ x^order f over the piece, and the function that integrates from c to its end."""
        if self.primitives is not None:
            primitive = self.primitives[order]
            tail = _at_end(primitive, self.high) - primitive
            whole = _at_end(primitive, self.high) - _at_end(primitive, self.low)
            if not whole.is_finite and whole.has(sp.oo, -sp.oo, sp.zoo, sp.nan):
                raise InputError(NO_MEAN)
            return field.of(whole), field.compile(tail, X)
        if field in (RATIONALS, FORMULAS):
            raise OutsideFieldError("this density has no closed-form integral here")
        integrate = _enclose if field is BALLS else _estimate
        integrand = X**order * self.formula

        def from_level(level: Number) -> Number:
            return through_mpmath(field, lambda _: integrate(integrand, level, self.high))

        return from_level(self.low), from_level


def upper_integral(pieces: Sequence[Piece], field: Field, order: int) -> Function:
    """c ↦ ∫ x^order f from c up, over all the pieces."""
    parts = [
        (count_up_to(field, [-piece.high, -piece.low]), *piece.moment(field, order))
        for piece in pieces
    ]

    def integral(level: Number) -> Number:
        reached = ((ends_above(-level), whole, tail) for ends_above, whole, tail in parts)
        return sum(
            (whole if ends == 2 else tail(level) for ends, whole, tail in reached if ends),
            field.ratio(0),
        )

    return integral


def _primitive(formula: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
    if formula.is_polynomial(X):
        return sp.Poly(formula, X).integrate().as_expr()
    if exact_sign(high) <= 0:
        mirrored = _primitive(formula.subs(X, -X), -high, -low)
        return None if mirrored is None else -mirrored.subs(X, -X)
    if exact_sign(low) < 0:
        return None
    y, total = sp.Dummy(positive=True), sp.S.Zero
    for term in sp.Add.make_args(sp.expand(formula.subs(X, y))):
        decays = [f for f in sp.Mul.make_args(term) if isinstance(f, sp.exp) and f.has(y)]
        scale, power = (term / sp.Mul(*decays)).as_coeff_exponent(y)
        rate, inner = (-sp.Add(*(decay.args[0] for decay in decays))).as_coeff_exponent(y)
        if any(part.has(y) for part in (scale, power, rate, inner)) or (
            decays and not (rate > 0 and inner > 0 and power > -1)
        ):
            return None
        if decays:
            order = (power + 1) / inner
            total -= scale * sp.uppergamma(order, rate * y**inner) / (inner * rate**order)
        else:
            total += scale * (sp.log(y) if power == -1 else y ** (power + 1) / (power + 1))
    return total.subs(y, X)


def _at_end(primitive: sp.Expr, end: sp.Expr) -> sp.Expr:
    if end.is_finite:
        return primitive.subs(X, end)
    terms = sp.Add.make_args(sp.expand(primitive))
    decaying = (sp.uppergamma, sp.erfc, sp.exp)
    kept = [term for term in terms if not any(f.has(X) for f in term.atoms(*decaying))]
    return sp.Add(*kept).subs(X, end)


def _enclose(integrand: sp.Expr, low: Number, high: sp.Expr) -> arb:
    if high.is_finite and not (isinstance(low, sp.Expr) and low.is_infinite):
        function = ANALYTIC.compile(integrand, X)
        start = BALLS.of(low) if isinstance(low, sp.Expr) else low
        ball = acb.integral(lambda z, _: function(z), start, BALLS.of(high)).real
        if ball.is_finite() and ball.rad() < (1 + abs(ball)) * arb(2) ** (-current_bits() // 2):
            return ball
    raise OutsideFieldError("the integral of this density cannot be certified; use method float")


def _estimate(integrand: sp.Expr, low: Number, high: sp.Expr) -> Any:
    start, end = (_as_mpf(bound) for bound in (low, high))
    function = MPMATH.compile(integrand, X)
    # Splitting at every scale keeps a narrow peak from falling between the nodes.
    scales = [0, *(sign * 4**power for power in range(-2, 7) for sign in (-1, 1))]
    reach = [bound for bound in (start, end) if mpmath.isinf(bound)]
    far = [point for point in scales if start < point < end and _is_tame(function, point)]
    if reach and any(not _is_tame(function, 4**7 * mpmath.sign(bound)) for bound in reach):
        start = start if mpmath.isfinite(start) else min(far, default=end)
        end = end if mpmath.isfinite(end) else max(far, default=start)
    points = sorted({start, end, *far})
    total, error = mpmath.quad(function, points, error=True) if len(points) > 1 else (0, 0)
    if not error <= 1e-13 * (1 + abs(total)):
        raise OutsideFieldError("quadrature does not settle on this density; rescale or split it")
    return mpmath.mpf(total)


def _is_tame(function: Function, point: Any) -> bool:
    """False past the point where a double exponential would exhaust mpmath's exponents."""
    size = abs(function(mpmath.mpf(point)))
    return bool(size == 0 or mpmath.mag(size) > -(10**6))


def _as_mpf(bound: Number) -> Any:
    if isinstance(bound, sp.Expr):
        return MPMATH.of(bound) if bound.is_finite else mpmath.mpf(float(bound))
    return mpmath.mpf(bound)
