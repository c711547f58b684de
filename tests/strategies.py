"""Small random laws, as dicts of Python fractions."""

from fractions import Fraction

from hypothesis import strategies as st


def laws(low, high, most=3):
    counts = st.dictionaries(st.integers(low, high), st.integers(1, 4), min_size=1, max_size=most)
    return counts.map(lambda law: {x: Fraction(n, sum(law.values())) for x, n in law.items()})


def horizons(largest):
    return laws(0, largest).filter(lambda law: max(law) > 0)


def chances(size):
    counts = st.lists(st.integers(0, 4), min_size=size, max_size=size).filter(any)
    return counts.map(lambda row: [Fraction(n, sum(row)) for n in row])
