"""What every component has: a name, options, and a say in the record of a run."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, ClassVar

from pydantic import ValidationError

from ecgfw.errors import UsageError, describe, unknown_name
from ecgfw.schemas import values

_is_error = Exception.__instancecheck__


class Component:
    """A named, configurable step. Its docstring's first line is its summary.

    A component keeps no state between ECGs. It declares a nested `Options` class and finds the
    validated options in `self.options`; annotate `options: Options` to have them type-checked.

    Beside `detect`, `annotate`, `measure` or `check` it may define `detect_many` and so on, which
    takes a sequence for each argument and returns a list of just the same results.
    """

    kind: ClassVar[str] = "component"
    name: ClassVar[str]
    citation: ClassVar[str] = ""
    rank: ClassVar[int] = 100
    """Where several of a kind are listed or tried, lower ranks come first, then by name."""

    class Options(values.Options):
        pass

    options: Any

    def __init__(self, **options: Any) -> None:
        known = self.Options.model_fields
        for key in sorted(options.keys() - known.keys()):
            raise unknown_name(f"option of {self.name}", key, known)
        try:
            self.options = self.Options(**options)
        except ValidationError as error:
            raise UsageError(f"Wrong option for {self.name}: {describe(error)}") from None

    def provenance(self) -> Mapping[str, str]:
        """Return what else decides the results, such as a model's hash, for `run.json`."""
        return {}

    @classmethod
    def _check_declaration(cls) -> None:
        name = getattr(cls, "name", None)
        if not isinstance(name, str) or name in ("", "pipeline", "version") or "." in name:
            raise UsageError(f"{cls.__name__} needs a `name`, without dots and not reserved")
        if inspect.isabstract(cls):
            missing = ", ".join(sorted(getattr(cls, "__abstractmethods__", ())))
            raise UsageError(f"{cls.__name__} does not define {missing}")


def attempt(function: Callable[..., Any], *arguments: Any) -> Any:
    """Return a function's result or its error. An error among the arguments is passed on."""
    try:
        return next(filter(_is_error, arguments), None) or function(*arguments)
    except Exception as error:
        return error.with_traceback(None)  # Its frames would keep the signals alive.


def attempt_each(function: Callable[..., Any], *arguments: Iterable[Any]) -> list[Any]:
    """`attempt` a function for several ECGs, given each of its `arguments` for all of them."""
    return [attempt(function, *call) for call in zip(*arguments, strict=True)]


def attempt_all(step: Component, method: str, *arguments: Sequence[Any]) -> list[Any]:
    """Do as `attempt_each` with a component's method, but in one call if it can serve a group."""
    ready = [call for call in zip(*arguments, strict=True) if not any(map(_is_error, call))]
    # A subclass that changes only the simple method must not be passed over.
    many, classes = f"{method}_many", map(vars, type(step).__mro__)
    last = next(own for own in classes if method in own or many in own)
    found = attempt(getattr(step, many), *zip(*ready, strict=True)) if many in last else None
    whole = isinstance(found, list | tuple) and len(found) == len(ready)
    answers = iter(found if found and whole else ())
    return attempt_each((lambda *_: next(answers)) if whole else getattr(step, method), *arguments)
