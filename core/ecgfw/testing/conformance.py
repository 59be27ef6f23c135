"""Named checks of a component. Each takes an instance, and raises `AssertionError` if it fails."""

import pickle
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ecgfw.base import Component
from ecgfw.components import Annotator, Exporter, Measure, SeriesMeasure
from ecgfw.errors import Unmeasurable
from ecgfw.schemas.analysis import Analysis
from ecgfw.schemas.beats import Beats
from ecgfw.schemas.marks import MARKS, Fiducials, Mark
from ecgfw.schemas.series import Series
from ecgfw.schemas.signals import STANDARD_LEADS, XYZ, Signals
from ecgfw.schemas.values import Values
from ecgfw.testing._cases import (
    CALLS,
    GROUPED,
    call,
    call_many,
    case,
    differences,
    leaves,
    series_case,
)
from ecgfw.testing._promises import PROMISES

_LEAD_SETS = (("II",), ("II", "V5"), XYZ, STANDARD_LEADS[:6], STANDARD_LEADS[:-1])
_MARK_SETS: tuple[tuple[Mark, ...], ...] = (*((m,) for m in MARKS), MARKS[:2], MARKS[4:], MARKS)
_PROBE_STEP_MS = 20.0
# What may differ between 500 and 1000 Hz: so much in the unit, or else this share.
_RATE_TOLERANCE = {"ms": 5.0, "mV": 0.03, "µV": 5.0, "degrees": 3.0, "mV·ms": 0.5, "": 0.02}
_RATE_SHARE = 0.1


def _require(holds: object, component: Component, fault: str) -> None:
    if not holds:
        raise AssertionError(f"{type(component).__name__} {fault}")


def _slow(component: Component) -> bool:
    """Exporters that write files, figures among them, get only the hardest case of each check."""
    return isinstance(component, Exporter) and type(component).files is not Exporter.files


def _plain(component: Component, other: bool = False) -> Any:
    """Return the usual input of a kind of component, or another like it."""
    if isinstance(component, SeriesMeasure):
        return series_case(component, seed=other)
    return case(hr_bpm=75 if other else 60)


def _result(component: Component, ecg: Any, when: str = "on a plain 12-lead ECG") -> Any:
    """Return the result, or the `Unmeasurable` with which the component declined."""
    try:
        return call(component, ecg)
    except Unmeasurable as error:
        _require(str(error), component, f"raises Unmeasurable without a reason {when}")
        return error
    except Exception as error:
        name = type(component).__name__
        raise AssertionError(f"{name} raises {type(error).__name__} {when}: {error}") from error


def _output(component: Component, ecg: Any) -> dict[str, Any]:
    result = _result(component, ecg)
    return dict(leaves(str(result) if isinstance(result, Unmeasurable) else result))


def _keeps_promises(component: Component, ecg: Any, when: str) -> Any:
    result = _result(component, ecg, when)
    if not isinstance(result, Unmeasurable):
        kind, faults = PROMISES[component.kind]
        found = type(result).__name__
        _require(isinstance(result, kind), component, f"returns {found}, not {kind.__name__}")
        for fault in faults(component, result, ecg):
            raise AssertionError(f"{type(component).__name__} returns {fault} {when}")
    return result


def check_described(component: Component) -> None:
    """A `component` has a name and a docstring, and its options and columns descriptions."""
    _require(getattr(component, "name", ""), component, "has no `name`")
    _require(type(component).__doc__, component, "has no docstring")
    fields = dict(component.Options.model_fields)
    if isinstance(component, Measure | SeriesMeasure):
        _require(component.Values.columns(), component, "declares no columns in `Values`")
        fields |= component.Values.model_fields
    for name, field in fields.items():
        _require(field.description, component, f"has no description for {name}")


def check_sendable(component: Component) -> None:
    """A `component` can be sent to a worker: pickled, or rebuilt from its options as JSON."""
    runs = component.kind in CALLS and not _slow(component)
    expected = _output(component, _plain(component)) if runs else {}
    try:
        copies = (
            pickle.loads(pickle.dumps(component)),
            type(component)(**component.options.model_dump(mode="json")),
        )
    except Exception as error:
        raise AssertionError(f"{type(component).__name__} cannot be sent: {error}") from error
    for copy in copies if runs else ():
        changed = differences(expected, _output(copy, _plain(copy)))
        _require(not changed, component, f"gives another result in a worker: {changed}")


def check_declared_results(component: Component) -> None:
    """A `component` answers for a plain ECG, with its declared columns or marks, all finite."""
    result = _keeps_promises(component, _plain(component), "on a plain 12-lead ECG")
    _require(not isinstance(result, Unmeasurable), component, f"declines a plain ECG: {result}")


def check_deterministic(component: Component) -> None:
    """A `component` gives the same result for the same ECG, whatever came in between."""
    first = _output(component, _plain(component))
    if not _slow(component):
        _result(component, _plain(component, other=True))
    changed = differences(first, _output(component, _plain(component)))
    _require(not changed, component, f"gives another result the second time: {changed}")


