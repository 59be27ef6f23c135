"""What the commands that use the runner share: their options, and the line of progress."""

from __future__ import annotations

import shutil
import sys
import time
from collections import deque
from datetime import timedelta
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Self, TypeAlias

import typer

from ecgfw import UsageError

if TYPE_CHECKING:
    from ecgfw_run._result import RunResult


def option(name: str, metavar: str | None, text: str) -> object:
    """Declare an option inside `Annotated`, by its `name`, the word for its value and its help."""
    return typer.Option(name, metavar=metavar, help=text)


class _Figures(StrEnum):
    none = "none"
    flagged = "flagged"
    all = "all"


Exports: TypeAlias = Annotated[
    list[str] | None, option("--export", "NAME", "Another output; repeatable.")
]
Figures: TypeAlias = Annotated[
    _Figures | None, option("--figures", "none|flagged|all", "Which ECGs get a summary figure.")
]
Overwrite: TypeAlias = Annotated[
    bool, option("--overwrite", None, "Replace the results that --out holds.")
]
Jobs: TypeAlias = Annotated[
    int | None, option("--jobs", "N", "Local workers; one per core by default.")
]
Scheduler: TypeAlias = Annotated[
    str | None, option("--scheduler", "ADDRESS", "A Dask scheduler, or its scheduler file.")
]
Executor: TypeAlias = Annotated[
    str | None, option("--executor", "NAME", "Another plugin's executor.")
]
Timeout: TypeAlias = Annotated[float, option("--timeout", "SECONDS", "Time allowed for one row.")]
Resume: TypeAlias = Annotated[bool, option("--resume", None, "Finish or update the run in --out.")]
Start: TypeAlias = Annotated[
    list[float] | None, option("--start", "SECONDS", "Where the analysis starts; give it once.")
]

_REDRAW_S, _LOG_S = 0.2, 10.0
_RATE_OVER_S = 30.0
_BAR_CELLS = 24
_MANY_ROWS = 100


def one_start(given: list[float] | None) -> float | None:
    """Return the value of a `Start` option. Raise `UsageError` if it was given several."""
    if given and len(set(given)) > 1:
        raise UsageError(
            f"--start was given {len(given)} times, and a run has one start. For several times in "
            "a recording, list them in a schedule for `ecgfw extract`, or use --every-window."
        )
    return given[0] if given else None


class Progress:
    """One line on standard error: redrawn on a terminal, and repeated now and then in a log.

    Around a run, it also turns Ctrl-C into a short message. `saved` says whether there is a folder
    to resume from, and `advise` whether to suggest one.
    """

    def __init__(self, *, saved: bool, advise: bool = True) -> None:
        self._terminal = sys.stderr.isatty()
        self._saved, self._advise = saved, advise and not saved
        self._shown = self._started = time.monotonic()
        self._width = 0
        self._recent: deque[tuple[float, float]] = deque()  # Times, and the rows done by then.

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if self._width:
            typer.echo(f"\r{'':{self._width}}\r", err=True, nl=False)
        if isinstance(error, KeyboardInterrupt):
            advice = " Finished rows are kept: repeat the command with --resume."
            typer.echo(f"Stopped.{advice if self._saved else ''}", err=True)
            raise typer.Exit(130) from None

    def show(self, run: RunResult) -> None:
        """Show the counts so far, unless they were shown a moment ago."""
        now, done = time.monotonic(), run.ok + run.flagged + run.failed + sum(run.shares.values())
        if self._advise and run.total > _MANY_ROWS:
            self._advise = False
            typer.echo("\rNothing will be saved: add --out DIR to keep every value.", err=True)
        if done and not self._recent:  # The rate leaves out the workers' start.
            self._recent.append((now, done))
        if now - self._shown < (_REDRAW_S if self._terminal else _LOG_S):
            return
        self._shown = now
        line = self._line(run, done, self._rate(now, done)) if done else f"Found {run.total:,}..."
        if self._terminal:
            columns = shutil.get_terminal_size().columns - 1
            cells = min(_BAR_CELLS, columns - len(line) - 1) if done else 0
            bar = f"{'#' * (int(cells * done / run.total)):-<{cells}} " if cells > 0 else ""
            line = f"{bar}{line}"[:columns]
            self._width = max(self._width, len(line))
            typer.echo(f"\r{line:{self._width}}", err=True, nl=False)
        else:
            typer.echo(line, err=True)

    def elapsed_s(self) -> float:
        """Return the time since the start."""
        return time.monotonic() - self._started

    def _rate(self, now: float, done: float) -> float:
        """Return the rows per second of late: a resumed run is quick only at first."""
        self._recent.append((now, done))
        while now - self._recent[1][0] > _RATE_OVER_S:
            self._recent.popleft()
        then, done_then = self._recent[0]
        return (done - done_then) / (now - then) if now > then else 0.0

    def _line(self, run: RunResult, done: float, rate: float) -> str:
        parts = [f"{done:,.{2 if run.shares else 0}f}/{run.total:,}"]
        if rate:
            left = timedelta(seconds=round((run.total - done) / rate))
            parts += [*[f"{rate:.{0 if rate >= 10 else 1}f}/s"] * (rate >= 0.1), f"{left} left"]
        return ", ".join([*parts, f"{run.flagged:,} flagged", f"{run.failed:,} failed"])
