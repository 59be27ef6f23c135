"""One row for a whole recording."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from pydantic import Field

import ecgfw
from ecgfw_kit.curves import median_of_known
from ecgfw_kit.rows import described, joined
from ecgfw_track import _clock
from ecgfw_track._rhythm import LONGEST_PAUSE_MS

_LEAST_USED, _LEAST_WITH_QT, _MOST_FLAGGED = 0.5, 0.5, 0.1
# Below this share of used beats, what was detected cannot be told from noise.
_LEAST_CREDIBLE, _FEWEST_ALIKE = 0.15, 10
_MOST_DISPUTED_MS, _NOTED_LOSS = 50.0, 0.01
_PLAUSIBLE_QTC_MS = (300.0, 650.0)

_FIRST = described({
    "file": ("text", "The recording's main file, as the path was given."),
    "status": ("text", "ok, flagged (look before trusting) or failed (nothing was measured)."),
    "message": ("text", "The flags in plain words, and why any value is empty."),
    "flags": ("text", "Names of the flags raised, separated by semicolons."),
    "beats_found": ("int", "Beats detected."),
    "beats_used": ("int", "Dominant beats. Only they enter the statistics."),
    "beats_ectopic": ("int", "Beats labelled non_dominant: of another shape, or premature."),
    "beats_flagged": ("int", "Beats with a flag."),
    "duration_s": ("float", "Length of the recording, from where the analysis starts."),
})  # fmt: skip
_LAST = described({
    "clock_time": ("text", _clock.COLUMN.description),
    "edited": ("bool", "Whether a person's corrections were applied."),
    "review": ("text", "A person's verdict: accepted or rejected."),
    "stem": ("text", "How the names of this recording's output files begin."),
})  # fmt: skip
_OF_A_WINDOW = described({
    "window_start_s": ("float", "Start of the window."),
    "window_end_s": ("float", "End of the window."),
    "clock_time": ("text", _clock.COLUMN.description),
    "message": ("text", "Why any value is empty."),
    "beats_found": ("int", "Beats detected."),
    "beats_used": ("int", "Dominant beats. Only they enter the statistics."),
})  # fmt: skip


def cell(description: str) -> Any:
    """Declare a column of a series measure that is empty unless it is given a value."""
    return Field(default=None, description=description)


def columns(measures: Iterable[ecgfw.SeriesMeasure]) -> tuple[ecgfw.Column, ...]:
    """Describe `summary.csv`. Raise `UsageError` if two of its columns have one name."""
    measured = list(joined((*_FIRST, *_LAST), measures).values())[len(_FIRST) + len(_LAST) :]
    return (*_FIRST, *measured, *_LAST)


def window_columns(measures: Iterable[ecgfw.SeriesMeasure]) -> tuple[ecgfw.Column, ...]:
    """Describe `<stem>.windows.tsv`."""
    return tuple(joined(_OF_A_WINDOW, (each for each in measures if each.windowed)).values())


def is_credible(table: ecgfw.Series) -> bool:
    """Tell whether enough of the beats are alike for them not to be noise."""
    alike = table.flags["regular"] | table.beats.used
    if "family" in table.columns:  # A long run of one ectopic shape is no noise.
        sizes = np.bincount(family := table["family"].astype(int), minlength=1)
        alike = alike | ((family > 0) & (sizes[family] >= max(len(table) / 3, _FEWEST_ALIKE)))
    return bool(alike.sum() > _LEAST_CREDIBLE * len(table))


def common(notes: Iterable[str], beats: int, share: float = 0.1) -> list[str]:
    """Return the notes that more than a share of the beats have, each with its count."""
    return [f"{why} ({n} beats)" for why, n in Counter(notes).items() if n > share * beats]


def losses(beats: ecgfw.Beats) -> Iterator[str]:
    """Say where the signal itself cost more beats than the two at its ends."""
    pairs = zip(beats.labels, beats.reasons, strict=True)
    lost = Counter(reason for label, reason in pairs if label in ("incomplete", "outlier"))
    return (
        f"{n} beats left out: {why}"
        for why, n in lost.items()
        if n > max(2, _NOTED_LOSS * len(beats))
    )


def rhythm_concerns(table: ecgfw.Series) -> Iterator[ecgfw.Flag]:
    """Yield the reasons to look at a recording that need no signal."""
    beats = table.beats
    used, found = int(beats.used.sum()), int((~beats.labelled("excluded")).sum())
    if used <= _LEAST_USED * found:
        message = f"only {used} of {len(beats)} beats are dominant"
        yield ecgfw.Flag(name="few-dominant", message=message)
    if (silent := table["rr_ms"] > LONGEST_PAUSE_MS).any():
        message = f"no beat was found for {table['rr_ms'][silent].max() / 1000:.0f} s"
        yield ecgfw.Flag(name="no-beats", message=f"{message}: a loose electrode, or asystole")


def concerns(table: ecgfw.Series) -> Iterator[ecgfw.Flag]:
    """Yield the reasons to look at a recording's waves before trusting its row."""
    flags, used = table.flags, int(table.beats.used.sum())
    qtc_ms = median_of_known(table["qt_ms"] / np.cbrt(table["usual_rr_ms"] / 1000))
    no_qt = int((flags["no-t-wave"] | flags["out-of-order"]).sum())
    jumps = int((flags["qt-jump"] | flags["slope-jump"]).sum())
    irregular = int(flags["rate-jump"].sum())
    late_ms = median_of_known(table["t_offset_ms"] - table["t_offset_fit_ms"])
    checks = {
        "few-t-waves": (
            no_qt > (1 - _LEAST_WITH_QT) * used,
            f"{no_qt} of {used} dominant beats have no measurable T wave",
        ),
        "implausible-qt": (
            qtc_ms < _PLAUSIBLE_QTC_MS[0] or qtc_ms > _PLAUSIBLE_QTC_MS[1],
            f"a QTc of {qtc_ms:.0f} ms is implausible, so the T wave may have been mistaken",
        ),
        "unsteady-qt": (jumps > _MOST_FLAGGED * used, f"QT jumps in {jumps} of {used} beats"),
        "irregular-rhythm": (
            irregular > _MOST_FLAGGED * used,
            f"the rate jumps in {irregular} of {used} beats, so this may not be sinus rhythm",
        ),
        "t-offset-disputed": (
            abs(late_ms) > _MOST_DISPUTED_MS,
            f"the single beats' T waves end {late_ms:+.0f} ms from those of their medians",
        ),
    }
    return (ecgfw.Flag(name=name, message=text) for name, (bad, text) in checks.items() if bad)
