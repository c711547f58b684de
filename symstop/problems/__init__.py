"""The registry of problems. A problem's module is imported when it is first needed."""

from importlib import import_module
from typing import TYPE_CHECKING

from symstop.errors import unknown_name

if TYPE_CHECKING:
    from symstop.problems.base import Problem

# name: (class, summary). The module is the name with underscores.
REGISTRY = {
    "secretary": ("Secretary", "Choose by relative ranks, for any reward and horizon."),
    "poisson": ("PoissonSecretary", "Choose the best of a Poisson stream of offers."),
    "assignment": ("Assignment", "Assign arriving jobs to weights."),
    "moser": ("Moser", "Keep the best expected value from draws of a known law."),
    "odds": ("Odds", "Stop on the last success of independent trials."),
    "hidden-markov": ("HiddenMarkovAssignment", "Assign jobs whose law follows a hidden chain."),
    "bandit": (
        "Bandit",
        "Pull a known or an unknown exponential arm, each a limited number of times.",
    ),
    "full-information": ("FullInformation", "Stop on the largest of draws whose law is known."),
    "markov": ("MarkovStopping", "Stop a finite Markov chain."),
}


def problem_class(name: str) -> "type[Problem]":
    key = "-".join(name.lower().replace("_", " ").split())
    if key not in REGISTRY:
        raise unknown_name("problem", name, REGISTRY)
    module = import_module(f"{__name__}.{key.replace('-', '_')}")
    return getattr(module, REGISTRY[key][0])  # type: ignore[no-any-return]
