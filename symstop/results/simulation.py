"""The rule played in the real process, beside the computed value."""

import math
from dataclasses import dataclass
from typing import Any

from symstop import limits
from symstop.arithmetic.precision import bits_for, working_precision
from symstop.arithmetic.value import Value, estimated_value
from symstop.errors import concerning
from symstop.inputs.scalars import read_whole
from symstop.progress import track
from symstop.results.blocks import Block, Grid, Heading, Paragraph, digits_of
from symstop.results.document import JSON_FORMAT, Document
from symstop.results.solver import Solver

_NORMAL_99 = 2.5758293035489
_BATCH = 2**15


@dataclass(frozen=True, repr=False)
class Simulation(Document):
    """`value` is the mean payoff, and its error is half the width of a 99% confidence interval."""

    problem: Any
    runs: int
    seed: int
    value: Value
    computed: Value

    @property
    def interval(self) -> tuple[float, float]:
        mean, error = float(self.value), self.value.error or 0.0
        return mean - error, mean + error

    @property
    def agrees(self) -> bool:
        """Whether the interval holds the computed value, as it should 99 times in 100."""
        slack = (self.computed.error or 0.0) + 1e-12 * abs(float(self.computed))
        return self.interval[0] - slack <= float(self.computed) <= self.interval[1] + slack

    def _blocks(self) -> list[Block]:
        rows = (
            ("simulated", str(self.value), f"{self.runs:,} runs, seed {self.seed}, 99% confidence"),
            ("computed", digits_of(self.computed), self.computed.guarantee),
        )
        place = "inside" if self.agrees else "outside, as it is by chance once in 100,"
        return [
            Heading(self.problem.description),
            Grid(("", "value", "how"), rows),
            Paragraph(f"The computed value lies {place} the interval."),
        ]

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": JSON_FORMAT,
            "problem": self.problem.name,
            "parameters": self.problem.parameters,
            "runs": str(self.runs),
            "seed": str(self.seed),
            "quantities": {"value": self.value.to_dict()},
            "confidence": "0.99",
            "interval": [repr(end) for end in self.interval],
            "computed": self.computed.to_dict(),
            "agrees": self.agrees,
        }


def simulate(solver: Solver[Any], runs: Any, seed: Any) -> Simulation:
    import numpy as np

    with concerning("runs"):
        runs = read_whole(runs, least=2)
    with concerning("seed"):
        seed = read_whole(seed, least=0)
    limits.require(runs, limits.RUNS, "runs", "ask for fewer")
    with working_precision(bits_for(20)):
        length = solver.run_length()
    limits.require(length, limits.STEPS, "draws in one run", "simulate a smaller problem")
    limits.require(runs * length, limits.FLOAT_OPERATIONS, "simulated draws", "ask for fewer runs")
    with concerning("value"):
        computed = solver.roads("value").value("auto", 12)
    float(computed)
    generator, done, mean, squares = np.random.default_rng(seed), 0, 0.0, 0.0
    for start in track(range(0, runs, _BATCH), -(-runs // _BATCH), "simulating"):
        with working_precision(bits_for(20)):
            payoffs = solver.play(generator, min(_BATCH, runs - start))
        count, shift = len(payoffs), float(payoffs.mean()) - mean
        squares += count * (float(payoffs.var()) + shift**2 * done / (done + count))
        done += count
        mean += shift * count / done
    error = _NORMAL_99 * math.sqrt(squares / (runs - 1) / runs)
    return Simulation(solver.problem, runs, seed, estimated_value(mean, error, 12), computed)
