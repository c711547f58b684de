"""Uniform draws on [0, 1] are seen one by one, and the aim is to stop on the largest.

Any known continuous law gives the same problem, with each draw read as its quantile.
"""

import random
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from symstop.inputs.laws import read_horizon
from symstop.laws.horizons import Horizon, Limit
from symstop.problems import sources
from symstop.problems.base import REQUIRED, Parameter, Problem
from symstop.problems.full_information.solver import FullInformationSolver
from symstop.problems.full_information.steps import full_information_steps
from symstop.results.derivation import Step


@dataclass(frozen=True, repr=False)
class FullInformation(Problem):
    """Stop on the largest of uniform draws.

    >>> FullInformation(horizon=3).solve()["threshold[1]"]
    1/5 + sqrt(6)/5
    """

    name = "full-information"
    title = "The largest of uniform draws"
    sources = (sources.GILBERT_MOSTELLER, sources.POROSINSKI)
    solver_class = FullInformationSolver

    horizon: Parameter[Horizon | Limit] = Parameter(
        read_horizon, "the number of draws, its law, or the limit inf or 1..inf", REQUIRED
    )

    def _steps(self) -> Iterable[Step]:
        return full_information_steps(self)

    @classmethod
    def _sample(cls, generator: random.Random) -> tuple[Self, list[str]]:
        if generator.random() < 0.2:
            return cls(generator.choice(["inf", "1..inf"])), ["value"]
        return cls(generator.randint(2, 60)), ["value", "threshold[1]"]
