"""Gilbert and Mosteller's problem: stop on the largest of draws whose law is known."""

from symstop.problems.full_information.model import FullInformation

__all__ = ["FullInformation"]
