"""Flags values outside their usual ranges."""

from collections.abc import Iterator
from typing import Annotated, Any, TypeAlias

from pydantic import AfterValidator, Field

import ecgfw
from ecgfw_quality import _features


def _ordered(limits: tuple[float, float]) -> tuple[float, float]:
    if limits[0] > limits[1]:
        raise ValueError("give the lower limit first")
    return limits


_Range: TypeAlias = Annotated[tuple[float, float], AfterValidator(_ordered)]

# Option, flag, the quantity in words, and its unit.
_RANGES = (
    ("hr_bpm", "heart-rate", "heart rate", " bpm"),
    ("pr_ms", "pr-interval", "PR interval", " ms"),
    ("qrs_ms", "qrs-duration", "QRS duration", " ms"),
    ("qt_ms", "qt-interval", "QT interval", " ms"),
)
_LOWER_LIMITS = (
    ("quality", "low-quality", "quality score", ""),
    ("t_peak_share", "early-t-peak", "T peak as a share of QT", ""),
    ("t_mv", "small-t-wave", "T wave", " mV"),
    ("beats_used", "few-beats", "number of beats used", ""),
    ("correlation", "unlike-beats", "correlation of the beats with their median", ""),
    ("signal_to_noise", "noisy", "signal-to-noise ratio", ""),
)
_UPPER_LIMITS = (
    ("removed_share", "many-beats-removed", "share of beats removed", ""),
    ("level_after_t_mv", "level-after-t", "level after the T wave", " mV"),
    ("wander_mv", "baseline-wander", "baseline wander", " mV"),
    ("qrs_mv", "large-qrs", "QRS amplitude", " mV"),
    ("qrs_sd_ms", "uncertain-qrs", "uncertainty of the QRS duration", " ms"),
    ("qt_sd_ms", "uncertain-qt", "uncertainty of the QT interval", " ms"),
    ("p_sd_ms", "uncertain-p", "uncertainty of the P wave's marks", " ms"),
    ("t_peak_sd_ms", "uncertain-t-peak", "uncertainty of the T peak", " ms"),
)
# One or two leads leave more doubt than twelve, and these replace the default limits.
_OF_FEW_LEADS = {"max_qrs_sd_ms": 10.0, "max_qt_sd_ms": 17.0, "min_signal_to_noise": 7.0}
# For a child under an age in years, these replace the default ranges. Like those they are wider
# than normal: they are meant to catch errors of measurement, and not disease.
_OF_CHILDREN = {
    1: {"hr_bpm": (60, 250), "pr_ms": (45, 250), "qrs_ms": (30, 140), "qt_ms": (140, 500)},
    6: {"hr_bpm": (45, 220), "pr_ms": (50, 300), "qrs_ms": (35, 160), "qt_ms": (160, 560)},
    16: {"hr_bpm": (35, 200), "pr_ms": (55, 350), "qrs_ms": (45, 190), "qt_ms": (180, 640)},
}


def _quantities(ecg: ecgfw.Analysis) -> dict[str, float | None]:
    marks = ecg.marks
    to_peak, qt_ms = marks.interval("qrs_onset", "t_peak"), marks.interval("qrs_onset", "t_offset")
    rate, spread = ecg.values.get("hr_bpm"), marks.uncertainty_ms
    return {
        "hr_bpm": rate if isinstance(rate, float) else None,
        "pr_ms": marks.interval("p_onset", "qrs_onset"),
        "qrs_ms": marks.interval("qrs_onset", "qrs_offset"),
        "qt_ms": qt_ms,
        "quality": ecg.quality,
        "t_peak_share": to_peak / qt_ms if to_peak and qt_ms else None,
        "t_mv": _features.t_size_mv(ecg),
        "beats_used": ecg.beats.labels.count(ecg.beats.averaged),
        "correlation": ecg.median.correlation,
        "signal_to_noise": _features.signal_to_noise(ecg),
        "removed_share": _features.removed_share(ecg),
        "level_after_t_mv": _features.level_after_t_mv(ecg),
        "wander_mv": _features.wander_mv(ecg),
        "qrs_mv": _features.qrs_size_mv(ecg),
        "qrs_sd_ms": _features.uncertainty_ms(ecg, "qrs_offset"),
        "qt_sd_ms": _features.uncertainty_ms(ecg, "t_offset"),
        "p_sd_ms": max(spread.get("p_onset", 0), spread.get("p_offset", 0)),
        "t_peak_sd_ms": spread.get("t_peak"),
    }


