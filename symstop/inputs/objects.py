"""Python objects as the forms that text also takes."""

import math
import numbers
import os
import re
import sys
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

import mpmath
import sympy as sp
from flint import fmpq, fmpz

from symstop import limits
from symstop.arithmetic.convert import to_sympy
from symstop.arithmetic.value import Value
from symstop.errors import InputError, quoted
from symstop.inputs.forms import Call, Form, Masses, Span
from symstop.inputs.parser import parse

_FILE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls", ".ods")


def file_form(text: str, folder: Path) -> Form | None:
    """The form of text that names a file, alone or as in `normalize(law.csv)`."""
    wrapped = re.fullmatch(r"([a-z]+)\(([^()]*)\)", text := text.strip())
    if wrapped and (inner := file_form(wrapped[2], folder)):
        return Call(wrapped[1], (inner,))
    is_path = re.search(r"[A-Za-z_]\w*\.[A-Za-z]|^\.{0,2}/", text[:300]) and os.path.exists(
        folder / text
    )
    return folder / text if is_path or text.lower().endswith(_FILE_SUFFIXES) else None


def to_form(given: Any, depth: int = 0) -> Form:
    """Numbers, text and containers become forms, files become paths, and the rest is unchanged."""
    limits.require(depth, limits.FORMULA_DEPTH, "levels of nesting", "flatten the input")
    if isinstance(given, str):
        return file_form(given, Path()) or parse(given)
    if isinstance(given, os.PathLike):
        return Path(given)
    if isinstance(given, bool) or given is None:
        raise InputError(f"expected a number, not {given}")
    if isinstance(given, Value):
        return given.exact if given.exact is not None else parse(str(given.decimal))
    if isinstance(given, sp.Expr) and not given.is_Matrix:
        return _from_sympy(given)
    if isinstance(given, numbers.Rational | fmpq | fmpz):
        return to_sympy(given)
    if isinstance(given, numbers.Real | Decimal | mpmath.mpf):
        if given != given:
            raise InputError("expected a number, not nan")
        return sp.Float(given) if given in (math.inf, -math.inf) else parse(str(given))
    if isinstance(given, range) and given.step == 1 and given:
        return Span(sp.Integer(given.start), sp.Integer(given.stop - 1))
    if isinstance(given, Mapping):
        return Masses(
            tuple((to_form(a, depth + 1), to_form(b, depth + 1)) for a, b in given.items())
        )
    if isinstance(given, sp.MatrixBase):
        return to_form(given.tolist() if min(given.shape) > 1 else list(given), depth + 1)
    if getattr(given, "shape", None) == ():
        return to_form(given.item(), depth + 1)
    if isinstance(given, list | tuple | range) or hasattr(given, "__array__"):
        limits.require(len(given), limits.LIST_LENGTH, "entries in a list", "use a formula")
        return tuple(to_form(item, depth + 1) for item in given)
    return given


def _from_sympy(expression: sp.Expr) -> Form:
    stats = sys.modules.get("sympy.stats.rv")
    if stats and expression.has(stats.RandomSymbol):
        if not isinstance(expression, stats.RandomSymbol):
            raise InputError("give one sympy.stats variable, not a formula in one")
        return _from_random_variable(expression)
    if expression.has(sp.nan, sp.zoo, sp.I):
        raise InputError(f"expected a real number, not {quoted(expression)}")
    return expression.xreplace({x: _as_printed(x) for x in expression.atoms(sp.Float)})


def _as_printed(number: sp.Float) -> Form:
    return parse(repr(float(number)) if number._prec <= 53 else str(number))


def _from_random_variable(variable: Any) -> Form:
    """A family that symstop knows by name, and otherwise the variable's masses or density."""
    from sympy import stats

    distribution = getattr(variable.pspace, "distribution", None)
    name = type(distribution).__name__.removesuffix("Distribution").lower()
    arguments = tuple(
        to_form(a) for a in getattr(distribution, "args", ()) if isinstance(a, sp.Expr)
    )
    if name in ("uniform", "exponential", "normal", "lognormal", "beta", "poisson", "geometric"):
        return Call(name, arguments)
    if name in ("gamma", "pareto"):
        first, second = arguments
        return Call(name, (first, 1 / second) if name == "gamma" else (second, first))
    if getattr(variable.pspace, "is_Finite", False):
        return to_form(dict(stats.density(variable).dict))
    if not getattr(variable.pspace, "is_Continuous", False):
        raise InputError("of the unbounded discrete laws, only Poisson and geometric are known")
    x, support = sp.Symbol("x", real=True), distribution.set  # type: ignore[union-attr]
    return Call(
        "density",
        to_form(
            (
                stats.density(variable)(x).rewrite(sp.beta, sp.catalan, sp.gamma),
                support.inf,
                support.sup,
            )
        ),
    )
