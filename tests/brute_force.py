"""Optimal values from the definitions alone, in Python's fractions. Nothing here uses symstop."""

from fractions import Fraction
from functools import cache
from itertools import permutations


def relative_ranks(order):
    return tuple(1 + sum(earlier < item for earlier in order[:t]) for t, item in enumerate(order))


def secretary(masses, gain, choices, fallback, stop_on_ties):
    """(value, E min(τ, N), decisions), by trying both actions after every history of ranks.

    The decisions map (t, rank, choices left) to 1, 0 or −1: taking is better, tied or worse.
    """
    largest = max(size for size, mass in masses.items() if mass)
    worlds = []
    for size, mass in masses.items():
        orders = list(permutations(range(1, size + 1)))
        worlds += [
            (Fraction(mass) / len(orders), o, relative_ranks(o)) for o in orders if mass and size
        ]
    decisions = {}

    def at_the_end(order):
        if fallback == "nothing":
            return 0
        return (
            gain(order[-1]) if fallback == "last" else Fraction(sum(map(gain, order))) / len(order)
        )

    @cache
    def matching(history):
        pool = matching(history[:-1]) if history else worlds
        return [world for world in pool if world[2][: len(history)] == history]

    def onward(history, left):
        if left == 0:
            return 0, 0
        ended = [world for world in matching(history) if len(world[1]) == len(history)]
        value, time = sum(chance * at_the_end(order) for chance, order, _ in ended), 0
        for rank in range(1, len(history) + 2):
            if matching((*history, rank)):
                more_value, more_time = best((*history, rank), left)
                value, time = value + more_value, time + more_time
        return value, time

    @cache
    def best(history, left):
        t, pool = len(history), matching(history)
        later, taken_time = onward(history, left - 1)
        taken = later + sum(chance * gain(order[t - 1]) for chance, order, _ in pool)
        passed, passed_time = onward(history, left)
        is_forced = fallback != "nothing" and largest - t < left
        sign = 1 if is_forced else (taken > passed) - (taken < passed)
        assert decisions.setdefault((t, history[-1], left), sign) == sign
        value, time = (taken, taken_time) if sign + stop_on_ties > 0 else (passed, passed_time)
        return value, time + sum(chance for chance, _, _ in pool)

    return (*onward((), choices), decisions)
