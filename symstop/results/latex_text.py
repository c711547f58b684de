"""Any text as LaTeX that prints it, and does nothing else."""

import unicodedata

from symstop.results.blocks import (
    Prose,
    printable,
)
from symstop.results.notation import SIGNS

_ESCAPES = {
    **{sign: "\\" + sign for sign in "#%&_"},
    **{sign: rf"\ensuremath{{{sign}}}" for sign in "<>|*"},
    **{sign: f"{{{sign}}}" for sign in "[]`"},
    **{sign: rf"\texttt{{\char{ord(sign)}}}" for sign in '\\^~"${}'},
    **{"–": "--", "—": "---", "’": "'", "‘": "`", "“": "``", "”": "''"},
    **{"ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}", "æ": r"\ae{}"},
    **{sign: rf"\ensuremath{{\{name}}}" for name, sign in SIGNS.items() if not sign.isascii()},
    **{"−": r"\ensuremath{-}", "±": r"\ensuremath{\pm}", "…": r"\ldots{}"},
}


_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc")
)


def character(sign: str) -> str:
    if sign in _ESCAPES or sign.isascii():
        return _ESCAPES.get(sign, sign)
    letter, *marks = list(unicodedata.normalize("NFD", sign))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return rf"\allowbreak{{[}}U+{ord(sign):04X}{{]}}"


def escape(text: str, longest: int = 24) -> str:
    """Any text as itself, with leave to break inside long words."""
    if isinstance(text, Prose):
        parts = text.split("$")
        return "$".join(
            part if i % 2 else escape(part.join("xx"))[1:-1] for i, part in enumerate(parts)
        )
    words = []
    for word in printable(unicodedata.normalize("NFC", text)).split(" "):
        size = 5 if len(word) > longest else longest
        pieces = ("".join(map(character, word[i : i + size])) for i in range(0, len(word), size))
        words.append("\\allowbreak%\n".join(pieces))
    return " ".join(words)
