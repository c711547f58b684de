"""Best choice from a Poisson stream whose rate has a gamma prior, or is known."""

from symstop.problems.poisson.model import PoissonSecretary

__all__ = ["PoissonSecretary"]