def check_groups(component: Component) -> None:
    """A `component` that serves several ECGs at once gives each just what it gives it alone."""
    ecgs = [case(), case(fs_hz=1000.0, noise_mv=0.0), case(leads=("II",)), case(hr_bpm=75)]
    if isinstance(component, Measure):
        ecgs += [case(without=MARKS[:2]), case(without=MARKS[4:])]
    for ecg, found in call_many(component, ecgs):
        together = dict(leaves(str(found) if isinstance(found, Unmeasurable) else found))
        changed = differences(_output(component, ecg), together)
        _require(not changed, component, f"gives another result in a group: {changed}")


def check_leaves_input_alone(component: Component) -> None:
    """A `component` changes nothing that it is given."""
    ecg = _plain(component)
    before = dict(leaves(ecg, "ecg"))
    _result(component, ecg)
    changed = differences(before, dict(leaves(ecg, "ecg")))
    _require(not changed, component, f"changes its input: {changed}")


def check_missing_leads(component: Component) -> None:
    """With fewer leads a `component` answers or declines with a reason, and does not crash."""
    for leads in _LEAD_SETS[:1] if _slow(component) else _LEAD_SETS:
        _keeps_promises(component, case(leads=leads), f"with only the leads {', '.join(leads)}")


def check_missing_marks(component: Component) -> None:
    """With empty marks a `component` answers or declines with a reason, and does not crash."""
    needs = component.needs if isinstance(component, Annotator) else ()
    for marks in _MARK_SETS[-1:] if _slow(component) else _MARK_SETS:
        if without := tuple(mark for mark in marks if mark not in needs):
            _keeps_promises(component, case(without=without), f"without {', '.join(without)}")


def check_missing_beats(component: Component) -> None:
    """A series `component` answers or declines if there are few beats, or none with values."""
    assert isinstance(component, SeriesMeasure)
    whole = series_case(component)
    cases: dict[str, Series] = {f"with {n} beats": whole.part(slice(n)) for n in (1, 2, 10)}
    empty = np.full(len(whole), np.nan)
    kept = ("rr_ms", "next_rr_ms", "usual_rr_ms", "hr_bpm")
    cases["with no normal beat"] = whole.replace(
        beats=whole.beats.relabel(whole.beats.used, "outlier", "left out by the check"),
        columns={name: own if name in kept else empty for name, own in whole.columns.items()},
        marks=dict.fromkeys(whole.marks, empty),
    )
    for when, series in cases.items():
        _keeps_promises(component, series, when)


def check_sampling_rate(component: Component) -> None:
    """A `component` gives much the same result for one ECG at 500 and at 1000 Hz."""
    found = []
    for fs_hz in (500.0, 1000.0):
        ecg = case(fs_hz=fs_hz, noise_mv=0.0)
        found.append(dict(_quantities(_result(component, ecg, f"at {fs_hz:g} Hz"), ecg)))
    slow, fast = found
    _require(slow.keys() == fast.keys(), component, "leaves other values empty at another rate")
    for (name, unit), one in slow.items():
        other = fast[name, unit]
        close = np.shape(one) == np.shape(other) and np.allclose(
            one,
            other,
            rtol=_RATE_SHARE if isinstance(component, Measure) else 0,
            atol=_RATE_TOLERANCE.get(unit, _RATE_TOLERANCE[""]),
        )
        shown = f": {one:g} at 500 Hz, {other:g} at 1000 Hz" if np.ndim(one) == 0 else ""
        _require(close, component, f"depends on the sampling rate in {name}{shown}")


def _quantities(result: Any, ecg: Analysis) -> Iterator[tuple[tuple[str, str], Any]]:
    """Yield the numbers of a result that should not depend on the rate, by name and unit."""
    if isinstance(result, np.ndarray):
        result = ecg.recording.replace(samples=result, leads=XYZ)
    if isinstance(result, Signals):
        probes_ms = np.arange(-2000, 10000, _PROBE_STEP_MS) + _PROBE_STEP_MS / 2
        rows = [np.interp(probes_ms, result.time_ms, row) for row in result.samples]
        yield ("its samples", "mV"), np.array(rows)
    elif isinstance(result, Beats):
        yield ("the beats that it keeps", "ms"), result.time_ms[result.used]
    elif isinstance(result, Fiducials):
        yield from (((m, "ms"), result.get(m)) for m in result.names if result.get(m) is not None)
    elif isinstance(result, Values):
        for column in result.columns():
            if column.type != "text" and (cell := getattr(result, column.name)) is not None:
                yield (column.name, column.unit), float(cell)
    elif isinstance(result, list):
        yield from (((flag.name, ""), 1.0) for flag in result)
    elif isinstance(result, float):
        yield ("its score", ""), result


def checks_for(component: Component | type[Component]) -> list[Callable[[Component], None]]:
    """List the checks that apply to this kind of component.

    A reader also needs `check_reader`, with a file of its format.
    """
    checks: list[Callable[[Component], None]] = [check_described, check_sendable]
    if component.kind in CALLS:
        checks += [
            check_declared_results,
            check_deterministic,
            check_leaves_input_alone,
            check_missing_beats if component.kind == "series" else check_missing_leads,
        ]
    if component.kind in ("annotator", "measure", "scorer", "check", "exporter"):
        checks.append(check_missing_marks)
    if component.kind in GROUPED:
        checks.append(check_groups)
    if component.kind in CALLS.keys() - {"exporter", "series"}:
        checks.append(check_sampling_rate)
    return checks
