"""Writing files whole or not at all, and tables whose text stays text in a spreadsheet."""

import errno
import math
import os
import re
import secrets
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from ecgfw import UsageError

_WRONG_PLACE = (errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOTDIR, errno.EEXIST)
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_TO_QUOTE = {",": re.compile('[,"\r\n]'), "\t": re.compile('[\t"\r\n]')}


class _Unwritable(UsageError, PermissionError):
    """The user's choice of folder is wrong, and code that expects an `OSError` still gets one."""


def writable_folder(folder: Path) -> None:
    """Make a folder if need be, and raise `UsageError` unless a file can be made in it."""
    with _writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(prefix=".ecgfw-", dir=folder).close()


@contextmanager
def _writing_to(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in _WRONG_PLACE:
            raise
        raise _Unwritable(f"Cannot write to the folder {folder}: {error.strerror}.") from None


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which replaces `path` if the block succeeds."""
    temporary = path.with_name(f".ecgfw-{secrets.token_hex(6)}{path.suffix}")
    with _writing_to(path.parent):
        path.parent.mkdir(parents=True, exist_ok=True)
        temporary.touch()
        temporary.unlink()  # The caller's block makes the file, and may require that it is new.
    try:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def format_cell(value: object) -> str:
    """Format a value for a CSV file.

    Floats get six significant digits, and at least three decimals. Text that a spreadsheet would
    run as a formula gets a leading apostrophe, which `parse_text_cell` takes off again.
    """
    if isinstance(value, float):
        if -1000 < value < 1000:
            return f"{value + 0.0:.6g}"
        return f"{value:.3f}".rstrip("0").rstrip(".") if math.isfinite(value) else ""
    if value is None:
        return ""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip("'").startswith(_FORMULA_STARTS) else value
    return str(value).lower() if isinstance(value, bool) else str(value)


def parse_text_cell(cell: str) -> str:
    """Return the text from which `format_cell` made this `cell`."""
    guarded = cell.startswith("'") and cell.lstrip("'").startswith(_FORMULA_STARTS)
    return cell[1:] if guarded else cell


def table_line(values: Iterable[object], delimiter: str = ",") -> str:
    """Return `values` as one line of a table, with `delimiter` between the cells.

    It follows `format_cell` and RFC 4180, in half the time that `csv.writer` takes.
    """
    to_quote = _TO_QUOTE[delimiter].search

    def quoted(cell: str) -> str:
        return '"' + cell.replace('"', '""') + '"' if to_quote(cell) else cell

    cells = [  # Nearly all are small floats or empty, and are spared the calls.
        ("%.6g" % value if value else "0")  # noqa: UP031
        if type(value) is float and -1000.0 < value < 1000.0
        else ("" if value is None else quoted(format_cell(value)))
        for value in values
    ]
    return ('""' if cells == [""] else delimiter.join(cells)) + "\r\n"


def table_bytes(rows: Iterable[Iterable[object]]) -> bytes:
    """Format rows of CSV as `write_table` does."""
    return "".join(map(table_line, rows)).encode("utf-8", "backslashreplace")


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> None:
    """Write `rows` to `path` as UTF-8 CSV, or tab-separated for `.tsv`, whole or not at all.

    `columns` gives the header and the order of the cells. A cell that a row lacks is left empty.
    """
    with (
        atomic_path(path) as temporary,
        temporary.open("w", encoding="utf-8", errors="backslashreplace", newline="") as stream,
    ):
        delimiter = "\t" if path.suffix == ".tsv" else ","
        stream.write(table_line(columns, delimiter))
        stream.writelines(table_line(map(row.get, columns), delimiter) for row in rows)
