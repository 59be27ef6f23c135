"""Turns a user's settings into those with which the one pipeline follows every beat."""

import pickle
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import ecgfw
from ecgfw.errors import unknown_name
from ecgfw.registry import registry
from ecgfw_kit.rows import joined, mark_column
from ecgfw_track import _summary, _table
from ecgfw_track._options import (
    AlternansOptions,
    ClassOptions,
    PauseOptions,
    ShapeOptions,
    TangentOptions,
    TrackOptions,
)

_TANGENT, _MATCHED_P = "beats-tangent", "matched-p"
# The components whose options `track` takes as its own, and passes on to them.
_PASSED_ON: dict[str, type[ecgfw.Options]] = {
    "shape-and-timing": ShapeOptions,
    "beat-classes": ClassOptions,
    "episodes": PauseOptions,
    _TANGENT: TangentOptions,
    "alternans": AlternansOptions,
}
_STAGES = ("detector", "selectors", "checks")
# The paper's vectors and angles. The other built-in families would triple the time for each beat.
_BUILT_IN_MEASURES = ("area-vectors", "angles")
# Columns that series measures can read, and that the table of beats does not show.
_FOR_SERIES_ONLY = (
    "nn_ms", "dominant_rr_ms", "next_rr_ms", "usual_rr_ms", "run_beats", "steady_qt_ms",
    "t_offset_fit_ms", "p_onset_fit_ms", "next_qrs_ms",
)  # fmt: skip


class Preset:
    """The components and the columns that some settings give. Wrong ones raise `UsageError`.

    Attributes:
        settings: The user's settings with every choice made, as `track.json` keeps them.
        pipeline: The pipeline that does the work.
        unsuited: The chosen measures that make no sense for single beats.
        heeds_labels: Whether a change of a beat's label may change its marks, or what is gathered.
        needed: The columns of the measures that series measures need.
    """

    def __init__(self, given: ecgfw.Settings) -> None:
        self._pickled = pickle.dumps(given)
        named = [_class_of(name) for name in given.measures or ()]
        series = [*(_defaults(ecgfw.SeriesMeasure) if given.series is None else given.series)]
        series += [cls.name for cls in named if issubclass(cls, ecgfw.SeriesMeasure)]
        self.series = [
            ecgfw.component(ecgfw.SeriesMeasure, n, given) for n in dict.fromkeys(series)
        ]
        measures = [cls.name for cls in named if issubclass(cls, ecgfw.Measure)]
        if given.measures is None or (named and not measures):
            measures = _default_measures()
        measures += _needed_by(self.series, measures)
        self.unsuited = [name for name in measures if not _class_of(name).per_beat]

        self.options = _options(given)
        tables = {name: table for name, table in given.options.items() if name not in _PASSED_ON}
        own = self.options.model_dump(mode="json")
        self.settings = ecgfw.Settings.model_construct(set(), **dict(given)).replace(
            measures=tuple(dict.fromkeys(measures)),
            series=tuple(each.name for each in self.series),
            options=tables | {"track": own},
        )
        ecgfw.Pipeline(self.settings).components()  # Refuses even the names that go unused here.
        further = [name for name in _beat_annotators(given) if name not in (_TANGENT, _MATCHED_P)]
        passed_on = {
            name: {k: own[k] for k in cls.model_fields} for name, cls in _PASSED_ON.items()
        }
        self.pipeline = ecgfw.Pipeline(
            self.settings.replace(
                **{stage: getattr(self.options, stage) for stage in _STAGES},
                measures=tuple(name for name in measures if name not in self.unsuited),
                beat_annotators=(_TANGENT, *[_MATCHED_P] * self.options.p_waves, *further),
                options={**self.settings.options, **passed_on},
            )
        )
        self.series = self._made(ecgfw.SeriesMeasure, self.settings.series)
        self.selectors = self._made(ecgfw.Selector, self.options.selectors)
        self._annotators = self._made(ecgfw.Annotator, self.pipeline.settings.beat_annotators)
        self._used = self.pipeline.components()
        self.measures = [each for each in self._used if isinstance(each, ecgfw.Measure)]
        self.heeds_labels = bool(further) or any(map(_is_third_party, series))
        self.mark_columns, self.measure_columns = self._beat_columns()
        self.summary_columns = _summary.columns(self.series)
        self.window_columns = _summary.window_columns(self.series)
        needs = {column for each in self.series for column in each.needs}
        self.needed = [column.name for column in self.measure_columns if column.name in needs]

    def __reduce__(self) -> tuple[Any, ...]:
        return _made_once, (self._pickled,)

    @property
    def beat_columns(self) -> tuple[ecgfw.Column, ...]:
        """The columns of `<stem>.beats.tsv`."""
        return (*_table.COLUMNS, *self.mark_columns, *self.measure_columns)

    def components(self) -> list[ecgfw.Component]:
        """Return every component that has a part."""
        tracker = ecgfw.component(ecgfw.Component, "track", self.settings)
        filters = self._made(ecgfw.Filter, self.options.filters)
        return [tracker, *filters, *self._used, *self._annotators, *self.series]

    def stored(self, spelt_out: ecgfw.Settings) -> ecgfw.Settings:
        """Return the settings with the options of `spelt_out`, each in one place only."""
        options = {name: own for name, own in spelt_out.options.items() if name not in _PASSED_ON}
        return self.settings.replace(options=options)

    def _made(self, kind: Any, names: Iterable[str] | None) -> list[Any]:
        return [ecgfw.component(kind, name, self.pipeline.settings) for name in names or ()]

    def _beat_columns(self) -> tuple[tuple[ecgfw.Column, ...], tuple[ecgfw.Column, ...]]:
        """Return the columns for further marks, and those of the measures. Refuse any clash."""
        taken = {*(column.name for column in _table.COLUMNS), *_FOR_SERIES_ONLY}
        marks = {mark_column(mark): mark for each in self._annotators for mark in each.provides}
        of_marks = tuple(
            ecgfw.Column(name=name, description=f"{ecgfw.MARK_NAMES[mark]}, from time_ms.")
            for name, mark in marks.items()
            if name not in taken
        )
        own = (*(ecgfw.Column(name=name, description="") for name in taken), *of_marks)
        joined(own, (each for each in self.measures if not each.always))
        # Of the intervals, the table has its own rate and QT, and a P wave needs its annotator.
        taken.update(() if "p_onset_ms" in marks else ["p_ms"])
        return of_marks, tuple(c for c in joined((), self.measures).values() if c.name not in taken)


