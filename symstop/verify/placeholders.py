"""Names that a table gives values to: the k of `top(k)`, or the i of `theta[i]`."""

import re
from collections.abc import Mapping
from typing import Any

# Neither a function's name nor a file's, nor the exponent in 1e6.
_NAME = re.compile(r"(?<!\w)(?<![A-Za-z]\.)[A-Za-z]\w*(?![\w(]|\.[A-Za-z])")


def names_in(*givens: Any) -> set[str]:
    texts = (given for given in givens if isinstance(given, str))
    return {name.lower() for text in texts for name in _NAME.findall(text)}


def index_names(*quantities: str) -> set[str]:
    return names_in(*(quantity.partition("[")[2] for quantity in quantities))


def filled(given: Any, values: Mapping[str, Any]) -> Any:
    """Text with these values in place of their names. Anything else is left as it is."""
    texts = {name.lower(): str(value) for name, value in values.items()}

    def replacement(found: re.Match[str]) -> str:
        text = texts.get(found[0].lower(), found[0])
        return text if re.fullmatch(r"\w[\w.]*", text) else f"({text})"

    return _NAME.sub(replacement, given) if isinstance(given, str) else given


def indexed(quantity: str, values: Mapping[str, Any]) -> str:
    name, bracket, index = quantity.partition("[")
    return f"{name}{bracket}{filled(index, values)}"
