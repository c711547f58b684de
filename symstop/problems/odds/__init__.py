"""Bruss's problem: stop on the last success of independent trials."""

from symstop.problems.odds.model import Odds

__all__ = ["Odds"]
