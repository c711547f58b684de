"""A law given by its density."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import mpmath
import sympy as sp
from flint import arb

from symstop.arithmetic.fields import (
    BALLS,
    FLOATS,
    FORMULAS,
    MPMATH,
    Field,
    Function,
    Number,
)
from symstop.arithmetic.precision import working_precision
from symstop.arithmetic.printing import input_text
from symstop.arithmetic.signs import exact_sign
from symstop.errors import InputError
from symstop.laws.base import X, floats_by_mpmath, through_mpmath
from symstop.laws.continuous import Continuous
from symstop.laws.integrals import NO_MEAN, Piece, upper_integral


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
                raise InputError(NO_MEAN)
