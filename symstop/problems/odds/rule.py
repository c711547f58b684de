"""The rule: take a success within certain stretches of trials."""

from dataclasses import dataclass
from itertools import groupby
from typing import Any

from symstop.errors import concerning
from symstop.inputs.scalars import read_whole
from symstop.results.solver import Rule, abridged, read_choices_left, require_index


@dataclass(frozen=True, repr=False)
class OddsRule(Rule):
    _signs: tuple[tuple[int, ...], ...]
    _least_sign: int

    @property
    def ties(self) -> tuple[tuple[int, int], ...]:
        """(trial, choices left) wherever a success is exactly as good to take as to pass."""
        rows = enumerate(self._signs, 1)
        return tuple(
            (t, left)
            for t, row in rows
            for left, sign in enumerate(row, 1)
            if sign == 0 and t > len(row) - left
        )

    def accepts(self, t: Any, choices_left: Any = None) -> bool:
        """Whether to stop on a success at trial t."""
        with concerning("accepts"):
            t, left = read_whole(t), read_choices_left(choices_left, len(self._signs[0]))
            require_index(t, len(self._signs), "the trials that the rule covers")
        return left > 0 and self._signs[t - 1][left - 1] >= self._least_sign

    def _islands(self, left: int) -> list[tuple[int, int]]:
        groups = groupby(
            range(1, len(self._signs) + 1),
            lambda t: self._signs[t - 1][left - 1] >= self._least_sign,
        )
        return [
            (min(times), max(times)) for times in (list(group) for takes, group in groups if takes)
        ]

    def _sentences(self) -> list[str]:
        choices = len(self._signs[0])

        def sentence(left: int) -> str:
            spans = abridged(
                self._islands(left), lambda span: "–".join(map(str, dict.fromkeys(span)))
            )
            return (
                f"{f'With {left} left, take' if choices > 1 else 'Rule: take'} a success in "
                f"{', '.join(spans) or 'no trial'}."
            )

        places = abridged(
            self.ties, lambda tie: f"trial {tie[0]}" + f" with {tie[1]} left" * (choices > 1)
        )
        return abridged(range(choices, 0, -1), sentence, most=6) + [
            f"Exact ties: {'; '.join(places)}."
        ] * bool(places)

    def to_dict(self) -> dict[str, Any]:
        levels = range(1, len(self._signs[0]) + 1)
        return {
            "kind": "trials",
            "accept": [
                {"choices_left": c, "first": str(a), "last": str(b)}
                for c in levels
                for a, b in self._islands(c)
            ],
            "ties": [{"t": t, "choices_left": left} for t, left in self.ties],
        }
