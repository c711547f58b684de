"""The errors that symstop raises on purpose, each with its exit status."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class SymstopError(Exception):
    """The base of every error below."""

    exit_status = 2


class InputError(SymstopError, ValueError):
    """A parameter, file or quantity makes no sense."""


class CheckError(SymstopError):
    """A step of a derivation failed its check."""

    exit_status = 1


class LimitError(SymstopError):
    """The request is past a stated limit, or the method asked for cannot answer it."""

    exit_status = 3


class UndecidedError(SymstopError):
    """A comparison could not be proved either way."""

    exit_status = 3


def quoted(text: object, longest: int = 60) -> str:
    """A user's text for a message: short, and with control characters spelled out."""
    shown = str(text)
    return repr(shown if len(shown) <= longest else shown[: longest - 1] + "…")


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among the known ones."""
    names = list(known)
    close = get_close_matches(str(name)[:100].lower(), names, n=1)
    hint = f"did you mean {close[0]!r}? Choose" if close else "choose"
    return InputError(f"unknown {kind} {quoted(name)}; {hint} from {', '.join(names)}")


@contextmanager
def concerning(subject: str) -> Iterator[None]:
    """Name the parameter, entry or line in any symstop error raised inside."""
    try:
        yield
    except SymstopError as error:
        raise type(error)(f"{subject}: {error}") from None
