"""BRAVEHEART's `.anno` files: the beats that a person kept, and the settings of one ECG."""

import csv
import math
from pathlib import Path
from typing import Any

import ecgfw
from ecgfw_braveheart._settings import LEVELS, OPTIONS, STEPS, T_OFFSETS, Convert, flag, one_of
from ecgfw_kit.tables import decode

_LARGEST_BYTES = 2**22
_WHOLE_RECORDING_MS = (0.0, 1e10)


class Anno(ecgfw.Importer):
    """The beats and settings in a BRAVEHEART .anno file beside an ECG.

    The listed beats, and only they, make the median. BRAVEHEART leaves removed beats off the list,
    so the detector still finds the others for the heart rate.
    """

    name = "anno"

    def find(self, path: Path) -> Path | None:
        names = (f"{path.stem}.anno", f"{path.name}.anno")
        return next(filter(Path.is_file, map(path.with_name, names)), None)

    def load(self, found: Path, fs_hz: float) -> ecgfw.Edits:
        peaks, given = _parse(found)
        unused = _Unused((name.lower(), (name, value)) for name, value in given.items())
        settings = _settings(unused, fs_hz)
        peaks_ms = tuple((peak - 1) * 1000 / fs_hz for peak in peaks)
        note = f"used {len(peaks)} beats and the settings of {found.name}"
        if not peaks:
            note = f"used the settings of {found.name}"
        if unused:
            note += (
                f", except these without a counterpart: {', '.join(n for n, _ in unused.values())}"
            )
        return ecgfw.Edits(
            settings=settings,
            inserted_ms=peaks_ms,
            included_ms=peaks_ms,
            excluded_ranges_ms=(_WHOLE_RECORDING_MS,) if peaks else (),
            note=note,
        )


class _Unused(dict[str, tuple[str, str]]):
    """The name and value of each setting that has not been carried over, by lower-case name."""

    def take(self, key: str, convert: Convert, default: Any = None) -> Any:
        """Remove a setting and return its value. One that has no known value stays."""
        try:
            value = convert(self[key][1])
        except (KeyError, ValueError, OverflowError):
            return default
        del self[key]
        return value


def _settings(unused: _Unused, fs_hz: float) -> dict[str, dict[str, Any]]:
    flat = {option: unused.take(key.lower(), convert) for key, (option, convert) in OPTIONS.items()}
    for key, component in LEVELS.items():
        flat[f"{component}.cutoff_hz"] = unused.take(key, lambda v: fs_hz / 2 ** (float(v) + 1))
    if unused.take("spike_removal", flag) is False:
        flat["percentile.spike_width_ms"] = 0
    method = unused.take("median_reanno_method", one_of(nnet="network", std="heuristic"))
    if method != "network" and (t_offset := unused.take("tendstr", T_OFFSETS)):
        flat["heuristic.t_offset"] = t_offset
    if method == "heuristic":
        flat["pipeline.default_annotator"] = method
    settings: dict[str, dict[str, Any]] = {"pipeline": {}}
    for option, value in flat.items():
        if value is not None:
            section, _, key = option.partition(".")
            settings.setdefault(section, {})[key] = value
    for kind, steps in STEPS.items():
        switches = {step: unused.take(key, flag) for step, key in steps.items()}
        if any(on is not None or step in settings for step, on in switches.items()):
            settings["pipeline"][kind] = [step for step, on in switches.items() if on is not False]
    if "isoelectric" in settings["pipeline"].get("filters", ()):
        settings.setdefault("median", {})["zero"] = "none"  # That filter has set the zero.
    if "percentile" in settings:
        settings["pipeline"]["detector"] = "percentile"
    if settings.get("non-dominant", {}).keys() & {"correlation", "error_share"}:
        settings["non-dominant"]["rule"] = "braveheart"
    return settings


def _parse(path: Path) -> tuple[list[float], dict[str, str]]:
    """Return the R peaks, in samples counted from 1, and the settings."""
    if path.stat().st_size > _LARGEST_BYTES:
        raise ecgfw.ReadError(f"{path}: larger than the limit of {_LARGEST_BYTES // 2**20} MB")
    text = decode(path.read_bytes())
    separator = next((each for each in ";\t" if each in text), ",")
    peaks, settings = [], {}
    for number, line in enumerate(text.splitlines(), 1):
        try:
            row = next(csv.reader([line], delimiter=separator), [])
            cells = [cell.strip().replace(",", ".") for cell in row]
            if len(cells) > 1 and cells[0].isidentifier() and cells[0].lower() != "nan":
                settings[cells[0]] = cells[1]
            elif any(cells):
                _, peak, _, _ = (float(cell or "nan") for cell in cells)
                if not 1 <= peak < math.inf:
                    raise ValueError
                peaks.append(peak)
        except (ValueError, csv.Error):
            raise ecgfw.ReadError(
                f"{path}: line {number} is neither a beat of four sample numbers nor a setting; "
                "mend the file or move it away"
            ) from None
    if not peaks and not settings:
        raise ecgfw.ReadError(f"{path}: the file is empty; mend it or move it away")
    return peaks, settings
