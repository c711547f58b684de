"""A rule for a rank problem, held as stretches of time in which the same ranks are accepted."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

# Sorted intervals of relative ranks. An interval that ends in None takes in every worse rank.
Ranks: TypeAlias = tuple[tuple[int, int | None], ...]
ALL: Ranks = ((1, None),)


def best(count: int) -> Ranks:
    return ((1, count),) if count else ()


def joined(intervals: Iterable[tuple[int, int | None]]) -> Ranks:
    """Disjoint intervals in any order, sorted and with neighbours merged."""
    merged: list[tuple[int, int | None]] = []
    for low, high in sorted(intervals, key=lambda interval: interval[0]):
        if merged and merged[-1][1] == low - 1:
            merged[-1] = (merged[-1][0], high)
        else:
            merged.append((low, high))
    return tuple(merged)


def clipped(ranks: Ranks, time: int) -> Iterator[tuple[int, int]]:
    """The intervals as they stand at an arrival, where no rank is worse than its number."""
    return ((low, min(high or time, time)) for low, high in ranks if low <= time)


def count(ranks: Ranks, time: int) -> int:
    return sum(high - low + 1 for low, high in clipped(ranks, time))


def holds(ranks: Ranks, rank: int) -> bool:
    return any(low <= rank <= (high or rank) for low, high in ranks)


class Stretch(NamedTuple):
    first: int
    last: int
    ranks: Ranks


class Tie(NamedTuple):
    """At each arrival from first to last, these ranks are exactly as good to take as to pass."""

    first: int
    last: int
    ranks: Ranks
    choices_left: int


def merged(stretches: Iterable[Stretch]) -> tuple[Stretch, ...]:
    """Stretches in any order, sorted and with like neighbours merged."""
    result: list[Stretch] = []
    for stretch in sorted(stretches, key=lambda one: one.first):
        if result and result[-1].ranks == stretch.ranks and result[-1].last + 1 == stretch.first:
            result[-1] = result[-1]._replace(last=stretch.last)
        elif stretch.first <= stretch.last:
            result.append(stretch)
    return tuple(result)


@dataclass(frozen=True)
class Plan:
    """`levels[c − 1]` covers the arrivals from 1 to `last`, with c choices left."""

    levels: tuple[tuple[Stretch, ...], ...]
    ties: tuple[Tie, ...] = ()

    @property
    def last(self) -> int:
        return self.levels[0][-1].last

    def ranks(self, time: int, choices_left: int) -> Ranks:
        level = self.levels[choices_left - 1]
        return level[bisect_right(level, time, key=lambda stretch: stretch.first) - 1].ranks

    def cutoff(self, rank: int) -> int | None:
        """The first arrival at which this rank is accepted, with all choices in hand."""
        found = (
            max(s.first, rank) for s in self.levels[-1] if s.last >= rank and holds(s.ranks, rank)
        )
        return next(found, None)

    def segments(self, breaks: Iterable[int] = ()) -> Iterator[tuple[int, int, list[Ranks]]]:
        """Latest first: (first, last, the ranks at each level), cut also at the breaks."""
        firsts = {stretch.first for level in self.levels for stretch in level}
        last = self.last
        for first in sorted(firsts | {b for b in breaks if 1 <= b <= last}, reverse=True):
            yield first, last, [self.ranks(first, left) for left in range(1, len(self.levels) + 1)]
            last = first - 1
