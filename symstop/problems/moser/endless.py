"""Moser's problem with no last draw.

Let C^c be the value of passing with c choices left, and z = C^c − C^(c−1) the reservation value.
With e(z) = E(X − z)⁺, stationarity gives

    discount × (e(z) − cost) = (1 − discount) (z + C^(c−1)).

The left side falls and the right side rises, so with a cost or a discount the root is unique.
With neither, the chooser waits for the greatest value.
"""

import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import sympy as sp
from flint import arb

from symstop.arithmetic.algebraic import algebraic_root, rational_polynomial
from symstop.arithmetic.convert import to_fmpq, to_sympy
from symstop.arithmetic.fields import (
    BALLS,
    FLOATS,
    FORMULAS,
    MPMATH,
    RATIONALS,
    Field,
    Number,
    exact_sign,
)
from symstop.arithmetic.precision import decide
from symstop.arithmetic.roots import certified_root, solve_between
from symstop.errors import LimitError, UndecidedError
from symstop.laws.base import Law, X
from symstop.laws.continuous import Continuous
from symstop.problems.moser.play import play
from symstop.problems.moser.rule import ThresholdRule, Tie
from symstop.results.plots import Chart, Series
from symstop.results.roads import Roads
from symstop.results.solver import Solver, chart, quantity, remembered

if TYPE_CHECKING:
    from symstop.problems.moser.model import Moser

_NO_EXACT_FORM = "no exact form is known for this; use method certified"


