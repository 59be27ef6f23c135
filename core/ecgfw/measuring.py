"""Orders measures by what they need, and keeps one that fails from harming the others."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from ecgfw.base import Component, attempt_all
from ecgfw.components import Measure
from ecgfw.errors import Unmeasurable, UsageError, unknown_name
from ecgfw.registry import installed
from ecgfw.schemas.analysis import Analysis, Flag
from ecgfw.schemas.values import Value, Values


class Measured(NamedTuple):
    """What one measure gave."""

    name: str
    cells: dict[str, Value]
    why_empty: str = ""
    failure: Flag | None = None
    result: Values | None = None


def in_order(chosen: Iterable[Any], make: Callable[[str], Measure]) -> list[Any]:
    """Put each measure after those whose columns it needs, and `make` any that were not chosen."""
    given = {each.name: each for each in chosen}
    candidates = {**installed(Measure), **given} if any(m.needs for m in given.values()) else {}
    owners = {c.name: name for name, each in candidates.items() for c in each.Values.columns()}
    owners |= {c.name: name for name, each in given.items() for c in each.Values.columns()}
    done: dict[str, Any] = {}

    def add(measure: Any, waiting: tuple[str, ...]) -> None:
        if measure.name in waiting:
            raise UsageError(f"The measures {' and '.join(waiting)} need each other's values.")
        for column in measure.needs:
            if column not in owners:
                raise unknown_name(f"column that {measure.name} needs:", column, owners)
            add(given.get(owners[column]) or make(owners[column]), (*waiting, measure.name))
        done.setdefault(measure.name, measure)

    for measure in given.values():
        add(measure, ())
    return list(done.values())


def measure_many(ecgs: Sequence[Analysis], measures: Sequence[Measure]) -> list[Analysis]:
    """Add the measures' values to each ECG. Each measure serves the whole group in its turn."""
    values, found = [dict[str, Value]() for _ in ecgs], [list[Measured]() for _ in ecgs]
    for measure in measures:
        given = [_with_needs(measure.needs, *each) for each in zip(ecgs, values, strict=True)]
        for i, result in enumerate(attempt_all(measure, "measure", given)):
            found[i].append(cells_of(measure, result))
            values[i] |= found[i][-1].cells
    return list(map(_with_values, ecgs, values, found))


def _with_needs(needs: Sequence[str], ecg: Analysis, values: dict[str, Value]) -> Any:
    if lacking := [column for column in needs if values[column] is None]:
        return Unmeasurable(f"needs {', '.join(lacking)}")
    return ecg.replace(values={column: values[column] for column in needs}) if needs else ecg


def _with_values(ecg: Analysis, values: dict[str, Value], found: list[Measured]) -> Analysis:
    empty, why_empty = dict[str, list[str]](), dict[str, str]()
    no_marks = "; ".join(ecg.marks.reasons())
    for name, cells, why, failed, result in found:
        empty.setdefault(why, []).append(name)
        if lacking := [column for column, cell in cells.items() if cell is None]:
            why_empty |= dict.fromkeys(lacking, failed.message if failed else why or no_marks)
            why_empty |= result.why_each if result else {}
    new = (f"empty in {', '.join(names)}: {why}" for why, names in empty.items() if why)
    flags = (*ecg.flags, *(each.failure for each in found if each.failure))
    return ecg.replace(values=values, flags=flags, notes=(*ecg.notes, *new), why_empty=why_empty)


def cells_of(measure: Any, result: Any) -> Measured:
    """Turn a measure's result or error into cells, none of them NaN or infinite."""
    columns = measure.Values.columns()
    try:
        if isinstance(result, Exception):
            raise result
        own, why, cells = vars(result), result.why_empty, vars(result).copy()
        del cells["why_empty"], cells["why_each"]
        if type(result) is not measure.Values or len(cells) != len(columns):
            cells = {column.name: own[column.name] for column in columns}
    except Exception as error:
        blank = dict.fromkeys(column.name for column in columns)
        if isinstance(error, Unmeasurable):
            return Measured(measure.name, blank, str(error.with_traceback(None)))
        return Measured(measure.name, blank, "", failure(measure, error))
    if not all(map(math.isfinite, filter(float.__instancecheck__, cells.values()))):
        floats = (name for name, cell in cells.items() if isinstance(cell, float))
        cells |= {name: None for name in floats if not math.isfinite(own[name])}
        why = why or "the result is undefined for this signal"
    return Measured(measure.name, cells, why, None, result)


def failure(step: Component, error: Exception) -> Flag:
    """Return the flag for a component that raised an error."""
    message = f"{step.kind} {step.name} failed ({type(error).__name__}: {error})"
    return Flag(name=f"{step.kind}-failed", message=message)
