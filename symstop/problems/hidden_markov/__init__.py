"""Nakai's problem: sequential assignment when the jobs' law follows a hidden Markov chain."""

from symstop.problems.hidden_markov.model import HiddenMarkovAssignment

__all__ = ["HiddenMarkovAssignment"]
