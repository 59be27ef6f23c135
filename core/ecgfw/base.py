"""What every component has: a name, options, and a say in the record of a run."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ClassVar

from pydantic import ValidationError

from ecgfw.errors import Unmeasurable, UsageError, describe, unknown_name
from ecgfw.schemas import values

_is_error = Exception.__instancecheck__


class Component:
    """A named, configurable step. Its docstring's first line is its summary.

    A component keeps no state between ECGs. It declares a nested `Options` class and finds the
    validated options in `self.options`; annotate `options: Options` to have them type-checked.

    Beside `detect`, `select`, `annotate`, `measure` or `check` it may define `detect_many` and so
    on, which takes a sequence for each argument and returns a list of just the same results.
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
    except Unmeasurable as error:
        return error.with_traceback(None)  # Its frames would keep the signals alive.
    except Exception as error:
        return error


def attempt_all(step: Component, method: str, *arguments: Iterable[Any]) -> list[Any]:
    """`attempt` a method for several ECGs: in one call if the component can, or else one by one."""
    calls, many = list(zip(*arguments, strict=True)), f"{method}_many"
    ready = [call for call in calls if not any(map(_is_error, call))]
    # A subclass that changes only the simple method must not be passed over.
    last = next(own for own in map(vars, type(step).__mro__) if method in own or many in own)
    found = attempt(getattr(step, many), *zip(*ready, strict=True)) if many in last else None
    if not (isinstance(found, list | tuple) and len(found) == len(ready)):
        return [attempt(getattr(step, method), *call) for call in calls]
    answers = iter(found)
    return [next(filter(_is_error, call), None) or next(answers) for call in calls]
