"""The columns of `results.csv` that the core itself fills, and their order."""

from collections.abc import Iterable, Mapping
from typing import Any

from ecgfw.schemas.analysis import Analysis
from ecgfw.schemas.marks import MARK_NAMES, MARKS
from ecgfw.schemas.values import Column, Value

_FIRST = (
    "file", "status", "message", "flags", "quality", "hr_bpm", "beats_found", "beats_used",
    "p_ms", "pr_ms", "qrs_ms", "qt_ms", "jtpeak_ms",
)  # fmt: skip

_OWN: Mapping[str, tuple[Any, str]] = {
    "file": ("text", "The recording's main file, as the path was given."),
    "status": ("text", "ok, flagged (look before trusting) or failed (nothing was measured)."),
    "message": ("text", "The flags in plain words, and why any value is empty."),
    "flags": ("text", "Names of the flags raised, separated by semicolons."),
    "quality": ("float", "How far the values can be trusted, from 0 to 1."),
    "beats_found": ("int", "Beats detected."),
    "beats_used": ("int", "Beats in the median."),
    "device_hr_bpm": ("float", "Heart rate as stored by the device."),
    "device_pr_ms": ("float", "PR interval as stored by the device."),
    "device_qrs_ms": ("float", "QRS duration as stored by the device."),
    "device_qt_ms": ("float", "QT interval as stored by the device."),
    "device_qtc_ms": ("float", "Corrected QT as stored by the device."),
    "device": ("text", "Make and model of the device."),
    "age_years": ("float", "Age at acquisition."),
    "sex": ("text", "female or male."),
    "acquired": ("text", "Time of acquisition, in ISO 8601."),
    "fs_hz": ("float", "Sampling rate."),
    "window_start_s": ("float", "Start of the stretch that was analysed."),
    "window_end_s": ("float", "End of the stretch that was analysed."),
    "edited": ("bool", "Whether a person's corrections were applied."),
    "review": ("text", "A person's verdict: accepted or rejected."),
    **{
        f"{mark}_{ending}": (cell, description.format(MARK_NAMES[mark]))
        for ending, cell, description in (
            ("ms", "float", "{}, from the QRS peak of the median beat."),
            ("sd_ms", "float", "Uncertainty of the {} as one standard deviation."),
            ("by", "text", "The annotator that set the {}, or manual."),
        )
        for mark in MARKS
    },
}
OWN_COLUMNS = tuple(
    Column(name=name, type=cell, description=description)
    for name, (cell, description) in _OWN.items()
)


def _first_columns_first(own: Mapping[str, Any], measured: Mapping[str, Any]) -> dict[str, Any]:
    ordered = dict.fromkeys(name for name in _FIRST if name in own or name in measured)
    ordered.update(own)
    ordered.update(measured)
    return ordered


def result_columns(measured: Iterable[Column]) -> tuple[Column, ...]:
    """Join the measures' columns and the core's own, in the table's order."""
    own, others = ({column.name: column for column in each} for each in (OWN_COLUMNS, measured))
    return tuple(_first_columns_first(own, others).values())


def result_row(ecg: Analysis) -> dict[str, Value]:
    """Return the cells of an analysed ECG, in the table's order."""
    raw, marks = ecg.raw, ecg.marks
    cells: dict[str, Value] = dict.fromkeys(_OWN) | vars(raw.metadata)
    cells.update(
        file=ecg.file,
        status=ecg.status,
        message=ecg.message,
        flags=";".join(dict.fromkeys(flag.name for flag in ecg.flags)),
        quality=ecg.quality,
        beats_found=len(ecg.beats),
        beats_used=ecg.beats.labels.count(ecg.beats.averaged),
        acquired=raw.metadata.acquired.isoformat() if raw.metadata.acquired else None,
        fs_hz=raw.fs_hz,
        window_start_s=raw.start_ms / 1000,
        window_end_s=(raw.start_ms + raw.duration_ms) / 1000,
        edited=ecg.edits.changes_values,
        review=ecg.edits.verdict,
    )
    for mark in MARKS:
        cells[f"{mark}_ms"] = marks.get(mark)
        cells[f"{mark}_sd_ms"] = marks.uncertainty_ms.get(mark)
        cells[f"{mark}_by"] = marks.set_by.get(mark)
    return _first_columns_first(cells, ecg.values)


def failed_row(file: str, cause: str) -> dict[str, Value]:
    """Return the cells of an input that gave no result."""
    return {"file": file, "status": "failed", "message": cause, "quality": 0.0}
