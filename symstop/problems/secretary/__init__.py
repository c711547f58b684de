"""Rank problems: any reward, any horizon, any number of choices."""

from symstop.problems.secretary.model import Secretary

__all__ = ["Secretary"]
