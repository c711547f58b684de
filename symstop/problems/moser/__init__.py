"""Moser's problem: keep the best expected value from draws of a known law."""

from symstop.problems.moser.model import Moser

__all__ = ["Moser"]
