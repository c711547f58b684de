"""Optimal stopping of any finite Markov chain."""

from symstop.problems.markov.model import MarkovStopping

__all__ = ["MarkovStopping"]
