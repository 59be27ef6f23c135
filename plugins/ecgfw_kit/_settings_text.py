"""Settings as people give them: by keyword, in a file or a run's record, or after `--set`."""

import json
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ecgfw import Choices, Component, Settings, UsageError
from ecgfw.errors import describe, unknown_name
from ecgfw.registry import registry
from ecgfw_kit.tables import decode
from ecgfw_kit.versions import SETTINGS, check_version


def load(settings: Settings, choices: Choices) -> Settings:
    """Do the work of `Settings.load`."""
    if not isinstance(settings, Settings):
        raise UsageError(
            f"The argument after the ECG must be `Settings`, not {settings!r:.40}. "
            "Give all else by name, as in fs_hz=500 or annotators=['tangent']."
        )
    for key in sorted(choices.keys() - Choices.__annotations__.keys()):
        raise unknown_name("keyword", key, Choices.__annotations__)
    if preset := choices.get("preset"):
        layer = registry().one("preset", preset, registry().table("presets")).item
        settings = settings.merge(layer, chosen=False)
    last: dict[str, Any] = {"pipeline": {"reader": name} if (name := choices.get("reader")) else {}}
    for key in filter(choices.get, ("annotators", "measures", "exports")):
        last["pipeline"][key] = _names(choices.get(key), last)
    if config := choices.get("config"):
        # A record spells out every default, so that it says nothing of what a user chose.
        is_record = Path(config).suffix.lower() == ".json"
        try:
            settings = settings.merge(_read(Path(config), is_record), chosen=not is_record)
        except UsageError as error:
            raise UsageError(f"{config}: {error}") from None
    return settings.merge(_assignments(choices.get("set") or ())).merge(last)


def merge(settings: Settings, layer: Mapping[str, Mapping[str, Any]], chosen: bool) -> Settings:
    """Do the work of `Settings.merge`."""
    fields = dict(settings)
    options = dict(fields.pop("options"))
    for section, table in layer.items():
        if not isinstance(table, Mapping):
            raise UsageError(f"'{section}' must be in a table, such as [pipeline].")
        if section == "pipeline":
            for key in sorted(table.keys() - fields.keys()):
                raise unknown_name("option of pipeline", key, fields)
            fields.update(table)
        else:
            merged = {**options.get(section, {}), **table}
            checked = registry().component(Component, section).item(**merged).options
            options[section] = checked.model_dump(mode="json", include=set(merged))
    try:
        checked = type(settings)(**fields, options=options)
    except ValidationError as error:
        raise UsageError(f"Wrong option for pipeline: {describe(error)}") from None
    named = settings.model_fields_set.union(layer.get("pipeline", ()) if chosen else ())
    object.__setattr__(checked, "__pydantic_fields_set__", named)
    return checked


def _names(chosen: Any, layer: dict[str, Any]) -> Any:
    """Put names in place of classes and instances. The latter's options go into the layer."""
    if isinstance(chosen, str):
        return chosen
    items = [chosen] if isinstance(chosen, type | Component) else list(chosen)
    for item in (item for item in items if not isinstance(item, str)):
        registry().add(type(item) if isinstance(item, Component) else item, listed=False)
        if isinstance(item, Component):
            layer[item.name] = item.options.model_dump(mode="json", exclude_unset=True)
    return [getattr(item, "name", item) for item in items]


def _read(path: Path, is_record: bool) -> dict[str, Any]:
    """Read a TOML settings file, or the settings in a record such as `run.json`."""
    try:
        text = decode(path.read_bytes())
        stored = json.loads(text) if is_record else {"settings": tomllib.loads(text)}
    except OSError as error:
        raise UsageError(error.strerror) from None
    except (ValueError, RecursionError) as error:
        raise UsageError(f"not a settings file: {error}") from None
    if not (isinstance(stored, dict) and isinstance(stored.get("settings"), dict)):
        raise UsageError("no settings in it. Give a TOML file or a run.json.")
    for entries in registry().table("migrations").values() if is_record else ():
        for migration in entries:
            migration.item(stored)
    layer: dict[str, Any] = stored["settings"]
    check_version("settings", layer.pop("version", SETTINGS), SETTINGS, UsageError)
    return layer


def _assignments(items: Mapping[str, Any] | Iterable[str]) -> dict[str, Any]:
    if isinstance(items, str):
        items = [items]
    pairs = items.items() if isinstance(items, Mapping) else map(_parse_assignment, items)
    layer: dict[str, dict[str, Any]] = {}
    for key, value in pairs:
        section, dot, option = key.partition(".")
        if not dot:
            raise UsageError(f"Write '{key}' as component.option, as in pipeline.transform.")
        layer.setdefault(section, {})[option] = value
    return layer


def _parse_assignment(text: str) -> tuple[str, Any]:
    """Split `key=value`. The value is TOML, `null` for no value, or else plain text."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise UsageError(f"Write --set {text} as component.option=value.")
    try:
        return key, None if value == "null" else tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value
