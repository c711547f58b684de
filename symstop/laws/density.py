"""A law given by its density.

Sums of terms c·x^p·exp(−λx^q) are integrated in closed form. Other densities are integrated by
Arb where the range is finite and the ends are regular, and else only estimated by quadrature.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import mpmath
import sympy as sp
from flint import acb, arb

from symstop.arithmetic.fields import (
    ANALYTIC,
    BALLS,
    FLOATS,
    FORMULAS,
    MPMATH,
    RATIONALS,
    Field,
    Function,
    Number,
    OutsideFieldError,
    exact_sign,
)
from symstop.arithmetic.precision import current_bits, working_precision
from symstop.arithmetic.printing import input_text
from symstop.errors import InputError
from symstop.laws.base import X, count_up_to, floats_by_mpmath, through_mpmath
from symstop.laws.continuous import Continuous

_NO_MEAN = "this law has no finite mean, or a tail too heavy to integrate"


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
                raise InputError(_NO_MEAN)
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


@dataclass(frozen=True, repr=False)
class Density(Continuous):
    pieces: tuple[Piece, ...]

    def __str__(self) -> str:
        parts = (input_text(x) for p in self.pieces for x in (p.formula, p.low, p.high))
        return f"density({', '.join(parts)})"

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.pieces[0].low, self.pieces[-1].high

    @property
    def degree(self) -> int | None:
        if all(
            p.formula.is_polynomial(X) and p.low.is_Rational and p.high.is_Rational
            for p in self.pieces
        ):
            polynomials = [sp.Poly(piece.formula, X) for piece in self.pieces]
            if all(polynomial.domain in (sp.ZZ, sp.QQ) for polynomial in polynomials):
                return 2 + max(int(polynomial.degree()) for polynomial in polynomials)
        return None

    @property
    def has_closed_form(self) -> bool:
        return all(piece.primitives for piece in self.pieces)

    def total(self, field: Field) -> Number:
        return sum(piece.moment(field, 0)[0] for piece in self.pieces)

    def _divisor(self, field: Field) -> Number:
        """A total that only quadrature can check may be a hair off 1, so it is divided out."""
        return 1 if self.has_closed_form else self.total(field)

    def mean(self, field: Field) -> Number:
        def compute(field: Field) -> Number:
            return sum(piece.moment(field, 1)[0] for piece in self.pieces) / self._divisor(field)

        return through_mpmath(field, compute, self._float_bits)

    @property
    def _float_bits(self) -> int:
        """Closed forms can cancel badly. Quadrature cannot, and is slow at high precision."""
        return 320 if self.has_closed_form else 96

    def excess(self, field: Field) -> Function:
        if field is FLOATS:
            return floats_by_mpmath(self.excess, self._float_bits)
        above, amount = (upper_integral(self.pieces, field, order) for order in (0, 1))
        divisor = self._divisor(field)
        return lambda level: (amount(level) - level * above(level)) / divisor

    def above(self, field: Field) -> Function:
        if field is FLOATS:
            return floats_by_mpmath(self.above, self._float_bits)
        above, divisor = upper_integral(self.pieces, field, 0), self._divisor(field)
        return lambda level: above(level) / divisor

    def excess_formula(self, level: sp.Symbol) -> sp.Expr:
        return sp.Add(
            *(
                sp.Integral(sp.Max(X - level, 0) * p.formula, (X, p.low, p.high))
                for p in self.pieces
            )
        )

    def density(self) -> list[tuple[sp.Expr, sp.Expr, sp.Expr]]:
        return [(piece.low, piece.high, piece.formula) for piece in self.pieces]

    @cached_property
    def _histogram(self) -> tuple[Any, Any, Any]:
        """The starts, ends and chances of thousands of narrow bins."""
        import numpy as np

        from symstop.laws.panels import WEIGHTS, nodes_of, panels, vectorised

        mean, bins = self.mean(FLOATS), []
        for piece in self.pieces:
            density = vectorised([piece.formula])
            with np.errstate(all="ignore"):
                starts, ends = panels(
                    density,
                    float(piece.low),
                    float(piece.high),
                    [(mean, self.excess(FLOATS)(mean))],
                    5_000,
                )
                bins.append(
                    (
                        starts,
                        ends,
                        density(nodes_of(starts, ends))[..., 0] @ WEIGHTS * (ends - starts),
                    )
                )
        starts, ends, masses = map(np.concatenate, zip(*bins))
        return starts, ends, np.maximum(masses, 0) / np.maximum(masses, 0).sum()

    def sample(self, generator: Any, size: int) -> Any:
        starts, ends, chances = self._histogram
        chosen = generator.choice(len(chances), size, p=chances)
        return generator.uniform(starts[chosen], ends[chosen])


def density_law(parts: list[tuple[sp.Expr, sp.Expr, sp.Expr]], normalize: bool = False) -> Density:
    """The law with these (formula, low, high), refused unless it is a density with a mean."""
    for (_, low, high), (_, after, _) in zip(parts, [*parts[1:], (None, sp.oo, None)]):
        if (
            low == high
            or exact_sign(high - low) < 0
            or (high != after and exact_sign(after - high) < 0)
        ):
            raise InputError("a density's bounds must increase")
    law = Density(tuple(piece for part in parts for piece in smooth_pieces(*part)))
    if not law.pieces:
        raise InputError("this density is zero everywhere")
    with working_precision(96):
        for piece in law.pieces:
            _check_piece(piece)
        if law.has_closed_form:
            total = law.total(FORMULAS)
            is_one = exact_sign(total - 1) == 0
        else:
            total = sp.Rational(mpmath.nstr(law.total(MPMATH), 25))
            is_one = abs(total - 1) < 1e-13
        law.mean(MPMATH)
    if is_one:
        return law
    if not normalize:
        shown = input_text(total) if law.has_closed_form else total.evalf(15)
        raise InputError(f"the density integrates to {shown}, not 1; wrap it in normalize(...)")
    return Density(tuple(Piece(p.low, p.high, p.formula / total) for p in law.pieces))


def smooth_pieces(formula: sp.Expr, low: sp.Expr, high: sp.Expr) -> list[Piece]:
    """The range cut wherever a linear condition, |·|, min or max changes its branch."""
    formula = formula.replace(
        lambda node: isinstance(node, sp.Abs | sp.Min | sp.Max | sp.Heaviside) and node.has(X),
        lambda node: node.rewrite(sp.Piecewise),
    )
    cuts = set() if formula.is_polynomial(X) or (low.is_finite and high.is_finite) else {sp.S.Zero}
    for condition in formula.atoms(sp.core.relational.Relational):
        gap = condition.lhs - condition.rhs
        if gap.diff(X).has(X):
            raise InputError("a density may change its formula only where a linear term vanishes")
        cuts.add(-gap.subs(X, 0) / gap.diff(X))
    inner = sorted(cut for cut in cuts if exact_sign(cut - low) > 0 and exact_sign(high - cut) > 0)
    pieces = []
    for start, end in pairwise([low, *inner, high]):
        inside = {X: inner_point(start, end, sp.S.Half)}
        conditions = formula.atoms(sp.core.relational.Relational)
        branch = formula.xreplace({c: c.xreplace(inside) for c in conditions})
        if branch != 0:
            pieces.append(Piece(start, end, branch))
    return pieces


def inner_point(low: sp.Expr, high: sp.Expr, share: sp.Expr) -> sp.Expr:
    if low.is_finite and high.is_finite:
        return low + share * (high - low)
    if low.is_finite or high.is_finite:
        return low + share / (1 - share) if low.is_finite else high - (1 - share) / share
    return (2 * share - 1) / (share * (1 - share))


def _check_piece(piece: Piece) -> None:
    density = BALLS.compile(piece.formula, X)
    for step in range(1, 400):
        point = inner_point(piece.low, piece.high, sp.Rational(step, 400))
        height = density(BALLS.of(point))
        if height < 0 or not height.is_finite():
            raise InputError(f"the density is negative or undefined at x = {input_text(point)}")
    for end in (piece.low, piece.high):
        if end.is_infinite and piece.primitives is None:
            near, far = (arb(math.copysign(10.0**power, float(end))) for power in (20, 40))
            if density(far) * far * far * 100 > density(near) * near * near:
                raise InputError(_NO_MEAN)
