"""Expected times: the recursion again, paying 1 for each arrival."""

from collections.abc import Iterable, Sequence

from flint import arb

from symstop.arithmetic.fields import BALLS, Field, Number
from symstop.laws.horizons import COUNT, Horizon
from symstop.progress import track


def expected_time(
    horizon: Horizon, field: Field, top: int, chances: Iterable[Sequence[Number]], choices: int
) -> Number:
    """E min(τ, N), where τ is the time of the last of so many choices.

    `chances` runs from the top arrival back, with the chance of taking it for each number of
    choices left.
    """
    later = field.ratio(0)
    if horizon.largest is None and field is BALLS:
        later = horizon.tail_mean(top + 1, COUNT).union(arb(0))
    waits = [field.ratio(0), *[later] * choices]
    for row, hazard in zip(track(chances, top, "times"), horizon.hazards(field, top)):
        waits[1:] = [
            1 + (1 - hazard) * (chance * fewer + (1 - chance) * same)
            for chance, fewer, same in zip(row, waits, waits[1:])
        ]
    return horizon.starts(field) * waits[-1]
