"""The two functions that most scripts need."""

from collections.abc import Sequence
from functools import lru_cache
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from ecgfw import Analysis, Choices, Edits, Recording, Settings, Unmeasurable, UsageError
from ecgfw.errors import unknown_name
from ecgfw.registry import registry
from ecgfw_kit.files import FileAnalyzer, open_ecg
from ecgfw_kit.opening import Readers

# What NeuroKit2, MNE and wfdb call the same things.
_ELSEWHERE = {
    **dict.fromkeys(("sampling_rate", "sample_rate", "sfreq", "fs", "rate"), "fs_hz"),
    **dict.fromkeys(("ch_names", "sig_name", "channels", "picks"), "leads"),
    "units": "unit",
}


def read(
    path: str | PathLike[str], settings: Settings | None = None, **choices: Unpack[Choices]
) -> Recording:
    """Read a whole ECG file, unfiltered and in mV.

    Args:
        path: The file. Its format is told from its content.
        settings: The settings, to which `choices` are added.
        **choices: See `ecgfw.Choices`. `reader=` and the readers' options in `set=` apply.

    Raises:
        ReadError: The file cannot be read; the message names it and the cause.
    """
    return Readers(Settings.load(settings, **choices)).read(Path(path))


def analyze(
    ecg: str | PathLike[str] | Recording | Any,
    settings: Settings | None = None,
    *,
    fs_hz: float | None = None,
    leads: Sequence[str] | None = None,
    unit: str | None = None,
    edits: Edits | None = None,
    **choices: Unpack[Choices],
) -> Analysis:
    """Analyse one ECG.

    Args:
        ecg: A file, a `Recording`, an array, a pandas frame with a column for each lead, a
            `wfdb.Record` or an MNE `Raw`.
        settings: The settings, to which `choices` are added.
        fs_hz: The sampling rate of an array, or of a frame that has no times.
        leads: The names of an array's leads. For a frame or a record, the channels to take.
        unit: That of an array or a frame: `mV` if not given, `uV` or `V`.
        edits: Corrections to apply, in place of those in a file's sidecar.
        **choices: See `ecgfw.Choices`.

    Returns:
        The signals, beats, median beat, marks, values and flags.

    Raises:
        ReadError: The file cannot be read.
        Unmeasurable: The signal has no usable beat.
        UsageError: An argument or a setting is wrong.
    """
    for key in sorted(choices.keys() - Choices.__annotations__.keys()):
        if meant := _ELSEWHERE.get(key.lower()):
            raise UsageError(f"Unknown keyword '{key}'. Here it is called {meant}.")
        raise unknown_name(
            "keyword", key, {*Choices.__annotations__, *_ELSEWHERE.values(), "edits"}
        )
    analyzer = _analyzer(Settings.load(settings, **choices).model_dump_json(), registry().stamp)
    try:
        source, edits, file = open_ecg(analyzer, ecg, edits, fs_hz, leads, unit)
        window = next(analyzer.windows(source.duration_ms, edits))
        return analyzer.analyze_window(source, window, edits, file)
    except Unmeasurable as error:
        if isinstance(ecg, str | PathLike):
            raise Unmeasurable(f"{ecg}: {error}") from None
        raise


@lru_cache(maxsize=8)
def _analyzer(settings_json: str, registry_stamp: object) -> FileAnalyzer:
    return FileAnalyzer(Settings.model_validate_json(settings_json))
