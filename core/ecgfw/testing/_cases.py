"""The inputs that the conformance checks give to a component, and its outputs as plain data."""

import pickle
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any

import numpy as np
from pydantic import BaseModel

from ecgfw.base import Component, attempt
from ecgfw.components import Annotator, Measure, SeriesMeasure
from ecgfw.errors import Unmeasurable
from ecgfw.measuring import in_order
from ecgfw.pipeline import Pipeline
from ecgfw.schemas.analysis import Analysis
from ecgfw.schemas.beats import Beats
from ecgfw.schemas.marks import MARKS, Fiducials, Mark
from ecgfw.schemas.series import Series
from ecgfw.schemas.signals import STANDARD_LEADS, XYZ
from ecgfw.settings import Settings, component
from ecgfw.testing.series import synthetic_series
from ecgfw.testing.synthetic import synthetic_ecg

_NEW_MARK_AFTER_MS = 40.0
# The kinds that can serve groups, each with its simple method and the arguments of that.
GROUPED: Mapping[str, tuple[str, Callable[[Any, Analysis], tuple[Any, ...]]]] = {
    "detector": ("detect", lambda step, ecg: (ecg.recording,)),
    "annotator": ("annotate", lambda step, ecg: (ecg.median, _with_new_marks(step, ecg.marks))),
    "measure": ("measure", lambda step, ecg: (ecg.replace(values=_needed(step, ecg)),)),
    "check": ("check", lambda step, ecg: (ecg,)),
}


def _alone(step: Component, ecg: Analysis) -> Any:
    method, arguments = GROUPED[step.kind]
    return getattr(step, method)(*arguments(step, ecg))


# How each kind of component is called.
CALLS: Mapping[str, Callable[[Any, Any], Any]] = dict.fromkeys(GROUPED, _alone) | {
    "filter": lambda step, ecg: step.apply(ecg.raw),
    "transform": lambda step, ecg: step.xyz(ecg.recording),
    "selector": lambda step, ecg: step.select(ecg.recording, Beats.at(ecg.beats.time_ms)),
    "averager": lambda step, ecg: step.average(ecg.recording, ecg.beats),
    "series": lambda step, series: step.measure(series),
    "scorer": lambda step, ecg: step.score(ecg),
    "check": lambda step, ecg: list(step.check(ecg)),
    "exporter": lambda step, ecg: {"rows": list(step.rows(ecg)), "files": step.files(ecg)},
}


def call(component: Component, ecg: Analysis | Series) -> Any:
    """Run a component as the pipeline would."""
    return CALLS[component.kind](component, ecg)


def call_many(step: Any, ecgs: list[Analysis]) -> Iterator[tuple[Analysis, Any]]:
    """Yield each ECG with its result from a group, if the component serves groups."""
    method, arguments = GROUPED[step.kind]
    calls = [(ecg, attempt(arguments, step, ecg)) for ecg in ecgs]
    calls = [(ecg, own) for ecg, own in calls if isinstance(own, tuple)]
    if many := getattr(step, f"{method}_many", None):
        found = many(*zip(*(own for _, own in calls), strict=True))
        yield from zip((ecg for ecg, _ in calls), found, strict=True)


def _needed(measure: Measure, ecg: Analysis) -> dict[str, Any]:
    """Return the values that a measure needs, or decline for it as the pipeline would."""
    values: dict[str, Any] = {}
    for other in in_order([measure], lambda name: component(Measure, name))[:-1]:
        values |= vars(call(other, ecg))
    if lacking := [name for name in measure.needs if values[name] is None]:
        raise Unmeasurable(f"needs {', '.join(lacking)}")
    return {name: values[name] for name in measure.needs}


def _with_new_marks(annotator: Annotator, marks: Fiducials) -> Fiducials:
    """Stand in for another plugin's marks that an annotator needs."""
    for mark in (mark for mark in annotator.needs if mark not in MARKS):
        after_ms = marks.get(annotator.new_marks[mark] or "") or 0.0
        marks = marks.replace(others={**marks.others, mark: after_ms + _NEW_MARK_AFTER_MS})
    return marks


def series_case(measure: SeriesMeasure, *, seed: int = 0) -> Series:
    """Return a synthetic table of beats, with what a series measure needs and gathers."""
    recording, series = _series(seed=seed)
    series = series.model_copy(deep=True)
    values = case(measures=None).values if set(measure.needs) - series.columns.keys() else {}
    scatter = np.random.default_rng(seed).normal(1, 0.02, len(series))
    needed = {name: float(values.get(name) or 1) * scatter for name in measure.needs}
    series = series.replace(columns={**needed, **series.columns})
    return series.replace(gathered=measure.gather(recording, series))


_series = cache(synthetic_series)


def case(
    *,
    fs_hz: float = 500.0,
    leads: tuple[str, ...] = STANDARD_LEADS,
    without: tuple[Mark, ...] = (),
    hr_bpm: float = 60.0,
    noise_mv: float = 0.005,
    measures: tuple[str, ...] | None = (),
) -> Analysis:
    """Return an analysed synthetic ECG with its true marks, as a copy of its own."""
    ecg = _analysed(fs_hz, leads, hr_bpm, noise_mv)
    ecg = ecg if measures == () else Pipeline(Settings(measures=measures)).measure(ecg)
    copied = {
        name: getattr(ecg, name).replace(samples=getattr(ecg, name).samples.copy())
        for name in ("raw", "recording", "median")
    }
    marks = pickle.loads(pickle.dumps(ecg.marks))
    for mark in without:
        marks = marks.without(mark, "left out by the check")
    return ecg.replace(**copied, marks=marks, values=dict(ecg.values))


@cache
def _analysed(fs_hz: float, leads: tuple[str, ...], hr_bpm: float, noise_mv: float) -> Analysis:
    truth = synthetic_ecg(fs_hz=fs_hz, hr_bpm=hr_bpm, noise_mv=noise_mv)
    pipeline, raw = Pipeline(Settings(measures=())), truth.recording
    source = pipeline.clean(raw) if leads == XYZ else raw
    raw = raw.replace(samples=source.take(leads), leads=leads)
    recording = pipeline.clean(raw)
    beats = pipeline.select(recording, Beats.at(truth.beat_times_ms))
    median = pipeline.average(recording, beats)
    shift_ms = float(np.median(truth.beat_times_ms[beats.used] - median.beat_times_ms))
    marks = truth.marks.replace(**{mark: truth.marks.need(mark)[0] + shift_ms for mark in MARKS})
    ecg = Analysis(raw=raw, recording=recording, beats=beats, median=median, marks=marks)
    return pipeline.measure(ecg).replace(quality=1.0, file="synthetic.hea")


def leaves(value: Any, name: str = "result") -> Iterator[tuple[str, Any]]:
    """Yield every number, text and array inside a value, with its dotted name."""
    if isinstance(value, BaseModel):
        value = {key: getattr(value, key) for key in type(value).model_fields}
    elif isinstance(value, list | tuple):
        value = dict(enumerate(value))
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from leaves(item, f"{name}.{key}")
    else:
        yield name, value.copy() if isinstance(value, np.ndarray) else value


def differences(one: Mapping[str, Any], other: Mapping[str, Any]) -> list[str]:
    """Name the leaves that are not exactly the same in both."""

    def same(a: Any, b: Any) -> bool:
        numeric = all(isinstance(x, float | np.ndarray) for x in (a, b))
        return bool(np.array_equal(a, b, equal_nan=True) if numeric else a == b)

    names = dict.fromkeys([*one, *other])
    return [n for n in names if n not in one or n not in other or not same(one[n], other[n])]
