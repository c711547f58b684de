"""What every law supplies, and the laws made from other laws."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import mpmath
import sympy as sp
from flint import arb, fmpq

from symstop import limits
from symstop.arithmetic.bounds import largest
from symstop.arithmetic.convert import to_fmpq, to_sympy
from symstop.arithmetic.fields import (
    BALLS,
    FLOATS,
    FORMULAS,
    MPMATH,
    Field,
    Function,
    Number,
    exact_sign,
)
from symstop.arithmetic.precision import working_precision
from symstop.arithmetic.printing import input_text
from symstop.arithmetic.roots import first_true

X = sp.Symbol("x", real=True)


class Law(ABC):
    """A distribution with a finite mean. In balls, its functions take a ball of radius zero."""

    @property
    @abstractmethod
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        """Bounds on the values. The upper one is the least such bound."""

    @property
    def degree(self) -> int | None:
        """The degree of the excess, if it is piecewise polynomial with rational coefficients."""
        return None

    @property
    def is_discrete(self) -> bool:
        return True

    @property
    def is_whole(self) -> bool:
        """Whether every value is a whole number."""
        return self.is_discrete

    @abstractmethod
    def mean(self, field: Field) -> Number: ...

    @abstractmethod
    def excess(self, field: Field) -> Function:
        """c ↦ E(X − c)⁺."""

    @abstractmethod
    def above(self, field: Field) -> Function:
        """c ↦ P(X > c)."""

    @abstractmethod
    def mass(self, field: Field) -> Function:
        """c ↦ P(X = c). A Python int is taken in any field."""

    @abstractmethod
    def excess_formula(self, level: sp.Symbol) -> sp.Expr:
        """E(X − level)⁺ as a formula that holds for every real level."""

    @abstractmethod
    def sample(self, generator: Any, size: int) -> Any:
        """A NumPy array of independent draws."""

    def density(self) -> list[tuple[sp.Expr, sp.Expr, sp.Expr]]:
        """The continuous part, as terms (low, high, formula in X) that add up."""
        return []

    def atoms(self, weight: sp.Expr = sp.S.One) -> list[sp.Expr]:
        """The values that have mass. An endless list is cut where mass × weight is negligible."""
        return []

    def decay(self, start: int) -> sp.Expr:
        """For whole values, a bound on P(X > k) / P(X ≥ k) at every k from start on."""
        return sp.Integer(int(start <= self.support[1]))

    def __repr__(self) -> str:
        return str(self)


def as_point(number: Number) -> Number:
    """A ball of radius zero, or a SymPy rational, as an fmpq. Anything else is unchanged."""
    return to_fmpq(number) if isinstance(number, arb | sp.Rational) else number


def whole_part(number: Number) -> int:
    """The floor of a point, proved in the exact fields."""
    point = as_point(number)
    if isinstance(point, fmpq):
        return int(point.floor())
    if isinstance(point, sp.Expr):
        near = int(point.evalf(30))
        return first_true(lambda k: exact_sign(point - k) < 0, near - 2**99, near + 2**99, near) - 1
    return int(point) - int(int(point) > point)


def count_up_to(field: Field, points: Sequence[sp.Expr]) -> Callable[[Number], int]:
    """c ↦ how many of the sorted points are at most c."""
    if field in (FLOATS, MPMATH):
        rounded = [field.of(point) if point.is_finite else float(point) for point in points]
        return lambda level: bisect_right(rounded, level)
    finite = [point for point in points if point.is_finite]
    below = int(points[0] is -sp.oo)
    keys = [to_fmpq(point) for point in finite if point.is_Rational]

    def count(level: Number) -> int:
        level = as_point(level)
        if len(keys) == len(finite) and not isinstance(level, sp.Expr):
            return below + bisect_right(keys, level)
        return below + bisect_right(finite, 0, key=lambda p: exact_sign(p - to_sympy(level)))

    return count


def through_mpmath(field: Field, compute: Callable[[Field], Number], bits: int = 96) -> Number:
    """A number of the field. Floats come by way of mpmath, whose exponents cannot overflow."""
    if field is not FLOATS:
        return compute(field)
    with working_precision(bits):
        result = compute(MPMATH)
        return [float(x) for x in result] if isinstance(result, list) else float(result)


def floats_by_mpmath(make: Callable[[Field], Function], bits: int) -> Function:
    """A function of floats that is evaluated in mpmath, where floats would overflow or cancel."""
    with working_precision(bits):
        function = make(MPMATH)
    return lambda level: through_mpmath(FLOATS, lambda _: function(mpmath.mpf(level)), bits)


@dataclass(frozen=True, repr=False)
class Mixture(Law):
    weights: tuple[sp.Expr, ...]
    parts: tuple[Law, ...]

    def __str__(self) -> str:
        pairs = (f"{input_text(weight)}, {part}" for weight, part in zip(self.weights, self.parts))
        return f"mix({', '.join(pairs)})"

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        lows, highs = zip(*(part.support for part in self.parts))
        return -largest([-low for low in lows]), largest(highs)

    @property
    def degree(self) -> int | None:
        degrees = [part.degree or 0 for part in self.parts]
        return max(degrees) if all(degrees) and all(w.is_Rational for w in self.weights) else None

    @property
    def is_discrete(self) -> bool:
        return all(part.is_discrete for part in self.parts)

    @property
    def is_whole(self) -> bool:
        return all(part.is_whole for part in self.parts)

    def _blend(self, field: Field, functions: list[Function]) -> Function:
        weights = [field.of(weight) for weight in self.weights]
        return lambda level: sum(weight * f(level) for weight, f in zip(weights, functions))

    def mean(self, field: Field) -> Number:
        return sum(field.of(w) * part.mean(field) for w, part in zip(self.weights, self.parts))

    def excess(self, field: Field) -> Function:
        return self._blend(field, [part.excess(field) for part in self.parts])

    def above(self, field: Field) -> Function:
        return self._blend(field, [part.above(field) for part in self.parts])

    def mass(self, field: Field) -> Function:
        return self._blend(field, [part.mass(field) for part in self.parts])

    def excess_formula(self, level: sp.Symbol) -> sp.Expr:
        return self._blend(FORMULAS, [part.excess_formula for part in self.parts])(level)

    def density(self) -> list[tuple[sp.Expr, sp.Expr, sp.Expr]]:
        pairs = zip(self.weights, self.parts)
        return [(low, high, w * f) for w, part in pairs for low, high, f in part.density()]

    def atoms(self, weight: sp.Expr = sp.S.One) -> list[sp.Expr]:
        return list({atom for part in self.parts for atom in part.atoms(weight)})

    def decay(self, start: int) -> sp.Expr:
        return largest([part.decay(start) for part in self.parts])

    def sample(self, generator: Any, size: int) -> Any:
        import numpy as np

        counts = generator.multinomial(size, [float(weight) for weight in self.weights])
        draws = [part.sample(generator, count) for part, count in zip(self.parts, counts)]
        return generator.permutation(np.concatenate(draws))


@dataclass(frozen=True, repr=False)
class Positive(Law):
    """A law given that its value is above zero."""

    law: Law

    def __str__(self) -> str:
        return f"positive({self.law})"

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return largest([self.law.support[0], sp.Integer(self.is_whole)]), self.law.support[1]

    @property
    def degree(self) -> int | None:
        return self.law.degree

    @property
    def is_discrete(self) -> bool:
        return self.law.is_discrete

    @property
    def is_whole(self) -> bool:
        return self.law.is_whole

    def _given(self, field: Field, function: Function, otherwise: Function) -> Function:
        chance = self.law.above(field)(field.ratio(0))
        is_up_to_zero = count_up_to(field, [sp.S.Zero])
        return lambda c: otherwise(c) if is_up_to_zero(-c) else function(c) / chance

    def mean(self, field: Field) -> Number:
        return self.law.excess(field)(field.ratio(0)) / self.law.above(field)(field.ratio(0))

    def excess(self, field: Field) -> Function:
        mean = self.mean(field)
        return self._given(field, self.law.excess(field), lambda level: mean - level)

    def above(self, field: Field) -> Function:
        return self._given(field, self.law.above(field), lambda _: field.ratio(1))

    def mass(self, field: Field) -> Function:
        return self._given(field, self.law.mass(field), lambda _: field.ratio(0))

    def excess_formula(self, level: sp.Symbol) -> sp.Expr:
        kept = self.law.excess_formula(level) / self.law.above(FORMULAS)(sp.S.Zero)
        return sp.Piecewise((self.mean(FORMULAS) - level, level <= 0), (kept, True))

    def density(self) -> list[tuple[sp.Expr, sp.Expr, sp.Expr]]:
        return [
            (largest([low, sp.S.Zero]), high, formula / self.law.above(FORMULAS)(sp.S.Zero))
            for low, high, formula in self.law.density()
            if exact_sign(high) > 0
        ]

    def atoms(self, weight: sp.Expr = sp.S.One) -> list[sp.Expr]:
        return [atom for atom in self.law.atoms(weight) if exact_sign(atom) > 0]

    def decay(self, start: int) -> sp.Expr:
        return self.law.decay(start)

    def sample(self, generator: Any, size: int) -> Any:
        import numpy as np

        with working_precision(64):
            chance = max(float(self.law.above(BALLS)(arb(0))), 1e-300)
        advice = "this law is too seldom positive to be simulated"
        limits.require(size / chance, limits.RUNS, "draws", advice)
        draws = np.empty(0)
        while len(draws) < size:
            more = self.law.sample(generator, min(int(1.1 * size / chance) + 10, 2**22))
            draws = np.concatenate([draws, more[more > 0]])
        return draws[:size]
