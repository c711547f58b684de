"""Verdicts on claimed numbers, cross-checks of the solvers, and tables."""
