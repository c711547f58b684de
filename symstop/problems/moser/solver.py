"""The quantities of Moser's problem on a fixed or random horizon."""

from functools import cache
from typing import TYPE_CHECKING, Any

import sympy as sp
from flint import arb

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
from symstop.arithmetic.precision import current_bits
from symstop.errors import UndecidedError
from symstop.induction.draws import Draws
from symstop.induction.times import expected_time
from symstop.induction.values import ValueModel, stages
from symstop.laws.base import Law
from symstop.laws.continuous import Continuous
from symstop.laws.horizons import Horizon
from symstop.problems.moser.play import play
from symstop.problems.moser.rule import ThresholdRule, Tie
from symstop.results.plots import Chart, Series, spread
from symstop.results.roads import Roads
from symstop.results.solver import Solver, chart, quantity, remembered, require_index

if TYPE_CHECKING:
    from symstop.problems.moser.model import Moser

# For each draw from the last, and each number of choices: P(X > threshold) and P(X = threshold).
Chances = list[list[tuple[Number, Number]]]


class MoserSolver(Solver["Moser"]):
    def __init__(self, problem: "Moser") -> None:
        super().__init__(problem)
        assert isinstance(problem.horizon, Horizon)
        fallback, law = problem._fallback, problem.values
        self._model = ValueModel(
            law,
            problem.horizon,
            problem.choices,
            fallback != "nothing" and problem.horizon.largest is not None,
            fallback,
            problem.cost,
            problem.discount,
        )
        self._draws, self.stops_on_ties = Draws(self._model), problem.ties == "stop"
        # Thresholds can close in on a law's greatest value faster than any precision can follow.
        # With one law that can fall short of it, and no cost, they provably never reach it.
        is_below = isinstance(law, Law) and problem.cost == 0 and law.support[1].is_finite
        self._unreached = None
        if (
            is_below
            and isinstance(law, Law)
            and law.support[0] != law.support[1]
            and exact_sign(law.support[1]) > 0
        ):
            self._unreached = law.support[1]

    @quantity
    def value(self) -> Roads:
        return self._draws.roads(lambda field: self._draws.totals(field)[-1])

    @quantity
    def threshold(self, t: int) -> Roads:
        return self.threshold_at(t, self.problem.choices)

    def threshold_at(self, time: int, left: int) -> Roads:
        require_index(time, self._model.horizon.largest, "the largest horizon")
        return self._draws.threshold(time, left)

    def accepts(self, time: int, value: sp.Expr, left: int) -> bool:
        threshold = self.threshold_at(time, left)
        if self._unreached is not None and exact_sign(value - self._unreached) >= 0:
            return True
        return threshold.sign_against(value) < self.stops_on_ties

    @quantity
    def expected_time(self) -> Roads:
        def floats() -> tuple[float, float]:
            own, other = (self._time(FLOATS, self.stops_on_ties != flip) for flip in (False, True))
            return own, abs(own - other) + 1e-13 * own * self._model.top(FLOATS)

        model = self._model
        return Roads.over(
            lambda f: self._time(f, self.stops_on_ties), model.exact_field, floats, model.is_cheap()
        )

    def _time(self, field: Field, stops_on_ties: bool) -> Number:
        rows = self._chances(field)
        chances = ([above + int(stops_on_ties) * tie for above, tie in row] for row in rows)
        return expected_time(self._model.horizon, field, len(rows), chances, self.problem.choices)

    @remembered
    def _chances(self, field: Field) -> Chances:
        model = self._model
        functions = cache(lambda law: (law.above(field), law.mass(field)))
        known = model.horizon.cut(current_bits() // 2) if field is BALLS else model.top(field)
        slack = self._draws.float_error() if field is FLOATS else 0
        rows = []
        try:
            for stage in stages(model, field):
                if stage.time <= known:
                    row = [
                        self._chance(field, *functions(model.law(stage.time)), c, slack)
                        for c in stage.thresholds
                    ]
                    extra = (field.ratio(1), field.ratio(0)) if model.must_use else row[-1]
                    rows.append(row + [extra] * (model.choices - len(row)))
        except UndecidedError:
            if model.degree is None or field is not BALLS:
                raise
            return [
                [(arb(above), arb(tie)) for above, tie in row] for row in self._chances(RATIONALS)
            ]
        return rows

    def _chance(
        self, field: Field, above: Any, mass: Any, level: Number, slack: float
    ) -> tuple[Number, Number]:
        if field in (RATIONALS, FORMULAS):
            return above(level), mass(level)
        if field is BALLS and level.rad() == 0:
            return above(level), mass(level)
        if field is MPMATH:
            slack = (1 + abs(level)) * MPMATH.ratio(1, 2 ** (3 * current_bits() // 4))
        low, high = (
            (level.lower(), level.upper()) if field is BALLS else (level - slack, level + slack)
        )
        most = above(low) + mass(low)
        is_topmost = self._unreached is not None and not high < field.of(self._unreached)
        least = self._top_mass(field) if is_topmost else above(high)
        if field is not BALLS:
            return least, most - least
        if not self._is_continuous and most - least > arb(2) ** (-current_bits() // 3):
            raise UndecidedError("a threshold is too close to a value that has mass")
        return most.union(least), arb(0)

    @property
    def _is_continuous(self) -> bool:
        return all(isinstance(law, Continuous) for law in self._model.distinct)

    @remembered
    def _top_mass(self, field: Field) -> Number:
        return field.of(self._model.law(1).mass(FORMULAS)(self._unreached))

    def _ties(self) -> tuple[Tie, ...]:
        if self._is_continuous:
            return ()
        rows = enumerate(reversed(self._chances(BALLS)), 1)
        choices = self.problem.choices
        return tuple(
            Tie(t, left)
            for t, row in rows
            for left, (_, tie) in enumerate(row, 1)
            if tie > 0 and t > choices - left
        )

    def indices(self, name: str) -> range:
        return range(1, self._model.horizon.cut(20) + 1)

    def headline(self) -> list[str]:
        return ["value", "threshold[1]", "expected_time"]

    def rule(self, digits: int) -> ThresholdRule:
        return ThresholdRule(self, digits, self._model.horizon.cut(20), self._ties())

    def run_length(self) -> float:
        return self._model.horizon.cut(20)

    def play(self, generator: Any, runs: int) -> Any:
        sizes = self._model.horizon.law.sample(generator, runs)
        return play(self.problem, self._draws.float_thresholds(), sizes, generator)

    @chart
    def thresholds_chart(self) -> Chart:
        table, choices = self._draws.float_thresholds(), self.problem.choices
        times = spread(1, self._model.horizon.cut(12))
        series = [
            Series(
                f"{left} left" * (choices > 1),
                times,
                [table[t - 1, left] for t in times],
                "sequence",
            )
            for left in range(1, min(choices, 6) + 1)
        ]
        return Chart("Take a draw above its threshold", "draw t", "threshold", series)
