"""Optimal stopping formulas, derived symbolically and solved with proved digits.

>>> import symstop as ss
>>> ss.Secretary(horizon=10).solve().value
3349/8400
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from symstop.errors import CheckError, InputError, LimitError, SymstopError, UndecidedError
from symstop.problems import REGISTRY as _REGISTRY

if TYPE_CHECKING:
    from symstop.arithmetic.value import Value
    from symstop.problems.assignment import Assignment
    from symstop.problems.bandit import Bandit
    from symstop.problems.full_information import FullInformation
    from symstop.problems.hidden_markov import HiddenMarkovAssignment
    from symstop.problems.markov import MarkovStopping
    from symstop.problems.moser import Moser
    from symstop.problems.odds import Odds
    from symstop.problems.poisson import PoissonSecretary
    from symstop.problems.secretary import Secretary
    from symstop.results.derivation import Derivation
    from symstop.results.document import document
    from symstop.results.functions import as_function
    from symstop.results.simulation import Simulation
    from symstop.results.solution import Solution
    from symstop.results.table import Table
    from symstop.verify.crosscheck import verify_solvers
    from symstop.verify.report import Report
    from symstop.verify.runs import verify_claims, verify_function
    from symstop.verify.sweep import table

__version__ = "0.1.0"

__all__ = [
    "Assignment",
    "Bandit",
    "CheckError",
    "Derivation",
    "FullInformation",
    "HiddenMarkovAssignment",
    "InputError",
    "LimitError",
    "MarkovStopping",
    "Moser",
    "Odds",
    "PoissonSecretary",
    "Report",
    "Secretary",
    "Simulation",
    "Solution",
    "SymstopError",
    "Table",
    "UndecidedError",
    "Value",
    "as_function",
    "document",
    "table",
    "verify_claims",
    "verify_function",
    "verify_solvers",
]

# Names load on first use, so that `symstop --help` does not wait for SymPy.
_HOMES = {
    **{entry[0]: f"problems.{name.replace('-', '_')}" for name, entry in _REGISTRY.items()},
    "Value": "arithmetic.value",
    "Derivation": "results.derivation",
    "Simulation": "results.simulation",
    "Solution": "results.solution",
    "Table": "results.table",
    "as_function": "results.functions",
    "document": "results.document",
    "Report": "verify.report",
    "table": "verify.sweep",
    "verify_claims": "verify.runs",
    "verify_function": "verify.runs",
    "verify_solvers": "verify.crosscheck",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'symstop' has no attribute {name!r}")
    return getattr(import_module(f"symstop.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
