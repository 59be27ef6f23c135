"""The schedule: a table with a row for each time point."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

import ecgfw
from ecgfw_kit.tables import MISSING, read_cells

# With a leading zero, or many digits, a number is a code, and stays text.
_NUMBER = re.compile(r"-?(?:0|[1-9]\d{0,14})(?:\.\d+)?")
_NEEDED = {
    "file": "The recording's main file, relative to the schedule.",
    "at": "The time point, as the schedule gives it.",
}


@dataclass(frozen=True)
class Schedule:
    """The time points, with the cells that their rows of results start with."""

    path: Path
    columns: tuple[ecgfw.Column, ...]
    rows: Mapping[int, Mapping[str, Any]]
    """By their number in a spreadsheet. A number is a `Decimal`, which keeps its digits."""

    @classmethod
    def read(cls, path: Path, taken: Collection[str]) -> "Schedule":
        """Read a schedule. A column whose name is `taken` gets `schedule_` in front of it."""
        table = read_cells(path)
        columns: dict[str, ecgfw.Column] = {}
        rows: dict[int, dict[str, Any]] = {number: {} for number in table.rows}
        for i, heading in enumerate(table.header):
            cells = [row[i] for row in table.rows.values()]
            if not heading and not any(cells):
                continue
            name = heading.casefold() if heading.casefold() in _NEEDED else heading
            if not name or (name in taken and name not in _NEEDED):
                name = f"schedule_{name or i + 1}"
            if name in columns:
                raise ecgfw.UsageError(f"{path} has two columns '{heading}'. Rename one.")
            kind, values = _typed(cells, table.separator == ";", text=name in _NEEDED)
            description = _NEEDED.get(name, "From the schedule.")
            columns[name] = ecgfw.Column(name=name, description=description, type=kind)
            for row, value in zip(rows.values(), values, strict=True):
                row[name] = value
        if lacking := [name for name in _NEEDED if name not in columns]:
            raise ecgfw.UsageError(
                f"{path} has no column '{lacking[0]}'. A schedule needs 'file' and 'at', and this "
                f"one has {', '.join(map(repr, table.header[:12]))}."
            )
        return cls(path, tuple(columns.values()), rows)


def _typed(cells: list[str], decimal_comma: bool, *, text: bool) -> tuple[Any, list[Any]]:
    """Return a column's type and values. Numbers get a decimal point, as the results have."""
    if text:
        return "text", cells
    plain = [cell.replace(",", ".") if decimal_comma else cell for cell in cells]
    numbers = [Decimal(cell) if _NUMBER.fullmatch(cell) else None for cell in plain]
    others = [cell for cell, number in zip(cells, numbers, strict=True) if number is None]
    if len(others) == len(cells) or not MISSING.issuperset(map(str.casefold, others)):
        return "text", [c if n is None else n for c, n in zip(cells, numbers, strict=True)]
    return "float" if any("." in str(number) for number in numbers) else "int", numbers
