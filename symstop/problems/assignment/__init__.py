"""Sequential stochastic assignment with known laws."""

from symstop.problems.assignment.model import Assignment

__all__ = ["Assignment"]
