"""Tables over one or two parameters, laid out as in the papers."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from symstop.arithmetic.value import Value
from symstop.errors import InputError, SymstopError
from symstop.problems.base import Problem
from symstop.results.blocks import Cell
from symstop.results.table import Table
from symstop.verify.grids import ParameterGrid
from symstop.verify.workers import INTERRUPTED, run_tasks

Outcome = Value | SymstopError


@dataclass(frozen=True, repr=False)
class _Sweep(Table):
    status: int = 0

    @property
    def exit_status(self) -> int:
        return self.status


def table(
    problem: str | type[Problem],
    quantity: str | Sequence[str],
    vary: Mapping[str, Any],
    digits: int = 6,
    method: str = "auto",
    jobs: int = 1,
    executor: Executor | None = None,
    **fixed: Any,
) -> Table:
    """Quantities over a grid. With several names in `vary`, the last runs across the columns.

    >>> print(table("poisson", "theta[i]", {"i": [1, 2], "shape": [2, 3]}).csv())
    i,shape = 2,shape = 3
    1,0.509242,0.600198
    2,0.458519,0.526948
    """
    grid = ParameterGrid(
        problem, [quantity] if isinstance(quantity, str) else quantity, vary, fixed
    )
    points = list(grid.points())
    outcomes: dict[int, list[Outcome]] = {}
    groups: dict[Problem, list[int]] = defaultdict(list)
    for position, point in enumerate(points):
        try:
            groups[grid.problem_at(point)].append(position)
        except SymstopError as error:
            outcomes[position] = [error] * len(grid.quantities)
    tasks = [
        (one, [grid.quantities_at(points[p]) for p in group], digits, method)
        for one, group in groups.items()
    ]
    members = list(groups.values())
    for task, found in run_tasks(_solve, tasks, "solving", jobs, executor).items():
        outcomes.update(zip(members[task], found))
    return _lay_out(grid, points, outcomes)


def _solve(
    problem: Problem, wanted: list[list[str]], digits: int, method: str
) -> list[list[Outcome]]:
    solution = problem.solve(digits, method)

    def outcome(quantity: str) -> Outcome:
        try:
            return solution[quantity]
        except SymstopError as error:
            return error

    return [[outcome(quantity) for quantity in quantities] for quantities in wanted]


def _lay_out(
    grid: ParameterGrid, points: list[dict[str, Any]], outcomes: dict[int, list[Outcome]]
) -> Table:
    faults = [(p, o) for p in sorted(outcomes) for o in outcomes[p] if isinstance(o, SymstopError)]
    if len(faults) == len(points) * len(grid.quantities):
        raise faults[0][1]
    notes = [f"Blank at {_settings(points[position])}: {error}." for position, error in faults[:3]]
    notes += [f"{len(faults) - 3} more cells are blank."] * (len(faults) > 3)
    # A combination that makes no sense, as in a triangular table, is a blank and no failure.
    status = 3 * any(not isinstance(error, InputError) for _, error in faults)
    if len(outcomes) < len(points):
        notes, status = (
            [*notes, f"Interrupted after {len(outcomes)} of {len(points)} points."],
            INTERRUPTED,
        )

    names = list(grid.axes)
    down, columns = names, grid.quantities
    if len(names) > 1:
        down, prefixes = names[:-1], [f"{q}, " for q in columns] if len(columns) > 1 else [""]
        columns = [
            f"{prefix}{names[-1]} = {value}"
            for value in grid.axes[names[-1]]
            for prefix in prefixes
        ]
    across, rows = len(columns) // len(grid.quantities), []
    for start in range(0, len(points), across):
        cells: list[Cell] = [str(points[start][name]) for name in down]
        for position in range(start, start + across):
            found = outcomes.get(position) or [None] * len(grid.quantities)
            cells += [outcome if isinstance(outcome, Value) else "" for outcome in found]
        rows.append(tuple(cells))
    title = (
        f"{', '.join(grid.quantities)} of {grid.kind.name}"
        + f": {_settings(grid.fixed)}" * bool(grid.fixed)
    )
    return _Sweep(title, (*down, *columns), tuple(rows), tuple(notes), status)


def _settings(point: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in point.items())
