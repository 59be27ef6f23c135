"""Forms made from the components' schemas, and what the page may set through them."""

import json
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import PureWindowsPath
from typing import Any, TypeAlias

from pydantic import BaseModel, PydanticUserError

import ecgfw
from ecgfw_kit.rows import result_columns
from ecgfw_review._views import describe_column

Layer: TypeAlias = Mapping[str, Mapping[str, Any]]

STAGES: Mapping[str, type[ecgfw.Component]] = {
    "reader": ecgfw.Reader,
    "repairs": ecgfw.Filter,
    "filters": ecgfw.Filter,
    "transform": ecgfw.Transform,
    "detector": ecgfw.Detector,
    "selectors": ecgfw.Selector,
    "averager": ecgfw.Averager,
    "default_annotator": ecgfw.Annotator,
    "annotators": ecgfw.Annotator,
    "measures": ecgfw.Measure,
    "scorer": ecgfw.Scorer,
    "checks": ecgfw.Check,
}
_WINDOW_OPTIONS = ("start_s", "window_s")
_PATH_FORMATS = ("path", "file-path", "directory-path")


def catalogue(pipelines: Iterable[ecgfw.Pipeline]) -> dict[str, Any]:
    """Describe the stages, all columns, and every component that is installed or in `pipelines`."""
    classes = {each.name: type(each) for one in pipelines for each in one.components()}
    classes = {**ecgfw.installed(ecgfw.Component), **classes}
    annotators: list[Any] = [cls for cls in classes.values() if issubclass(cls, ecgfw.Annotator)]
    pipeline = _fields(ecgfw.Settings)
    stages = [
        {"key": key, "names": list(ecgfw.installed(kind)), **pipeline[key]}
        for key, kind in STAGES.items()
    ]
    components = {
        name: {
            "summary": (cls.__doc__ or "").strip().partition("\n")[0],
            "default": getattr(cls, "default", False),
            "options": _fields(cls.Options),
            "columns": _columns_of(cls),
        }
        for name, cls in classes.items()
    }
    return {
        "stages": stages,
        "window": {key: pipeline[key] for key in _WINDOW_OPTIONS},
        "components": components,
        "own_columns": [describe_column(column) for column in result_columns(annotators, ())],
    }


def _columns_of(cls: type[ecgfw.Component]) -> list[dict[str, str]]:
    columns = cls.Values.columns() if issubclass(cls, ecgfw.Measure) else ()
    return [describe_column(column) for column in columns]


def _fields(model: type[BaseModel]) -> dict[str, dict[str, Any]]:
    """Return each field's JSON schema, with "or null" and references resolved at its top."""
    try:
        schema = model.model_json_schema()
    except PydanticUserError:  # A type that JSON cannot hold: no form can set it.
        return {}

    def resolved(part: Mapping[str, Any]) -> dict[str, Any]:
        target = schema.get("$defs", {}).get(part.get("$ref", "").rpartition("/")[2], {})
        return {**target, **part}

    fields = {}
    for key, field in schema.get("properties", {}).items():
        kinds = [resolved(each) for each in field.get("anyOf", [field])]
        real = [kind for kind in kinds if kind.get("type") != "null"]
        fields[key] = {
            **(real[0] if len(real) == 1 else {}),
            **field,
            "nullable": len(real) < len(kinds),
            "locked": any(part in _PATH_FORMATS for part in _texts(kinds)),
        }
    return fields


def revised_layer(
    run: ecgfw.Settings, layer: Layer, changes: Layer, reset: Iterable[tuple[str, str]]
) -> Layer:
    """Return an ECG's own settings after a change, or raise `UsageError`.

    What equals the run's settings is left out, so that it does not mark the row as edited.
    """
    tables = {section: dict(table) for section, table in layer.items()}
    for section, key in reset:
        tables.get(section, {}).pop(key, None)
    for section, table in changes.items():
        for key, value in table.items():
            _refuse_if_forbidden(run, section, key, value)
            tables.setdefault(section, {})[key] = value
            if _of_run(run, section).get(key, ...) == value:
                del tables[section][key]
    tables = {section: table for section, table in tables.items() if table}
    ecgfw.Pipeline(run.merge(tables)).components()
    return tables


def _of_run(run: ecgfw.Settings, section: str) -> Mapping[str, Any]:
    defaults = {key: f["default"] for key, f in _options(section).items() if "default" in f}
    return {**defaults, **run.layer().get(section, {})}


def _options(section: str) -> dict[str, dict[str, Any]]:
    cls = ecgfw.installed(ecgfw.Component).get(section)
    return _fields(cls.Options) if cls else {}


def _refuse_if_forbidden(run: ecgfw.Settings, section: str, key: str, value: Any) -> None:
    """The page may not name a file, nor change where files go or which rows there are."""
    if section == "pipeline":
        allowed = key in STAGES or (key in _WINDOW_OPTIONS and not run.every_window)
    elif (field := _options(section).get(key)) is None:
        raise ecgfw.UsageError(f"There is no option {section}.{key}.")
    else:
        is_choice = value in field.get("enum", ())
        allowed = is_choice or not (field["locked"] or any(map(_may_be_path, _texts(value))))
    if not allowed:
        raise ecgfw.UsageError(
            f"{section}.{key} cannot be set from the page, since it may name a file or change "
            "the run. Use --set on the command line."
        )


def _may_be_path(text: str) -> bool:
    names_a_place = any(sign in text for sign in "/\\~$%") or PureWindowsPath(text).drive
    return bool(names_a_place) or (text != "." and os.path.lexists(text))


def _texts(value: Any) -> Iterator[str]:
    """Yield every string in a JSON value."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping | list):
        for part in [*value, *value.values()] if isinstance(value, Mapping) else value:
            yield from _texts(part)


def in_words(value: Any) -> str:
    """Write an option's value for the history."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