def _by_hand(ecg: ecgfw.Analysis, mark: ecgfw.Mark) -> bool:
    return ecg.marks.set_by.get(mark) == "manual"


class Ranges(ecgfw.Check):
    """Flag an ECG whose values leave editable ranges, or that lacks a QRS duration or QT.

    Set a limit to null to switch it off. Amplitudes are those of the combined lead. Some defaults
    are different for a child, and for one or two leads; a limit that you change always holds.
    """

    name = "ranges"
    rank = 20

    class Options(ecgfw.Options):
        hr_bpm: _Range | None = Field(default=(30, 180), description="Range of the heart rate.")
        pr_ms: _Range | None = Field(default=(60, 400), description="Range of the PR interval.")
        qrs_ms: _Range | None = Field(default=(55, 220), description="Range of the QRS duration.")
        qt_ms: _Range | None = Field(default=(200, 700), description="Range of the QT interval.")
        min_quality: float | None = Field(default=0.5, description="Lowest quality score.")
        min_t_peak_share: float | None = Field(
            default=0.5, description="Earliest T peak, as a share of QT."
        )
        min_t_mv: float | None = Field(default=0.05, description="Smallest T wave.")
        min_beats_used: int | None = Field(default=4, description="Fewest beats in the median.")
        min_correlation: float | None = Field(
            default=0.8, description="Lowest correlation of the beats with their median."
        )
        min_signal_to_noise: float | None = Field(
            default=10, description="Lowest ratio of the QRS peak to the single beats' RMS noise."
        )
        max_removed_share: float | None = Field(
            default=0.6, description="Largest share of whole beats left out of the median."
        )
        max_level_after_t_mv: float | None = Field(
            default=None, description="Highest median level in the 30 ms after the T offset."
        )
        max_wander_mv: float | None = Field(
            default=0.3, description="Largest RMS drift of the filtered baseline between beats."
        )
        max_qrs_mv: float | None = Field(
            default=10, description="Largest QRS; a larger one suggests a wrong unit or gain."
        )
        max_qrs_sd_ms: float | None = Field(
            default=6, description="Largest uncertainty of the QRS duration."
        )
        max_qt_sd_ms: float | None = Field(
            default=13, description="Largest uncertainty of the QT interval."
        )
        max_p_sd_ms: float | None = Field(
            default=20, description="Largest uncertainty of the P onset and the P offset."
        )
        max_t_peak_sd_ms: float | None = Field(
            default=20, description="Largest uncertainty of the T peak."
        )
        by_age: bool = Field(default=True, description="Use a child's ranges for a child.")

    options: Options

    def check(self, ecg: ecgfw.Analysis) -> Iterator[ecgfw.Flag]:
        found, options = _quantities(ecg), self._limits(ecg)
        for key, words in (("qrs_ms", "QRS duration"), ("qt_ms", "QT interval")):
            if found[key] is None:
                yield ecgfw.Flag(name=f"no-{key[:-3]}", message=f"the {words} was not measured")
        if ecg.values.get("rhythm") == "af" and found["pr_ms"] and not _by_hand(ecg, "p_onset"):
            message = "a P wave was marked, although the rhythm looks like fibrillation or flutter"
            yield ecgfw.Flag(name="p-wave-in-af", message=message)
        for row in (*_RANGES, *_LOWER_LIMITS, *_UPPER_LIMITS):
            key, name, words, unit = row
            low, high = options.get(key) or (options.get(f"min_{key}"), options.get(f"max_{key}"))
            value = found[key]
            if value is None:
                continue
            for limit, side, sign in ((low, "below", -1), (high, "above", 1)):
                if limit is not None and sign * (value - limit) > 0:
                    message = f"the {words} is {float(f'{value:.3g}'):g}{unit}, {side} {limit:g}"
                    yield ecgfw.Flag(name=name, message=message)

    def _limits(self, ecg: ecgfw.Analysis) -> dict[str, Any]:
        """Return the options, with other defaults for few leads and for a child."""
        own, age_years = vars(self.options), ecg.raw.metadata.age_years
        other: dict[str, Any] = {**_OF_FEW_LEADS} if _features.has_few_leads(ecg) else {}
        if self.options.by_age and age_years is not None:
            other |= next((each for under, each in _OF_CHILDREN.items() if age_years < under), {})
        fields = self.Options.model_fields
        return own | {key: limit for key, limit in other.items() if own[key] == fields[key].default}
