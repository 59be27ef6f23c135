"""HL7 FHIR JSON: an Observation with SampledData for each lead, alone or in a Bundle."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import Field

import ecgfw
from ecgfw_kit.readers import Piece, Stream, StreamReader, aligned, each_channel, fields
from ecgfw_kit.readers.binary import load
from ecgfw_kit.readers.leads import (
    LEAD_CODES,
    channel,
    is_other_unit,
    is_surface_lead,
    known_lead,
    mv_per,
)
from ecgfw_kit.readers.text import head_text
from ecgfw_kit.readers.xml import check_count, listed_samples
from ecgfw_kit.tables import decode

_LARGEST_BYTES = 256 * 10**6
# ISO 11073 adds a lead's code to one of these: that of the lead, and that of its voltage.
_MDC_BASES = (131072, 131328)
_ANY_ECG_CODES = ("131328", "11524-6", "34534-8")
_NO_VALUE = re.compile(r"(?<!\S)[ELU](?!\S)")  # An error, or below or above the device's range.


class Fhir(StreamReader):
    """FHIR JSON Observations with sampled data, alone or in a Bundle."""

    name = "fhir"

    class Options(ecgfw.Options):
        unit: fields.VoltageUnit = Field(
            default=None, description="Unit of the leads whose origin names none."
        )

    options: Options

    def claim(self, path: Path, head: bytes) -> Path | None:
        text = head_text(head)
        if not text.lstrip().startswith("{") or not re.search('"resourceType"|SampledData"', text):
            return None
        if "valueSampledData" not in text and path.stat().st_size < _LARGEST_BYTES:
            text = decode(load(path))
        return path if "valueSampledData" in text else None

    def stream(self, path: Path) -> Stream:
        try:
            root = json.loads(decode(load(path, _LARGEST_BYTES)))
        except (ValueError, RecursionError) as error:
            raise ecgfw.ReadError(f"the JSON is cut short or damaged ({error})"[:200]) from None
        # An ECG may have an Observation for each lead; those share their subject and time.
        ecgs: dict[object, list[tuple[Any, Any]]] = defaultdict(list)
        for each in _observations(root):
            parts = [p for p in (each, *_list(each, "component")) if _at(p, "valueSampledData")]
            if any(is_surface_lead(_label(part)) for part in parts):
                key = (str(_at(each, "subject")), _when(each), len(ecgs) if len(parts) > 1 else -1)
                ecgs[key] += [(part, each) for part in parts]
        if not ecgs:
            raise ecgfw.ReadError("no Observation holds sampled data of an ECG lead")
        found = next(iter(ecgs.values()))
        labels = [_label(part) for part, _ in found]
        kept, notes = each_channel(labels, lambda i: self._piece(labels[i], found[i][0]))
        if len(ecgs) > 1:
            notes.append(f"only the first of the file's {len(ecgs)} ECGs was read")
        observation = found[0][1]
        about = fields.metadata(
            acquired=fields.timestamp(_when(observation)),
            device=_text(observation, "device", "display"),
        )
        return aligned(_in_turn(list(kept.values()), notes), about, notes)

    def _piece(self, label: str, part: Any) -> Piece:
        data, what = part["valueSampledData"], f"lead {label}"
        if fields.optional(_text(data, "dimensions") or 1) != 1 or _text(data, "offsets"):
            raise ecgfw.ReadError(f"{what} is not one evenly spaced series")
        unit_s = fields.SECONDS_PER_UNIT.get(_text(data, "intervalUnit") or "ms", 0)
        step = _text(data, "period") or _text(data, "interval")
        step_s = fields.positive(fields.positive(step, "the period") * unit_s, "the period")
        stated = [_text(data, "origin", key) for key in ("code", "unit")]
        unit = next(filter(mv_per, stated), stated[0] or stated[1])
        needs_voltage = is_surface_lead(label) and not mv_per(unit) and not is_other_unit(unit)
        if needs_voltage and not (unit := self.options.unit or ""):
            raise ecgfw.ReadError(f"{what} has no known unit; give it with --set fhir.unit=uV")
        values = listed_samples(_NO_VALUE.sub("nan", _text(data, "data")), what)
        check_count(values, None, what)
        label, mv = channel(label, unit)
        factor = fields.number(_text(data, "factor") or 1, f"the factor of {what}")
        origin = fields.number(_text(data, "origin", "value") or 0, f"the origin of {what}")
        return Piece(label, fields.rate_hz(step_s), values, factor * mv, origin * mv)


def _in_turn(pieces: list[Piece], notes: list[str]) -> list[list[Piece]]:
    """Let a lead's repeated components follow one another, as Apple Health's converters mean."""
    ends: dict[str, float] = {}
    groups = []
    for piece in pieces:
        groups.append([replace(piece, start_s=ends.get(piece.label, 0.0))])
        ends[piece.label] = groups[-1][0].start_s + len(piece.stored) / piece.fs_hz
    if len(ends) < len(pieces):
        notes.append("components of the same lead were joined in the order of the file")
    return groups


def _observations(root: Any) -> Iterator[Any]:
    for each in (root, *(_at(entry, "resource") for entry in _list(root, "entry"))):
        if _at(each, "resourceType") == "Observation" and _at(each, "status") != "entered-in-error":
            yield each


def _label(part: Any) -> str:
    codings = _list(_at(part, "code"), "coding")
    codes = [_text(coding, "code") for coding in codings]
    for code in (int(code) for code in codes if re.fullmatch(r"13\d{4}", code)):
        if lead := next(filter(None, (LEAD_CODES.get(code - base) for base in _MDC_BASES)), None):
            return lead
    names = [*(_text(coding, "display") for coding in codings), _text(part, "code", "text"), *codes]
    lead = next(filter(None, map(known_lead, names)), None)
    return lead or ("ECG" if set(codes) & set(_ANY_ECG_CODES) else next(filter(None, names), ""))


def _when(observation: Any) -> str:
    places = (("effectiveDateTime",), ("effectiveInstant",), ("effectivePeriod", "start"))
    return next(filter(None, (_text(observation, *place) for place in places)), "")


def _at(node: Any, *keys: str) -> Any:
    """Follow some keys, and return `None` where the JSON has another shape."""
    for key in keys:
        node = node.get(key) if isinstance(node, dict) else None
    return node


def _text(node: Any, *keys: str) -> str:
    return str(value) if isinstance(value := _at(node, *keys), str | int | float) else ""


def _list(node: Any, key: str) -> list[Any]:
    return value if isinstance(value := _at(node, key), list) else []