class EndlessSolver(Solver["Moser"]):
    def __init__(self, problem: "Moser") -> None:
        super().__init__(problem)
        assert isinstance(problem.values, Law)
        self._law = problem.values
        # Passing the greatest value for ever would pay nothing, so it is taken whatever `ties`
        # says.
        self.stops_on_ties = problem.ties == "stop" or problem._is_free

    def _balance(self, field: Field, fewer: Number) -> Callable[[Number], Number]:
        excess, cost, discount = (
            self._law.excess(field),
            field.of(self.problem.cost),
            field.of(self.problem.discount),
        )
        return lambda z: discount * (excess(z) - cost) - (1 - discount) * (z + fewer)

    @remembered
    def _levels(self, field: Field) -> list[Number]:
        """The reservation value for each number of choices left, from 1."""
        if self.problem._is_free:
            return [field.of(self._law.support[1])] * self.problem.choices
        levels: list[Number] = []
        for left in range(self.problem.choices):
            fewer = sum(levels, field.ratio(0))
            levels.append(
                self._exact_root(fewer, left) if field is FORMULAS else self._root(field, fewer)
            )
        return levels

    def _root(self, field: Field, fewer: Number) -> Number:
        balance, sign = (
            self._balance(field, fewer),
            decide if field is BALLS else lambda a, b: 1 if a > b else -1,
        )
        # An odd start keeps the ends of the bracket off the simple numbers that roots tend to be.
        low = high = field.rational(to_fmpq(1.1547))
        while sign(balance(-low), 0) < 0:
            low = low * 4
        while sign(balance(high), 0) > 0:
            high = high * 4
        if field is BALLS:
            return certified_root(balance, -low, high)
        if field is MPMATH:
            return solve_between(balance, -low, high)
        from scipy.optimize import brentq

        return brentq(balance, -low, high, xtol=1e-300, rtol=1e-15, maxiter=2_000)

    def _exact_root(self, fewer: sp.Expr, place: int) -> sp.Expr:
        law, cost, discount = self._law, self.problem.cost, self.problem.discount
        if law.degree is None or not all(number.is_Rational for number in (fewer, cost, discount)):
            raise LimitError(_NO_EXACT_FORM)
        ball, balance = self._levels(BALLS)[place], self._balance(RATIONALS, to_fmpq(fewer))
        if law.is_discrete:
            # The balance is piecewise linear, so one Newton step from close by lands on the root.
            near = to_fmpq(ball.lower())
            root = near + balance(near) / (
                to_fmpq(discount) * law.above(RATIONALS)(near) + to_fmpq(1 - discount)
            )
            if balance(root) != 0:
                raise UndecidedError("the reservation value could not be confirmed")
            return to_sympy(root)
        if not isinstance(law, Continuous):
            raise LimitError(_NO_EXACT_FORM)
        z, excess = sp.Symbol("z"), sp.S.Zero
        for low, high, density in law.density():
            if balance(to_fmpq(high)) < 0:
                primitive = sp.Poly((X - z) * density, X).integrate().as_expr()
                excess += primitive.subs(X, high) - primitive.subs(
                    X, z if balance(to_fmpq(low)) > 0 else low
                )
        return algebraic_root(
            rational_polynomial(discount * (excess - cost) - (1 - discount) * (z + fewer), z), ball
        )

    def _roads(self, compute: Callable[[Field], Number]) -> Roads:
        def floats() -> tuple[float, float]:
            import numpy as np

            with np.errstate(all="ignore"):
                found, levels, discount = (
                    compute(FLOATS),
                    self._levels(FLOATS),
                    float(self.problem.discount),
                )
                slope = (
                    1
                    if self.problem._is_free
                    else 1 - discount + discount * self._law.above(FLOATS)(max(levels))
                )
            size = (
                sum(map(abs, levels))
                + abs(self._law.mean(FLOATS))
                + float(self.problem.cost)
                + abs(found)
            )
            return found, 200 * sys.float_info.epsilon * size * len(levels) / slope

        return Roads.over(compute, FORMULAS, floats)

    @quantity
    def value(self) -> Roads:
        def compute(field: Field) -> Number:
            if self.problem.discount == 0:
                return self._law.excess(field)(field.ratio(0))
            total = sum(self._levels(field)) / field.of(self.problem.discount) + field.of(
                self.problem.cost
            )
            return sp.expand(total) if field is FORMULAS else total

        return self._roads(compute)

    @quantity
    def threshold(self, t: int) -> Roads:
        return self.threshold_at(t, self.problem.choices)

    def threshold_at(self, time: int, left: int) -> Roads:
        return self._roads(lambda field: self._levels(field)[left - 1])

    def accepts(self, time: int, value: sp.Expr, left: int) -> bool:
        return self.threshold_at(time, left).sign_against(value) < self.stops_on_ties

    def _chances(self, field: Field) -> list[Number]:
        above, mass = self._law.above(field), self._law.mass(field)
        if field is not BALLS:
            return [above(z) + int(self.stops_on_ties) * mass(z) for z in self._levels(field)]
        if (
            self._law.is_discrete
            and self._law.degree
            and self.problem.cost.is_Rational
            and self.problem.discount.is_Rational
        ):
            return [BALLS.of(chance) for chance in self._chances(FORMULAS)]
        return [
            (above(z.lower()) + mass(z.lower())).union(above(z.upper()))
            for z in self._levels(BALLS)
        ]

    @quantity
    def expected_time(self) -> Roads:
        def compute(field: Field) -> Number:
            chances = self._chances(field)
            if any(chance == 0 for chance in chances):
                return field.of(sp.oo) if field is not FORMULAS else sp.oo
            return sum(1 / chance for chance in chances)

        roads = self._roads(compute)
        # Floats cannot see a tie with a value that has mass, so they answer only without atoms.
        return roads if isinstance(self._law, Continuous) else Roads(roads.exact, roads.ball)

    def _ties(self) -> tuple[Tie, ...]:
        if isinstance(self._law, Continuous):
            return ()
        try:
            masses = list(map(self._law.mass(FORMULAS), self._levels(FORMULAS)))
        except LimitError:
            above = self._law.above(BALLS)
            if any(
                above(z.lower()) - above(z.upper()) > arb(2) ** -60 for z in self._levels(BALLS)
            ):
                raise UndecidedError("a threshold is too close to a value that has mass") from None
            return ()
        return tuple(Tie(None, left) for left, mass in enumerate(masses, 1) if exact_sign(mass))

    def headline(self) -> list[str]:
        return ["value", "threshold[1]", "expected_time"]

    def rule(self, digits: int) -> ThresholdRule:
        return ThresholdRule(self, digits, None, self._ties())

    def run_length(self) -> float:
        discount = float(self.problem.discount)
        return min(
            float(self.expected_time().value("auto", 5)),
            42 / (1 - discount) if discount < 1 else float("inf"),
        )

    def play(self, generator: Any, runs: int) -> Any:
        import numpy as np

        return play(
            self.problem,
            np.array([[np.inf, *self._levels(FLOATS)]]),
            np.full(runs, np.inf),
            generator,
        )

    @chart
    def thresholds_chart(self) -> Chart:
        root, mean = self._levels(FLOATS)[0], self._law.mean(FLOATS)
        excess, discount = self._law.excess(FLOATS), float(self.problem.discount)
        reach = abs(root - mean) + 2 * excess(mean) or 1.0
        levels = [root + reach * (step - 100) / 100 for step in range(201)]
        series = [
            Series("gain from one more draw", levels, [discount * excess(z) for z in levels]),
            Series(
                "its price",
                levels,
                [discount * float(self.problem.cost) + (1 - discount) * z for z in levels],
                "dashed",
            ),
            Series(f"reservation value {root:.6g}", [root], [discount * excess(root)], "dots"),
        ]
        return Chart("Stop where one more draw does not pay", "value in hand", "", series)
