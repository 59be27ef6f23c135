"""Finds the parts of a table: title rows, the header, and what each column is."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import ecgfw
from ecgfw_kit.readers.fields import SECONDS_PER_UNIT
from ecgfw_kit.readers.leads import LONGEST_LABEL, is_other_unit, known_lead, mv_per
from ecgfw_kit.tables import Dialect, clock_s, find_dialect

_PROBED_LINES = 12
_DIALECT_LINES = 400
_NAME_AND_UNIT = re.compile(r"(.*?)\s*[\[(]\s*(?:in )?([^\])]*)[\])]|(.+?)(?: in |[\s_/,]+)(\w+)")
_TIME = re.compile(r"t|(?:elapsed|rel\w*|sample)?[\s_]*(?:time|zeit|temps|tiempo|tijd).*|elapsed")
_COUNTER = re.compile(r"#|n|no\.?|nr\.?|index|idx|row|frame|samples?(?:[\s_].*)?|unnamed: ?0")
_UNNAMED = re.compile(
    r"(?:ch|chan|channel|col|column|var|lead|signal|sig|x|value|data|voltage|amplitude)?[\s_]*\d*"
)
_ANY_ECG = re.compile(r"(?:e[ck]g|ml|mcl|c[cm])[\s_]*(?:lead|ch|channel|signal|raw)?[\s_]*\d*")


@dataclass(frozen=True)
class Column:
    """One column that holds numbers or times."""

    index: int
    name: str
    unit: str
    role: Literal["clock", "time", "counter", "lead", "unnamed", "other"]


@dataclass(frozen=True)
class Layout:
    """Where a table's body starts, and what stands above it."""

    dialect: Dialect
    skip: int
    width: int
    columns: list[Column]
    title: str
    spare: int
    """How many columns the header names beyond those that most rows fill."""

    def having(self, *roles: str) -> list[Column]:
        """Return the columns with one of these roles."""
        return [column for column in self.columns if column.role in roles]