@lru_cache(maxsize=1)
def _made_once(settings: bytes) -> Preset:
    return Preset(pickle.loads(settings))


def _class_of(name: str) -> Any:
    """Return the class of a name from `--measure`: a series measure, or else a measure."""
    entries = registry().components.get(name, ())
    is_series = any(issubclass(each.item, ecgfw.SeriesMeasure) for each in entries)
    return registry().component(ecgfw.SeriesMeasure if is_series else ecgfw.Measure, name).item


def _defaults(kind: Any) -> list[str]:
    return [name for name, cls in ecgfw.installed(kind).items() if cls.default]


def _is_third_party(name: str) -> bool:
    return registry().component(ecgfw.Component, name).origin.distribution != "ecgfw"


def _default_measures() -> list[str]:
    wanted = (n for n in _defaults(ecgfw.Measure) if n in _BUILT_IN_MEASURES or _is_third_party(n))
    return [name for name in wanted if _class_of(name).per_beat]


def _needed_by(series: Iterable[ecgfw.SeriesMeasure], chosen: list[str]) -> list[str]:
    """Name the measures whose values for each beat the series measures need."""
    classes = [*ecgfw.installed(ecgfw.Measure).values(), *map(_class_of, chosen)]
    owners = {c.name: cls.name for cls in classes if cls.per_beat for c in cls.Values.columns()}
    own = {*(column.name for column in _table.COLUMNS), *_FOR_SERIES_ONLY}
    needs = {column: each.name for each in series for column in each.needs if column not in own}
    if column := min(needs.keys() - owners.keys(), default=None):
        raise unknown_name(f"column that {needs[column]} needs:", column, {*owners, *own})
    return [owners[column] for column in needs]


def _options(given: ecgfw.Settings) -> TrackOptions:
    """Add what the user chose for the pipeline, and for single components, to `track`'s options."""
    table: dict[str, Any] = dict(given.options.get("track", {}))
    for name in _PASSED_ON:
        table |= given.options.get(name, {})
    stated, usual = TrackOptions(**table), TrackOptions()
    for stage in given.model_fields_set.intersection(_STAGES):
        if getattr(stated, stage) in (getattr(usual, stage), ()):
            table[stage] = getattr(given, stage)
    if table.get("checks") is None:  # The built-in limits were set for resting 12-lead ECGs.
        table["checks"] = list(filter(_is_third_party, _defaults(ecgfw.Check)))
    return TrackOptions(**table)


def _beat_annotators(settings: ecgfw.Settings) -> tuple[str, ...]:
    """Name those that mark each beat. One that sets a QRS mark only places the landmarks."""
    if settings.beat_annotators is not None:
        return settings.beat_annotators
    classes = (registry().component(ecgfw.Annotator, name).item for name in settings.annotators)
    qrs = {"qrs_onset", "qrs_offset"}
    return tuple(c.name for c in classes if qrs.isdisjoint(c.provides))


def upgrade(record: dict[str, Any]) -> None:
    """Make a `track.json` of version 1 say today what it meant then.

    Its annotators placed only the landmarks, it had no checks, and `pipeline.start_s` and
    `pipeline.detector` had no effect. It had no classes, no fibrillation and no P marks, and three
    series measures. Its settings had no version.
    """
    settings = record["settings"]
    pipeline, own = settings.get("pipeline"), settings.get("track")
    if "version" in settings or "inputs" not in record:
        return
    if isinstance(pipeline, dict) and isinstance(own, dict):
        pipeline["start_s"], own["checks"] = 0.0, []
        own["selectors"], own["p_waves"] = ["shape-and-timing"], False
        pipeline["series"] = ["heart-rate-variability", "qt-variability", "alternans"]
        if pipeline.get("annotators"):
            pipeline["beat_annotators"] = []
        if str(pipeline.get("detector")) not in ecgfw.installed(ecgfw.Detector):
            pipeline.pop("detector", None)
