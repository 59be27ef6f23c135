"""Writes BRAVEHEART's `.anno` files."""

import math
from collections.abc import Iterator

import numpy as np

import ecgfw
from ecgfw_braveheart._settings import LEVELS, OPTIONS, STEPS, WORDS


class AnnoFile(ecgfw.Exporter):
    """anno-file/: for each ECG, the averaged beats and the settings as a BRAVEHEART .anno file.

    Each beat has the median beat's marks. An ECG without a QRS onset, QRS offset or T offset gets
    no beats, so that BRAVEHEART finds its own.
    """

    name = "anno-file"

    def files(self, ecg: ecgfw.Analysis) -> dict[str, bytes]:
        lines = [",".join(map(str, row)) for row in _beats(ecg)]
        lines += [f"{name},{value},," for name, value in _settings(ecg)]
        return {".anno": "".join(f"{line}\n" for line in lines).encode()}


def _beats(ecg: ecgfw.Analysis) -> list[list[int]]:
    """Return each whole beat's QRS onset, peak, QRS offset and T offset, in samples from 1."""
    marks, raw = ecg.marks, ecg.raw
    own_ms = np.array([marks.qrs_onset, 0, marks.qrs_offset, marks.t_offset], float)
    times_ms = ecg.median.beat_times_ms[:, None] + own_ms
    whole = ((times_ms >= raw.time_ms[0]) & (times_ms <= raw.time_ms[-1])).all(axis=1)
    rows: list[list[int]] = (1 + np.rint(times_ms[whole] * raw.fs_hz / 1000).astype(int)).tolist()
    return rows


def _settings(ecg: ecgfw.Analysis) -> Iterator[tuple[str, object]]:
    """Yield those settings of the components that ran for which BRAVEHEART has a counterpart."""
    settings = ecg.settings
    ran = {each.name: vars(each.options) for each in ecgfw.Pipeline(settings).components()}
    ran["pipeline"] = {"transform": settings.transform}
    if "interval-outliers" in ran:
        ran["outliers"] = ran["interval-outliers"]
    if ran.get("non-dominant", {}).get("rule", "braveheart") != "braveheart":
        ran["non-dominant"] = {"analyze": ran["non-dominant"]["analyze"]}
    for name, (option, _) in OPTIONS.items():
        component, _, key = option.partition(".")
        value = ran.get(component, {}).get(key)
        if name in WORDS:
            value = next((word for word, ours in WORDS[name].items() if ours == value), None)
        if value is not None:
            yield name, f"{value:g}" if isinstance(value, float) else value
    for name, component in LEVELS.items():
        if component in ran:
            yield name, max(round(math.log2(ecg.raw.fs_hz / ran[component]["cutoff_hz"])) - 1, 1)
    for steps in STEPS.values():
        if ran.keys() & steps.keys():
            yield from ((name, int(step in ran)) for step, name in steps.items() if name)
