"""The errors that users see. Each message gives the cause and, where there is one, the fix."""

from collections.abc import Iterable
from difflib import get_close_matches


class EcgfwError(Exception):
    """Base of every error that the command line shows without a traceback."""


class UsageError(EcgfwError):
    """The command, the settings or the installed plugins are wrong; no input is to blame."""


class ReadError(EcgfwError):
    """A file cannot be read. A reader gives the cause; the pipeline adds the file's name."""


class Unmeasurable(EcgfwError):
    """The signal does not allow this result. The message says why."""


def unknown_name(what: str, name: str, known: Iterable[str]) -> UsageError:
    """Build the error for a mistyped name, with near matches or else all the choices."""
    choices = sorted(known)
    if near := get_close_matches(name, choices):
        return UsageError(f"Unknown {what} '{name}'. Did you mean {' or '.join(near)}?")
    return UsageError(f"Unknown {what} '{name}'. Choose from: {', '.join(choices) or 'none'}.")


def describe(error: Exception) -> str:
    """Put an error on one line, with each of pydantic's complaints if it has any."""
    parts = []
    for item in error.errors() if hasattr(error, "errors") else ():
        place, cause = ".".join(map(str, item["loc"])), item["msg"].removeprefix("Value error, ")
        parts.append(f"{place}: {cause}" if place else cause)
    return "; ".join(parts) or str(error)