def find_layout(lines: Sequence[str]) -> Layout:
    """Work a table out from its first lines, upwards from the rows that are surely its body."""
    filled = [line for line in lines if line.lstrip(' \t,;|"\x1a')]
    probe = filled[len(filled) // 2 :][:_PROBED_LINES]
    dialect = find_dialect(probe)
    if dialect.separator == "," and probe[0].count(",") < 2:  # It may be a decimal comma.
        longer = find_dialect(filled[len(filled) // 2 : -1][:_DIALECT_LINES])
        dialect = longer if longer.decimal_comma else dialect
    rows = [dialect.cells(line) for line in probe if dialect.has_value(line)]
    if not rows:
        raise ecgfw.ReadError("the file holds no rows of numbers")
    width = Counter(map(len, rows)).most_common(1)[0][0]
    cells = list(zip(*(row for row in rows if len(row) == width), strict=True))
    numeric = [
        i for i, own in enumerate(cells) if list(map(dialect.value, own)).count(None) < len(own) / 2
    ]
    in_use = sum(any(cells[i]) for i in numeric)  # A printout leaves most of its cells empty.
    start = _body_start(filled, dialect, width, numeric, in_use)
    above = filled[:start]
    names, units = _header(above, dialect, width)
    nearest = [] if count_leads(names) else map(dialect.cells, above[-3:])
    wide = max(nearest, key=count_leads, default=[])
    spare = len(wide) - width if count_leads(wide) == count_leads(wide[:width]) > 0 else 0
    if spare > 0:
        names, units = _header(above, dialect, len(wide))
    every = (
        _column(i, names[i], units[i], is_clock=any(clock_s(c) is not None for c in cells[i]))
        for i in range(width)
        if names[i] or any(cells[i])
    )
    # A lead or time column with text in it is an error to report, not a column of remarks.
    columns = [each for each in every if each.index in numeric or each.role in ("lead", "time")]
    skip = [i for i, line in enumerate(lines) if line == filled[start]][above.count(filled[start])]
    return Layout(dialect, skip, width, columns, "\n".join(above), max(spare, 0))


def _body_start(
    lines: list[str], dialect: Dialect, width: int, numeric: list[int], in_use: int
) -> int:
    """Find the first line that holds numbers in most of the body's columns."""
    for start, line in enumerate(lines):
        cells = dialect.cells(line)
        # A short row belongs to the body only directly below the names of the leads.
        short = 1 < len(cells) < width and start and count_leads(dialect.cells(lines[start - 1]))
        if (len(cells) < width and not short) or not dialect.has_value(line):
            continue
        own = [cells[i] for i in numeric if i < len(cells) and cells[i]]
        # Data frames without names are saved under the header 0, 1, 2 and so on.
        counted = [[str(i + first) for i in range(len(own))] for first in (0, 1)]
        mostly_numbers = sum(dialect.value(cell) is not None for cell in own) > 0.7 * len(own)
        if mostly_numbers and len(own) >= in_use / 2 and (len(own) < 3 or own not in counted):
            return start
    raise ecgfw.ReadError("the file holds no rows of numbers")


def _header(above: list[str], dialect: Dialect, width: int) -> tuple[list[str], list[str]]:
    """Return the names and the units of the columns; empty where there are none."""
    names, units = [""] * width, [""] * width
    for line in reversed(above[-3:]):
        if not (cells := _header_cells(line, dialect, width)):
            continue
        if sum(mv_per(cell) is not None for cell in cells) >= max(1, (width - 1) / 2):
            units = [cell.strip("[]()") for cell in cells]
        elif re.match(r"[^\t,;]*=", line):
            continue  # A setting, such as "Range= 10 V", is no header.
        elif not any(names) or count_leads(cells) > count_leads(names):
            names = cells
    # R calls unnamed columns V1, V2 and so on, past the six chest leads.
    given = [name for name in names if name]
    if len(given) >= 8 and given == [f"V{i}" for i in range(1, len(given) + 1)]:
        names = [""] * width
    return names, units


def _header_cells(line: str, dialect: Dialect, width: int) -> list[str]:
    line = re.sub(r"^\s*[#%]+\s*(?=[\w\"'])", "", line)
    if width == 1 and re.search("[,;:=]", line):  # A title, which may be "Lead: II".
        last = re.split("[,;:=]", line)[-1].strip(' "')
        return [last] if re.match(r"\W*lead\b", line, re.IGNORECASE) and known_lead(last) else []
    for own in (dialect, Dialect(), Dialect(",")):
        cells = [cell[:LONGEST_LABEL] for cell in own.cells(line)]
        while len(cells) > width and not cells[-1]:
            cells.pop()
        if len(cells) == width - 1 and count_leads(cells) > 1 and own.separator:
            cells.insert(0, "index")  # R gives its column of row names no header.
        if len(cells) == width and (own is dialect or count_leads(cells)):
            alone = width > 2 and not any(cells[1:])
            return [] if alone else cells
    return []


def count_leads(names: list[str]) -> int:
    """Count the cells of a header that name a lead."""
    return sum(_column(0, name[:LONGEST_LABEL], "").role == "lead" for name in names)


@lru_cache(maxsize=256)  # The files of a study have the same header.
def _column(index: int, header: str, unit: str, *, is_clock: bool = False) -> Column:
    name = header
    if mv_per(header) is not None or header.casefold() in SECONDS_PER_UNIT:
        name, unit = ("time" if header.casefold() in SECONDS_PER_UNIT else ""), header
    elif (split := _NAME_AND_UNIT.fullmatch(header)) and not known_lead(header):
        stated = split[4] or ""
        if split[2] is not None:
            name, unit = split[1], split[2]
        elif mv_per(stated) or stated.casefold() in SECONDS_PER_UNIT:
            name, unit = split[3], stated
    plain = name.casefold()
    if is_clock:
        return Column(index, name, unit, "clock")
    if (is_named_time := _TIME.fullmatch(plain)) or unit.casefold().rpartition(" ")[
        2
    ] in SECONDS_PER_UNIT:
        return Column(index, name, unit, "time" if index == 0 or is_named_time else "other")
    if _COUNTER.fullmatch(plain):
        return Column(index, name, unit, "counter")
    if is_other_unit(unit):
        return Column(index, name, unit, "other")
    if known_lead(name) or _ANY_ECG.fullmatch(plain):
        return Column(index, name, unit, "lead")
    return Column(index, name, unit, "unnamed" if _UNNAMED.fullmatch(plain) else "other")
